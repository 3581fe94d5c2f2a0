"""The table and the plots of a study's results by condition."""

import re
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from ..charts import Chart, legend_below
from ..conditions import Condition, ConditionTable
from .parts import Section, Sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CHARTS = 6
_CHART_SIZE_INCHES = (5.2, 3.8)
# A chart with more lines than this has no legend.
_MOST_LINES = 10
# A numeric axis has a tick at each level if there are at most this many.
_MOST_TICKS = 9
# The names of more levels than this are slanted.
_MOST_UPRIGHT_NAMES = 4
# Lines are shifted apart by this proportion of the x range, or their error bars would overlap.
_LINE_SHIFT = 0.015
# What the error bars show, for each statistic that is plotted.
_ERROR_BARS = {"proportion": "95% interval", "mean": "95% interval", "median": "quartiles"}


class _Point(NamedTuple):
    """One condition in a chart, with the lengths of its error bar below and above the value."""

    x: float
    value: float
    below: float
    above: float


class _XAxis(NamedTuple):
    """The factor that goes along a chart's x axis. Its name is empty if the study has none."""

    factor: str
    level_names: list[str]
    numeric: bool

    def position_of(self, condition: Condition) -> float:
        """Return the condition's level on a numeric axis, and else the index of that level."""
        level = condition["labels"].get(self.factor)
        if self.numeric and isinstance(level, int | float):
            return level
        return self.level_names.index(_level_name(level)) if self.factor else 0


def conditions_section(table: ConditionTable) -> Section:
    """Return the report's section with a row for each condition, and a chart for each measure."""
    words = "Only accepted trials are used. Every trial is in trials.csv."
    if table["pooled_over"]:
        words += f" Too many levels to list are pooled: {', '.join(table['pooled_over'])}."
    return Section("Results by condition", words, _charts(table)[:_MOST_CHARTS], [_sheet(table)])


def _sheet(table: ConditionTable) -> Sheet:
    measures = [f"{name} ({statistic})" for name, statistic in table["measures"].items()]
    columns = [*table["factors"], "Accepted", "Rejected", *measures]
    rows = []
    for condition in table["rows"]:
        levels = [_level_name(level) for level in condition["labels"].values()]
        values = [_cell(summary["value"]) for summary in condition["results"].values()]
        rows.append([*levels, condition["accepted"], condition["rejected"], *values])
    return Sheet(columns, rows, "conditions")


def _charts(table: ConditionTable) -> list[Chart]:
    """Return a chart for each numeric measure that has a value in some condition."""
    charts = []
    for number, (name, statistic) in enumerate(table["measures"].items(), start=1):
        if statistic in _ERROR_BARS and _conditions_with(table, name):
            file_name = f"by-condition-{number}-{re.sub(r'[^A-Za-z0-9]+', '-', name)}"
            title = f"{name}: {statistic}, with its {_ERROR_BARS[statistic]}"
            draw = partial(_draw_measure, table, name)
            charts.append(Chart(file_name, title, draw, _CHART_SIZE_INCHES))
    return charts


def _conditions_with(table: ConditionTable, measure: str) -> list[Condition]:
    return [condition for condition in table["rows"] if condition["results"][measure]["n"]]


def _level_name(level: object) -> str:
    if level is None:
        return ""
    return f"{level:.6g}" if isinstance(level, float) else str(level)


def _cell(value: object) -> object:
    """Return a summary's value for the table: counts as text, and any number as a float."""
    if isinstance(value, dict):
        return ", ".join(f"{response}: {count}" for response, count in value.items())
    return float(value) if isinstance(value, int) else value


def _draw_measure(table: ConditionTable, measure: str, axes: "Axes") -> None:
    """Plot a measure against one factor, with a line for each combination of the others."""
    conditions = _conditions_with(table, measure)
    x_axis = _choose_x_axis(table["factors"], conditions)
    lines = _lines(conditions, measure, x_axis)
    ticks = sorted({point.x for line in lines.values() for point in line})
    shift = _LINE_SHIFT * (ticks[-1] - ticks[0] or 1) if ticks else 0
    style = "o-" if x_axis.numeric else "o"
    for number, (name, line) in enumerate(lines.items()):
        xs, values, below, above = zip(*sorted(line), strict=True)
        places_from_middle = number - (len(lines) - 1) / 2
        shifted = [x + shift * places_from_middle for x in xs]
        axes.errorbar(
            shifted, values, yerr=(below, above), fmt=style, linewidth=1, label=name or None
        )

    if not x_axis.numeric:
        rotation_deg = 30 if len(ticks) > _MOST_UPRIGHT_NAMES else 0
        axes.set_xticks(ticks, x_axis.level_names, rotation=rotation_deg)
    elif len(ticks) <= _MOST_TICKS:
        axes.set_xticks(ticks)
    axes.margins(x=0.12)
    axes.set(xlabel=x_axis.factor, ylabel=measure)
    if table["measures"][measure] == "proportion":
        axes.set_ylim(-0.03, 1.03)
    if len(lines) <= _MOST_LINES:
        other_factors = [name for name in table["factors"] if name != x_axis.factor]
        legend_below(axes, columns=3, title=", ".join(other_factors))


def _choose_x_axis(factors: list[str], conditions: list[Condition]) -> _XAxis:
    """Return the axis for the factor with the most levels. A numeric factor wins a tie."""
    candidates = []
    for factor in factors:
        levels = [condition["labels"][factor] for condition in conditions]
        names = list(dict.fromkeys(_level_name(level) for level in levels))
        # `isinstance` would take True and False for numbers.
        numeric = all(type(level) in (int, float) for level in levels)
        candidates.append(_XAxis(factor, names, numeric))
    if not candidates:
        return _XAxis(factor="", level_names=[""], numeric=False)
    return max(candidates, key=lambda axis: (len(axis.level_names), axis.numeric))


def _lines(conditions: list[Condition], measure: str, x_axis: _XAxis) -> dict[str, list[_Point]]:
    """Return the points of each line, by its name: the levels of the factors off the x axis."""
    lines: dict[str, list[_Point]] = {}
    for condition in conditions:
        labels = condition["labels"]
        name = ", ".join(_level_name(labels[key]) for key in labels if key != x_axis.factor)
        summary = condition["results"][measure]
        value = summary["value"]
        assert isinstance(value, int | float)
        low, high = summary["interval"] or (value, value)
        x = x_axis.position_of(condition)
        point = _Point(x, value, below=max(0, value - low), above=max(0, high - value))
        lines.setdefault(name, []).append(point)
    return lines
