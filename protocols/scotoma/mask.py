"""The simulated scotoma: its outline on the retina, and the mask that draws it around the gaze."""

from pathlib import Path

import numpy as np

from ...analysis.mapped import read_mapped
from ...engine.geometry import Point, as_point, box_center, ellipse_outline, extent
from ...engine.stimuli.patterns import ContourMask, mask_at
from ...engine.stimuli.shapes import Shape
from .settings import ScotomaSettings


class Scotoma:
    """The scotoma of a protocol: an ellipse, or the contour of a mapped blind spot.

    `outline_deg`, of shape (points, 2), and `center_deg` are in degrees from the gaze. `size_deg`
    is the width and the height. `cautions` are warnings on the map, if one is used.
    """

    def __init__(self, settings: ScotomaSettings) -> None:
        table = settings.mask
        self._table = table
        self._geometry = settings.rig.geometry
        self._px_per_deg = self._geometry.px_per_deg()
        self.cautions: list[str] = []
        if table.map:
            mapped = read_mapped(Path(table.map), "mask.map", settings.participant)
            self.outline_deg = mapped.contour_deg
            self.cautions = mapped.cautions
        else:
            # A single number is both the width and the height.
            self.outline_deg = ellipse_outline((0, 0), as_point(np.broadcast_to(table.size_deg, 2)))
        if table.center_deg is not None:
            self.outline_deg += np.subtract(table.center_deg, box_center(self.outline_deg))
        self.center_deg = as_point(np.round(box_center(self.outline_deg), 6))
        self.size_deg = as_point(np.round(extent(self.outline_deg), 6))
        # Made from degrees, this mask has its radii in degrees too. Each frame only scales them.
        mask_in_deg = ContourMask.around(self.outline_deg, soft_px=0, color=table.color)
        self._radii_deg = np.array(mask_in_deg.radii_px)

    def at(self, gaze_px: Point) -> Shape:
        """Return the mask to draw for this point of gaze, in pixels from the centre with y up.

        The mask grows toward the edge of the screen, where a degree takes more pixels. This method
        runs in every frame.
        """
        table = self._table
        center_px = gaze_px
        is_off_the_gaze = any(self.center_deg)
        if is_off_the_gaze:
            center_px = as_point(self._geometry.to_px(self.center_deg, gaze_px))
        px_per_deg = self._px_per_deg * self._geometry.stretch(center_px)
        soft_px = table.soft_edge_deg * px_per_deg
        if table.map:
            radii_px = tuple(map(tuple, (self._radii_deg * px_per_deg).tolist()))
            return ContourMask(center_px, radii_px, soft_px, table.color)
        width_deg, height_deg = self.size_deg
        size_px = width_deg * px_per_deg, height_deg * px_per_deg
        return mask_at(center_px, size_px, soft_px, table.color)
