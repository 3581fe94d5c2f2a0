"""The blind spot's charts, drawn from its result.

Pixels are from the screen's centre and degrees from fixation, both with y up. "Visibility" in a
result is the proportion seen, and a "vertex" is a border point.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ....analysis.charts import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    Axes,
    Chart,
    closed_outline,
    label_degrees,
    legend_below,
)
from ....analysis.mapped import outline_of
from ....engine.frame import Event, Result
from ....engine.geometry import Floats, Point, ellipse_outline
from .. import norms
from ..analysis import analyse
from ..border import Path
from ..clicks import open_path
from ..plan import Plan
from ..validation import sigmoid

# With more staircases than this, the legend leaves them out.
_MAX_LABELLED_STAIRCASES = 6
_MIN_TRIALS_ON_AXIS = 20
# The fitted sigmoid is drawn through this many points.
_CURVE_POINTS = 200


def live_charts(plan: Plan, events: list[Event]) -> list[Chart]:
    """Return the charts for the experimenter's window: the map so far, and the latest trials."""
    result = analyse(plan, events)
    if result["adaptive"] or result["recheck"]:
        return [adaptive_chart(result), *validation_charts(plan, result)]
    latest_trials = validation_charts(plan, result) or [staircase_chart(result)]
    return [map_chart(plan, result, _clicks_of_open_path(plan, events)), *latest_trials]


def map_chart(plan: Plan, result: Result, new_clicks_px: Sequence[Point] = ()) -> Chart:
    """Return the map of the published method. `new_clicks_px` are from a path that is under way."""
    return Chart("map", "Blind spot", partial(_draw_map, plan, result, new_clicks_px))


def adaptive_chart(result: Result) -> Chart:
    """Return the chart of an adaptive map or a recheck: its contours, and every probe."""
    title = "Recheck" if result["recheck"] else "Blind spot"
    return Chart("map", title, partial(_draw_adaptive, result), size_in=(5.2, 4.6))


def staircase_chart(result: Result) -> Chart:
    """Return the chart of each staircase's level, trial by trial."""
    return Chart("staircases", "Staircases (filled: seen)", partial(_draw_staircases, result))


def validation_charts(plan: Plan, result: Result) -> list[Chart]:
    """Return the chart of the Scaling test or of the heat map, or none if the run had neither."""
    if result["scaling"]:
        return [Chart("scaling", "Scaling", partial(_draw_scaling, result["scaling"]))]
    if result["heat_map"]:
        return [Chart("heat_map", "Heat map", partial(_draw_heat_map, plan, result))]
    return []


def _clicks_of_open_path(plan: Plan, events: list[Event]) -> list[Point]:
    """Return the clicks so far on the path that is under way, as points in pixels."""
    under_way = open_path(events, plan.px_per_deg_at_blind_spot)
    if under_way is None:
        return []
    start, clicks = under_way
    path = Path(start["sweep"], start["position_px"])
    return [path.point(along_px) for along_px in clicks.along_px]


def _xy_deg(plan: Plan, points_px: Sequence[Point]) -> Floats:
    """Convert points in pixels to rows of x and of y in degrees from fixation, for `plot`."""
    return plan.geometry.to_deg(np.reshape(points_px, (-1, 2)), plan.fixation_px).T


