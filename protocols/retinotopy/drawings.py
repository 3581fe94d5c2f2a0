"""Simple random drawings for the localizers, which need no file and no font.

Positions and lengths are in drawing units, unless a name ends in `_px`. Both x and y run from 0 to
100, from the top left, so the middle of a drawing is (50, 50). Sizes are a matter of looks alone.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from PIL import Image, ImageDraw

_Rgb = tuple[int, int, int]

_SIDE = 100
_CENTER = 50
_PX_PER_UNIT = 4
_POLYGON_OUTLINE_PX = 3
_OVAL_OUTLINE_PX = 4
_INK = (20, 20, 20)
_HAIR = (60, 60, 60)
_WINDOW_PANE = (250, 250, 250)
_EYE_WHITE = (255, 255, 255)
# The centres of four signs in a row, like the letters of a word.
_SIGNS_X = (17, 39, 61, 83)


class _Pen:
    """Draws outlined shapes on one image, and makes that drawing's random choices."""

    def __init__(self, rng: np.random.Generator) -> None:
        side_px = _SIDE * _PX_PER_UNIT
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
        self._draw.polygon(_to_px(corners), fill=fill, outline=_INK, width=_POLYGON_OUTLINE_PX)

    def box(self, left: float, top: float, right: float, bottom: float, fill: _Rgb) -> None:
        self.polygon([left, top, right, top, right, bottom, left, bottom], fill)

    def oval(self, x: float, y: float, radius_x: float, radius_y: float, fill: _Rgb | None) -> None:
        """Draw an ellipse about (x, y). With no `fill`, only its outline is drawn."""
        bounds = (x - radius_x, y - radius_y, x + radius_x, y + radius_y)
        self._draw.ellipse(_to_px(bounds), fill=fill, outline=_INK, width=_OVAL_OUTLINE_PX)

    def stroke(self, points: Sequence[float], width_units: float = 1.6) -> None:
        """Draw a line through the points x0, y0, x1, y1, ..."""
        width_px = round(_PX_PER_UNIT * width_units)
        self._draw.line(_to_px(points), fill=_INK, width=width_px, joint="curve")

    def arc(self, x: float, y: float, half_width: float, rise: float) -> None:
        """Draw a parabola whose ends are `rise` above its middle at (x, y), as in a smile."""
        along = np.linspace(-1, 1, 9)
        points = np.column_stack([x + half_width * along, y - rise * along**2])
        self.stroke(points.ravel().tolist(), width_units=1.2)


def _to_px(coordinates: Sequence[float]) -> list[float]:
    return [_PX_PER_UNIT * coordinate for coordinate in coordinates]


