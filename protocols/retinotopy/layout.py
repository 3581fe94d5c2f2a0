"""Where fixation and the pattern are on the screen, and the blind spot that may decide it."""

from dataclasses import dataclass
from pathlib import Path

from ...analysis.mapped import read_mapped
from ...engine.geometry import Point, as_point, box_center, extent
from .settings import RetinotopySettings


@dataclass(frozen=True)
class Layout:
    """The journal keeps it, so that a result never needs the earlier run."""

    fixation_px: Point
    center_px: Point
    # From fixation.
    mask_deg: list[list[float]] | None
    # Of the mapped blind spot: its eye, and its centre and size.
    eye: str | None = None
    blind_deg: tuple[Point, Point] | None = None


def fixation_px(settings: RetinotopySettings) -> Point:
    return as_point(settings.rig.geometry.to_px(settings.fixation.position_deg).round())


def lay_out(settings: RetinotopySettings) -> tuple[Layout, list[str]]:
    """With cautions."""
    table, at_px = settings.blind_spot, fixation_px(settings)
    if not table.map:
        return Layout(at_px, at_px, None), []
    mapped = read_mapped(Path(table.map), "blind_spot.map", settings.participant)
    spot_px = as_point(settings.rig.geometry.to_px(box_center(mapped.contour_deg), at_px))
    mask_deg = mapped.contour_deg.round(4).tolist() if table.mask else None
    blind_deg = box_center(mapped.contour_deg), extent(mapped.contour_deg)
    layout = Layout(at_px, spot_px if table.center else at_px, mask_deg, mapped.eye, blind_deg)
    return layout, mapped.cautions
