"""The aperture of a scan: where its pattern shows at each moment, in degrees from its centre."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine.geometry import Floats
from ...engine.stimuli.patterns import Sector, Strip
from .schedule import BAR_PREFIX, REST, WEDGES_PREFIX, WORD_FORM_ON_S, WORD_FORM_PERIOD_S, Block
from .settings import ScanTable


class Square(NamedTuple):
    """The square that pictures and words are shown in."""

    side_deg: float


Aperture = Sector | Strip | Square


def aperture_at(scan: ScanTable, block: Block, t_s: float, picture_deg: float) -> Aperture | None:
    """Return the aperture at the scan's time `t_s`, within `block`, or None if nothing shows.

    `picture_deg` is the side of the square for pictures and words.
    """
    if block.condition == REST:
        return None
    family = scan.family
    in_block_s = t_s - block.onset_s
    if family == "words" and in_block_s % WORD_FORM_PERIOD_S >= WORD_FORM_ON_S:
        return None
    if family in ("words", "objects"):
        return Square(picture_deg)

    inner_deg, outer_deg = scan.inner_radius_deg, scan.outer_radius_deg
    # From 0 to 1 in each cycle. A wedge or ring is wound back through the rest before the first.
    phase = (t_s - scan.pre_rest_s) / scan.period_s % 1
    if family == "wedge":
        angle_deg = 360 * (phase if scan.type == "wedge-ccw" else 1 - phase)
        return Sector(inner_deg, outer_deg, angle_deg, scan.wedge_width_deg)
    if family == "ring":
        width_deg = (outer_deg - inner_deg) * scan.ring_duty_percent / 100
        proportion_out = phase if scan.type == "ring-expanding" else 1 - phase
        inner_edge_deg = inner_deg + proportion_out * (outer_deg - width_deg - inner_deg)
        return Sector(inner_edge_deg, inner_edge_deg + width_deg)
    if family == "bar":
        # In one block, the bar's middle crosses the field from edge to edge.
        offset_deg = (2 * in_block_s / block.duration_s - 1) * outer_deg
        direction_deg = float(block.condition.removeprefix(BAR_PREFIX))
        return Strip(inner_deg, outer_deg, offset_deg, scan.bar_width_deg, direction_deg)
    if scan.type == "flicker-wedges":
        axis_deg = float(block.condition.removeprefix(WEDGES_PREFIX))
        return Sector(inner_deg, outer_deg, axis_deg, min(180, scan.wedge_width_deg))

    # The other scans show a fixed zone for each condition.
    near_border_deg, far_border_deg = scan.zone_borders_deg
    match block.condition:
        case "center" if "inner-outer" in scan.type:
            return Sector(inner_deg, near_border_deg)
        case "inner":
            return Sector(near_border_deg, far_border_deg)
        case "outer":
            return Sector(far_border_deg, outer_deg)
        case "center":
            return Sector(inner_deg, scan.surround_from_deg)
        case "surround":
            return Sector(scan.surround_from_deg, outer_deg)
        case "right":
            return Sector(inner_deg, outer_deg, angle_deg=0, width_deg=180)
        case "left":
            return Sector(inner_deg, outer_deg, angle_deg=180, width_deg=180)
        case _:
            return Sector(inner_deg, outer_deg)


def repeat_deg(scan: ScanTable) -> float:
    """Return the polar angle after which the aperture repeats: 180 for a pair of wedges."""
    paired = scan.type == "flicker-wedges" or (scan.paired and scan.family == "wedge")
    return 180 if paired else 360


class Raster:
    """A grid of points at which to sample apertures, in degrees from the pattern's centre.

    `x_deg` and `y_deg` have the shape (rows, columns). Positive is right and up.
    """

    def __init__(self, x_deg: Floats, y_deg: Floats) -> None:
        self._x_deg, self._y_deg = x_deg, y_deg
        self._radii_deg = np.hypot(x_deg, y_deg)
        self._angles_deg = np.degrees(np.arctan2(y_deg, x_deg))

    def inside(self, aperture: Aperture | None, repeat_deg: float) -> NDArray[np.bool_]:
        """Return whether each point is in the aperture, of shape (rows, columns).

        A sector repeats every `repeat_deg` of polar angle. With no aperture, no point is inside.
        """
        x_deg, y_deg = self._x_deg, self._y_deg
        if aperture is None:
            return np.zeros(self._radii_deg.shape, bool)
        if isinstance(aperture, Square):
            return np.asarray(np.maximum(abs(x_deg), abs(y_deg)) <= aperture.side_deg / 2)

        # The distance from the midline: in visual angle for a bar, in polar angle for a sector.
        if isinstance(aperture, Strip):
            direction = math.radians(aperture.direction_deg)
            along_sweep_deg = x_deg * math.cos(direction) + y_deg * math.sin(direction)
            from_midline_deg = along_sweep_deg - aperture.offset_deg
        else:
            from_midline_deg = self._angles_deg - aperture.angle_deg
            from_midline_deg -= repeat_deg * np.round(from_midline_deg / repeat_deg)
        in_ring = (self._radii_deg >= aperture.inner_deg) & (self._radii_deg <= aperture.outer_deg)
        return np.asarray(in_ring & (np.abs(from_midline_deg) <= aperture.width_deg / 2))
