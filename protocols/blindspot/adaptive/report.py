"""The chart, the tables and the words on an adaptive map or a recheck."""

from functools import partial

import numpy as np

from ....analysis.charts import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    Axes,
    Chart,
    closed,
    label_degrees,
    legend_below,
)
from ....analysis.report.parts import Section, Sheet
from ....engine.frame import Result
from ....engine.geometry import ellipse_outline
from .recheck_result import recheck_words

_NAMES: tuple[str, ...] = (
    "Centre x (°)",
    "Centre y (°)",
    "Width (°)",
    "Height (°)",
    "Area (deg²)",
    "Tilt (°)",
)
_NAMES += ("Softness of the border (SD, °)", "False-alarm rate", "Miss rate")


def safe_words(adaptive: Result) -> str:
    (across, up), percent = adaptive["shift_sd_deg"], 100 * adaptive["safe_probability"]
    return (
        f"A stimulus that fills the safe zone should go unseen on {percent:g}% "
        "of showings in a later block. That allows for this border's softness, a fixation error of "
        f"{adaptive['fixation_sd_deg']:g} deg, and a shift between blocks of {across:g} deg across "
        f"and {up:g} deg up (all SDs)."
    )


def adaptive_chart(result: Result) -> Chart:
    return Chart("map", "Recheck" if result["recheck"] else "Map", partial(_draw, result), (5.6, 5))


def adaptive_sections(result: Result, zones: Sheet | None) -> list[Section]:
    chart = adaptive_chart(result)
    if result["recheck"]:
        return [Section("Recheck", recheck_words(result["recheck"]), [chart])]
    adaptive = result["adaptive"]
    rows = [(role.capitalize(), *n.values()) for role, n in adaptive["catch_trials"].items()]
    catches = Sheet(("Catch trials", "Shown", "Wrong"), rows)
    if zones is None:
        return [Section("Map", "There is no map to rely on.", [chart], [catches])]
    estimates = adaptive["estimates"].values()
    estimates = [*estimates, *map(adaptive.get, ("border_sd_deg", "false_alarm_rate", "miss_rate"))]
    rows = [(name, e["value"], *e["interval"]) for name, e in zip(_NAMES, estimates, strict=True)]
    return [
        Section(
            "Map",
            f"The {result['eye']} eye's line of 50% visibility, in degrees from fixation, with an "
            f"expected RMS error of {adaptive['precision_deg']:.2f}°. {safe_words(adaptive)}",
            [chart],
            [zones],
        ),
        Section(
            "Intervals and reliability",
            "Tilt is that of the long axis, clockwise from upright. A nearly round blind spot has "
            "none to speak of, and so a wide interval.",
            sheets=[Sheet(("", "Estimate", "95% from", "to"), rows), catches],
        ),
    ]


def _draw(result: Result, axes: Axes) -> None:
    found = result["recheck"] or result["adaptive"]
    prior_deg = np.array(found["prior_contour_deg"])
    name = "Earlier map" if result["recheck"] else "Prior"
    axes.plot(*closed(prior_deg), ":", color=GREY, label=name)
    if result["recheck"]:
        axes.plot(*closed(prior_deg + found["shift_deg"]), color=BLUE, label="Now")
    elif band := found["band_deg"]:
        ring = np.hstack([closed(band["outer"]), closed(band["inner"])[:, ::-1]])
        axes.fill(*ring, color=BLUE, alpha=0.25, linewidth=0, label="95% band")
        style, name = ("-", "Contour") if found["confident"] else ("--", "Unconfirmed")
        axes.plot(*closed(found["contour_deg"]), style, color=BLUE, label=name)
    if safe := result["safe_zone"]:
        zone = ellipse_outline(safe["center_deg"], (safe["width_deg"], safe["height_deg"]))
        axes.fill(*zone.T, color=GREEN, alpha=0.35, label="Safe zone")
    for seen, mark, color, name in ((True, "o", ORANGE, "Seen"), (False, "x", GREY, "Not seen")):
        if points := [probe["point_deg"] for probe in found["probes"] if probe["seen"] == seen]:
            axes.plot(*np.transpose(points), mark, color=color, markersize=4, label=name)
    label_degrees(axes)
    legend_below(axes)