def _draw_map(plan: Plan, result: Result, new_clicks_px: Sequence[Point], axes: Axes) -> None:
    """Draw the published mean, the clicks, and the map with its safe zone once there is one."""
    # The norms are a right eye's. `side` is 1 for the right eye and -1 for the left.
    mean_center_deg = plan.side * norms.X_DEG.mean, norms.Y_DEG.mean
    mean_size_deg = norms.WIDTH_DEG.mean, norms.HEIGHT_DEG.mean
    mean_outline_deg = ellipse_outline(mean_center_deg, mean_size_deg)
    axes.plot(*closed_outline(mean_outline_deg), ":", color=GREY, label="Published mean")

    clicks_px = [
        click_px
        for path in result["paths"]
        if not path["skipped"]
        for click_px in path["clicks_px"]
    ]
    if clicks_px:
        axes.plot(*_xy_deg(plan, clicks_px), "x", color=GREY, markersize=5, label="Clicks")
    if new_clicks_px:
        axes.plot(*_xy_deg(plan, new_clicks_px), "x", color=RED, label="This sweep")

    if spot := result["blind_spot"]:
        raw_deg = _xy_deg(plan, spot["raw_vertices_px"])
        axes.plot(*raw_deg, "o", color=ORANGE, markerfacecolor="none", label="Border from clicks")
        points_deg = np.array(spot["contour_deg"])
        axes.plot(*points_deg.T, "o", color=BLUE, label="Border points")
        axes.plot(*closed_outline(outline_of(points_deg)), color=BLUE, label="Outline")
        heat_map = result["heat_map"]
        if heat_map and heat_map["contour_deg"]:
            contour_deg = closed_outline(heat_map["contour_deg"])
            axes.plot(*contour_deg, color=RED, linewidth=1, label="Heat map, 50%")
        axes.plot(*spot["center_deg"], "+", color=BLUE)
        _draw_safe_zone(result["safe_zone"], axes)
    label_degrees(axes)
    legend_below(axes)


def _draw_adaptive(result: Result, axes: Axes) -> None:
    """Draw the contour that the model started from, the one that it came to, and the probes."""
    details = result["recheck"] or result["adaptive"]
    prior_deg = np.array(details["prior_contour_deg"])
    if result["recheck"]:
        axes.plot(*closed_outline(prior_deg), ":", color=GREY, label="Earlier map")
        axes.plot(*closed_outline(prior_deg + details["shift_deg"]), color=BLUE, label="Now")
    else:
        axes.plot(*closed_outline(prior_deg), ":", color=GREY, label="Prior")
        if details["band_deg"]:
            _draw_contour_with_band(details, axes)
    if result["safe_zone"]:
        _draw_safe_zone(result["safe_zone"], axes)
    _draw_probes(details["probes"], axes)
    if open_deg := details.get("open_border_deg"):
        axes.plot(*np.transpose(open_deg), "D", color=RED, markersize=6, label="Border not found")
    label_degrees(axes)
    legend_below(axes)


def _draw_contour_with_band(adaptive: Result, axes: Axes) -> None:
    """Draw the 50% contour in its credible band. An unconfirmed contour is dashed."""
    band_deg = adaptive["band_deg"]
    # Going round the outer edge and back round the inner one fills only what lies between them.
    outer_deg = closed_outline(band_deg["outer"])
    inner_backwards_deg = closed_outline(band_deg["inner"])[:, ::-1]
    ring_deg = np.hstack([outer_deg, inner_backwards_deg])
    axes.fill(*ring_deg, color=BLUE, alpha=0.25, linewidth=0, label="95% credible band")
    contour_deg = closed_outline(adaptive["contour_deg"])
    if adaptive["confident"]:
        axes.plot(*contour_deg, "-", color=BLUE, label="50% contour")
    else:
        axes.plot(*contour_deg, "--", color=BLUE, label="Unconfirmed")


def _draw_probes(probes: list[Result], axes: Axes) -> None:
    seen_deg = [probe["point_deg"] for probe in probes if probe["seen"]]
    unseen_deg = [probe["point_deg"] for probe in probes if not probe["seen"]]
    if seen_deg:
        axes.plot(*np.transpose(seen_deg), "o", color=ORANGE, markersize=4, label="Seen")
    if unseen_deg:
        axes.plot(*np.transpose(unseen_deg), "x", color=GREY, markersize=4, label="Not seen")


