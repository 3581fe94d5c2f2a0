"""The report's sections on what a study's own analysis returned, and on its durations."""

import json
from collections.abc import Iterator, Mapping, Sequence

from ...engine.frame import Result
from ..durations import MOST_LEVELS, Duration
from ..own_analysis import ANALYSIS_KEYS
from .parts import Section, Sheet

# The table of a study's own results is cut off at this many rows, and each value at this length.
_MOST_ROWS = 200
_MOST_CHARACTERS = 300


def own_results_section(result: Result) -> Section:
    """Return a table of what `analyse` returned. A dictionary gets a row for each value."""
    own = {key: result[key] for key in result[ANALYSIS_KEYS]}
    rows = list(_rows(own, prefix=""))
    words = "These are what the study's analyse function returned. result.json has them in full."
    sheet = Sheet(["Result", "Value"], rows[:_MOST_ROWS])
    return Section("Results of the study's analysis", words, sheets=[sheet])


def _rows(values: Mapping[str, object], prefix: str) -> Iterator[tuple[str, str]]:
    """Yield each value's name and text. A nested value's name begins with its parents' keys."""
    for key, value in values.items():
        if isinstance(value, dict) and value:
            yield from _rows(value, f"{prefix}{key}: ")
        else:
            yield prefix + key, _in_words(value)


def _in_words(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _MOST_CHARACTERS else text[:_MOST_CHARACTERS] + "…"


def durations_section(durations: Sequence[Duration]) -> Section:
    """Return a table of how long the presentations were asked to last, and how long they did."""
    words = "A presentation lasts the nearest whole number of frames."
    if len(durations) > MOST_LEVELS:
        shortest_ms, longest_ms = (1000 * one["shown_s"] for one in (durations[0], durations[-1]))
        words += f" These lasted from {shortest_ms:.1f} to {longest_ms:.1f} ms."
    rows = [
        (f"{1000 * one['asked_s']:.6g}", one["frames"], f"{1000 * one['shown_s']:.1f}")
        for one in durations
    ]
    columns = ["Asked for (ms)", "Frames", "Shown for (ms)"]
    sheet = Sheet(columns, rows, "durations", on_page=len(durations) <= MOST_LEVELS)
    return Section("Durations", words, sheets=[sheet])
