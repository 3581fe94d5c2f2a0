"""The report's sections on an adaptive map or a recheck."""

from ....analysis.report.parts import Section, Sheet
from ....engine.frame import Result
from ..adaptive.recheck_result import recheck_words
from .charts import adaptive_chart
from .summary import sizes_sheet
from .wording import map_headline, safe_zone_words

# The labels in the table of intervals, by their keys in result.json.
_CONTOUR_LABELS = {
    "center_x_deg": "Centre x (°)",
    "center_y_deg": "Centre y (°)",
    "width_deg": "Width (°)",
    "height_deg": "Height (°)",
    "area_deg2": "Area (deg²)",
    "tilt_deg": "Tilt (°)",
}
_OBSERVER_LABELS = {
    "border_sd_deg": "Softness of the border (SD, °)",
    "false_alarm_rate": "False-alarm rate",
    "miss_rate": "Miss rate",
}
_RECHECK_HEADLINES = {
    "holds": "The recheck passed: the earlier map still holds.",
    "shifted": "The recheck failed: the position has changed, so do not use the earlier map.",
    "unclear": "The recheck was inconclusive: do not rely on the earlier map yet.",
}


def adaptive_sections(result: Result) -> list[Section]:
    """Return the sections on a recheck, on an adaptive map, or on an attempt that gave no map."""
    chart = adaptive_chart(result)
    if recheck := result["recheck"]:
        headline = _RECHECK_HEADLINES[recheck["verdict"]]
        return [Section("Recheck", recheck_words(recheck), [chart], answer=headline)]
    adaptive = result["adaptive"]
    catch_trials = _catch_trials_sheet(adaptive)
    if not result["blind_spot"]:
        return [Section("Map", "", [chart], [catch_trials], answer=map_headline(result))]
    return [
        Section(
            "Map",
            "The outline is the contour of 50% visibility, in degrees from fixation, with an "
            f"expected RMS error of {adaptive['precision_deg']:.2f}°. {safe_zone_words(result)}",
            [chart],
            [sizes_sheet(result)],
            answer=map_headline(result),
        ),
        Section(
            "Intervals and reliability",
            "Tilt is that of the long axis, clockwise from upright. A nearly round blind spot has "
            "none to speak of, and so a wide interval.",
            sheets=[_intervals_sheet(adaptive), catch_trials],
        ),
    ]


def _catch_trials_sheet(adaptive: Result) -> Sheet:
    rows = [
        (kind.capitalize(), tally["trials"], tally["wrong"])
        for kind, tally in adaptive["catch_trials"].items()
    ]
    return Sheet(("Catch trials", "Shown", "Errors"), rows)


def _intervals_sheet(adaptive: Result) -> Sheet:
    """Return a table of each estimate of the contour and the observer, with its 95% interval."""
    estimates = {label: adaptive["estimates"][key] for key, label in _CONTOUR_LABELS.items()}
    estimates |= {label: adaptive[key] for key, label in _OBSERVER_LABELS.items()}
    rows = []
    for label, estimate in estimates.items():
        low, high = estimate["interval"]
        rows.append((label, estimate["value"], low, high))
    return Sheet(("", "Estimate", "95% interval, from", "to"), rows)
