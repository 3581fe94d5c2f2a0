"""Simple random drawings for the localizers, which need no file and no font.

Coordinates run from 0 to 100, with y down, so the middle of a drawing is (50, 50).
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from PIL import Image, ImageDraw

_Rgb = tuple[int, int, int]

_PX_PER_UNIT = 4
_INK = (20, 20, 20)
_HAIR = (60, 60, 60)
_WINDOW_PANE = (250, 250, 250)
_EYE_WHITE = (255, 255, 255)
# The centres of four signs in a row, like the letters of a word.
_SIGNS_X = (17, 39, 61, 83)


class _Pen:
    """Draws outlined shapes on one image, and makes that drawing's random choices."""

    def __init__(self, rng: np.random.Generator) -> None:
        side_px = 100 * _PX_PER_UNIT
        self.image = Image.new("RGBA", (side_px, side_px))
        self.rng = rng
        self._draw = ImageDraw.Draw(self.image)

    def uniform(self, low: float, high: float) -> float:
        return self.rng.uniform(low, high)

    def random_grey(self) -> _Rgb:
        """Return a grey that is clearly lighter or darker than mid grey."""
        level = int(self.rng.choice([60, 85, 205, 235]))
        return level, level, level

    def polygon(self, corners: Sequence[float], fill: _Rgb) -> None:
        """Draw a polygon through the corners x0, y0, x1, y1, ..."""
        self._draw.polygon(_to_px(corners), fill=fill, outline=_INK, width=3)

    def box(self, left: float, top: float, right: float, bottom: float, fill: _Rgb) -> None:
        self.polygon([left, top, right, top, right, bottom, left, bottom], fill)

    def oval(self, x: float, y: float, radius_x: float, radius_y: float, fill: _Rgb | None) -> None:
        bounds = (x - radius_x, y - radius_y, x + radius_x, y + radius_y)
        self._draw.ellipse(_to_px(bounds), fill=fill, outline=_INK, width=4)

    def stroke(self, points: Sequence[float], width: float = 1.6) -> None:
        """Draw a line through the points x0, y0, x1, y1, ..."""
        self._draw.line(_to_px(points), fill=_INK, width=round(_PX_PER_UNIT * width), joint="curve")

    def arc(self, x: float, y: float, half_width: float, rise: float) -> None:
        """Draw a parabola whose ends are `rise` above its middle at (x, y), as in a smile."""
        along = np.linspace(-1, 1, 9)
        points = np.column_stack([x + half_width * along, y - rise * along**2])
        self.stroke(points.ravel().tolist(), width=1.2)


def _to_px(coordinates: Sequence[float]) -> list[float]:
    return [_PX_PER_UNIT * coordinate for coordinate in coordinates]


def _draw_object(pen: _Pen) -> None:
    """Draw a round object, such as a vase or a lamp, with two bands and perhaps a handle."""
    top = pen.uniform(6, 20)
    bottom = pen.uniform(80, 94)
    ys = np.linspace(top, bottom, 30)
    profile = pen.rng.uniform(6, 34, 5)
    radii = np.interp(ys, np.linspace(top, bottom, len(profile)), profile)
    has_handle = pen.rng.random() < 0.5
    if has_handle:
        pen.oval(50 + profile[2], 50, 12, 16, fill=None)
    # Down the right side, and up the left.
    outline = np.column_stack([np.append(50 + radii, 50 - radii[::-1]), np.append(ys, ys[::-1])])
    pen.polygon(outline.ravel().tolist(), pen.random_grey())
    # The rim, and the bands.
    pen.oval(50, top, radii[0], 4, pen.random_grey())
    for row in pen.rng.choice(range(5, 27), 2, replace=False).tolist():
        pen.box(50 - radii[row], ys[row], 50 + radii[row], ys[row + 1], pen.random_grey())


def _draw_chair(pen: _Pen) -> None:
    half_width = pen.uniform(14, 24)
    top = pen.uniform(6, 24)
    seat_y = pen.uniform(52, 62)
    wood = pen.random_grey()
    for side in (-1, 1):
        back_leg_x = 50 + side * half_width
        front_leg_x = 50 + side * (half_width + 7)
        pen.box(back_leg_x - 2, top, back_leg_x + 2, 84, wood)
        pen.box(front_leg_x - 2, seat_y + 8, front_leg_x + 2, 94, wood)
    slat_count = int(pen.rng.integers(2, 5))
    for slat_y in np.linspace(top + 2, seat_y - 12, slat_count):
        pen.box(50 - half_width, slat_y, 50 + half_width, slat_y + 5, wood)
    seat_back = [48 - half_width, seat_y, 52 + half_width, seat_y]
    seat_front = [60 + half_width, seat_y + 10, 40 - half_width, seat_y + 10]
    pen.polygon(seat_back + seat_front, pen.random_grey())


