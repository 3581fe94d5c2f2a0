"""An EyeLink's camera image with its crosshairs, put together from what pylink's callbacks give."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from PIL import Image

from ...engine.geometry import Point
from ...engine.stimuli.shapes import WHITE, Bitmap, Line, Rgb, Stimulus, Texture

# By pylink's colour index.
_COLORS: dict[int, Rgb] = {
    1: WHITE,  # corneal reflection
    2: WHITE,  # pupil
    3: (0, 255, 0),  # pupil box
    4: (255, 0, 0),  # search limits
    5: (255, 0, 0),  # mouse
}
# The image's height, as a proportion of the screen's.
_HEIGHT_PROPORTION = 0.55
_STROKE_WIDTH_PX = 2
_POINTS_PER_CORNER = 5


class _Stroke(NamedTuple):
    start: Point
    end: Point
    color: Rgb


class Camera:
    """Collects a camera image line by line, and the strokes that are drawn over it.

    Strokes and the mouse are in camera coordinates: from the top left of an image of
    `announced_size`, with y down. The image itself may come smaller. Points on the screen are in
    pixels from its centre, with y up.
    """

    def __init__(self, screen_px: tuple[int, int], gamma: float) -> None:
        # Width and height. These stand in until pylink announces the camera's own.
        self.announced_size = 192, 160
        self._height_px = round(_HEIGHT_PROPORTION * screen_px[1])
        self._gamma = gamma
        # Of shape (colours, 3). The palette is a grey scale until the tracker sends its own.
        self._palette = np.repeat(np.arange(256, dtype=np.uint8)[:, None], 3, axis=1)
        # The image that is arriving, as indices into the palette, of shape (lines, width).
        self._indices = np.zeros((0, 0), dtype=np.intp)
        # The last whole image.
        self._texture: Texture | None = None
        self._strokes: list[_Stroke] = []

    def set_palette(self, red: Sequence[int], green: Sequence[int], blue: Sequence[int]) -> None:
        """Take the levels, from 0 to 255, of the colour that each index of an image stands for."""
        self._palette = np.column_stack([list(red), list(green), list(blue)]).astype(np.uint8)

    def add_line(self, width: int, line: int, line_count: int, indices: Sequence[int]) -> bool:
        """Store one line of the image, and return whether it was the last.

        Lines count from 1, top first. The last replaces the image on show, and clears the strokes.
        `indices` has an index into the palette for each of the line's `width` pixels.
        """
        if self._indices.shape != (line_count, width):
            self._indices = np.zeros((line_count, width), dtype=np.intp)
        self._indices[line - 1] = list(indices[:width])
        if line < line_count:
            return False
        image = Image.fromarray(self._palette.take(self._indices, axis=0, mode="clip"))
        size_px = self._height_px * width / line_count, self._height_px
        self._texture = Texture((0, 0), size_px, Bitmap(image), self._gamma)
        self._strokes.clear()
        return True

    def add_stroke(self, start: Point, end: Point, color_index: int) -> None:
        """Add a straight line over the image."""
        # A negative point stands for a feature that the tracker has not found.
        if min(*start, *end) < 0:
            return
        self._strokes.append(_Stroke(start, end, _COLORS.get(color_index, WHITE)))

    def add_lozenge(
        self, x: float, y: float, width: float, height: float, color_index: int
    ) -> None:
        """Add the outline of a box, from its top left, whose shorter sides are half circles."""
        radius = min(width, height) / 2
        left, right = x + radius, x + (width - radius)
        top, bottom = y + radius, y + (height - radius)
        # Each corner is a quarter of a circle about one of these, in order of angle.
        centers = [(right, bottom), (left, bottom), (left, top), (right, top)]
        points = [
            (center_x + radius * math.cos(angle), center_y + radius * math.sin(angle))
            for quarter, (center_x, center_y) in enumerate(centers)
            for angle in (quarter + np.linspace(0, 1, _POINTS_PER_CORNER)) * math.pi / 2
        ]
        for start, end in pairwise([*points, points[0]]):
            self.add_stroke(start, end, color_index)

    def stimuli(self) -> list[Stimulus]:
        """Return the last whole image with its strokes, or nothing before the first."""
        if self._texture is None:
            return []
        lines = [
            Line.between(self._to_screen_px(start), self._to_screen_px(end), _STROKE_WIDTH_PX, rgb)
            for start, end, rgb in self._strokes
        ]
        return [self._texture, *lines]

    def from_screen_px(self, point_px: Point) -> tuple[int, int]:
        """Convert a point on the screen to camera coordinates, clipped to the image."""
        width_px, height_px = self._size_px
        camera_width, camera_height = self.announced_size
        across, down = np.clip([0.5 + point_px[0] / width_px, 0.5 - point_px[1] / height_px], 0, 1)
        return round(across * camera_width), round(down * camera_height)

    def _to_screen_px(self, point: Point) -> Point:
        width_px, height_px = self._size_px
        camera_width, camera_height = self.announced_size
        x, y = point
        return (x / camera_width - 0.5) * width_px, (0.5 - y / camera_height) * height_px

    @property
    def _size_px(self) -> Point:
        """The image's size on the screen, which is taken as square before the first has come."""
        return self._texture.size_px if self._texture else (self._height_px, self._height_px)
