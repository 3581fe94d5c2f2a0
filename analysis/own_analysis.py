"""Calls a study's `analyse`, so that nothing it does or returns can cost the rest of the result."""

import inspect
import json
import traceback
from collections.abc import Callable, Mapping

from ..engine.errors import InputError
from ..engine.frame import Event, Result
from ..engine.recording.folder import to_json
from ..engine.study.randomness import seeded_globals
from ..engine.study.source import is_study_file

# The key of result.json that lists those which `analyse` has returned.
ANALYSIS_KEYS = "analysis_keys"
# The report reads these wherever a result has them, so no analysis may bring its own.
RESERVED_KEYS = frozenset(
    [
        "by_condition",
        "actual_durations",
        ANALYSIS_KEYS,
        "maps",
        "markers",
        "tracker",
        "fixation_check",
    ]
)


def own_results(analyse: Callable[[list[Event]], object], events: list[Event], seed: int) -> Result:
    """Return what `analyse` returns, with `warnings` as a list. If it fails, only a warning.

    It gets copies of the records, and random numbers that follow the run's `seed`.
    """
    try:
        with seeded_globals(seed):
            returned = analyse([dict(event) for event in events])
    except (Exception, SystemExit) as error:
        return left_out(_with_its_line(error))
    if not isinstance(returned, Mapping):
        what = "None" if returned is None else f"a {type(returned).__name__}"
        return left_out(f"{_defined_at(analyse)}it returned {what}, and not a dictionary.")
    warnings = returned.get("warnings") or []
    if not isinstance(warnings, list | tuple):
        warnings = [warnings]
    results: Result = {"warnings": list(map(str, warnings))}
    for key, value in returned.items():
        if key == "warnings":
            continue
        try:
            results[str(key)] = json.loads(to_json(value))
        except (TypeError, ValueError) as error:
            results["warnings"].append(
                f'{_defined_at(analyse)}the result "{key}" of analyse is left out: {error}.'
            )
    return results


def left_out(reason: str) -> Result:
    """Return the part of a result that says why it lacks the keys of `analyse`."""
    return {"warnings": [f"The results of the study's analyse function are left out: {reason}"]}


def merged(result: Result, analysis: Result) -> tuple[Result, list[str]]:
    """Return a result with an analysis's keys added, and warnings of any that had to be renamed."""
    own_keys = list(analysis.get(ANALYSIS_KEYS, ()))
    result = dict(result)
    warnings = []
    for key, value in analysis.items():
        if key not in result:
            result[key] = value
        elif key in own_keys:
            result[f"own_{key}"] = value
            own_keys[own_keys.index(key)] = f"own_{key}"
            warnings.append(renamed_words(key))
    if own_keys:
        result[ANALYSIS_KEYS] = own_keys
    return result, warnings


def renamed_words(key: str) -> str:
    return (
        f'result.json has a key "{key}" of its own, so the one that analyse returned is stored as '
        f'"own_{key}".'
    )


def _with_its_line(error: BaseException) -> str:
    """Return what an error says, after the study's last line that it passed through."""
    if isinstance(error, InputError) and ", line " in str(error):
        return str(error)
    places = traceback.extract_tb(error.__traceback__)
    place = ([one for one in places if is_study_file(one.filename)] or places)[-1]
    return f"{place.filename}, line {place.lineno}: {type(error).__name__}: {error}"


def _defined_at(function: Callable[..., object]) -> str:
    code = getattr(inspect.unwrap(function), "__code__", None)
    return f"{code.co_filename}, line {code.co_firstlineno}: " if code else ""
