"""The scotoma: its outline on the retina, and the stimulus that draws it around the gaze."""

from pathlib import Path

import numpy as np

from ...analysis.mapped import read_mapped
from ...engine.geometry import Point, as_point, box_center, ellipse_outline, extent
from ...engine.stimuli.patterns import ContourMask, mask_at
from ...engine.stimuli.shapes import Shape
from .settings import ScotomaSettings


class Scotoma:
    def __init__(self, settings: ScotomaSettings) -> None:
        self._table = table = settings.mask
        self._geometry = settings.rig.geometry
        self._px_per_deg = self._geometry.px_per_deg()
        self.cautions: list[str] = []
        self.outline_deg = ellipse_outline((0, 0), as_point(np.broadcast_to(table.size_deg, 2)))
        if table.map:
            mapped = read_mapped(Path(table.map), "mask.map", settings.participant)
            self.outline_deg, self.cautions = mapped.contour_deg, mapped.cautions
        if table.center_deg:
            self.outline_deg += np.subtract(table.center_deg, box_center(self.outline_deg))
        self.center_deg = as_point(np.round(box_center(self.outline_deg), 6))
        self.size_deg = as_point(np.round(extent(self.outline_deg), 6))
        self._radii_deg = np.array(ContourMask.around(self.outline_deg, 0, table.color).radii_px)

    def at(self, gaze_px: Point) -> Shape:
        """It grows toward the edge of the screen, where a degree takes more pixels."""
        table, center_px = self._table, gaze_px
        if any(self.center_deg):
            center_px = as_point(self._geometry.to_px(self.center_deg, gaze_px))
        scale = self._px_per_deg * self._geometry.stretch(center_px)
        soft_px = table.soft_edge_deg * scale
        if table.map:
            radii_px = tuple(map(tuple, (self._radii_deg * scale).tolist()))
            return ContourMask(center_px, radii_px, soft_px, table.color)
        width_deg, height_deg = self.size_deg
        return mask_at(center_px, (width_deg * scale, height_deg * scale), soft_px, table.color)
