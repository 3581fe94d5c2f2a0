"""The table and the plots of a study's results by condition."""

import re
from functools import partial
from typing import TYPE_CHECKING, Any

from ..charts import Chart, legend_below
from .parts import Section, Sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CHARTS = 6
_MOST_LINES = 10
_BARS = {"proportion": "95% interval", "mean": "95% interval", "median": "quartiles"}


def conditions_section(table: dict[str, Any]) -> Section:
    factors, measures, rows = table["factors"], table["measures"], table["rows"]
    columns = [*factors, "Accepted", "Rejected", *(f"{n} ({kind})" for n, kind in measures.items())]
    cells = [
        [
            *map(_words, row["labels"].values()),
            *(row["accepted"], row["rejected"]),
            *(_cell(result["value"]) for result in row["results"].values()),
        ]
        for row in rows
    ]
    charts = [
        Chart(
            f"by-condition-{number}-{re.sub(r'[^A-Za-z0-9]+', '-', name)}",
            f"{name}: {kind}, with its {_BARS[kind]}",
            partial(_draw, table, name),
            (5.2, 3.8),
        )
        for number, (name, kind) in enumerate(measures.items(), 1)
        if kind in _BARS and any(row["results"][name]["n"] for row in rows)
    ]
    words = "Only accepted trials are used. Every trial is in trials.csv."
    if table["pooled_over"]:
        words += f" Too many levels to list are pooled: {', '.join(table['pooled_over'])}."
    sheets = [Sheet(columns, cells, "conditions")]
    return Section("Results by condition", words, charts[:_MOST_CHARTS], sheets)


def _words(label: object) -> str:
    return f"{label:.6g}" if isinstance(label, float) else "" if label is None else str(label)


def _cell(value: object) -> object:
    if isinstance(value, dict):
        return ", ".join(f"{answer}: {count}" for answer, count in value.items())
    return float(value) if isinstance(value, int) else value


def _draw(table: dict[str, Any], measure: str, axes: "Axes") -> None:
    """The factor with the most levels goes along the axis, and the others make a line each."""
    rows = [row for row in table["rows"] if row["results"][measure]["n"]]
    levels = {
        name: list(dict.fromkeys(_words(row["labels"][name]) for row in rows))
        for name in table["factors"]
    }
    numbers = [
        name for name in levels if all(type(row["labels"][name]) in (int, float) for row in rows)
    ]
    along = max(levels, key=lambda name: (len(levels[name]), name in numbers), default="")
    numeric = along in numbers
    lines: dict[str, list[tuple[float, float, float, float]]] = {}
    for row in rows:
        labels, result = row["labels"], row["results"][measure]
        x = labels[along] if numeric else levels[along].index(_words(labels[along])) if along else 0
        name = ", ".join(_words(label) for key, label in labels.items() if key != along)
        value, (low, high) = result["value"], result["interval"] or (result["value"],) * 2
        lines.setdefault(name, []).append((x, value, max(0, value - low), max(0, high - value)))
    places = sorted({point[0] for line in lines.values() for point in line})
    # Side by side, or the bars would hide one another.
    nudge = 0.015 * (places[-1] - places[0] or 1) if places else 0
    for number, (name, line) in enumerate(lines.items()):
        xs, values, below, above = zip(*sorted(line), strict=True)
        shifted = [x + nudge * (number - (len(lines) - 1) / 2) for x in xs]
        style = "o-" if numeric else "o"
        axes.errorbar(shifted, values, (below, above), fmt=style, linewidth=1, label=name or None)
    if not numeric:
        axes.set_xticks(places, levels.get(along, [""]), rotation=30 * (len(places) > 4))
    elif len(places) <= 9:
        axes.set_xticks(places)
    axes.margins(x=0.12)
    axes.set(xlabel=along, ylabel=measure)
    if table["measures"][measure] == "proportion":
        axes.set_ylim(-0.03, 1.03)
    if len(lines) <= _MOST_LINES:
        legend_below(axes, 3, ", ".join(name for name in levels if name != along))
