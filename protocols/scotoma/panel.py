"""The metrics of one recording as a table, and as Figures 4 and 5 of Maniglia et al. (2020).

Throughout, `metrics` is what `oculomotor` returns. A PRL is a preferred retinal locus.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...analysis.charts import BLUE, GREEN, GREY, RED, Axes, Chart, closed_outline, panels
from ...analysis.report.parts import Section, Sheet
from ...engine.frame import Result
from ...engine.geometry import Floats
from .analysis import ScotomaRecording
from .fixations import TrialGaze
from .metrics import METRIC_LABELS, latencies_s, name_and_unit
from .prl import first_useful_deg, kernel_density, split_by_prl

_CAPTION = (
    "Positions are those of the target in the visual field, in degrees from the gaze, and the grey "
    "outline is the scotoma. Green: a trial's first fixation left the target visible. Red: it hid "
    "it. Blue: a later fixation was the first useful one. Areas are 68% bivariate contour "
    "ellipse areas (BCEA). A PRL is a preferred retinal locus."
)
# A map of the visual field reaches at least this far from the gaze.
_LEAST_MAP_RADIUS_DEG = 12
# The smoothing of the heat maps of fixations, and of that of single samples.
_FIXATION_BANDWIDTH_DEG = 0.7
_SAMPLE_BANDWIDTH_DEG = 0.4
# The widths of the terminal's table, in characters.
_LABEL_WIDTH = 28
_CELL_WIDTH = 9


class _ChartRow(NamedTuple):
    """One row of the chart, with a panel for each metric: all trials, or those of one PRL."""

    label: str
    # The value of each metric, by its key.
    values: Result
    trials: list[TrialGaze]


def columns_of(metrics: Result) -> dict[str, Result]:
    """Return the metrics of each set of trials by its heading: "All", "PRL 1", "PRL 2"..."""
    by_prl = {f"PRL {number}": prl for number, prl in enumerate(metrics["prls"], 1)}
    return {"All": metrics["overall"]} | by_prl


def metrics_lines(metrics: Result) -> list[str]:
    """Return the table of metrics as lines of ASCII for the terminal."""
    sheet = _metrics_sheet(metrics)
    lines = []
    for label, *values in (sheet.columns, *sheet.rows):
        ascii_label = str(label).replace("²", "2").replace("°", "deg")
        lines.append(ascii_label.ljust(_LABEL_WIDTH) + "".join(map(_terminal_cell, values)))
    return lines


def metrics_section(
    viewed: ScotomaRecording, metrics: Result, title: str, name: str = "metrics"
) -> Section:
    """Return a report's section with one recording's metrics. `name` is that of the chart."""
    prls = split_by_prl(viewed.trials, viewed.center_deg)
    trial_sets = [viewed.trials, *(prl.trials for prl in prls)]
    rows = [
        _ChartRow(label, values, trials)
        for (label, values), trials in zip(columns_of(metrics).items(), trial_sets, strict=True)
    ]
    if len(prls) == 1:
        # Its row would repeat the first.
        rows = rows[:1]
    draw = partial(_draw_chart, rows, viewed.outline_deg)
    chart = Chart(name, "", draw, size_in=(10.8, 0.3 + 1.9 * len(rows)))
    return Section(title, _CAPTION, charts=[chart], sheets=[_metrics_sheet(metrics)])


def _metrics_sheet(metrics: Result) -> Sheet:
    """Return a table with a row for each metric, and a column for all trials and for each PRL."""
    columns = columns_of(metrics)
    centers_deg = [column.get("center_deg", (None, None)) for column in columns.values()]
    rows = [
        ["Trials", *(column["trials"] for column in columns.values())],
        ["PRL, right (°)", *(x_deg for x_deg, _ in centers_deg)],
        ["PRL, up (°)", *(y_deg for _, y_deg in centers_deg)],
    ]
    for key, label in METRIC_LABELS.items():
        rows.append([label, *(column[key] for column in columns.values())])
    return Sheet(("", *columns), rows)


def _terminal_cell(value: object) -> str:
    if value is None:
        return f"{'-':>{_CELL_WIDTH}}"
    return f"{value:{_CELL_WIDTH}.2f}" if isinstance(value, float) else f"{value:>{_CELL_WIDTH}}"


def _draw_chart(rows: Sequence[_ChartRow], outline_deg: Floats, axes: Axes) -> None:
    """Replace the axes with a grid that has a column for each metric, and draw each row."""
    columns = len(METRIC_LABELS)
    grid = panels(axes, columns * len(rows), columns, shared=False)
    for index, row in enumerate(rows):
        row_panels = grid[index * columns : (index + 1) * columns]
        for panel, key in zip(row_panels, METRIC_LABELS, strict=True):
            panel.set_title(_panel_title(key, row.values[key]), fontsize=9)
            panel.tick_params(labelsize=8)
            panel.set_box_aspect(1)
        row_panels[0].set_ylabel(row.label)
        _draw_row(row, outline_deg, row_panels)


def _panel_title(key: str, value: float | None) -> str:
    name, unit = name_and_unit(key)
    return f"{name}\nnone " if value is None else f"{name}\n{value:.2f} {unit}"


def _draw_row(row: _ChartRow, outline_deg: Floats, row_panels: list[Axes]) -> None:
    """Draw the data behind each metric in its panel, in the order of `METRIC_LABELS`."""
    overall, rereferencing, precision, landing, stability, latency, useful_trials = row_panels
    trials = [trial for trial in row.trials if trial.has_fixation]
    if trials:
        all_fixations_deg = np.vstack([trial.fixations_deg for trial in trials])
        first_fixations_deg = np.array([trial.fixations_deg[0] for trial in trials])
        first_was_useful = np.array([trial.useful[0] for trial in trials])
        later_useful_deg = first_useful_deg([trial for trial in trials if not trial.useful[0]])
        samples_deg = np.vstack([trial.scatter_deg for trial in trials])
        times_s = latencies_s(trials)

        _draw_heat_map(overall, all_fixations_deg, _FIXATION_BANDWIDTH_DEG)
        _draw_dots(rereferencing, first_fixations_deg[first_was_useful], GREEN)
        _draw_dots(rereferencing, first_fixations_deg[~first_was_useful], RED)
        _draw_dots(precision, first_fixations_deg[first_was_useful], GREEN)
        _draw_dots(precision, later_useful_deg, BLUE)
        _draw_heat_map(landing, first_fixations_deg, _FIXATION_BANDWIDTH_DEG)
        _draw_heat_map(stability, samples_deg, _SAMPLE_BANDWIDTH_DEG)
        latency.hist(times_s, bins=12, range=(0, max([1, *times_s])), color=BLUE)

    # Stability is drawn about each trial's mean, so the scotoma has no place in its panel.
    for panel in (overall, rereferencing, precision, landing):
        panel.plot(*closed_outline(outline_deg), color=GREY, linewidth=1)
    radius_deg = max(_LEAST_MAP_RADIUS_DEG, 1.2 * np.abs(outline_deg).max())
    for panel in (overall, rereferencing, precision, landing, stability):
        panel.set(xlim=(-radius_deg, radius_deg), ylim=(-radius_deg, radius_deg))
    useful_trials.bar(0, row.values["useful_trials_percent"] or 0, color=BLUE)
    useful_trials.set(xlim=(-1, 1), ylim=(0, 100), xticks=[])


def _draw_dots(panel: Axes, points_deg: Floats, color: str) -> None:
    panel.plot(points_deg[:, 0], points_deg[:, 1], ".", color=color, markersize=3)


def _draw_heat_map(panel: Axes, points_deg: Floats, bandwidth_deg: float) -> None:
    """Draw the density of the points, from a twentieth of its peak upward."""
    density = kernel_density(points_deg, bandwidth_deg)
    relative = density.values.T / density.values.max()
    # The top level is just over 1, so that the peak itself is filled.
    levels = np.linspace(0.05, 1.0001, 8)
    panel.contourf(density.x_deg, density.y_deg, relative, levels, cmap="YlOrRd")
