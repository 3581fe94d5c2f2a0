"""The parameter file of the CMRR retinotopy package as a protocol. It is parsed, and never run."""

import ast
import warnings
from pathlib import Path
from typing import Any

from ...analysis.imported import Converter, Imported
from ...calibration.shipped import PAPER_RIG, shipped_rigs
from ...engine.config.files import MAX_TOML_BYTES, read_text, read_toml
from ...engine.config.messages import nearest, validate
from ...engine.config.rig import Rig
from ...engine.errors import InputError
from .experiment import RetinotopyExperiment
from .settings import RetinotopySettings

_DRIFTS = {
    "on-off": "on-off",
    "drift-static": "static",
    "center-surround": "center-surround",
    "alternating halves": "halves",
}
_TYPES = {
    "cw wedge": "wedge-cw",
    "ccw wedge": "wedge-ccw",
    "contracting ring": "ring-contracting",
    "expanding ring": "ring-expanding",
    "motiona": "motion-a",
    "motionb": "motion-b",
    "objecta": "objects-a",
    "objectb": "objects-b",
    "full-field flickering checkerboard": "flicker",
    "full-field flickering checkerboard asymmetric": "flicker-asymmetric",
    "drifting checkerboard center-inner-outer": "drift-center-inner-outer",
    **{f"drifting checkerboard {old}": f"drift-{new}" for old, new in _DRIFTS.items()},
    **{
        f"drifting checkerboard {old} asymmetric": f"drift-{new}-asymmetric"
        for old, new in _DRIFTS.items()
    },
    "vwfa localizer": "words-symbols",
    "vwfa localizer images": "words-images",
}
_KEYS = {
    "tr": "scanner.tr_s",
    "trigger": "scanner.trigger_keys",
    "subjectresponses": "scanner.response_keys",
    "subjectresponse": "scanner.response_keys",
    "fixfraction": "fixation.probability",
    "prescanrest": "scan.pre_rest_s",
    "postscanrest": "scan.post_rest_s",
    "stimduration": "scan.flicker_on_s",
    "stimdurationa": "scan.a_s",
    "stimdurationb": "scan.b_s",
    "stimdurationrest": "scan.block_rest_s",
    "period": "scan.period_s",
    "numcycles": "scan.cycles",
    "numreps": "scan.repeats",
    "numblocks": "scan.blocks",
    "contrast": "scan.contrast",
    "innerradius": "scan.inner_radius_deg",
    "outerradius": "scan.outer_radius_deg",
    "wedgewidth": "scan.wedge_width_deg",
    "dutycycle": "scan.ring_duty_percent",
    "numwedgepairs": "scan.flicker_wedge_pairs",
    "ringwidth": "scan.flicker_ring_deg",
}
_COLORS = ("colora", "colorb", "colorbackground")


def _parse(path: Path) -> tuple[dict[str, Any], dict[int, Any]]:
    """The dictionary, with keys in lower case and without spaces, and the scans by their place."""
    text = read_text(path, MAX_TOML_BYTES)
    try:
        with warnings.catch_warnings(action="ignore"):
            statements = ast.parse(text).body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        line = f", line {error.lineno}" if isinstance(error, SyntaxError) and error.lineno else ""
        raise InputError(f"{path}{line}: not a parameter file: {error}.") from None
    values: dict[str, Any] = {}
    names: dict[int, Any] = {}
    for statement in statements:
        try:
            _read(statement, values, names)
        except (ValueError, TypeError, RecursionError):
            raise InputError(
                f"{path}, line {statement.lineno}: expected scanDict = {{...}} or scanSeq[0] = "
                "'name', with plain numbers, texts and lists. The file is read, and never run."
            ) from None
    if not values:
        raise InputError(f"{path}: has no scanDict, so it is no retinotopy parameter file.")
    return {key.lower().replace(" ", ""): value for key, value in values.items()}, names


def _read(statement: ast.stmt, values: dict[str, Any], names: dict[int, Any]) -> None:
    match statement:
        case ast.Expr(ast.Constant()) | ast.Assign([ast.Name("scanSeq")], ast.BinOp(ast.List())):
            pass
        case ast.Assign([ast.Name("scanDict")], ast.Dict() as table):
            values |= {str(key): value for key, value in ast.literal_eval(table).items()}
        case ast.Assign([ast.Subscript(ast.Name("scanDict"), ast.Constant(str(key)))], value):
            values[key] = ast.literal_eval(value)
        case ast.Assign([ast.Name("scanSeq")], ast.List() as listed):
            names |= enumerate(ast.literal_eval(listed))
        case ast.Assign([ast.Subscript(ast.Name("scanSeq"), ast.Constant(int(place)))], value):
            names[place] = ast.literal_eval(value)
        case _:
            raise ValueError


