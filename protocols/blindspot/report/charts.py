"""The blind spot's charts, drawn from its result."""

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
    closed,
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
from .adaptive import adaptive_chart

_MOST_NAMED_TRACES = 6


def live_charts(plan: Plan, events: list[Event]) -> list[Chart]:
    result = analyse(plan, events)
    if result["adaptive"] or result["recheck"]:
        return [adaptive_chart(result), *validation_charts(plan, result)]
    clicks_px: list[Point] = []
    if under_way := open_path(events, plan.px_per_deg_at_blind_spot):
        start, clicks = under_way
        clicks_px = list(map(Path(start["sweep"], start["position_px"]).point, clicks.along_px))
    latest = validation_charts(plan, result) or [staircase_chart(result)]
    return [map_chart(plan, result, clicks_px), *latest]


def map_chart(plan: Plan, result: Result, new_clicks_px: Sequence[Point] = ()) -> Chart:
    return Chart("map", "Blind spot", partial(_draw_map, plan, result, new_clicks_px))


def staircase_chart(result: Result) -> Chart:
    return Chart("staircases", "Staircases (filled: seen)", partial(_draw_staircases, result))


def validation_charts(plan: Plan, result: Result) -> list[Chart]:
    if result["scaling"]:
        return [Chart("scaling", "Scaling", partial(_draw_scaling, result["scaling"]))]
    if result["heat_map"]:
        return [Chart("heat_map", "Heat map", partial(_draw_heat_map, plan, result))]
    return []


def _deg(plan: Plan, points_px: Sequence[Point] | Floats) -> Floats:
    return plan.geometry.to_deg(np.reshape(points_px, (-1, 2)), plan.fixation_px)


def _draw_map(plan: Plan, result: Result, new_clicks_px: Sequence[Point], axes: Axes) -> None:
    usual_deg = (plan.side * norms.X_DEG.mean, norms.Y_DEG.mean)
    usual = closed(ellipse_outline(usual_deg, (norms.WIDTH_DEG.mean, norms.HEIGHT_DEG.mean)))
    axes.plot(*usual, ":", color=GREY, label="Published mean")
    clicks_px = [c for path in result["paths"] if not path["skipped"] for c in path["clicks_px"]]
    if clicks_px:
        axes.plot(*_deg(plan, clicks_px).T, "x", color=GREY, markersize=5, label="Clicks")
    if new_clicks_px:
        axes.plot(*_deg(plan, new_clicks_px).T, "x", color=RED, label="This sweep")
    if spot := result["blind_spot"]:
        raw = _deg(plan, spot["raw_vertices_px"]).T
        axes.plot(*raw, "o", color=ORANGE, markerfacecolor="none", label="Border from clicks")
        points_deg = np.array(spot["contour_deg"])
        axes.plot(*points_deg.T, "o", color=BLUE, label="Border points")
        axes.plot(*closed(outline_of(points_deg)), color=BLUE, label="Outline")
        if (heat := result["heat_map"]) and heat["contour_deg"]:
            axes.plot(*closed(heat["contour_deg"]), color=RED, lw=1, label="Heat map, 50%")
        axes.plot(*spot["center_deg"], "+", color=BLUE)
        safe = result["safe_zone"]
        zone = ellipse_outline(safe["center_deg"], (safe["width_deg"], safe["height_deg"]))
        axes.fill(*zone.T, color=GREEN, alpha=0.35, label="Safe zone")
    label_degrees(axes)
    legend_below(axes)


def _draw_staircases(result: Result, axes: Axes) -> None:
    from matplotlib.ticker import MaxNLocator

    named = len(result["staircases"]) <= _MOST_NAMED_TRACES
    for number, staircase in enumerate(result["staircases"], 1):
        levels_px = np.array(staircase["levels_px"])
        seen = np.flatnonzero(staircase["seen"] or [])
        if len(levels_px):
            trials = np.arange(1, len(levels_px) + 1)
            label = f"Point {number}" if named else None
            (line,) = axes.plot(trials, levels_px, "o-", mfc="none", ms=5, lw=1, label=label)
            axes.plot(trials[seen], levels_px[seen], "o", color=line.get_color(), ms=5)
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.set_xlim(0, max([20, *(len(s["levels_px"]) for s in result["staircases"])]) + 1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel("Trial")
    axes.set_ylabel("Inward from the clicked border (px)")
    legend_below(axes)


def _draw_scaling(scaling: Result, axes: Axes) -> None:
    axes.plot(scaling["scales"], np.array(scaling["visibility"], dtype=float), "o", color=BLUE)
    if fit := scaling["fit"]:
        scales = np.linspace(scaling["scales"][0], scaling["scales"][-1], 200)
        curve = sigmoid(scales, fit["midpoint"], fit["slope"])
        axes.plot(scales, curve, color=ORANGE, label=f"50% threshold: {fit['midpoint']:.2f}")
    axes.set_ylim(-0.05, 1.05)
    axes.set_xlabel("Size of the ellipse relative to the map")
    axes.set_ylabel("Proportion seen")
    legend_below(axes)


def _draw_heat_map(plan: Plan, result: Result, axes: Axes) -> None:
    heat = result["heat_map"]
    width_px, height_px = heat["cell_px"]
    xs = np.append(np.subtract(heat["x_px"], width_px / 2), heat["x_px"][-1] + width_px / 2)
    ys = np.append(np.add(heat["y_px"], height_px / 2), heat["y_px"][-1] - height_px / 2)
    corners = plan.geometry.to_deg(np.stack(np.meshgrid(xs, ys), axis=-1), plan.fixation_px)
    visibility = np.array(heat["visibility"], dtype=float)
    mesh = axes.pcolormesh(corners[..., 0], corners[..., 1], visibility, vmin=0, vmax=1)
    bar = axes.figure.colorbar(mesh, ax=axes, label="Proportion seen", shrink=0.7)
    if bar.solids:
        # Matplotlib would embed it as a bitmap.
        bar.solids.set(rasterized=False, edgecolor="face")
    if heat["contour_deg"]:
        axes.plot(*closed(np.array(heat["contour_deg"])), color=RED, label="50% seen")
    vertices = np.array(result["blind_spot"]["contour_deg"]).T
    axes.plot(*vertices, "o", color="white", mec="black", label="Border points")
    label_degrees(axes)
    legend_below(axes)
