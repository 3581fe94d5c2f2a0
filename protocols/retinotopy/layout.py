"""Where fixation and the pattern are on the screen, and the blind spot that may decide it."""

from dataclasses import dataclass
from pathlib import Path

from ...analysis.mapped import read_mapped
from ...engine.geometry import Point, as_point, box_center, extent
from .settings import RetinotopySettings


@dataclass(frozen=True)
class Layout:
    """The places of the fixation cross, the pattern and the blind spot.

    Pixels are from the screen's centre and degrees from fixation, both with y up.
    The journal keeps these fields, so that a result never needs the run that mapped the blind spot.
    """

    fixation_px: Point
    # The pattern's centre: fixation, or the centre of the blind spot.
    center_px: Point
    # The contour that is left blank, as [x, y] points from fixation.
    mask_deg: list[list[float]] | None
    # The eye of the mapped blind spot, and that blind spot's centre and size.
    eye: str | None = None
    blind_deg: tuple[Point, Point] | None = None


def fixation_point_px(settings: RetinotopySettings) -> Point:
    """Return the place of the fixation cross, rounded to whole pixels."""
    return as_point(settings.rig.geometry.to_px(settings.fixation.position_deg).round())


def lay_out(settings: RetinotopySettings) -> tuple[Layout, list[str]]:
    """Return the layout, and the cautions about the blind spot map if the protocol names one."""
    blind_spot = settings.blind_spot
    fixation_px = fixation_point_px(settings)
    if not blind_spot.map:
        return Layout(fixation_px, center_px=fixation_px, mask_deg=None), []
    mapped = read_mapped(Path(blind_spot.map), "blind_spot.map", settings.participant)
    spot_center_deg = box_center(mapped.contour_deg)
    spot_center_px = as_point(settings.rig.geometry.to_px(spot_center_deg, fixation_px))
    layout = Layout(
        fixation_px,
        center_px=spot_center_px if blind_spot.center else fixation_px,
        mask_deg=mapped.contour_deg.round(4).tolist() if blind_spot.mask else None,
        eye=mapped.eye,
        blind_deg=(spot_center_deg, extent(mapped.contour_deg)),
    )
    return layout, mapped.cautions