def _scan_types(path: Path, names: dict[int, Any], count: Any) -> list[str]:
    if not names or count != len(names) or sorted(names) != list(range(len(names))):
        raise InputError(
            f"{path}: numScans is {count}, and scanSeq has the places {sorted(names)}. Expected a "
            "scan for each place from 0."
        )
    types = []
    for _, name in sorted(names.items()):
        if (plain := " ".join(str(name).lower().split())) not in _TYPES:
            raise InputError(f'{path}: "{name}" is no known scan.{nearest(plain, list(_TYPES))}')
        types.append(_TYPES[plain])
    return types


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _choice(path: Path, values: dict[str, Any], key: str, meanings: dict[int, Any]) -> Any:
    """The first is the default."""
    value = values.pop(key, next(iter(meanings)))
    if value not in list(meanings):
        raise InputError(f"{path}: {key} = {value!r}: expected {' or '.join(map(str, meanings))}.")
    return meanings[value]


def _rates(values: dict[str, Any], types: list[str], notes: list[str]) -> dict[str, Any]:
    """animFreq serves drift and flicker. The older flickFreq is meant for flicker alone."""
    flickers = any(own.startswith("flicker") for own in types)
    drifts = any(own.startswith(("wedge", "ring", "drift")) for own in types)
    rates = {}
    if "animfreq" in values:
        both = {"drift_hz": drifts, "flicker_hz": flickers}
        rates = dict.fromkeys((key for key in both if both[key]), values.pop("animfreq"))
    if "flickfreq" in values:
        rates["flicker_hz"] = values.pop("flickfreq")
        notes += ["flickFreq sets the flicker only. The original also drifted at it."] * drifts
    elif len(rates) == 2:
        notes.append(
            "animFreq sets both scan.drift_hz and scan.flicker_hz. Check that each is right."
        )
    return rates


def _colors(path: Path, values: dict[str, Any], notes: list[str]) -> dict[str, Any]:
    given = {key: values.pop(key) for key in _COLORS if key in values}
    for key, color in given.items():
        numbers = isinstance(color, list | tuple) and all(type(v) in (int, float) for v in color)
        if not (numbers and len(color) == 3 and -1 <= min(color) <= max(color) <= 1):
            raise InputError(f"{path}: {key} = {color!r}: expected three numbers from 0 to 1.")
    low = -1 if any(min(color) < 0 for color in given.values()) else 0
    if low:
        notes.append("A colour is negative, so all were read on PsychoPy's scale of -1 to 1.")
    a, b, ground = (
        [round(255 * (v - low) / (1 - low)) for v in given.get(key, ())] for key in _COLORS
    )
    colors: dict[str, Any] = {"flicker_colors": [a or "white", b or "black"]} if a or b else {}
    return colors | ({"flicker_background": ground} if ground else {})


class CmrrConverter(Converter[RetinotopyExperiment]):
    @classmethod
    def read(cls, path: Path, rig: Rig | None) -> Imported | None:
        if not path.is_file() or path.suffix.lower() not in (".py", ".txt"):
            return None
        values, names = _parse(path)
        types = _scan_types(path, names, values.pop("numscans", len(names)))
        notes: list[str] = []
        keys: dict[str, Any] = {"kind": "retinotopy", "sequence": [], "scan": {}}
        for old in sorted(values.keys() & _KEYS.keys()):
            table, key = _KEYS[old].split(".")
            value = values.pop(old)
            keys.setdefault(table, {})[key] = str(value) if key.endswith("_keys") else _whole(value)
        scan = keys["scan"] = dict(sorted(keys["scan"].items()))
        scan |= _rates(values, types, notes) | _colors(path, values, notes)
        if values.keys() & {"ralpha", "rbeta"}:
            scan["zone_borders_deg"] = [values.pop("ralpha", 1), values.pop("rbeta", 2)]
        scan["paired"] = _choice(path, values, "pairwedge", {0: False, 1: True})
        style = _choice(path, values, "fixationstyle", {1: "rotate", 2: "rotate_and_color"})
        keys.setdefault("fixation", {})["style"] = style
        timing = _choice(path, values, "timebase", {1: "clock", 0: "triggers"})
        for own in types:
            # The original has these for no other scans.
            entry: dict[str, Any] = {"timing": timing} if own == "flicker" else {}
            entry |= (
                {"post_rest_s": 0} if own.startswith("wedge") and scan.get("post_rest_s") else {}
            )
            keys["sequence"].append({"type": own} | entry if entry else own)
        if values:
            notes.append(
                f"Not carried over: {', '.join(values)}. Screens and gamma belong in the rig."
            )
        if rig is None:
            notes.append('The file has no geometry. Replace rig = "example" with your rig file.')
        stand_in = rig or read_toml(shipped_rigs()[PAPER_RIG])
        settings = validate(RetinotopySettings, keys | {"rig": stand_in}, str(path), None)
        keys["rig"] = rig.model_dump(mode="json", exclude_defaults=True) if rig else "example"
        return Imported(settings, notes, keys=dict(sorted(keys.items())))
