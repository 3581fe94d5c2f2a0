"""An EyeLink's camera image with its crosshairs, put together from what pylink's callbacks give."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from PIL import Image

from ...engine.geometry import Point
from ...engine.stimuli.shapes import WHITE, Bitmap, Line, Rgb, Stimulus, Texture

# Corneal reflection, pupil, pupil box, search limits, mouse.
_COLORS: dict[int, Rgb] = {1: WHITE, 2: WHITE, 3: (0, 255, 0), 4: (255, 0, 0), 5: (255, 0, 0)}
_HEIGHT_SHARE = 0.55


class Camera:
    def __init__(self, screen_px: tuple[int, int], gamma: float) -> None:
        # Crosshairs and the mouse are in pixels of this size. The image may come smaller.
        self.announced = 192, 160
        self._height_px = round(_HEIGHT_SHARE * screen_px[1])
        self._gamma = gamma
        self._palette = np.repeat(np.arange(256, dtype=np.uint8)[:, None], 3, axis=1)
        self._indices = np.zeros((0, 0), dtype=np.intp)
        self._picture: Texture | None = None
        self._strokes: list[tuple[Point, Point, Rgb]] = []

    def set_palette(self, red: Sequence[int], green: Sequence[int], blue: Sequence[int]) -> None:
        self._palette = np.column_stack([list(red), list(green), list(blue)]).astype(np.uint8)

    def add_line(self, width: int, line: int, lines: int, indices: Sequence[int]) -> bool:
        """Lines count from 1, top first. Return whether the image is whole."""
        if self._indices.shape != (lines, width):
            self._indices = np.zeros((lines, width), dtype=np.intp)
        self._indices[line - 1] = list(indices[:width])
        if line < lines:
            return False
        image = Image.fromarray(self._palette.take(self._indices, axis=0, mode="clip"))
        size_px = self._height_px * width / lines, self._height_px
        self._picture = Texture((0, 0), size_px, Bitmap(image), self._gamma)
        self._strokes.clear()
        return True

    def add_stroke(self, a: Point, b: Point, color: int) -> None:
        # A negative point stands for a feature that the tracker has not found.
        if min(*a, *b) < 0:
            return
        self._strokes.append((a, b, _COLORS.get(color, WHITE)))

    def add_lozenge(self, x: float, y: float, width: float, height: float, color: int) -> None:
        """A box whose shorter sides are half circles."""
        radius = min(width, height) / 2
        points = []
        for quarter, (right, below) in enumerate([(1, 1), (0, 1), (0, 0), (1, 0)]):
            center_x = x + (width - radius if right else radius)
            center_y = y + (height - radius if below else radius)
            for angle in (quarter + np.linspace(0, 1, 5)) * math.pi / 2:
                points.append(
                    (center_x + radius * math.cos(angle), center_y + radius * math.sin(angle))
                )
        for a, b in pairwise([*points, points[0]]):
            self.add_stroke(a, b, color)

    def stimuli(self) -> list[Stimulus]:
        if self._picture is None:
            return []
        lines = [
            Line.between(self._to_px(a), self._to_px(b), 2, color) for a, b, color in self._strokes
        ]
        return [self._picture, *lines]

    def pointer(self, pointer_px: Point) -> tuple[int, int]:
        """The mouse, in the space of the crosshairs."""
        width_px, height_px = self._size_px
        shares = np.clip([0.5 + pointer_px[0] / width_px, 0.5 - pointer_px[1] / height_px], 0, 1)
        return round(shares[0] * self.announced[0]), round(shares[1] * self.announced[1])

    @property
    def _size_px(self) -> Point:
        return self._picture.size_px if self._picture else (self._height_px, self._height_px)

    def _to_px(self, point: Point) -> Point:
        (width_px, height_px), (across, down) = self._size_px, self.announced
        return (point[0] / across - 0.5) * width_px, (0.5 - point[1] / down) * height_px
