"""The scores of many simulated observers, summed up for the terminal.

Each of the `rows` holds one observer's scores, as `scores.score_rehearsal` returns them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....engine.frame import Event
from ....engine.geometry import Floats
from .kinds import KINDS, PERIMETRY_KINDS

# A safe zone that is seen on more than this proportion of presentations is seen often.
_OFTEN = 0.05
# The label of each score in the table of errors.
_ERROR_LABELS = {
    "contour_deg": "Contour, RMS (deg)",
    "center_x_deg": "Centre, temporal (deg)",
    "center_y_deg": "Centre, up (deg)",
    "width_deg": "Width (deg)",
    "height_deg": "Height (deg)",
    "shift_deg": "Shift (deg)",
}


def _mean(values: list[float]) -> float:
    return float(np.mean(values))


def _median(values: list[float]) -> float:
    return float(np.median(values))


def _proportion_seen_often(probabilities_seen: list[float]) -> float:
    return float(np.mean(np.array(probabilities_seen) > _OFTEN))


def _count_false(flags: list[float]) -> int:
    return sum(not flag for flag in flags)


class _Figure(NamedTuple):
    """A row of the table by kind: which score it sums up over observers, how, and its format."""

    score: str
    summarise: Callable[[list[float]], float]
    format: str


_FIGURES = {
    "Observers": _Figure("mapped", len, "d"),
    "Without a map": _Figure("mapped", _count_false, "d"),
    "With a warning": _Figure("warned", sum, "d"),
    "Warned of head movement": _Figure("head_moved", sum, "d"),
    "95% band covers": _Figure("covers_contour", _mean, ".1%"),
    "  or the run was warned": _Figure("covered_or_flagged", _mean, ".1%"),
    "Band's width (deg)": _Figure("band_deg", _mean, ".2f"),
    "Zone seen later, mean": _Figure("seen_later", _mean, ".2%"),
    "  as the results stated": _Figure("seen_stated", _mean, ".2%"),
    "  observers over 5%": _Figure("seen_later", _proportion_seen_often, ".1%"),
    "Its edge seen later, mean": _Figure("edge_seen_later", _mean, ".2%"),
    "  observers over 5%, edge": _Figure("edge_seen_later", _proportion_seen_often, ".1%"),
    "Zone's width / true width": _Figure("safe_width_ratio", _mean, ".2f"),
    "Contour, median RMS (deg)": _Figure("contour_deg", _median, ".3f"),
    "Trials, mean": _Figure("trials", _mean, ".1f"),
    "Minutes, median": _Figure("minutes", _median, ".2f"),
}


def summary_lines(rows: list[Event]) -> list[str]:
    """Return what `simulate` prints: the errors, then a recheck's verdicts or the maps' figures."""
    if "verdict" in rows[0]:
        return [*_error_lines(rows), *_verdict_lines(rows)]
    return [*_error_lines(rows), *_map_lines(rows), "", *by_kind(rows)]


def figures(rows: list[Event]) -> dict[str, dict[str, float]]:
    """Return the figures of the table by kind: first by kind of observer, then by label.

    Observers of no kind come under "all". A figure that no run of a kind has is left out.
    """
    kinds: dict[str, dict[str, float]] = {}
    for kind in (*KINDS, *PERIMETRY_KINDS, "all"):
        rows_of_kind = [row for row in rows if row.get("kind", "all") == kind]
        for label, figure in _FIGURES.items():
            values = [row[figure.score] for row in rows_of_kind if figure.score in row]
            if values:
                kinds.setdefault(kind, {})[label] = figure.summarise(values)
    return kinds


def by_kind(rows: list[Event]) -> list[str]:
    """Return the lines of a table with a row for each figure and a column for each kind."""
    columns = figures(rows)
    lines = [_table_line("", list(columns))]
    for label, figure in _FIGURES.items():
        cells = [
            format(column[label], figure.format) if label in column else "-"
            for column in columns.values()
        ]
        if set(cells) != {"-"}:
            lines.append(_table_line(label, cells))
    return [
        *lines,
        "Seen later: how often a stimulus that fills the safe zone is seen in a later block,",
        "without false alarms. Its edge: the same, if any part of the edge is enough to see.",
    ]


def _error_lines(rows: list[Event]) -> list[str]:
    """Return a table of the errors and of the runs' lengths, over all observers."""

    def line(label: str, values: Floats) -> str:
        median, percentile_95 = np.percentile(np.abs(values), [50, 95])
        return _table_line(
            label, [f"{cell:.3f}" for cell in (values.mean(), median, percentile_95)]
        )

    lines = [_table_line("", ["mean", "median", "95th"])]
    for key, label in _ERROR_LABELS.items():
        errors_deg = _scores(rows, key)
        if len(errors_deg):
            lines.append(line(label, errors_deg))
    lines.append(line("Trials", _scores(rows, "trials")))
    lines.append(line("Minutes", _scores(rows, "minutes")))
    lines.append("Errors are from the 50% line: the mean is the bias, and the others ignore sign.")
    return lines


def _verdict_lines(rows: list[Event]) -> list[str]:
    """Return the counts of a recheck's verdicts, for blind spots that had not shifted and had."""
    groups = {
        "Within the tolerance": [row["verdict"] for row in rows if not row["shifted"]],
        "Beyond it": [row["verdict"] for row in rows if row["shifted"]],
    }
    lines = []
    for label, verdicts in groups.items():
        counts = [f"{verdicts.count(word)} {word}" for word in ("holds", "shifted", "unclear")]
        lines.append(f"{label}: {', '.join(counts)}.")
    return lines


def _map_lines(rows: list[Event]) -> list[str]:
    """Return sentences on how many were mapped, and how often zones and intervals were right."""
    mapped = _scores(rows, "mapped").sum()
    warned = _scores(rows, "warned").sum()
    lines = [
        f"{mapped:.0f} of {len(rows)} observers were mapped, {warned:.0f} of them with a warning."
    ]
    if mapped:
        inside = _scores(rows, "safe_inside").mean()
        area_ratio = np.median(_scores(rows, "safe_ratio"))
        lines.append(
            f"The safe zone was inside for {inside:.1%}; its median area was "
            f"{area_ratio:.2f} times that of half the map's size."
        )
    coverages = []
    for key in dict.fromkeys(key for row in rows for key in row if key.startswith("covers_")):
        measure = key.removeprefix("covers_").replace("_", " ")
        coverages.append(f"{measure} {_scores(rows, key).mean():.1%}")
    if coverages:
        lines.append(f"95% intervals held the truth: {', '.join(coverages)}.")
    return lines


def _scores(rows: list[Event], key: str) -> Floats:
    """Return that score of every observer who has it."""
    return np.array([row[key] for row in rows if key in row], dtype=float)


def _table_line(label: str, cells: list[str]) -> str:
    return f"{label:26}" + "".join(f"{cell:>10}" for cell in cells)
