"""What an eye with a blind spot makes of pixels."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ....engine.geometry import Floats, Geometry, Point, ellipse_outline, signed_distance
from ....simulation.view import Pixels, Region

# This much full-contrast area must fall on seeing retina. It is half of the paper's probe, so
# that the probe is seen half the time when centred on the contour.
NEEDED_DEG2 = 0.055
_FAINTEST_DEG2 = 0.005
_MAP_STEP_DEG = 0.04
_MAP_MARGIN_DEG = 1.5
_MOST_PIXELS = 3000
_CIRCLE = ellipse_outline((0, 0), (2, 2), 24).T


@dataclass(frozen=True)
class Ink:
    """The pixels of a patch that differ from the background."""

    points_px: Floats
    # Contrast times area.
    weights_px2: Floats

    @classmethod
    def of(cls, patch: Region, background: Pixels) -> "Ink":
        rows, columns, _ = patch.pixels.shape
        stride = math.ceil(math.sqrt(rows * columns / _MOST_PIXELS))
        contrast = Region(patch.origin_px, patch.pixels[::stride, ::stride]).contrast(background)
        ys, xs = np.nonzero(contrast > 0.02)
        points_px = np.column_stack([xs, ys]) * stride + np.array(patch.origin_px)
        return cls(points_px, np.minimum(contrast[ys, xs], 1) * stride**2)

    @property
    def center_px(self) -> Point:
        x, y = (self.weights_px2 @ self.points_px / self.weights_px2.sum()).tolist()
        return x, y


def is_bullseye(patch: Region) -> bool:
    """A round thing of one colour, with a centre of another."""
    rows, columns, _ = patch.pixels.shape
    if abs(rows - columns) > 1 or rows < 10:
        return False
    radius = (min(rows, columns) - 3) / 2
    ys, xs = (np.array([[rows], [columns]]) / 2 + 0.65 * radius * _CIRCLE).astype(int)
    ring = patch.pixels[ys, xs].astype(int)
    middle = patch.pixels[rows // 2, columns // 2]
    return bool(np.ptp(ring, axis=0).max() < 16 and np.abs(ring[0] - middle).max() > 16)


def turned(points_deg: Floats, roll_deg: float) -> Floats:
    """Anticlockwise about the line of sight."""
    if not roll_deg:
        return points_deg
    cos, sin = math.cos(math.radians(roll_deg)), math.sin(math.radians(roll_deg))
    return np.asarray(points_deg @ np.array([[cos, sin], [-sin, cos]]))


# Scoring a run needs the same table as the run itself, and it is slow to make.
@lru_cache(maxsize=1)
def _distances_deg(corners_deg: tuple[Point, ...]) -> Floats:
    contour_deg = np.array(corners_deg)
    xs, ys = (
        np.arange(part.min() - _MAP_MARGIN_DEG, part.max() + _MAP_MARGIN_DEG, _MAP_STEP_DEG)
        for part in contour_deg.T
    )
    return signed_distance(contour_deg, xs[:, None], ys[None, :])


class Retina:
    def __init__(self, contour_deg: Floats, geometry: Geometry) -> None:
        self.roll_deg = 0.0
        self._geometry = geometry
        self._px2_per_deg2 = geometry.px_per_deg() ** 2
        self._corner_deg = contour_deg.min(axis=0) - _MAP_MARGIN_DEG
        self._outside_deg = _distances_deg(tuple((x, y) for x, y in contour_deg.tolist()))
        self._last_cell = np.array(self._outside_deg.shape) - 1

    def outside_deg(self, points_px: ArrayLike, gaze_px: Point) -> Floats:
        return self.beyond_deg(self._geometry.to_deg(points_px, gaze_px))

    def beyond_deg(self, points_deg: Floats) -> Floats:
        """How far outside the contour lie points of shape (..., 2), given from the gaze."""
        retinal_deg = turned(points_deg, -self.roll_deg)
        cells = np.rint((retinal_deg - self._corner_deg) / _MAP_STEP_DEG).astype(int)
        cells = np.minimum(np.maximum(cells, 0), self._last_cell)
        return np.asarray(self._outside_deg[cells[..., 0], cells[..., 1]])

    def reach_deg(self, ink: Ink, gaze_px: Point) -> float:
        """How far the border could move out before too little of the ink was left to see.

        Negative when the ink is hidden; minus infinity when it is too faint to see anywhere.
        """
        total_px2 = float(ink.weights_px2.sum())
        if total_px2 < _FAINTEST_DEG2 * self._px2_per_deg2:
            return -math.inf
        outside_deg = self.outside_deg(ink.points_px, gaze_px)
        order = np.argsort(-outside_deg)
        needed_px2 = min(total_px2 / 2, NEEDED_DEG2 * self._px2_per_deg2)
        enough = np.cumsum(ink.weights_px2[order]).searchsorted(needed_px2)
        return float(outside_deg[order[enough]])
