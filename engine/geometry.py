"""Conversion between pixels and degrees of visual angle, and measurements of polygons.

Pixels have their origin at the screen centre, y up. Degrees are measured from a fixation
point, right and up positive, for an eye that faces the screen centre.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Point = tuple[float, float]
Floats = NDArray[np.float64]

# Past 90 degrees the tangent would wrap around and land on the screen again.
_MAX_ANGLE_DEG = 89.9


def as_point(pair: ArrayLike) -> Point:
    """Return two numbers, such as an array of shape (2,), as a tuple of plain floats."""
    x, y = np.asarray(pair, dtype=float).tolist()
    return x, y


def extent(points: ArrayLike) -> Point:
    """Return the width and height of the bounding box of points of shape (n, 2)."""
    return as_point(np.ptp(np.asarray(points, dtype=float), axis=0))


def box_center(points: ArrayLike) -> Point:
    """Return the centre of the bounding box of points of shape (n, 2)."""
    return as_point((np.min(points, axis=0) + np.max(points, axis=0)) / 2)


def ellipse_outline(center: Point, size: Point, points: int = 72) -> Floats:
    """Return points on an upright ellipse, anticlockwise from the right, of shape (points, 2).

    `size` is the full width and height.
    """
    angles = np.linspace(0, 2 * np.pi, points, endpoint=False)
    unit_circle = np.column_stack([np.cos(angles), np.sin(angles)])
    return np.asarray(unit_circle * size / 2 + center, dtype=float)


def ray_lengths(polygon: ArrayLike, center: Point, angles: Floats) -> Floats:
    """Return the distance from `center` to the polygon's farthest edge in each direction.

    `polygon` has shape (n, 2). `angles` are in radians, anticlockwise from the right. A ray that
    meets no edge has length 0.
    """
    edge_starts = np.asarray(polygon, dtype=float) - center
    x, y = edge_starts.T
    dx, dy = (np.roll(edge_starts, -1, axis=0) - edge_starts).T
    cos, sin = np.cos(angles)[:, None], np.sin(angles)[:, None]
    # Solve length * (cos, sin) = (x, y) + along_edge * (dx, dy), in arrays of (rays, edges).
    # The determinant is 0 where a ray is parallel to an edge.
    with np.errstate(divide="ignore", invalid="ignore"):
        determinant = cos * dy - sin * dx
        lengths = (x * dy - y * dx) / determinant
        along_edge = (x * sin - y * cos) / determinant
    # The margin keeps a ray through a vertex from slipping between two edges.
    hits = (along_edge >= -1e-9) & (along_edge <= 1 + 1e-9) & (lengths > 0)
    return np.asarray(np.where(hits, lengths, 0).max(axis=1), dtype=float)


def polygon_area(polygon: ArrayLike) -> float:
    """Return the area of a polygon of shape (n, 2), by the shoelace formula."""
    x, y = np.asarray(polygon, dtype=float).T
    return float(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2)


def signed_distance(polygon: Floats, x: Floats, y: Floats) -> Floats:
    """Return the distance from each point to the polygon's outline, negative inside.

    `polygon` has shape (n, 2). The result has the shape that `x` and `y` broadcast to.
    """
    nearest_squared = np.full(np.broadcast(x, y).shape, np.inf)
    inside = np.zeros(nearest_squared.shape, dtype=bool)
    for (ax, ay), (bx, by) in zip(polygon, np.roll(polygon, -1, axis=0), strict=True):
        dx, dy = bx - ax, by - ay
        # Where the edge comes closest to each point: 0 at its start a, and 1 at its end b.
        along = np.clip(((x - ax) * dx + (y - ay) * dy) / max(dx * dx + dy * dy, 1e-12), 0, 1)
        squared = (x - ax - along * dx) ** 2 + (y - ay - along * dy) ** 2
        nearest_squared = np.minimum(nearest_squared, squared)
        if dy:
            # A point is inside if a ray from it to the right crosses an odd number of edges.
            inside ^= ((ay > y) != (by > y)) & (x < ax + (y - ay) * dx / dy)
    return np.asarray(np.where(inside, -1, 1) * np.sqrt(nearest_squared), dtype=float)


@dataclass(frozen=True)
class Geometry:
    """A flat screen's size and viewing distance, which relate its pixels to visual angle."""

    size_px: tuple[int, int]
    size_cm: Point
    distance_cm: float

    @property
    def px_per_cm(self) -> Point:
        """The horizontal and the vertical pixel density."""
        return self.size_px[0] / self.size_cm[0], self.size_px[1] / self.size_cm[1]

    def to_deg(self, points_px: ArrayLike, fixation_px: Point = (0, 0)) -> Floats:
        """Return the azimuth and elevation of points of shape (..., 2), minus those of fixation."""
        return self._angles_deg(points_px) - self._angles_deg(fixation_px)

    def to_px(self, points_deg: ArrayLike, fixation_px: Point = (0, 0)) -> Floats:
        """Return the pixels of points in degrees from fixation, of shape (..., 2).

        This is the inverse of `to_deg`.
        """
        angles_deg = np.asarray(points_deg, dtype=float) + self._angles_deg(fixation_px)
        tangents = np.tan(np.radians(np.clip(angles_deg, -_MAX_ANGLE_DEG, _MAX_ANGLE_DEG)))
        x_cm = self.distance_cm * tangents[..., 0]
        y_cm = np.hypot(self.distance_cm, x_cm) * tangents[..., 1]
        return np.asarray(np.stack([x_cm, y_cm], axis=-1) * self.px_per_cm, dtype=float)

    def px_per_deg(self, at_px: Point = (0, 0)) -> float:
        """Return the scale for sizes at a point: the geometric mean of horizontal and vertical."""
        step_deg = 0.01
        step_right_px, step_up_px = self.to_px([(step_deg, 0), (0, step_deg)], at_px) - at_px
        return math.sqrt(step_right_px[0] * step_up_px[1]) / step_deg

    def stretch(self, at_px: Point) -> float:
        """Return `px_per_deg` at a point divided by that at the screen centre.

        This closed form is quick enough to call in every frame.
        """
        px_per_cm_x, px_per_cm_y = self.px_per_cm
        off_center_cm2 = (at_px[0] / px_per_cm_x) ** 2 + (at_px[1] / px_per_cm_y) ** 2
        tan_squared = off_center_cm2 / self.distance_cm**2
        # At an angle from straight ahead, a degree is longer by 1 / cos² radially and by 1 / cos
        # tangentially. This is the geometric mean of the two.
        return float((1 + tan_squared) ** 0.75)

    def from_top_left(self, point: Point) -> Point:
        """Convert a point from a tracker's pixels (origin top left, y down) to the engine's."""
        return point[0] - self.size_px[0] / 2, self.size_px[1] / 2 - point[1]

    def to_top_left(self, point_px: Point) -> tuple[int, int]:
        """Convert a point to a tracker's pixels, in the whole numbers that trackers take."""
        return round(point_px[0] + self.size_px[0] / 2), round(self.size_px[1] / 2 - point_px[1])

    def on_screen(self, points_px: ArrayLike) -> bool:
        """Return whether all points of shape (..., 2) are on the screen."""
        return bool(self.each_on_screen(points_px).all())

    def each_on_screen(self, points_px: ArrayLike) -> NDArray[np.bool_]:
        """Return whether each point of shape (..., 2) is on the screen. The edge counts as on."""
        within = np.abs(np.asarray(points_px, dtype=float)) * 2 <= self.size_px
        return np.asarray(within.all(axis=-1))

    def _angles_deg(self, points_px: ArrayLike) -> Floats:
        """Return azimuth and elevation from the screen centre, of shape (..., 2)."""
        cm = np.asarray(points_px, dtype=float) / self.px_per_cm
        angles = np.empty_like(cm)
        angles[..., 0] = np.arctan2(cm[..., 0], self.distance_cm)
        angles[..., 1] = np.arctan2(cm[..., 1], np.hypot(self.distance_cm, cm[..., 0]))
        return np.asarray(np.degrees(angles), dtype=float)
