"""A picture as the fill of a patch."""

import functools
import inspect
import math
import os
import weakref
from pathlib import Path
from types import FrameType

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageOps

from ..errors import InputError
from . import validation
from .apertures import ProjectedAperture
from .fills import Fill, fill_aperture
from .placed import PlacedPicture
from .shapes import Bitmap, Eye, Shape

# The longest side that is kept. Every graphics card with OpenGL 3.3 takes a texture of it.
_MAX_SIDE_PX = 4096
# A picture is halved until its longer side is no more than this.
_SMALLEST_SIDE_PX = 8
# 65535 / 255.
_LEVELS_16_TO_8_BIT = 257
# Pictures that exist when the window opens are put on the graphics card before the first frame.
LIVE_PICTURES: "weakref.WeakSet[Picture]" = weakref.WeakSet()


class Picture(Fill):
    """An image file or an array, stretched to fill a `Patch`.

    Its values to the power `gamma` are luminance. An array has the top row first, and holds whole
    numbers from 0 to 255 or floats from -1 to 1.
    """

    def __init__(self, source: str | os.PathLike[str] | ArrayLike, *, gamma: float = 1.0) -> None:
        self.gamma = validation.number("Picture: gamma", gamma, low=0.1, high=10)
        if isinstance(source, str | os.PathLike):
            path = _find_file(Path(source), _folder_of_caller(inspect.currentframe()))
            self.bitmaps = _read_pyramid(path, path.stat().st_mtime_ns)
        elif isinstance(source, Image.Image):
            self.bitmaps = _pyramid(source)
        else:
            self.bitmaps = _pyramid(_image_from_array(source))
        LIVE_PICTURES.add(self)

    def shape(self, aperture: ProjectedAperture, t_s: float, eye: Eye) -> Shape:
        # Sampling a much finer picture than the screen shows would alias, so take the smallest
        # bitmap that still has a pixel for each of the screen's.
        width, height = self.bitmaps[0].image.size
        half_width_deg, half_height_deg = aperture.half_size_deg
        times_finer = min(
            width / (2 * half_width_deg * aperture.px_per_deg),
            height / (2 * half_height_deg * aperture.px_per_deg),
        )
        halvings = int(math.log2(max(times_finer, 1)))
        bitmap = self.bitmaps[min(halvings, len(self.bitmaps) - 1)]
        # For red, green, blue and opacity.
        exponents = (self.gamma, self.gamma, self.gamma, 1.0)
        return fill_aperture(PlacedPicture, aperture, exponents, eye, bitmap)


def _folder_of_caller(frame: FrameType | None) -> Path:
    """Return the folder of the script that called a stack frame, or else the working folder."""
    if frame is None or frame.f_back is None:
        return Path()
    script = frame.f_back.f_globals.get("__file__")
    return Path(script).parent if script else Path()


def _find_file(path: Path, script_folder: Path) -> Path:
    """Return the file's absolute path, looking beside the script and then in the working folder."""
    candidates = [(script_folder / path).absolute()]
    if path.absolute() not in candidates:
        candidates.append(path.absolute())
    for candidate in candidates:
        if candidate.is_file():
            return candidate
    raise InputError(f"Picture: there is no file {' or '.join(map(str, candidates))}.")


@functools.lru_cache(maxsize=32)
def _read_pyramid(path: Path, _modified_ns: int) -> list[Bitmap]:
    """Return the `_pyramid` of an image file. The time makes the cache notice a changed file."""
    try:
        with Image.open(path) as image:
            return _pyramid(ImageOps.exif_transpose(image))
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        raise InputError(f"Picture: {path} cannot be read as a picture ({error}).") from None


def _image_from_array(source: ArrayLike | Image.Image) -> Image.Image:
    """Return an 8-bit image from floats of -1 to 1, booleans, or whole numbers of 0 to 255."""
    try:
        values = np.asarray(source)
    except ValueError:
        values = np.empty(0)
    if values.ndim < 2 or values.shape[2:] not in ((), (3,), (4,)) or not values.size:
        raise InputError(
            "Picture: expected a file, or an array of shape (rows, columns), (rows, columns, 3) "
            f"or (rows, columns, 4), not {values.shape}."
        )
    # NumPy's kinds: "f" is float, "b" boolean, and "i" and "u" signed and unsigned integer.
    if values.dtype.kind == "f" and (np.abs(values) <= 1 + 1e-6).all():
        # From -1 to 1, with room for rounding error, onto 0 to 255.
        values = np.round((values + 1) * 127.5)
    elif values.dtype.kind == "b":
        values = values * 255
    elif values.dtype.kind not in "iu" or values.min() < 0 or values.max() > 255:
        raise InputError(
            "Picture: expected an array of whole numbers from 0 to 255, or of floats from -1 to 1."
        )
    return Image.fromarray(values.astype(np.uint8))


def _pyramid(image: Image.Image) -> list[Bitmap]:
    """Return the image at full size, at half size, and so on, leaving out any that is too large."""
    if image.mode.startswith("I;16"):
        image = Image.fromarray(np.round(np.asarray(image) / _LEVELS_16_TO_8_BIT).astype(np.uint8))
    elif image.mode in ("I", "F"):
        # 32-bit integers and floats follow the rules for arrays.
        image = _image_from_array(image)
    # "RGBa" is weighted by opacity, so that no hidden colour seeps into the edges.
    levels = [image.convert("RGBA").convert("RGBa")]
    while max(levels[-1].size) > _SMALLEST_SIDE_PX:
        width, height = levels[-1].size
        half_size = (width + 1) // 2, (height + 1) // 2
        levels.append(levels[-1].resize(half_size, Image.Resampling.BOX))
    return [Bitmap(level) for level in levels if max(level.size) <= _MAX_SIDE_PX]
