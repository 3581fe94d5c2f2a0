"""Simple pictures that need no file and no font. Coordinates run from 0 to 100, y down."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from PIL import Image, ImageDraw

_SCALE = 4
_INK = (20, 20, 20)


class _Pen:
    def __init__(self, rng: np.random.Generator) -> None:
        self.image = Image.new("RGBA", (100 * _SCALE,) * 2)
        self.rng = rng
        self._draw = ImageDraw.Draw(self.image)

    def about(self, low: float, high: float) -> float:
        return self.rng.uniform(low, high)

    def shade(self) -> tuple[int, ...]:
        """Lighter or darker than a mid grey."""
        return (int(self.rng.choice([60, 85, 205, 235])),) * 3

    def polygon(self, corners: Sequence[float], fill: tuple[int, ...]) -> None:
        self._draw.polygon([_SCALE * value for value in corners], fill, _INK, 3)

    def box(self, left: float, top: float, right: float, low: float, fill: tuple[int, ...]) -> None:
        self.polygon([left, top, right, top, right, low, left, low], fill)

    def oval(
        self, x: float, y: float, across: float, up: float, fill: tuple[int, ...] | None
    ) -> None:
        box = [_SCALE * value for value in (x - across, y - up, x + across, y + up)]
        self._draw.ellipse(box, fill, _INK, 4)

    def stroke(self, points: Sequence[float], width: float = 1.6) -> None:
        self._draw.line([_SCALE * value for value in points], _INK, round(_SCALE * width), "curve")

    def mouth(self, x: float, y: float, reach: float, smile: float) -> None:
        along = np.linspace(-1, 1, 9)
        self.stroke(
            np.column_stack([x + reach * along, y - smile * along**2]).ravel().tolist(), 1.2
        )


def _object(pen: _Pen) -> None:
    """A turned thing, such as a vase or a lamp."""
    heights = np.linspace(pen.about(6, 20), pen.about(80, 94), 30)
    knots = pen.rng.uniform(6, 34, 5)
    widths = np.interp(heights, np.linspace(heights[0], heights[-1], 5), knots)
    if pen.rng.random() < 0.5:
        pen.oval(50 + knots[2], 50, 12, 16, None)
    sides = np.column_stack([np.append(50 + widths, 50 - widths[::-1]), [*heights, *heights[::-1]]])
    pen.polygon(sides.ravel().tolist(), pen.shade())
    pen.oval(50, heights[0], widths[0], 4, pen.shade())
    for row in pen.rng.choice(range(5, 27), 2, replace=False).tolist():
        pen.box(50 - widths[row], heights[row], 50 + widths[row], heights[row + 1], pen.shade())


def _chair(pen: _Pen) -> None:
    half, top, seat, wood = pen.about(14, 24), pen.about(6, 24), pen.about(52, 62), pen.shade()
    for side in (-1, 1):
        pen.box(50 + side * half - 2, top, 50 + side * half + 2, 84, wood)
        pen.box(50 + side * (half + 7) - 2, seat + 8, 50 + side * (half + 7) + 2, 94, wood)
    for y in np.linspace(top + 2, seat - 12, int(pen.rng.integers(2, 5))):
        pen.box(50 - half, y, 50 + half, y + 5, wood)
    front = [60 + half, seat + 10, 40 - half, seat + 10]
    pen.polygon([48 - half, seat, 52 + half, seat, *front], pen.shade())


def _house(pen: _Pen) -> None:
    half, eaves, running = pen.about(26, 40), pen.about(36, 50), 50 + pen.about(-16, 16)
    pen.box(50 - half, eaves, 50 + half, 88, pen.shade())
    pen.polygon(
        [44 - half, eaves, 50 + pen.about(-8, 8), pen.about(8, 24), 56 + half, eaves], pen.shade()
    )
    pen.box(running - 5, 69, running + 5, 88, pen.shade())
    for x in np.linspace(60 - half, 40 + half, int(pen.rng.integers(2, 5))):
        pen.box(x - 4, eaves + 5, x + 4, eaves + 15, (250, 250, 250))


def _face(pen: _Pen) -> None:
    half, apart, eyes = pen.about(24, 32), pen.about(10, 14), pen.about(42, 48)
    pen.oval(50, 42, half + pen.about(1, 7), pen.about(32, 38), (60, 60, 60))
    pen.oval(50, 54, half, pen.about(32, 38), (int(pen.about(170, 235)),) * 3)
    for x in (50 - apart, 50 + apart):
        pen.oval(x, eyes, 5.5, 3, (255, 255, 255))
        pen.oval(x, eyes, 2, 2, _INK)
        pen.mouth(x, eyes - 7, 6, -pen.about(0, 3))
    pen.stroke([50, eyes + 4, 46, 63, 52, 64], 1)
    pen.mouth(50, 75, pen.about(7, 12), pen.about(-2, 4))


def _symbols(pen: _Pen) -> None:
    """Four signs of strokes and rings, as intricate as letters."""
    for x in (17, 39, 61, 83):
        angles = pen.rng.permutation(8)[:4] * math.tau / 8
        ends = np.column_stack([x + 8 * np.cos(angles), 50 + 9 * np.sin(angles)])
        pen.stroke(ends.ravel().tolist())
        pen.oval(ends[0, 0], ends[0, 1], 2.5, 2.5, _INK if pen.rng.random() < 0.5 else None)


def _emoticons(pen: _Pen) -> None:
    for x in (17, 39, 61, 83):
        pen.oval(x, 50, 9.5, 9.5, None)
        for side in (-3.5, 3.5):
            pen.oval(x + side, 47, 1.4, 0.6 if pen.rng.random() < 0.25 else 1.6, _INK)
        smile = float(pen.rng.choice([-2.5, 0, 3]))
        pen.mouth(x, 54 + smile / 2, 4.5, smile)


_KINDS: dict[str, Callable[[_Pen], None]] = {
    "objects": _object,
    "chairs": _chair,
    "houses": _house,
    "faces": _face,
    "symbols": _symbols,
    "emoticons": _emoticons,
}


def drawings(kind: str, count: int) -> list[Image.Image]:
    """With a transparent ground. They are the same in every run."""
    pens = [_Pen(np.random.default_rng(number)) for number in range(count)]
    for pen in pens:
        _KINDS[kind](pen)
    return [pen.image for pen in pens]
