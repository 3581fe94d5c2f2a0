"""A patch in one frame, as the display draws it."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .shapes import Bitmap, Shape, Uniforms

_WINDOW = ("sight", "halves", "edge")


@dataclass(frozen=True, slots=True)
class Placed(Shape):
    """`numbers` are the window's 17, then four for each of the fill's uniforms."""

    size_px: tuple[float, float]
    numbers: tuple[float, ...]
    # A polygon's vertices, two to a row.
    corners: list[tuple[float, ...]] = field(hash=False)
    bitmap: Bitmap | None = None

    @property
    def texture(self) -> Bitmap | None:
        return self.bitmap

    def box_px(self) -> tuple[float, float]:
        return self.size_px

    def uniforms(self) -> Uniforms:
        numbers = self.numbers
        uniforms: Uniforms = {"sight": numbers[:9], "halves": numbers[9:13], "edge": numbers[13:17]}
        for index, name in enumerate(self.each[len(_WINDOW) :]):
            uniforms[name] = numbers[17 + 4 * index : 21 + 4 * index]
        if self.corners:
            uniforms["corners"] = self.corners
        return uniforms

    def row(self) -> tuple[float, ...]:
        return () if self.corners or self.bitmap else self.center_px + self.size_px + self.numbers


class PlacedColor(Placed):
    __slots__ = ()
    shader = "patch_color"
    each = (*_WINDOW, "paint")


class PlacedGrating(Placed):
    __slots__ = ()
    shader = "patch_grating"
    each = (*_WINDOW, "mean", "wave", "style")


class PlacedGabor(Placed):
    __slots__ = ()
    shader = "patch_gabor"
    each = (*_WINDOW, "mean", "wave")


class PlacedNoise(Placed):
    __slots__ = ()
    shader = "patch_noise"
    each = (*_WINDOW, "mean", "checks", "seeds")


class PlacedPicture(Placed):
    __slots__ = ()
    shader = "patch"
    each = (*_WINDOW, "tone")


@dataclass(frozen=True, slots=True, eq=False)
class Crowd(Shape):
    """Patches of one kind, as their rows. Its box holds them all."""

    size_px: tuple[float, float]
    kind: type[Placed]
    rows: NDArray[np.float32]

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def box_px(self) -> tuple[float, float]:
        return self.size_px
