"""The chart, the tables and the words on an adaptive map or a recheck."""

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
from ....analysis.report.parts import Section, Sheet
from ....engine.frame import Result
from ....engine.geometry import ellipse_outline
from ..adaptive.recheck_result import recheck_words

_NAMES: tuple[str, ...] = (
    "Centre x (°)",
    "Centre y (°)",
    "Width (°)",
    "Height (°)",
    "Area (deg²)",
    "Tilt (°)",
)
_NAMES += ("Softness of the border (SD, °)", "False-alarm rate", "Miss rate")
_VERDICTS = {
    "holds": "The recheck passed: the earlier map still holds.",
    "shifted": "The recheck failed: the position has changed, so do not use the earlier map.",
    "unclear": "The recheck was inconclusive: do not rely on the earlier map yet.",
}


def safe_words(result: Result) -> str:
    """How often a stimulus in the safe zone will be seen, by any method."""
    seen, adaptive = result["safe_zone_seen"], result["adaptive"]
    if result["safe_zone"]["width_deg"] == 0:
        return "This blind spot is too small for a safe zone."
    if not adaptive:
        percent = f"about {seen['value']:.1%}" if seen["value"] >= 0.001 else "under 0.1%"
        smaller = " It is smaller than the paper's, which would leave this eye too little margin."
        return (
            f"A stimulus that fills the safe zone should be seen on {percent} of presentations in "
            "a later block. That is a rough figure, as this method hardly measures how soft the "
            "border is." + (smaller if seen["shrunk"] else "")
        )
    across, up = adaptive["shift_sd_deg"]
    short = ""
    if seen["value"] > 1.01 * (1 - adaptive["safe_probability"]):
        short = f", since no zone in this eye reaches {100 * adaptive['safe_probability']:g}%"
    return (
        f"A stimulus that fills the safe zone should go unseen on {unseen_percent(result)} of "
        f"presentations in a later block{short}. That allows for this border's softness, a "
        f"fixation error of {adaptive['fixation_sd_deg']:g} deg, and a shift between blocks of "
        f"{across:g} deg across and {up:g} deg up (all SDs)."
    )


def unseen_percent(result: Result) -> str:
    return f"{round(100 * (1 - result['safe_zone_seen']['value']), 1):g}%"


def adaptive_chart(result: Result) -> Chart:
    return Chart(
        "map", "Recheck" if result["recheck"] else "Blind spot", partial(_draw, result), (5.2, 4.6)
    )


def map_answer(result: Result) -> str:
    if not (spot := result["blind_spot"]):
        return "This run gave no map, and so no safe zone."
    (x, y), safe = spot["center_deg"], result["safe_zone"]
    zone = f"The safe zone is {safe['width_deg']:.1f}° \u00d7 {safe['height_deg']:.1f}°."
    is_open = result["adaptive"] and result["adaptive"]["open_border_deg"]
    what = "blind area measured at least" if is_open else "blind spot measured"
    return (
        f"The {result['eye']} eye's {what} {spot['width_deg']:.1f}° \u00d7 "
        f"{spot['height_deg']:.1f}°, centred {abs(x):.1f}° {'right' if x > 0 else 'left'} of "
        f"fixation and {abs(y):.1f}° {'above' if y > 0 else 'below'} it. "
        f"{zone if safe['width_deg'] > 0 else 'It has no safe zone.'}"
        f"{' Read the warnings first, and map again if in doubt.' * bool(result['warnings'])}"
    )


def adaptive_sections(result: Result, zones: Sheet | None) -> list[Section]:
    chart = adaptive_chart(result)
    if recheck := result["recheck"]:
        answer = _VERDICTS[recheck["verdict"]]
        return [Section("Recheck", recheck_words(recheck), [chart], answer=answer)]
    adaptive = result["adaptive"]
    rows = [(role.capitalize(), *n.values()) for role, n in adaptive["catch_trials"].items()]
    catches = Sheet(("Catch trials", "Shown", "Errors"), rows)
    if zones is None:
        return [Section("Map", "", [chart], [catches], answer=map_answer(result))]
    estimates = adaptive["estimates"].values()
    estimates = [*estimates, *map(adaptive.get, ("border_sd_deg", "false_alarm_rate", "miss_rate"))]
    rows = [(name, e["value"], *e["interval"]) for name, e in zip(_NAMES, estimates, strict=True)]
    return [
        Section(
            "Map",
            "The outline is the contour of 50% visibility, in degrees from fixation, with an "
            f"expected RMS error of {adaptive['precision_deg']:.2f}°. {safe_words(result)}",
            [chart],
            [zones],
            answer=map_answer(result),
        ),
        Section(
            "Intervals and reliability",
            "Tilt is that of the long axis, clockwise from upright. A nearly round blind spot has "
            "none to speak of, and so a wide interval.",
            sheets=[Sheet(("", "Estimate", "95% interval, from", "to"), rows), catches],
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
        axes.fill(*ring, color=BLUE, alpha=0.25, linewidth=0, label="95% credible band")
        style, name = ("-", "50% contour") if found["confident"] else ("--", "Unconfirmed")
        axes.plot(*closed(found["contour_deg"]), style, color=BLUE, label=name)
    if safe := result["safe_zone"]:
        zone = ellipse_outline(safe["center_deg"], (safe["width_deg"], safe["height_deg"]))
        axes.fill(*zone.T, color=GREEN, alpha=0.35, label="Safe zone")
    for seen, mark, color, name in ((True, "o", ORANGE, "Seen"), (False, "x", GREY, "Not seen")):
        if points := [probe["point_deg"] for probe in found["probes"] if probe["seen"] == seen]:
            axes.plot(*np.transpose(points), mark, color=color, markersize=4, label=name)
    if open_deg := found.get("open_border_deg"):
        axes.plot(*np.transpose(open_deg), "D", color=RED, markersize=6, label="Border not found")
    label_degrees(axes)
    legend_below(axes)
