"""A run's result in brief: a few lines for the terminal, and the same table for the report."""

from ....analysis.report.parts import Sheet
from ....engine.frame import Result
from ..adaptive.recheck_result import recheck_words
from .wording import safe_zone_words

# The keys of an adaptive map's estimates that have a column in the terminal's table.
_TABLE_MEASURES = ("center_x_deg", "center_y_deg", "width_deg", "height_deg")


def summarise(result: Result) -> list[str]:
    """Return the lines that the terminal shows after a run.

    A recheck that did not hold and a failed adaptive map get none, as their warnings say it all.
    """
    if recheck := result["recheck"]:
        return [recheck_words(recheck)] if recheck["verdict"] == "holds" else []
    if result["blind_spot"] is None:
        return [] if result["adaptive"] else ["No map: the border points were not finished."]

    lines = [f"{'(degrees)':28}{'centre x':>9}{'centre y':>10}{'width':>8}{'height':>8}"]
    for name, ellipse in _blind_spots(result).items():
        lines.append(_table_line(name, _center_and_size(ellipse)))
    if adaptive := result["adaptive"]:
        intervals = [adaptive["estimates"][measure]["interval"] for measure in _TABLE_MEASURES]
        lines.append(_table_line(f"{'95% interval, from':>26}", [low for low, _ in intervals]))
        lines.append(_table_line(f"{'to':>26}", [high for _, high in intervals]))
    lines.append(_table_line("Safe zone", _center_and_size(result["safe_zone"])))
    lines.append(safe_zone_words(result))

    heat_map = result["heat_map"]
    if heat_map and heat_map["contour_deg"]:
        width_deg, height_deg = heat_map["width_deg"], heat_map["height_deg"]
        lines.append(f"{'Heat map (50% seen)':47}{width_deg:8.2f}{height_deg:8.2f}")
    scaling = result["scaling"]
    if scaling and scaling["fit"]:
        lines.append(f"Scaling: half seen at {scaling['fit']['midpoint']:.2f} of the mapped size")
    return lines


def sizes_sheet(result: Result) -> Sheet:
    """Return the report's table of the centre and size of the blind spot and of its safe zone."""
    ellipses = _blind_spots(result) | {"Safe zone": result["safe_zone"]}
    rows = [(name, *_center_and_size(ellipse)) for name, ellipse in ellipses.items()]
    return Sheet(("Degrees", "Centre x", "Centre y", "Width", "Height"), rows)


def _blind_spots(result: Result) -> dict[str, Result]:
    """Return the measured blind spot by its label, after the true one if the run was simulated."""
    spots = {}
    if observer := result.get("observer"):
        spots["True blind spot (50% seen)"] = observer
        if result["staircases"]:
            # The line on which the staircases converge, which is not the 50% line.
            aim = observer["staircase_aim"]
            spots[f"Staircase aim ({aim['visibility']:.0%} seen)"] = observer | aim
    spots["Measured blind spot"] = result["blind_spot"]
    return spots


def _center_and_size(ellipse: Result) -> list[float]:
    """Return x, y, width and height in degrees."""
    x_deg, y_deg = ellipse["center_deg"]
    return [x_deg, y_deg, ellipse["width_deg"], ellipse["height_deg"]]


def _table_line(label: str, values_deg: list[float]) -> str:
    x, y, width, height = values_deg
    return f"{label:28}{x:9.2f}{y:10.2f}{width:8.2f}{height:8.2f}"
