"""Figures 5 and 6 of Ling et al. (2021) for a group: each block's map, and the Scaling curves."""

import math
from functools import partial
from textwrap import fill

import numpy as np

from ....analysis.charts import BLUE, ORANGE, Axes, Chart, closed_outline, legend_below, panels
from ....analysis.mapped import outline_of
from ....analysis.report.parts import Section, Sheet
from ....engine.geometry import ellipse_outline
from ..validation import fit_sigmoid, sigmoid
from .blocks import Block
from .observers import Observer
from .spread import ZERO_SIZE_HEADING

_MAX_PANELS = 60
_MAX_PANEL_COLUMNS = 4
# A panel's title is wrapped to this many characters, and cut after so many such lines.
_TITLE_WIDTH = 24
_TITLE_LINES = 3
# A name in the legend is cut to the first length. Four fit side by side if shorter than the second.
_MAX_LABEL_LENGTH = 48
_SHORT_LABEL_LENGTH = 14
# The number of points through which an ellipse, and a fitted sigmoid, are drawn.
_ELLIPSE_POINTS = 36
_CURVE_POINTS = 120
# Figure 5's sizes, in inches: a panel, the room for the shared labels, and the least width.
_PANEL_WIDTH_IN = 2.6
_PANEL_HEIGHT_IN = 2.5
_LABELS_HEIGHT_IN = 1
_MIN_WIDTH_IN = 4.5


def maps_section(observers: list[Observer]) -> Section:
    """Return Figure 5: a panel for each observer, with the outline of each of their blocks."""
    drawn = observers[:_MAX_PANELS]
    columns = min(_MAX_PANEL_COLUMNS, len(drawn))
    rows = math.ceil(len(drawn) / columns)
    width_in = max(_MIN_WIDTH_IN, _PANEL_WIDTH_IN * columns)
    height_in = _LABELS_HEIGHT_IN + _PANEL_HEIGHT_IN * rows
    size_in = width_in, height_in
    chart = Chart("figure5", "Each block's map", partial(_draw_maps, drawn, columns), size_in)
    words = (
        "Dashed outlines are from before the staircases, and solid ones are final. A block with "
        "four border points, or known only by its size, is drawn as an ellipse."
    )
    if len(drawn) < len(observers):
        words += f" The first {len(drawn)} observers are drawn; figure5.csv has all."
    return Section("Maps (Figure 5)", words, [chart], [_points_sheet(observers)])


def _points_sheet(observers: list[Observer]) -> Sheet:
    """Return figure5.csv: the centre and the border points of every block.

    Points are in degrees from fixation, toward the temple and up. "raw" ones are from before the
    staircases.
    """
    rows = []
    for observer in observers:
        for number, block in enumerate(observer.blocks, 1):
            points_by_kind = {
                "centre": [block.center_deg],
                "raw": block.raw_points_deg,
                "final": block.final_points_deg,
            }
            for kind, points_deg in points_by_kind.items():
                rows += [(observer.name, number, block.session, kind, x, y) for x, y in points_deg]
    columns = ("observer", "block", "session", "point", "temporal", "up")
    return Sheet(columns, rows, "figure5", on_page=False)


def _draw_maps(observers: list[Observer], columns: int, axes: Axes) -> None:
    figure = axes.figure
    for panel, observer in zip(panels(axes, len(observers), columns), observers, strict=True):
        for block in observer.blocks:
            _draw_block(block, panel)
        panel.set_title(
            fill(observer.name[: _TITLE_LINES * _TITLE_WIDTH], _TITLE_WIDTH), fontsize=10
        )
        panel.set_aspect("equal")
    figure.supxlabel("Temporal (°)", fontsize=10)
    figure.supylabel("Elevation (°)", fontsize=10)


def _draw_block(block: Block, axes: Axes) -> None:
    """Draw a block's raw outline if it has one, its final outline, and its centre."""
    if block.raw_points_deg:
        raw_deg = outline_of(np.array(block.raw_points_deg))
        axes.plot(*closed_outline(raw_deg), "--", color=ORANGE, linewidth=0.8)
    points_deg = block.final_points_deg or ellipse_outline(
        block.center_deg, block.size_deg, _ELLIPSE_POINTS
    )
    axes.plot(*closed_outline(outline_of(np.array(points_deg))), color=BLUE, linewidth=1)
    axes.plot(*block.center_deg, "+", color=BLUE)


def scaling_section(observers: list[Observer]) -> Section:
    """Return Figure 6: the visibility of an ellipse by its size. It is empty if none was tested."""
    tested = [observer for observer in observers if observer.visibility_curve]
    if not tested:
        return Section("Scaling (Figure 6)")
    points = [(observer.name, *point) for observer in tested for point in observer.visibility_curve]
    zero_sizes = [(observer.name, observer.statistics[ZERO_SIZE_HEADING]) for observer in tested]
    return Section(
        "Scaling (Figure 6)",
        "Each observer's mean over blocks, with its standard error and a fitted sigmoid. The "
        "0%-visible size is the scale at which that sigmoid falls to 0.5%. It may lie below the "
        "scales tested, and does not promise that an ellipse of that size is never seen.",
        [
            Chart(
                "figure6",
                "Visibility of the ellipse",
                partial(_draw_curves, tested),
                size_in=(6, 4.2),
            )
        ],
        [
            Sheet(("observer", "scale", "visibility", "SE"), points, "figure6", on_page=False),
            Sheet(("observer", "0%-visible size"), zero_sizes, "zero-visible-size"),
        ],
    )


def _draw_curves(observers: list[Observer], axes: Axes) -> None:
    """Draw each observer's proportions seen, with standard errors and a fitted sigmoid."""
    for observer in observers:
        scales, proportions, errors = np.array(observer.visibility_curve).T
        # The space is there because Matplotlib leaves a label that starts with _ out of the legend.
        label = f" {observer.name[:_MAX_LABEL_LENGTH]}"
        bars = axes.errorbar(scales, proportions, np.nan_to_num(errors), fmt="o", label=label)
        if fit := fit_sigmoid(scales, proportions):
            midpoint, slope = fit
            fine_scales = np.linspace(scales[0], scales[-1], _CURVE_POINTS)
            fitted = sigmoid(fine_scales, midpoint, slope)
            axes.plot(fine_scales, fitted, color=bars[0].get_color(), linewidth=1)
    axes.set(xlabel="Size of the ellipse relative to the map", ylabel="Proportion seen")
    longest_name = max(len(observer.name) for observer in observers)
    legend_below(axes, columns=4 if longest_name < _SHORT_LABEL_LENGTH else 2)