def _draw_house(pen: _Pen) -> None:
    half_width = pen.uniform(26, 40)
    eaves_y = pen.uniform(36, 50)
    door_x = 50 + pen.uniform(-16, 16)
    ground_y = 88
    pen.box(50 - half_width, eaves_y, 50 + half_width, ground_y, pen.random_grey())
    ridge_x = 50 + pen.uniform(-8, 8)
    ridge_y = pen.uniform(8, 24)
    roof = [44 - half_width, eaves_y, ridge_x, ridge_y, 56 + half_width, eaves_y]
    pen.polygon(roof, pen.random_grey())
    pen.box(door_x - 5, 69, door_x + 5, ground_y, pen.random_grey())
    window_count = int(pen.rng.integers(2, 5))
    for window_x in np.linspace(60 - half_width, 40 + half_width, window_count):
        pen.box(window_x - 4, eaves_y + 5, window_x + 4, eaves_y + 15, _WINDOW_PANE)


def _draw_face(pen: _Pen) -> None:
    half_width = pen.uniform(24, 32)
    eye_offset = pen.uniform(10, 14)
    eye_y = pen.uniform(42, 48)
    pen.oval(50, 42, half_width + pen.uniform(1, 7), pen.uniform(32, 38), _HAIR)
    half_height = pen.uniform(32, 38)
    skin_level = int(pen.uniform(170, 235))
    pen.oval(50, 54, half_width, half_height, (skin_level, skin_level, skin_level))
    for eye_x in (50 - eye_offset, 50 + eye_offset):
        # The eye, its pupil and its brow.
        pen.oval(eye_x, eye_y, 5.5, 3, _EYE_WHITE)
        pen.oval(eye_x, eye_y, 2, 2, _INK)
        pen.arc(eye_x, eye_y - 7, half_width=6, rise=-pen.uniform(0, 3))
    # The nose and the mouth.
    pen.stroke([50, eye_y + 4, 46, 63, 52, 64], width=1)
    pen.arc(50, 75, half_width=pen.uniform(7, 12), rise=pen.uniform(-2, 4))


def _draw_symbols(pen: _Pen) -> None:
    """Draw four signs of strokes and rings, as intricate as letters."""
    for x in _SIGNS_X:
        # The strokes join four of eight points around the sign's centre.
        angles = pen.rng.permutation(8)[:4] * math.tau / 8
        corners = np.column_stack([x + 8 * np.cos(angles), 50 + 9 * np.sin(angles)])
        pen.stroke(corners.ravel().tolist())
        ring_fill = _INK if pen.rng.random() < 0.5 else None
        pen.oval(corners[0, 0], corners[0, 1], 2.5, 2.5, ring_fill)


def _draw_emoticons(pen: _Pen) -> None:
    """Draw four round faces, each sad, neutral or smiling."""
    for x in _SIGNS_X:
        pen.oval(x, 50, 9.5, 9.5, fill=None)
        for eye_offset in (-3.5, 3.5):
            closed = pen.rng.random() < 0.25
            pen.oval(x + eye_offset, 47, 1.4, 0.6 if closed else 1.6, _INK)
        smile = float(pen.rng.choice([-2.5, 0, 3]))
        pen.arc(x, 54 + smile / 2, half_width=4.5, rise=smile)


_DRAW_BY_CATEGORY: dict[str, Callable[[_Pen], None]] = {
    "objects": _draw_object,
    "chairs": _draw_chair,
    "houses": _draw_house,
    "faces": _draw_face,
    "symbols": _draw_symbols,
    "emoticons": _draw_emoticons,
}


def make_drawings(category: str, count: int) -> list[Image.Image]:
    """Return drawings of a category on a transparent background. They are the same in every run."""
    images = []
    for seed in range(count):
        pen = _Pen(np.random.default_rng(seed))
        _DRAW_BY_CATEGORY[category](pen)
        images.append(pen.image)
    return images
