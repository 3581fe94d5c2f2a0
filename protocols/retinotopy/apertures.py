"""Where a scan's pattern shows at each moment, in degrees from its centre."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine.geometry import Floats
from ...engine.stimuli.patterns import Sector, Strip
from .schedule import ITEM_ON_S, ITEM_S, REST, Block
from .settings import ScanTable


class Square(NamedTuple):
    """The square that pictures and words are shown in."""

    side_deg: float


Aperture = Sector | Strip | Square


def aperture_at(scan: ScanTable, block: Block, t_s: float, picture_deg: float) -> Aperture | None:
    inner, outer, into_s = scan.inner_radius_deg, scan.outer_radius_deg, t_s - block.onset_s
    if block.condition == REST or (scan.family == "words" and into_s % ITEM_S >= ITEM_ON_S):
        return None
    if scan.family in ("words", "objects"):
        return Square(picture_deg)
    # A wave is wound back through the rest before its first cycle.
    phase = (t_s - scan.pre_rest_s) / scan.period_s % 1
    if scan.family == "wedge":
        turned_deg = 360 * (phase if scan.type == "wedge-ccw" else 1 - phase)
        return Sector(inner, outer, turned_deg, scan.wedge_width_deg)
    if scan.family == "ring":
        width = (outer - inner) * scan.ring_duty_percent / 100
        share = phase if scan.type == "ring-expanding" else 1 - phase
        edge = inner + share * (outer - width - inner)
        return Sector(edge, edge + width)
    if scan.family == "bar":
        offset = (2 * into_s / block.duration_s - 1) * outer
        return Strip(inner, outer, offset, scan.bar_width_deg, float(block.condition[4:]))
    if scan.type == "flicker-wedges":
        axis_deg = float(block.condition.removeprefix("wedges_"))
        return Sector(inner, outer, axis_deg, min(180, scan.wedge_width_deg))
    near, far = scan.zone_borders_deg
    return {
        "center": Sector(inner, near if "inner-outer" in scan.type else scan.surround_from_deg),
        "surround": Sector(scan.surround_from_deg, outer),
        "inner": Sector(near, far),
        "outer": Sector(far, outer),
        "right": Sector(inner, outer, 0, 180),
        "left": Sector(inner, outer, 180, 180),
    }.get(block.condition) or Sector(inner, outer)


def repeat_deg(scan: ScanTable) -> float:
    paired = scan.type == "flicker-wedges" or (scan.paired and scan.family == "wedge")
    return 180 if paired else 360


class Raster:
    """Points in degrees from the pattern's centre."""

    def __init__(self, x_deg: Floats, y_deg: Floats) -> None:
        self._x, self._y = x_deg, y_deg
        self._radii, self._angles = np.hypot(x_deg, y_deg), np.degrees(np.arctan2(y_deg, x_deg))

    def inside(self, aperture: Aperture | None, repeat_deg: float) -> NDArray[np.bool_]:
        if aperture is None:
            return np.zeros(self._radii.shape, bool)
        if isinstance(aperture, Square):
            return np.asarray(np.maximum(abs(self._x), abs(self._y)) <= aperture.side_deg / 2)
        if isinstance(aperture, Strip):
            angle = math.radians(aperture.direction_deg)
            aside = self._x * math.cos(angle) + self._y * math.sin(angle) - aperture.offset_deg
        else:
            aside = self._angles - aperture.angle_deg
            aside -= repeat_deg * np.round(aside / repeat_deg)
        ring = (self._radii >= aperture.inner_deg) & (self._radii <= aperture.outer_deg)
        return np.asarray(ring & (np.abs(aside) <= aperture.width_deg / 2))
