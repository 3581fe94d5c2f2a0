"""Pixels and degrees.

Pixels have their origin at the screen centre, y up. Degrees are measured from a fixation
point, right and up positive, for an eye that faces the screen centre.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Point = tuple[float, float]
Floats = NDArray[np.float64]


def as_point(pair: ArrayLike) -> Point:
    x, y = np.asarray(pair, dtype=float).tolist()
    return x, y


def extent(points: ArrayLike) -> Point:
    """Width and height of the box around points of shape (n, 2)."""
    return as_point(np.ptp(np.asarray(points, dtype=float), axis=0))


def ellipse_outline(center: Point, size: Point, points: int = 72) -> Floats:
    angles = np.linspace(0, 2 * np.pi, points, endpoint=False)
    unit = np.column_stack([np.cos(angles), np.sin(angles)])
    return np.asarray(unit * size / 2 + center, dtype=float)


def ray_lengths(polygon: ArrayLike, center: Point, angles: Floats) -> Floats:
    """How far a ray from `center` goes to the polygon's farthest edge, at each angle in radians."""
    starts = np.asarray(polygon, dtype=float) - center
    (x, y), (dx, dy) = starts.T, (np.roll(starts, -1, axis=0) - starts).T
    cos, sin = np.cos(angles)[:, None], np.sin(angles)[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        slant = cos * dy - sin * dx
        lengths, along = (x * dy - y * dx) / slant, (x * sin - y * cos) / slant
    hits = (along >= -1e-9) & (along <= 1 + 1e-9) & (lengths > 0)
    return np.asarray(np.where(hits, lengths, 0).max(axis=1), dtype=float)


def box_center(points: ArrayLike) -> Point:
    return as_point((np.min(points, axis=0) + np.max(points, axis=0)) / 2)


def polygon_area(polygon: ArrayLike) -> float:
    x, y = np.asarray(polygon, dtype=float).T
    return float(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2)


def signed_distance(polygon: Floats, x: Floats, y: Floats) -> Floats:
    """Distance from points to a polygon's edge, negative inside."""
    squared = np.full(np.broadcast(x, y).shape, np.inf)
    inside = np.zeros(squared.shape, dtype=bool)
    for (ax, ay), (bx, by) in zip(polygon, np.roll(polygon, -1, axis=0), strict=True):
        dx, dy = bx - ax, by - ay
        along = np.clip(((x - ax) * dx + (y - ay) * dy) / max(dx * dx + dy * dy, 1e-12), 0, 1)
        squared = np.minimum(squared, (x - ax - along * dx) ** 2 + (y - ay - along * dy) ** 2)
        if dy:
            inside ^= ((ay > y) != (by > y)) & (x < ax + (y - ay) * dx / dy)
    return np.asarray(np.where(inside, -1, 1) * np.sqrt(squared), dtype=float)


@dataclass(frozen=True)
class Geometry:
    size_px: tuple[int, int]
    size_cm: Point
    distance_cm: float

    @property
    def px_per_cm(self) -> Point:
        return self.size_px[0] / self.size_cm[0], self.size_px[1] / self.size_cm[1]

    def to_deg(self, points_px: ArrayLike, fixation_px: Point = (0, 0)) -> Floats:
        """Azimuth and elevation of points of shape (..., 2), less the fixation's own."""
        return self._angles_deg(points_px) - self._angles_deg(fixation_px)

    def to_px(self, points_deg: ArrayLike, fixation_px: Point = (0, 0)) -> Floats:
        """The inverse of `to_deg`."""
        angles_deg = np.asarray(points_deg, dtype=float) + self._angles_deg(fixation_px)
        # Past 90 degrees the tangent would wrap around and land on the screen again.
        tangents = np.tan(np.radians(np.clip(angles_deg, -89.9, 89.9)))
        x_cm = self.distance_cm * tangents[..., 0]
        y_cm = np.hypot(self.distance_cm, x_cm) * tangents[..., 1]
        return np.asarray(np.stack([x_cm, y_cm], axis=-1) * self.px_per_cm, dtype=float)

    def px_per_deg(self, at_px: Point = (0, 0)) -> float:
        """The local scale for sizes: the geometric mean of the horizontal and the vertical."""
        step_deg = 0.01
        right, up = self.to_px([(step_deg, 0), (0, step_deg)], at_px) - at_px
        return math.sqrt(right[0] * up[1]) / step_deg

    def stretch(self, at_px: Point) -> float:
        """`px_per_deg` there over that at the centre, in a form quick enough for each frame."""
        across, up = self.px_per_cm
        tangent2 = ((at_px[0] / across) ** 2 + (at_px[1] / up) ** 2) / self.distance_cm**2
        return float((1 + tangent2) ** 0.75)

    def from_top_left(self, point: Point) -> Point:
        """A point in a tracker's pixels (origin top left, y down) in ours."""
        return point[0] - self.size_px[0] / 2, self.size_px[1] / 2 - point[1]

    def to_top_left(self, point_px: Point) -> tuple[int, int]:
        """The inverse, in the whole numbers that trackers take."""
        return round(point_px[0] + self.size_px[0] / 2), round(self.size_px[1] / 2 - point_px[1])

    def on_screen(self, points_px: ArrayLike) -> bool:
        return bool(self.each_on_screen(points_px).all())

    def each_on_screen(self, points_px: ArrayLike) -> NDArray[np.bool_]:
        within = np.abs(np.asarray(points_px, dtype=float)) * 2 <= self.size_px
        return np.asarray(within.all(axis=-1))

    def _angles_deg(self, points_px: ArrayLike) -> Floats:
        cm = np.asarray(points_px, dtype=float) / self.px_per_cm
        angles = np.empty_like(cm)
        angles[..., 0] = np.arctan2(cm[..., 0], self.distance_cm)
        angles[..., 1] = np.arctan2(cm[..., 1], np.hypot(self.distance_cm, cm[..., 0]))
        return np.asarray(np.degrees(angles), dtype=float)
