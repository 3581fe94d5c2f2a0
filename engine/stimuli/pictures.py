"""A picture as the fill of a patch."""

import functools
import inspect
import math
import os
import weakref
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageOps

from ..errors import InputError
from . import validation
from .apertures import Window
from .fills import Fill, placed
from .placed import PlacedPicture
from .shapes import Bitmap, Eye, Shape

# The longest side that is kept. Every graphics card with OpenGL 3.3 takes a texture of it.
_MAX_PX = 4096
# Those that exist when the window opens are put on the graphics card before the first frame.
MADE: "weakref.WeakSet[Picture]" = weakref.WeakSet()


class Picture(Fill):
    """A file or an array, stretched to the patch. Its values to the power `gamma` are luminance.

    An array has the top row first, and holds whole numbers from 0 to 255 or floats from -1 to 1.
    """

    def __init__(self, source: str | os.PathLike[str] | ArrayLike, *, gamma: float = 1.0) -> None:
        self.gamma = validation.number("Picture: gamma", gamma, 0.1, 10)
        if isinstance(source, str | os.PathLike):
            frame = inspect.currentframe()
            script = frame.f_back.f_globals.get("__file__") if frame and frame.f_back else None
            path = _find(Path(source), Path(script or "").parent)
            self.bitmaps = _read(path, path.stat().st_mtime_ns)
        else:
            self.bitmaps = _halvings(source if isinstance(source, Image.Image) else _image(source))
        MADE.add(self)

    def shape(self, window: Window, t_s: float, eye: Eye) -> Shape:
        # Sampling a much finer picture than the screen shows would alias.
        sizes = zip(self.bitmaps[0].image.size, window.half_deg, strict=True)
        finer = min(pixels / (2 * half_deg * window.px_per_deg) for pixels, half_deg in sizes)
        bitmap = self.bitmaps[min(int(math.log2(max(finer, 1))), len(self.bitmaps) - 1)]
        return placed(PlacedPicture, window, eye, *[self.gamma] * 3, 1.0, bitmap=bitmap)


def _find(path: Path, beside: Path) -> Path:
    places = dict.fromkeys(place.absolute() for place in (beside / path, path))
    if found := next((place for place in places if place.is_file()), None):
        return found
    raise InputError(f"Picture: there is no file {' or '.join(map(str, places))}.")


@functools.lru_cache(maxsize=32)
def _read(path: Path, _changed_ns: int) -> list[Bitmap]:
    try:
        with Image.open(path) as image:
            return _halvings(ImageOps.exif_transpose(image))
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        raise InputError(f"Picture: {path} cannot be read as a picture ({error}).") from None


def _image(source: Any) -> Image.Image:
    try:
        values = np.asarray(source)
    except ValueError:
        values = np.empty(0)
    if values.ndim < 2 or values.shape[2:] not in ((), (3,), (4,)) or not values.size:
        raise InputError(
            "Picture: expected a file, or an array of shape (rows, columns), (rows, columns, 3) "
            f"or (rows, columns, 4), not {values.shape}."
        )
    if values.dtype.kind == "f" and (np.abs(values) <= 1 + 1e-6).all():
        values = np.round((values + 1) * 127.5)
    elif values.dtype.kind == "b":
        values = values * 255
    elif values.dtype.kind not in "iu" or values.min() < 0 or values.max() > 255:
        raise InputError(
            "Picture: expected an array of whole numbers from 0 to 255, or of floats from -1 to 1."
        )
    return Image.fromarray(values.astype(np.uint8))


def _halvings(image: Image.Image) -> list[Bitmap]:
    """The picture, then at half its size, and so on."""
    if image.mode.startswith("I;16"):
        image = Image.fromarray(np.round(np.asarray(image) / 257).astype(np.uint8))
    elif image.mode in ("I", "F"):
        image = _image(image)
    # Weighted by opacity, so that no hidden colour seeps into the edges.
    images = [image.convert("RGBA").convert("RGBa")]
    while max(images[-1].size) > 8:
        width, height = images[-1].size
        halved = (width + 1) // 2, (height + 1) // 2
        images.append(images[-1].resize(halved, Image.Resampling.BOX))
    return [Bitmap(one) for one in images if max(one.size) <= _MAX_PX]
