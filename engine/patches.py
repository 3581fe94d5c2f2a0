"""Stimuli whose place and size are in degrees of visual angle."""

from dataclasses import dataclass

from .geometry import Geometry, Point, as_point
from .stimuli import Disc, Stimulus


@dataclass(frozen=True)
class Patch:
    center_deg: Point
    size_deg: float

    def place(self, geometry: Geometry, fixation_px: Point, t_s: float) -> Stimulus:
        center_px = as_point(geometry.to_px(self.center_deg, fixation_px))
        return Disc(center_px, self.size_deg * geometry.px_per_deg(center_px))
