"""How much of what is on the screen an eye with a blind spot can see."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ....engine.geometry import Floats, Geometry, Point, ellipse_outline, signed_distance
from ....simulation.view import Pixels, Region

# This much full-contrast area must fall on seeing retina. The area is half that of the probe of
# Ling et al. (2021), so that the probe is seen half the time when centred on the contour.
NEEDED_DEG2 = 0.055
# A stimulus with less full-contrast area than this is not seen anywhere.
_FAINTEST_DEG2 = 0.005
# A pixel with no more contrast than this is background.
_BACKGROUND_CONTRAST = 0.02
# A larger patch is subsampled to about this many pixels.
_MAX_PIXELS = 3000
# The table of distances from the contour: its spacing, and how far it extends around the contour.
_TABLE_STEP_DEG = 0.04
_TABLE_MARGIN_DEG = 1.5
# A bull's-eye is at least this tall. Its ring is sampled at that proportion of its radius.
_MIN_BULLSEYE_PX = 10
_RING_RADIUS = 0.65
# Colours that differ by fewer than so many levels, of 255, are the same.
_SAME_COLOR_LEVELS = 16
# A patch is about this much wider than its stimulus: a pixel on each side, and rounding outward.
_PATCH_MARGIN_PX = 3
# The directions in which the ring is sampled, of shape (2, points).
_UNIT_CIRCLE = ellipse_outline(center=(0, 0), size=(2, 2), points=24).T


@dataclass(frozen=True)
class Ink:
    """A stimulus as the pixels that differ from the background."""

    # Of shape (points, 2), from the screen centre with y up.
    points_px: Floats
    # Each point's contrast times the area that it stands for.
    weights_px2: Floats

    @classmethod
    def of(cls, patch: Region, background: Pixels) -> "Ink":
        """Return the ink in a patch of the screen. A large patch is subsampled."""
        rows, columns, _ = patch.pixels.shape
        stride = math.ceil(math.sqrt(rows * columns / _MAX_PIXELS))
        contrast = Region(patch.origin_px, patch.pixels[::stride, ::stride]).contrast(background)
        ys, xs = np.nonzero(contrast > _BACKGROUND_CONTRAST)
        points_px = np.column_stack([xs, ys]) * stride + np.array(patch.origin_px)
        return cls(points_px, np.minimum(contrast[ys, xs], 1) * stride**2)

    @property
    def center_px(self) -> Point:
        """The centroid, weighted by contrast."""
        x, y = (self.weights_px2 @ self.points_px / self.weights_px2.sum()).tolist()
        return x, y


def is_bullseye(patch: Region) -> bool:
    """Return whether a patch shows the fixation target: a ring of one colour around another."""
    rows, columns, _ = patch.pixels.shape
    if abs(rows - columns) > 1 or rows < _MIN_BULLSEYE_PX:
        return False
    radius_px = (min(rows, columns) - _PATCH_MARGIN_PX) / 2
    middle_px = np.array([[rows], [columns]]) / 2
    ys, xs = (middle_px + _RING_RADIUS * radius_px * _UNIT_CIRCLE).astype(int)
    ring_colors = patch.pixels[ys, xs].astype(int)
    middle_color = patch.pixels[rows // 2, columns // 2]
    ring_is_uniform = np.ptp(ring_colors, axis=0).max() < _SAME_COLOR_LEVELS
    if not ring_is_uniform:
        return False
    return bool(np.abs(ring_colors[0] - middle_color).max() > _SAME_COLOR_LEVELS)


def rotated(points_deg: Floats, roll_deg: float) -> Floats:
    """Return points of shape (..., 2) rotated anticlockwise about the line of sight."""
    if not roll_deg:
        return points_deg
    cos, sin = math.cos(math.radians(roll_deg)), math.sin(math.radians(roll_deg))
    return np.asarray(points_deg @ np.array([[cos, sin], [-sin, cos]]))


# Scoring a run needs the same table as the run itself, and it is slow to make.
@lru_cache(maxsize=1)
def _distance_table_deg(corners_deg: tuple[Point, ...]) -> Floats:
    """Return the distance outside a polygon, negative inside, on a grid of shape (xs, ys)."""
    contour_deg = np.array(corners_deg)
    left_deg, bottom_deg = contour_deg.min(axis=0) - _TABLE_MARGIN_DEG
    right_deg, top_deg = contour_deg.max(axis=0) + _TABLE_MARGIN_DEG
    xs_deg = np.arange(left_deg, right_deg, _TABLE_STEP_DEG)
    ys_deg = np.arange(bottom_deg, top_deg, _TABLE_STEP_DEG)
    return signed_distance(contour_deg, xs_deg[:, None], ys_deg[None, :])


class Retina:
    """A retina that is blind inside a contour of shape (points, 2), in degrees from the fovea."""

    def __init__(self, contour_deg: Floats, geometry: Geometry) -> None:
        # How far the retina has rolled, anticlockwise. Its owner keeps this up to date.
        self.roll_deg = 0.0
        self._geometry = geometry
        self._px2_per_deg2 = geometry.px_per_deg() ** 2
        self._table_origin_deg = contour_deg.min(axis=0) - _TABLE_MARGIN_DEG
        self._table_deg = _distance_table_deg(tuple((x, y) for x, y in contour_deg.tolist()))
        self._last_cell = np.array(self._table_deg.shape) - 1

    def outside_deg(self, points_px: ArrayLike, gaze_px: Point) -> Floats:
        """Return `beyond_deg` for points on the screen, while the eye looks at `gaze_px`."""
        return self.beyond_deg(self._geometry.to_deg(points_px, gaze_px))

    def beyond_deg(self, points_deg: Floats) -> Floats:
        """Return how far outside the blind spot each point lies: negative if it is inside.

        The points have shape (..., 2), in degrees from the gaze. One that lies beyond the table of
        distances gets the distance at the table's edge.
        """
        retinal_deg = rotated(points_deg, -self.roll_deg)
        cells = np.rint((retinal_deg - self._table_origin_deg) / _TABLE_STEP_DEG).astype(int)
        cells = np.minimum(np.maximum(cells, 0), self._last_cell)
        return np.asarray(self._table_deg[cells[..., 0], cells[..., 1]])

    def reach_deg(self, ink: Ink, gaze_px: Point) -> float:
        """Return how far a stimulus reaches out of the blind spot.

        That is how far the border could move out before too little of the stimulus was left to see.
        The reach is negative for a hidden stimulus, and minus infinity for one too faint to see.
        """
        total_px2 = float(ink.weights_px2.sum())
        if total_px2 < _FAINTEST_DEG2 * self._px2_per_deg2:
            return -math.inf
        outside_deg = self.outside_deg(ink.points_px, gaze_px)
        outermost_first = np.argsort(-outside_deg)
        needed_px2 = min(total_px2 / 2, NEEDED_DEG2 * self._px2_per_deg2)
        last_needed = np.cumsum(ink.weights_px2[outermost_first]).searchsorted(needed_px2)
        return float(outside_deg[outermost_first[last_needed]])
