"""The mapped blind spot in pixels and degrees."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...engine.geometry import Point, as_point, box_center, ellipse_outline, extent
from ...engine.viewpoint import Viewpoint
from . import border
from .plan import Plan
from .vertex import Vertex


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
    """Width and height are the extent of `vertices_px`; `contour_deg` is the same points."""

    raw_vertices_px: tuple[Point, ...]
    vertices_px: tuple[Point, ...]
    contour_deg: tuple[Point, ...]


class Outline:
    """The vertices that the border paths gave, as the staircases have moved them so far."""

    def __init__(self, plan: Plan, crossings: Sequence[border.Crossing]) -> None:
        self._plan = plan
        self._center_px = border.center_px(crossings)
        raw_px = border.raw_vertices_px(crossings, plan.cardinal_only)
        self.vertices = [Vertex(plan, point, self._center_px) for point in raw_px]

    def blind_spot(self) -> BlindSpot:
        raw_px, final_px = zip(*((v.raw_px, v.final_px) for v in self.vertices), strict=True)
        return measure(self._plan, self._center_px, raw_px, final_px)

    @property
    def refined(self) -> bool:
        """Whether every staircase has finished."""
        return all(vertex.staircase.finished for vertex in self.vertices)


def measure(
    plan: Plan, center_px: Point, raw_px: Sequence[Point], vertices_px: Sequence[Point]
) -> BlindSpot:
    contour_deg = plan.geometry.to_deg(vertices_px, plan.fixation_px)
    return BlindSpot(
        center_px,
        *extent(vertices_px),
        as_point(plan.geometry.to_deg(center_px, plan.fixation_px)),
        *extent(contour_deg),
        raw_vertices_px=tuple(raw_px),
        vertices_px=tuple(vertices_px),
        contour_deg=tuple(map(as_point, contour_deg)),
    )


def carry_zone(zone: Zone, old: Viewpoint, new: Viewpoint) -> Zone:
    """The same part of the retina, for another rig or another fixation point."""
    edge_deg = ellipse_outline(zone.center_deg, (zone.width_deg, zone.height_deg), 360)
    edge_px = old.carry_px(old.to_px(edge_deg), new)
    edge_deg = new.to_deg(edge_px)
    return Zone(box_center(edge_px), *extent(edge_px), box_center(edge_deg), *extent(edge_deg))


def carry_spot(spot: BlindSpot, old: Viewpoint, new: Viewpoint) -> BlindSpot:
    raw_px, vertices_px = (old.carry_px(px, new) for px in (spot.raw_vertices_px, spot.vertices_px))
    center_px, contour_deg = old.carry_px(spot.center_px, new), new.to_deg(vertices_px)
    return BlindSpot(
        as_point(center_px),
        *extent(vertices_px),
        as_point(new.to_deg(center_px)),
        *extent(contour_deg),
        *(tuple(map(as_point, points)) for points in (raw_px, vertices_px, contour_deg)),
    )
