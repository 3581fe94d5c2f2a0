"""Scaling and Heat Map: where their stimuli go, and what their answers say."""

from dataclasses import dataclass

import numpy as np

from ...engine.geometry import Floats, Point, polygon_area
from .outline import Zone
from .settings import HeatMapTable, ScalingTable

# Answers that jump from never to always fit any slope beyond this equally well.
_MAX_SLOPE = 200.0


def scales(table: ScalingTable) -> list[float]:
    return [round(float(scale), 10) for scale in np.linspace(*table.range, table.steps)]


def sigmoid(scale: Floats, midpoint: float, slope: float) -> Floats:
    return np.asarray((1 + np.tanh(slope * (scale - midpoint) / 2)) / 2, dtype=float)


def fit_sigmoid(scale: Floats, visibility: Floats) -> tuple[float, float] | None:
    """Least-squares x0 and t of 1 / (1 + exp(-t (x - x0))), equation 2 of the paper.

    None unless visibility rises through a half within the scales tested.
    """
    from scipy.optimize import least_squares

    if len(scale) < 2 or not visibility.min() < 0.5 < visibility.max():
        return None
    if np.cov(scale, visibility)[0, 1] <= 0:
        return None

    def residuals(guess: Floats) -> Floats:
        return sigmoid(scale, *guess) - visibility

    bounds = ([-np.inf, 0], [np.inf, _MAX_SLOPE])
    starts = (scale[:-1] + scale[1:]) / 2
    fits = [least_squares(residuals, [start, 20.0], bounds=bounds) for start in starts]
    midpoint, slope = min(fits, key=lambda fit: fit.cost).x.tolist()
    return (midpoint, slope) if scale[0] <= midpoint <= scale[-1] else None


@dataclass(frozen=True)
class Grid:
    """Cell centres: columns from the left, rows from the top."""

    x_px: list[float]
    y_px: list[float]
    cell_px: Point

    @classmethod
    def over(cls, spot: Zone, table: HeatMapTable) -> "Grid":
        width = spot.width_px * table.width_scale / table.columns
        height = spot.height_px * table.height_scale / table.rows
        x, y = spot.center_px
        return cls(
            [x + (column - (table.columns - 1) / 2) * width for column in range(table.columns)],
            [y - (row - (table.rows - 1) / 2) * height for row in range(table.rows)],
            (width, height),
        )


def half_contour_px(grid: Grid, visibility: Floats) -> tuple[Floats, bool] | None:
    """The 50% line around the largest blind region, and whether it closes inside the grid.

    Where the region runs off the grid, the line follows the grid's edge. None with no such region.
    """
    import contourpy

    (width, height), xs, ys = grid.cell_px, grid.x_px, grid.y_px
    lines = contourpy.contour_generator(
        [xs[0] - width, *xs, xs[-1] + width],
        [ys[0] + height, *ys, ys[-1] - height],
        np.pad(visibility, 1, constant_values=1.0),
    ).lines(0.5)
    loops = [np.asarray(line, dtype=float) for line in lines]
    contour = max(loops, key=polygon_area, default=None)
    if contour is None or polygon_area(contour) < 1e-9:
        return None
    inside = (contour >= np.array([xs[0], ys[-1]]) - 1e-6) & (
        contour <= np.array([xs[-1], ys[0]]) + 1e-6
    )
    return contour[:-1], bool(inside.all())
