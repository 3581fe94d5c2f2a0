"""Scaling and Heat Map as keys of `result.json`. "Visibility" is the proportion seen.

A function that takes `warnings` appends its own to that list.
"""

from dataclasses import asdict

import numpy as np

from ...engine.frame import Result
from ...engine.geometry import extent
from .plan import Plan
from .records import ScalingCurve, TrialRecord
from .settings import ScalingTable
from .validation import HeatMapGrid, fit_sigmoid, half_seen_contour, scales

# An ellipse of this scale or less should be hidden.
_HIDDEN_SCALE = 0.7
# If such an ellipse is seen more often than this, slips of the finger do not explain it.
_MAX_HIDDEN_VISIBILITY = 0.25
_CONTOUR_KEYS = ("contour_px", "width_px", "height_px", "contour_deg", "width_deg", "height_deg")


def scaling_curve(table: ScalingTable, trials: list[TrialRecord]) -> ScalingCurve:
    """Return the number of trials and the proportion seen at each planned scale."""
    by_scale: dict[float, list[TrialRecord]] = {scale: [] for scale in scales(table)}
    for trial in trials:
        by_scale[trial["scale"]].append(trial)
    return {
        "scales": list(by_scale),
        "trials": [len(at_scale) for at_scale in by_scale.values()],
        "visibility": [_proportion_seen(at_scale) for at_scale in by_scale.values()],
    }


def scaling_result(curve: ScalingCurve, warnings: list[str]) -> Result:
    """Return the curve with the sigmoid fitted to it under "fit", which is None if none fits."""
    # A row of scale and visibility for each scale that was tested. None becomes NaN.
    tested = np.array([curve["scales"], curve["visibility"]], dtype=float).T
    tested = tested[np.isfinite(tested[:, 1])]
    fit = fit_sigmoid(tested[:, 0], tested[:, 1])
    if fit is None:
        warnings.append("Scaling has no fit: visibility did not rise through 50% in its range.")
    smallest_scale, visibility = tested[0]
    if smallest_scale <= _HIDDEN_SCALE and visibility > _MAX_HIDDEN_VISIBILITY:
        warnings.append(
            f"The ellipse at {smallest_scale:.2f} of the mapped size was seen in {visibility:.0%} "
            "of trials. Do not rely on the safe zone: map again."
        )
    if fit is None:
        return {**curve, "fit": None}
    return {**curve, "fit": {"midpoint": fit.midpoint, "slope": fit.slope}}


def visibility_by_cell(grid: HeatMapGrid, trials: list[TrialRecord]) -> list[list[float | None]]:
    """Return the proportion seen in each cell, by row and column, or None for an untested cell."""
    by_cell: list[list[list[TrialRecord]]] = [[[] for _ in grid.x_px] for _ in grid.y_px]
    for trial in trials:
        by_cell[trial["row"]][trial["column"]].append(trial)
    return [[_proportion_seen(in_cell) for in_cell in row] for row in by_cell]


def heat_map_result(
    plan: Plan, grid: HeatMapGrid, visibility: list[list[float | None]], warnings: list[str]
) -> Result:
    """Return the heat map with its 50% contour and that contour's size, in pixels and degrees.

    The contour and its size are None if a cell is untested or no region is blind.
    """
    result = asdict(grid) | {"visibility": visibility} | dict.fromkeys(_CONTOUR_KEYS)
    if any(None in row for row in visibility):
        warnings.append("The heat map has no contour: some cells were never tested.")
        return result
    contour = half_seen_contour(grid, np.array(visibility, dtype=float))
    if contour is None:
        warnings.append("The heat map has no contour: no cell was seen less than half the time.")
        return result
    if not contour.closes_inside_grid:
        warnings.append(
            "The blind region reaches the edge of the heat map, so its size there is a lower "
            "bound. Raise heat_map.width_scale or heat_map.height_scale."
        )
    result["contour_px"] = contour.points_px.tolist()
    result["width_px"], result["height_px"] = extent(contour.points_px)
    contour_deg = plan.geometry.to_deg(contour.points_px, plan.fixation_px)
    result["contour_deg"] = contour_deg.tolist()
    result["width_deg"], result["height_deg"] = extent(contour_deg)
    return result


def _proportion_seen(trials: list[TrialRecord]) -> float | None:
    if not trials:
        return None
    return sum(trial["seen"] for trial in trials) / len(trials)
