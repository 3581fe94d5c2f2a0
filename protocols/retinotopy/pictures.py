"""The pictures and words of the localizers: the lab's own, or simple drawings."""

import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from ...engine.errors import InputError
from ...engine.geometry import Point
from ...engine.stimuli.shapes import WHITE, Bitmap, Stimulus, Text, Texture
from .drawings import drawings
from .settings import RetinotopySettings

# Pictures are stored for a display of about this gamma.
_STORED_GAMMA = 2.2
_LARGEST_PX = 768
_MOST_FILES = 500
_DRAWINGS = 24
_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".gif", ".webp", ".pgm", ".ppm")
_FOLDERS = {"intact": "objects", "scrambled": "objects"} | {
    name: name for name in ("chairs", "houses", "faces")
}
_WORDS = (
    *("time", "year", "work", "life", "hand", "part", "week", "case", "fact", "idea", "name"),
    *("side", "kind", "head", "game", "line", "city", "team", "hour", "word", "road", "song"),
    *("rain", "wind", "milk", "salt", "gold", "ship", "lake", "bird", "fish", "tree", "door"),
)
CONDITIONS = (*_FOLDERS, "words", "letters", "symbols", "emoticons")


def scrambled(image: Image.Image, tiles: int, rng: np.random.Generator) -> Image.Image:
    """The same pixels, in shuffled tiles. The image's side is a multiple of `tiles`."""
    side = image.width // tiles
    grid = np.asarray(image).reshape(tiles, side, tiles, side, 3).swapaxes(1, 2)
    shuffled = rng.permutation(grid.reshape(-1, side, side, 3)).reshape(grid.shape)
    return Image.fromarray(shuffled.swapaxes(1, 2).reshape(image.width, image.width, 3))


class Pictures:
    """`items` has the stimuli of each condition."""

    def __init__(
        self, settings: RetinotopySettings, center_px: Point, conditions: Iterable[str]
    ) -> None:
        self.cautions: list[str] = []
        self._table = table = settings.images
        corners_px = settings.rig.geometry.to_px(
            [(table.size_deg / 2, 0), (0, table.size_deg / 2)], center_px
        )
        width_px, height_px = (2 * (corners_px - center_px).diagonal()).tolist()
        self._center_px, self._size_px = center_px, (width_px, height_px)
        tiles = table.scramble_tiles
        self._side_px = tiles * max(1, round(min(_LARGEST_PX, width_px) / tiles))
        self._gamma = 1.0 if set(settings.rig.gamma.per_channel) == {1} else _STORED_GAMMA
        self._ground = tuple(
            round(255 * (v / 255) ** (1 / self._gamma)) for v in settings.background
        )
        self._loaded: dict[str, list[Image.Image]] = {}
        self.items = {name: self._stimuli(name) for name in CONDITIONS if name in set(conditions)}

    def _stimuli(self, condition: str) -> list[Stimulus]:
        rng = np.random.default_rng(0)
        if condition in ("words", "letters"):
            strings = (" ".join(rng.choice([*"BCDFGHKLMNPRSTVZ"], 4, False)) for _ in range(36))
            words = (self._table.words or _WORDS) if condition == "words" else strings
            ink = (20, 20, 20) if max(self._ground) > 70 else WHITE
            return [Text(self._center_px, word, self._size_px[1] / 4.5, ink) for word in words]
        images = self._images(_FOLDERS.get(condition, condition))
        if condition == "scrambled":
            images = [scrambled(image, self._table.scramble_tiles, rng) for image in images]
        return [Texture(self._center_px, self._size_px, Bitmap(i), self._gamma) for i in images]

    def _images(self, kind: str) -> list[Image.Image]:
        if kind not in self._loaded:
            if folder := getattr(self._table, kind, None):
                files = self._files(Path(folder), f"images.{kind}")
                self._loaded[kind] = [self._fitted(_read(file, kind)) for file in files]
            else:
                self._loaded[kind] = [self._fitted(image) for image in drawings(kind, _DRAWINGS)]
                if kind in _FOLDERS.values():
                    self.cautions.append(
                        f"images.{kind} names no folder, so simple drawings stand in. They are "
                        "for trying things out."
                    )
        return self._loaded[kind]

    def _files(self, folder: Path, key: str) -> list[Path]:
        try:
            entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
        except OSError as error:
            raise InputError(f"{key}: {folder} cannot be read: {error.strerror}.") from None
        files = [path for path in entries if path.suffix.lower() in _SUFFIXES]
        if not 0 < len(files) <= _MOST_FILES:
            raise InputError(
                f"{key}: {folder} has {len(files)} images. Expected 1 to {_MOST_FILES} files of "
                f"these kinds, not in further folders: {' '.join(_SUFFIXES)}"
            )
        if len(files) < 10:
            self.cautions.append(f"{key} has only {len(files)} images, which will repeat often.")
        return files

    def _fitted(self, image: Image.Image) -> Image.Image:
        """Whole, in the middle of a square of the background."""
        image = ImageOps.contain(image, (self._side_px,) * 2, Image.Resampling.LANCZOS)
        square = Image.new("RGB", (self._side_px,) * 2, self._ground)
        corner = (self._side_px - image.width) // 2, (self._side_px - image.height) // 2
        square.paste(image, corner, image)
        return square


def _read(file: Path, kind: str) -> Image.Image:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            with Image.open(file) as opened:
                image = ImageOps.exif_transpose(opened)
        if image.mode.startswith("I"):
            # Pillow would clip 16 bits to 8, and not scale them.
            image = Image.fromarray(np.clip(np.asarray(image) // 257, 0, 255).astype(np.uint8))
        return image.convert("RGBA")
    except (OSError, ValueError, SyntaxError, Warning, Image.DecompressionBombError) as error:
        raise InputError(f"images.{kind}: {file} cannot be read as an image: {error}.") from None
