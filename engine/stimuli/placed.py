"""Patches as the display draws them in one frame: a box in pixels, and values for a shader."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..geometry import Point
from .shapes import Bitmap, Shape, Uniforms

# The uniforms of `aperture.glsl`, which every patch has, and how many numbers they hold.
_APERTURE_UNIFORMS = ("sight", "halves", "edge")
# "sight" is a 3 x 3 matrix from pixels to a ray from the eye. "halves" are half the width and
# height in degrees, of the aperture and of its hole. "edge" holds the cosine and sine of the
# aperture's turn, its soft edge in degrees, and a code for its kind.
APERTURE_VALUE_COUNT = 9 + 4 + 4


@dataclass(frozen=True, slots=True)
class PlacedPatch(Shape):
    """A patch on one screen at one moment. Each subclass names the shader for one kind of fill."""

    size_px: Point
    # The `instance_uniforms`, end to end: the aperture's, then four numbers for each of the fill's.
    uniform_values: tuple[float, ...]
    # A polygon's vertices, two to a row.
    corners: list[tuple[float, ...]] = field(hash=False)
    bitmap: Bitmap | None = None

    @property
    def texture(self) -> Bitmap | None:
        return self.bitmap

    def box_px(self) -> Point:
        return self.size_px

    def uniforms(self) -> Uniforms:
        values = self.uniform_values
        uniforms: Uniforms = {"sight": values[:9], "halves": values[9:13], "edge": values[13:17]}
        start = APERTURE_VALUE_COUNT
        for name in self.instance_uniforms[len(_APERTURE_UNIFORMS) :]:
            uniforms[name] = values[start : start + 4]
            start += 4
        if self.corners:
            uniforms["corners"] = self.corners
        return uniforms

    def instance_row(self) -> tuple[float, ...]:
        # A row has no room for a polygon or a picture.
        if self.corners or self.bitmap:
            return ()
        return self.center_px + self.size_px + self.uniform_values


class PlacedColor(PlacedPatch):
    __slots__ = ()
    shader = "patch_color"
    instance_uniforms = (*_APERTURE_UNIFORMS, "paint")


class PlacedGrating(PlacedPatch):
    __slots__ = ()
    shader = "patch_grating"
    instance_uniforms = (*_APERTURE_UNIFORMS, "mean", "wave", "style")


class PlacedGabor(PlacedPatch):
    """Straight sine stripes under a Gaussian: the commonest grating, with a quicker shader."""

    __slots__ = ()
    shader = "patch_gabor"
    instance_uniforms = (*_APERTURE_UNIFORMS, "mean", "wave")


class PlacedNoise(PlacedPatch):
    __slots__ = ()
    shader = "patch_noise"
    instance_uniforms = (*_APERTURE_UNIFORMS, "mean", "checks", "seeds")


class PlacedPicture(PlacedPatch):
    __slots__ = ()
    shader = "patch"
    instance_uniforms = (*_APERTURE_UNIFORMS, "tone")


@dataclass(frozen=True, slots=True, eq=False)
class PatchBatch(Shape):
    """Many patches of one kind, ready to be drawn in one call. Its box holds them all."""

    size_px: Point
    kind: type[Shape]
    # The `instance_row` of each patch, of shape (patches, numbers).
    rows: NDArray[np.float32]

    # Compared by identity. The inherited comparison would look at the centre and the eye only.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def box_px(self) -> Point:
        return self.size_px