def _draw_safe_zone(zone: Result, axes: Axes) -> None:
    outline_deg = ellipse_outline(zone["center_deg"], (zone["width_deg"], zone["height_deg"]))
    axes.fill(*outline_deg.T, color=GREEN, alpha=0.35, label="Safe zone")


def _draw_staircases(result: Result, axes: Axes) -> None:
    """Draw a trace for each staircase that has begun, with a filled marker for "seen"."""
    from matplotlib.ticker import MaxNLocator

    staircases = result["staircases"]
    labelled = len(staircases) <= _MAX_LABELLED_STAIRCASES
    longest = _MIN_TRIALS_ON_AXIS
    for number, staircase in enumerate(staircases, 1):
        levels_px = np.array(staircase["levels_px"])
        if not len(levels_px):
            continue
        longest = max(longest, len(levels_px))
        trials = np.arange(1, len(levels_px) + 1)
        label = f"Point {number}" if labelled else None
        (line,) = axes.plot(
            trials, levels_px, "o-", markerfacecolor="none", markersize=5, linewidth=1, label=label
        )
        seen = np.flatnonzero(staircase["seen"] or [])
        axes.plot(trials[seen], levels_px[seen], "o", color=line.get_color(), markersize=5)
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.set_xlim(0, longest + 1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel("Trial")
    axes.set_ylabel("Inward from the clicked border (px)")
    legend_below(axes)


def _draw_scaling(scaling: Result, axes: Axes) -> None:
    """Draw the proportion seen at each size of the ellipse, and the fitted sigmoid."""
    axes.plot(scaling["scales"], np.array(scaling["visibility"], dtype=float), "o", color=BLUE)
    if fit := scaling["fit"]:
        scales = np.linspace(scaling["scales"][0], scaling["scales"][-1], _CURVE_POINTS)
        curve = sigmoid(scales, fit["midpoint"], fit["slope"])
        axes.plot(scales, curve, color=ORANGE, label=f"50% threshold: {fit['midpoint']:.2f}")
    axes.set_ylim(-0.05, 1.05)
    axes.set_xlabel("Size of the ellipse relative to the map")
    axes.set_ylabel("Proportion seen")
    legend_below(axes)


def _draw_heat_map(plan: Plan, result: Result, axes: Axes) -> None:
    """Draw the proportion seen in each cell, its 50% contour, and the map's border points."""
    heat_map = result["heat_map"]
    corners_deg = plan.geometry.to_deg(_cell_corners_px(heat_map), plan.fixation_px)
    visibility = np.array(heat_map["visibility"], dtype=float)
    mesh = axes.pcolormesh(corners_deg[..., 0], corners_deg[..., 1], visibility, vmin=0, vmax=1)
    colorbar = axes.figure.colorbar(mesh, ax=axes, label="Proportion seen", shrink=0.7)
    if colorbar.solids:
        # Matplotlib would embed it as a bitmap.
        colorbar.solids.set(rasterized=False, edgecolor="face")
    if heat_map["contour_deg"]:
        axes.plot(*closed_outline(heat_map["contour_deg"]), color=RED, label="50% seen")
    points_deg = np.array(result["blind_spot"]["contour_deg"])
    axes.plot(*points_deg.T, "o", color="white", markeredgecolor="black", label="Border points")
    label_degrees(axes)
    legend_below(axes)


def _cell_corners_px(heat_map: Result) -> Floats:
    """Return the corners of the heat map's cells, of shape (rows + 1, columns + 1, 2)."""
    width_px, height_px = heat_map["cell_px"]
    # The cells' centres run from left to right, and from top to bottom.
    x_px, y_px = heat_map["x_px"], heat_map["y_px"]
    x_edges_px = np.append(np.subtract(x_px, width_px / 2), x_px[-1] + width_px / 2)
    y_edges_px = np.append(np.add(y_px, height_px / 2), y_px[-1] - height_px / 2)
    return np.stack(np.meshgrid(x_edges_px, y_edges_px), axis=-1)
