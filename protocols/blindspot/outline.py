"""The mapped blind spot and its safe zone, in pixels and degrees."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...engine.geometry import Floats, Point, as_point, box_center, ellipse_outline, extent
from ...engine.viewpoint import Viewpoint
from . import border
from .plan import Plan
from .vertex import Vertex

_ZONE_EDGE_POINTS = 360


@dataclass(frozen=True)
class Zone:
    """An upright ellipse. Pixels are from the screen centre, degrees from fixation."""

    center_px: Point
    width_px: float
    height_px: float
    center_deg: Point
    width_deg: float
    height_deg: float


@dataclass(frozen=True)
class BlindSpot(Zone):
    """A mapped blind spot. Width and height are the extent of `vertices_px`.

    `raw_vertices_px` are the vertices before any staircase moved them, and `contour_deg` is
    `vertices_px` in degrees.
    """

    raw_vertices_px: tuple[Point, ...]
    vertices_px: tuple[Point, ...]
    contour_deg: tuple[Point, ...]


class Outline:
    """The vertices that the border paths gave, as the staircases have moved them so far."""

    def __init__(self, plan: Plan, crossings: Sequence[border.Crossing]) -> None:
        self._plan = plan
        self._center_px = border.center_px(crossings)
        raw_vertices_px = border.raw_vertices_px(crossings, cardinal_only=plan.cardinal_only)
        self.vertices = [Vertex(plan, raw_px, self._center_px) for raw_px in raw_vertices_px]

    def blind_spot(self) -> BlindSpot:
        """Return the map so far. A vertex stays as clicked until its staircase has finished."""
        return measure_blind_spot(
            self._plan,
            self._center_px,
            raw_vertices_px=[vertex.raw_px for vertex in self.vertices],
            vertices_px=[vertex.final_px for vertex in self.vertices],
        )

    @property
    def refined(self) -> bool:
        """Whether every staircase has finished."""
        return all(vertex.staircase.finished for vertex in self.vertices)


def measure_blind_spot(
    plan: Plan, center_px: Point, raw_vertices_px: Sequence[Point], vertices_px: Sequence[Point]
) -> BlindSpot:
    """Return the blind spot with that centre and those vertices, adding its size and degrees."""
    contour_deg = plan.geometry.to_deg(vertices_px, plan.fixation_px)
    width_px, height_px = extent(vertices_px)
    width_deg, height_deg = extent(contour_deg)
    return BlindSpot(
        center_px=center_px,
        width_px=width_px,
        height_px=height_px,
        center_deg=as_point(plan.geometry.to_deg(center_px, plan.fixation_px)),
        width_deg=width_deg,
        height_deg=height_deg,
        raw_vertices_px=tuple(raw_vertices_px),
        vertices_px=tuple(vertices_px),
        contour_deg=_as_points(contour_deg),
    )


def carry_zone(zone: Zone, old: Viewpoint, new: Viewpoint) -> Zone:
    """Return the zone that covers the same retina on another rig or with another fixation point."""
    size_deg = (zone.width_deg, zone.height_deg)
    old_edge_deg = ellipse_outline(zone.center_deg, size_deg, _ZONE_EDGE_POINTS)
    edge_px = old.carry_px(old.to_px(old_edge_deg), new)
    edge_deg = new.to_deg(edge_px)
    width_px, height_px = extent(edge_px)
    width_deg, height_deg = extent(edge_deg)
    return Zone(
        center_px=box_center(edge_px),
        width_px=width_px,
        height_px=height_px,
        center_deg=box_center(edge_deg),
        width_deg=width_deg,
        height_deg=height_deg,
    )


def carry_spot(spot: BlindSpot, old: Viewpoint, new: Viewpoint) -> BlindSpot:
    """Return where the same blind spot lies on another rig or with another fixation point."""
    center_px = old.carry_px(spot.center_px, new)
    raw_vertices_px = old.carry_px(spot.raw_vertices_px, new)
    vertices_px = old.carry_px(spot.vertices_px, new)
    contour_deg = new.to_deg(vertices_px)
    width_px, height_px = extent(vertices_px)
    width_deg, height_deg = extent(contour_deg)
    return BlindSpot(
        center_px=as_point(center_px),
        width_px=width_px,
        height_px=height_px,
        center_deg=as_point(new.to_deg(center_px)),
        width_deg=width_deg,
        height_deg=height_deg,
        raw_vertices_px=_as_points(raw_vertices_px),
        vertices_px=_as_points(vertices_px),
        contour_deg=_as_points(contour_deg),
    )


def _as_points(points: Floats) -> tuple[Point, ...]:
    return tuple(as_point(point) for point in points)
