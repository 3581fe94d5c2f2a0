"""Scaling and Heat Map, the two validations of a map: their stimuli's places, and their fits.

Scaling shows ellipses at multiples ("scales") of the mapped size, and Heat Map flashes the cells of
a grid. "Visibility" is the proportion of presentations that were seen.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...engine.geometry import Floats, Point, polygon_area
from .outline import Zone
from .settings import HeatMapTable, ScalingTable

_FIRST_GUESS_SLOPE = 20.0
# Responses that jump from never seen to always seen fit any slope beyond this equally well.
_MAX_SLOPE = 200.0
# Allowances for rounding errors.
_NO_AREA_PX2 = 1e-9
_ROUNDING_PX = 1e-6


def scales(table: ScalingTable) -> list[float]:
    """Return the multiples of the mapped size that Scaling shows, evenly spaced and rising."""
    smallest, largest = table.range
    return [round(float(scale), 10) for scale in np.linspace(smallest, largest, table.steps)]


def sigmoid(scale: Floats, midpoint: float, slope: float) -> Floats:
    """Return 1 / (1 + exp(-slope (scale - midpoint))), in a form that cannot overflow."""
    return np.asarray((1 + np.tanh(slope * (scale - midpoint) / 2)) / 2, dtype=float)


class SigmoidFit(NamedTuple):
    """The parameters of `sigmoid`. The midpoint is the 50% threshold."""

    midpoint: float
    slope: float


def fit_sigmoid(scale: Floats, visibility: Floats) -> SigmoidFit | None:
    """Fit `sigmoid`, equation 2 of Ling et al. (2021), by least squares.

    Both arrays have shape (scales,), with the scales rising. Return None unless visibility rises
    through a half within the scales tested.
    """
    from scipy.optimize import least_squares

    if len(scale) < 2 or not visibility.min() < 0.5 < visibility.max():
        return None
    if np.cov(scale, visibility)[0, 1] <= 0:
        return None

    def residuals(parameters: Floats) -> Floats:
        midpoint, slope = parameters
        return sigmoid(scale, midpoint, slope) - visibility

    # Start once between each two scales, and keep the best fit.
    first_midpoints = (scale[:-1] + scale[1:]) / 2
    bounds = ([-np.inf, 0], [np.inf, _MAX_SLOPE])
    fits = [
        least_squares(residuals, [first_midpoint, _FIRST_GUESS_SLOPE], bounds=bounds)
        for first_midpoint in first_midpoints
    ]
    midpoint, slope = min(fits, key=lambda fit: fit.cost).x.tolist()
    if not scale[0] <= midpoint <= scale[-1]:
        return None
    return SigmoidFit(midpoint, slope)


@dataclass(frozen=True)
class HeatMapGrid:
    """The cells of a heat map."""

    # The centres of the columns from the left, and of the rows from the top.
    x_px: list[float]
    y_px: list[float]
    # A cell's width and height.
    cell_px: Point

    @classmethod
    def over(cls, spot: Zone, table: HeatMapTable) -> "HeatMapGrid":
        """Return the grid that is centred on a blind spot, and sized in proportion to it."""
        width_px = spot.width_px * table.width_scale / table.columns
        height_px = spot.height_px * table.height_scale / table.rows
        x_px, y_px = spot.center_px
        middle_column = (table.columns - 1) / 2
        middle_row = (table.rows - 1) / 2
        return cls(
            x_px=[x_px + (column - middle_column) * width_px for column in range(table.columns)],
            y_px=[y_px - (row - middle_row) * height_px for row in range(table.rows)],
            cell_px=(width_px, height_px),
        )


class HeatMapContour(NamedTuple):
    """A closed line of shape (points, 2), and whether it stays within the outer cells' centres."""

    points_px: Floats
    closes_inside_grid: bool


def half_seen_contour(grid: HeatMapGrid, visibility: Floats) -> HeatMapContour | None:
    """Return the line of 50% visibility around the largest blind region, or None if none is blind.

    `visibility` has shape (rows, columns). Where the region runs off the grid, the line follows
    the grid's edge.
    """
    import contourpy

    width_px, height_px = grid.cell_px
    left_px, right_px = grid.x_px[0], grid.x_px[-1]
    top_px, bottom_px = grid.y_px[0], grid.y_px[-1]
    # A frame of cells that are always seen closes every line.
    lines = contourpy.contour_generator(
        [left_px - width_px, *grid.x_px, right_px + width_px],
        [top_px + height_px, *grid.y_px, bottom_px - height_px],
        np.pad(visibility, 1, constant_values=1.0),
    ).lines(0.5)
    loops_px = [np.asarray(line, dtype=float) for line in lines]
    largest_px = max(loops_px, key=polygon_area, default=None)
    if largest_px is None or polygon_area(largest_px) < _NO_AREA_PX2:
        return None
    lower_left_px = np.array([left_px, bottom_px]) - _ROUNDING_PX
    upper_right_px = np.array([right_px, top_px]) + _ROUNDING_PX
    inside = (largest_px >= lower_left_px) & (largest_px <= upper_right_px)
    # A loop's last point repeats its first.
    return HeatMapContour(largest_px[:-1], closes_inside_grid=bool(inside.all()))