def _draw_object(pen: _Pen) -> None:
    """Draw a round object, such as a vase or a lamp, with two bands and perhaps a handle."""
    top = pen.uniform(6, 20)
    bottom = pen.uniform(80, 94)
    # The object's radius is chosen at random at five evenly spaced heights, from top to bottom.
    key_radii = pen.rng.uniform(6, 34, size=5)
    key_ys = np.linspace(top, bottom, len(key_radii))
    # Between those heights it is interpolated, for each row of the outline.
    row_count = 30
    ys = np.linspace(top, bottom, row_count)
    radii = np.interp(ys, key_ys, key_radii)
    has_handle = pen.rng.random() < 0.5
    if has_handle:
        # A ring on the right edge, halfway down. The body then covers its inner part.
        halfway_radius = key_radii[len(key_radii) // 2]
        pen.oval(_CENTER + halfway_radius, _CENTER, radius_x=12, radius_y=16, fill=None)
    right_side = np.column_stack([_CENTER + radii, ys])
    left_side = np.column_stack([_CENTER - radii, ys])
    # Down the right side, and up the left.
    outline = np.vstack([right_side, left_side[::-1]])
    pen.polygon(outline.ravel().tolist(), pen.random_grey())
    # The rim.
    pen.oval(_CENTER, top, radius_x=radii[0], radius_y=4, fill=pen.random_grey())
    # A band reaches from one row to the next. The rows near the rim and the base get none.
    rows_below_rim = 5
    rows_above_base = 3
    band_rows = range(rows_below_rim, row_count - rows_above_base)
    for row in pen.rng.choice(band_rows, size=2, replace=False).tolist():
        left, right = _CENTER - radii[row], _CENTER + radii[row]
        pen.box(left, ys[row], right, ys[row + 1], pen.random_grey())


def _draw_chair(pen: _Pen) -> None:
    """Draw a chair from the front: four legs, a back of two to four slats, and a seat."""
    half_width = pen.uniform(14, 24)
    top = pen.uniform(6, 24)
    seat_y = pen.uniform(52, 62)
    wood = pen.random_grey()
    leg_half_width = 2
    # In perspective, the front legs stand further apart than the back ones, and end lower.
    front_leg_spread = 7
    back_foot_y = 84
    front_foot_y = 94
    for side in (-1, 1):
        back_leg_x = _CENTER + side * half_width
        front_leg_x = _CENTER + side * (half_width + front_leg_spread)
        pen.box(back_leg_x - leg_half_width, top, back_leg_x + leg_half_width, back_foot_y, wood)
        left, right = front_leg_x - leg_half_width, front_leg_x + leg_half_width
        pen.box(left, seat_y + 8, right, front_foot_y, wood)
    slat_height = 5
    slat_count = int(pen.rng.integers(2, 5))
    for slat_y in np.linspace(top + 2, seat_y - 12, slat_count):
        pen.box(_CENTER - half_width, slat_y, _CENTER + half_width, slat_y + slat_height, wood)
    # The seat is a trapezium, whose edges reach this far beyond the middles of the back legs.
    back_overhang = 2
    front_overhang = 10
    front_y = seat_y + 10
    back_left = (_CENTER - back_overhang - half_width, seat_y)
    back_right = (_CENTER + back_overhang + half_width, seat_y)
    front_right = (_CENTER + front_overhang + half_width, front_y)
    front_left = (_CENTER - front_overhang - half_width, front_y)
    pen.polygon([*back_left, *back_right, *front_right, *front_left], pen.random_grey())


def _draw_house(pen: _Pen) -> None:
    """Draw a house from the front: a wall, a gable roof, a door and two to four windows."""
    half_width = pen.uniform(26, 40)
    eaves_y = pen.uniform(36, 50)
    door_x = _CENTER + pen.uniform(-16, 16)
    ground_y = 88
    pen.box(_CENTER - half_width, eaves_y, _CENTER + half_width, ground_y, pen.random_grey())
    ridge_x = _CENTER + pen.uniform(-8, 8)
    ridge_y = pen.uniform(8, 24)
    roof_overhang = 6
    left_eave = (_CENTER - roof_overhang - half_width, eaves_y)
    right_eave = (_CENTER + roof_overhang + half_width, eaves_y)
    pen.polygon([*left_eave, ridge_x, ridge_y, *right_eave], pen.random_grey())
    door_half_width = 5
    door_top_y = 69
    pen.box(
        door_x - door_half_width, door_top_y, door_x + door_half_width, ground_y, pen.random_grey()
    )
    window_count = int(pen.rng.integers(2, 5))
    # From each side of the wall to the middle of the nearest window.
    window_inset = 10
    first_window_x = _CENTER + window_inset - half_width
    last_window_x = _CENTER - window_inset + half_width
    for window_x in np.linspace(first_window_x, last_window_x, window_count):
        pen.box(window_x - 4, eaves_y + 5, window_x + 4, eaves_y + 15, _WINDOW_PANE)


def _draw_face(pen: _Pen) -> None:
    """Draw a face from the front, over a larger oval of hair."""
    half_width = pen.uniform(24, 32)
    eye_offset = pen.uniform(10, 14)
    eye_y = pen.uniform(42, 48)
    pen.oval(_CENTER, 42, half_width + pen.uniform(1, 7), pen.uniform(32, 38), _HAIR)
    half_height = pen.uniform(32, 38)
    skin_level = int(pen.uniform(170, 235))
    pen.oval(_CENTER, 54, half_width, half_height, (skin_level, skin_level, skin_level))
    for eye_x in (_CENTER - eye_offset, _CENTER + eye_offset):
        # The eye, its pupil and its brow.
        pen.oval(eye_x, eye_y, 5.5, 3, _EYE_WHITE)
        pen.oval(eye_x, eye_y, 2, 2, _INK)
        pen.arc(eye_x, eye_y - 7, half_width=6, rise=-pen.uniform(0, 3))
    # The nose and the mouth.
    nose = [_CENTER, eye_y + 4, _CENTER - 4, 63, _CENTER + 2, 64]
    pen.stroke(nose, width_units=1)
    pen.arc(_CENTER, 75, half_width=pen.uniform(7, 12), rise=pen.uniform(-2, 4))


def _draw_symbols(pen: _Pen) -> None:
    """Draw four signs of strokes and rings, as intricate as letters."""
    for x in _SIGNS_X:
        # The strokes join four of eight points around the sign's centre.
        angles = pen.rng.permutation(8)[:4] * math.tau / 8
        corners = np.column_stack([x + 8 * np.cos(angles), _CENTER + 9 * np.sin(angles)])
        pen.stroke(corners.ravel().tolist())
        ring_fill = _INK if pen.rng.random() < 0.5 else None
        pen.oval(corners[0, 0], corners[0, 1], 2.5, 2.5, ring_fill)


def _draw_emoticons(pen: _Pen) -> None:
    """Draw four round faces, each sad, neutral or smiling."""
    for x in _SIGNS_X:
        pen.oval(x, _CENTER, 9.5, 9.5, fill=None)
        for eye_offset in (-3.5, 3.5):
            closed = pen.rng.random() < 0.25
            radius_y = 0.6 if closed else 1.6
            pen.oval(x + eye_offset, _CENTER - 3, radius_x=1.4, radius_y=radius_y, fill=_INK)
        smile = float(pen.rng.choice([-2.5, 0, 3]))
        pen.arc(x, _CENTER + 4 + smile / 2, half_width=4.5, rise=smile)


_DRAW_BY_CATEGORY: dict[str, Callable[[_Pen], None]] = {
    "objects": _draw_object,
    "chairs": _draw_chair,
    "houses": _draw_house,
    "faces": _draw_face,
    "symbols": _draw_symbols,
    "emoticons": _draw_emoticons,
}


def make_drawings(category: str, count: int) -> list[Image.Image]:
    """Return `count` drawings: RGBA images of 400 x 400 pixels with a transparent background.

    `category` is "objects", "chairs", "houses", "faces", "symbols" or "emoticons". Each drawing is
    seeded by its index, so they are the same in every run.
    """
    images = []
    for seed in range(count):
        pen = _Pen(np.random.default_rng(seed))
        _DRAW_BY_CATEGORY[category](pen)
        images.append(pen.image)
    return images
