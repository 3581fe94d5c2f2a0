"""What can be told from a script's text, before a participant is seated."""

import ast
from collections.abc import Iterable

from ..engine.study.source import nodes_of
from .script_file import Script

ANALYSIS_NAMES = ("analyse", "analyze")
_PRESENTING_STEPS = ("present", "wait_keys", "wait_gaze", "wait_saccade")
_STEPS = (*_PRESENTING_STEPS, "show", "wait_fixation", "instruct", "trial", "trials", "recheck")
_INPUT_OF_A_FRAME = ("keys", "held", "key_events", "clicks_px", "pointer_px")
# Called with no seed, each of these takes one from the operating system.
_SEEDED_BY_CHANCE = ("default_rng", "RandomState", "Random", "SystemRandom", "seed")


def require_yields(script: Script, tree: ast.Module) -> None:
    """Raise `ScriptError` if a step, or a generator of the script's, lacks its `yield from`."""
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    generators = {f.name for f in functions if _yields(f) and not f.decorator_list}
    generators -= {f.name for f in functions if not _yields(f)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
            name = ast.unparse(node.value.func)
            if name in generators or name in (f"stage.{step}" for step in _STEPS):
                words = f"{name}(...) would do nothing. Write `yield from` before it."
                raise script.error(node.lineno, words)


def _yields(node: ast.AST) -> bool:
    """Return whether a function yields, leaving aside the functions that it defines."""
    return any(
        isinstance(child, ast.Yield | ast.YieldFrom)
        or (not isinstance(child, ast.FunctionDef | ast.Lambda) and _yields(child))
        for child in ast.iter_child_nodes(node)
    )


def names_an_analysis(script: Script) -> bool:
    """Return whether the script defines, imports or assigns a function `analyse`."""
    for node in nodes_of(script.text):
        if isinstance(node, ast.FunctionDef) and node.name in ANALYSIS_NAMES:
            return True
        if isinstance(node, ast.alias) and (node.asname or node.name) in ANALYSIS_NAMES:
            return True
        if isinstance(node, ast.Name) and node.id in ANALYSIS_NAMES:
            return True
    return False


def gives_markers(texts: Iterable[str]) -> bool:
    """Return whether any of this code gives a step `marker=`."""
    calls = (call for text in texts for call in _calls(text))
    steps = (call for call in calls if _called_name(call) in _PRESENTING_STEPS)
    return any(keyword.arg == "marker" for call in steps for keyword in call.keywords)


def reads_frames(texts: Iterable[str]) -> bool:
    """Return whether any of this code may look at the keys or the mouse of single frames."""
    return _uses_attribute(texts, _INPUT_OF_A_FRAME)


def reads_gaze(texts: Iterable[str]) -> bool:
    """Return whether any of this code may look at `stage.gaze`, or at the fixation check."""
    return _uses_attribute(texts, ("gaze", "fixating"))


def _uses_attribute(texts: Iterable[str], names: tuple[str, ...]) -> bool:
    nodes = (node for text in texts for node in nodes_of(text))
    return any(isinstance(node, ast.Attribute) and node.attr in names for node in nodes)


def set_cautions(name: str, text: str) -> list[str]:
    """Return a caution for each line of this code that puts a set of texts into an order."""
    nodes = nodes_of(text)
    assignments = [node for node in nodes if isinstance(node, ast.Assign) and _is_set(node.value)]
    set_names = {ast.unparse(target) for node in assignments for target in node.targets}
    ordered = [node.iter for node in nodes if isinstance(node, ast.For)]
    for call in _calls(text):
        if ast.unparse(call.func) in ("list", "tuple", "enumerate"):
            ordered += call.args[:1]
    return [
        f"{name}, line {node.lineno}: Python orders a set anew each time that it starts, so a "
        "resumed run may get another order. Write sorted(...) around it."
        for node in ordered
        if _is_set(node) or ast.unparse(node) in set_names
    ]


def _is_set(node: ast.expr) -> bool:
    """Return whether this makes a set that has members, unless they are plainly numbers."""
    if isinstance(node, ast.Set):
        values = (getattr(item, "value", None) for item in node.elts)
        return not all(isinstance(value, int | float) for value in values)
    is_made = isinstance(node, ast.Call) and ast.unparse(node.func) == "set" and bool(node.args)
    return is_made or isinstance(node, ast.SetComp)


def randomness_cautions(name: str, text: str) -> list[str]:
    """Return a caution for each line of this code that takes numbers no seed can repeat."""
    cautions = []
    for call in _calls(text):
        has_seed = any(ast.unparse(one) != "None" for one in (*call.args, *call.keywords))
        if _called_name(call) in _SEEDED_BY_CHANCE and not has_seed:
            cautions.append(
                f"{name}, line {call.lineno}: {ast.unparse(call)} does not follow the run's seed, "
                'so a resumed run would get other numbers. Take them from stage.rng("a name").'
            )
    return cautions


def _calls(text: str) -> list[ast.Call]:
    return [node for node in nodes_of(text) if isinstance(node, ast.Call)]


def _called_name(call: ast.Call) -> str:
    """Return the last part of the name that is called, such as "present" of `stage.present`."""
    return ast.unparse(call.func).rpartition(".")[2]
