"""The pictures and words of the localizers: the lab's own, or simple drawings."""

import warnings
from collections.abc import Collection
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from ...engine.errors import InputError
from ...engine.geometry import Point
from ...engine.stimuli.shapes import WHITE, Bitmap, Stimulus, Text, Texture
from .drawings import make_drawings
from .settings import RetinotopySettings

# Pictures are stored for a display of about this gamma.
_STORED_GAMMA = 2.2
_MAX_SIDE_PX = 768
_MAX_FILES = 500
# A folder with fewer files gets a caution.
_FEW_FILES = 10
# How many drawings are made of a category that has no folder of pictures.
_DRAWING_COUNT = 24
_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".gif", ".webp", ".pgm", ".ppm")

# The category of pictures that a condition shows.
_CATEGORIES = {
    "intact": "objects",
    "scrambled": "objects",
    "chairs": "chairs",
    "houses": "houses",
    "faces": "faces",
    "symbols": "symbols",
    "emoticons": "emoticons",
}
# A lab can name a folder for these under [images]. The other categories are always drawn.
_FOLDER_CATEGORIES = ("objects", "chairs", "houses", "faces")
_CONDITIONS = (
    "intact",
    "scrambled",
    "chairs",
    "houses",
    "faces",
    "words",
    "letters",
    "symbols",
    "emoticons",
)

_DEFAULT_WORDS = (
    *("time", "year", "work", "life", "hand", "part", "week", "case", "fact", "idea", "name"),
    *("side", "kind", "head", "game", "line", "city", "team", "hour", "word", "road", "song"),
    *("rain", "wind", "milk", "salt", "gold", "ship", "lake", "bird", "fish", "tree", "door"),
)
_CONSONANTS = "BCDFGHKLMNPRSTVZ"
_LETTER_STRING_COUNT = 36
# A picture is this many times as high as the text of a word.
_PICTURE_TO_TEXT_HEIGHT = 4.5
# Text is dark if some channel of the background is above this level, and otherwise white.
_DARK_BACKGROUND_LEVEL = 70
_DARK_INK = (20, 20, 20)


class Pictures:
    """Loads the pictures and words that the `conditions` show, centred on `center_px`.

    `items` has the stimuli of each condition that shows any. `cautions` are for the experimenter.
    """

    def __init__(
        self, settings: RetinotopySettings, center_px: Point, conditions: Collection[str]
    ) -> None:
        self._table = settings.images
        self._center_px = center_px

        # The size on the screen, from the middles of a picture's right and top edges.
        half_deg = self._table.size_deg / 2
        edges_px = settings.rig.geometry.to_px([(half_deg, 0), (0, half_deg)], center_px)
        # The x of the right edge and the y of the top one, from the centre.
        half_size_px = (edges_px - center_px).diagonal()
        width_px, height_px = (2 * half_size_px).tolist()
        self._size_px = (width_px, height_px)
        # The side of the bitmap, which must divide into whole tiles for scrambling.
        tiles = self._table.scramble_tiles
        self._side_px = tiles * max(1, round(min(_MAX_SIDE_PX, width_px) / tiles))

        # Only on a rig that corrects gamma do the pictures have to be linearised.
        rig_is_uncorrected = set(settings.rig.gamma.per_channel) == {1}
        self._gamma = 1.0 if rig_is_uncorrected else _STORED_GAMMA
        # The background as a picture has to store it, to match the screen around it.
        self._stored_background = tuple(
            round(255 * (level / 255) ** (1 / self._gamma)) for level in settings.background
        )

        self._images_by_category: dict[str, list[Image.Image]] = {}
        self.cautions: list[str] = []
        self.items = {
            condition: self._make_stimuli(condition)
            for condition in _CONDITIONS
            if condition in conditions
        }

    def _make_stimuli(self, condition: str) -> list[Stimulus]:
        """Return all stimuli of a condition. They are the same in every run."""
        rng = np.random.default_rng(0)
        if condition == "words":
            return [self._as_text(word) for word in self._table.words or _DEFAULT_WORDS]
        if condition == "letters":
            return [self._as_text(_letter_string(rng)) for _ in range(_LETTER_STRING_COUNT)]
        category = _CATEGORIES[condition]
        if category not in self._images_by_category:
            self._images_by_category[category] = self._load_images(category)
        images = self._images_by_category[category]
        if condition == "scrambled":
            images = [_scramble(image, self._table.scramble_tiles, rng) for image in images]
        return [
            Texture(self._center_px, self._size_px, Bitmap(image), self._gamma) for image in images
        ]

    def _as_text(self, word: str) -> Text:
        ink = _DARK_INK if max(self._stored_background) > _DARK_BACKGROUND_LEVEL else WHITE
        return Text(self._center_px, word, self._size_px[1] / _PICTURE_TO_TEXT_HEIGHT, ink)

    def _load_images(self, category: str) -> list[Image.Image]:
        """Return a category's square images: those in the lab's folder, or else drawings."""
        if category in _FOLDER_CATEGORIES:
            key = f"images.{category}"
            if folder := getattr(self._table, category):
                files = self._list_files(Path(folder), key)
                return [self._fit_in_square(_read_image(file, key)) for file in files]
            self.cautions.append(
                f"{key} names no folder, so simple drawings stand in. They are for trying things "
                "out."
            )
        return [self._fit_in_square(image) for image in make_drawings(category, _DRAWING_COUNT)]

    def _list_files(self, folder: Path, key: str) -> list[Path]:
        """Return the image files in a folder, sorted. `key` names the setting in messages."""
        try:
            entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
        except OSError as error:
            raise InputError(f"{key}: {folder} cannot be read: {error.strerror}.") from None
        files = [path for path in entries if path.suffix.lower() in _SUFFIXES]
        if not 0 < len(files) <= _MAX_FILES:
            raise InputError(
                f"{key}: {folder} has {len(files)} images. Expected 1 to {_MAX_FILES} files of "
                f"these kinds, not in further folders: {' '.join(_SUFFIXES)}"
            )
        if len(files) < _FEW_FILES:
            self.cautions.append(f"{key} has only {len(files)} images, which will repeat often.")
        return files

    def _fit_in_square(self, image: Image.Image) -> Image.Image:
        """Return the whole image, scaled to fit, in the middle of a square of the background."""
        side_px = self._side_px
        image = ImageOps.contain(image, (side_px, side_px), Image.Resampling.LANCZOS)
        square = Image.new("RGB", (side_px, side_px), self._stored_background)
        corner_px = ((side_px - image.width) // 2, (side_px - image.height) // 2)
        square.paste(image, corner_px, mask=image)
        return square


def _letter_string(rng: np.random.Generator) -> str:
    """Return four different consonants, with spaces between them."""
    return " ".join(rng.choice(list(_CONSONANTS), 4, replace=False))


def _scramble(image: Image.Image, tiles: int, rng: np.random.Generator) -> Image.Image:
    """Return a square RGB image with its tiles shuffled. Its side is a multiple of `tiles`."""
    tile_px = image.width // tiles
    # Shape (tile rows, tile columns, pixel rows, pixel columns, 3).
    grid = np.asarray(image).reshape(tiles, tile_px, tiles, tile_px, 3).swapaxes(1, 2)
    shuffled = rng.permutation(grid.reshape(-1, tile_px, tile_px, 3)).reshape(grid.shape)
    return Image.fromarray(shuffled.swapaxes(1, 2).reshape(image.width, image.width, 3))


def _read_image(file: Path, key: str) -> Image.Image:
    """Return an image file as 8-bit RGBA, the right way up. `key` names the setting in messages."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            with Image.open(file) as opened:
                image = ImageOps.exif_transpose(opened)
        if image.mode.startswith("I"):
            # Pillow would clip 16 bits to 8, and not scale them: 65535 / 257 = 255.
            image = Image.fromarray(np.clip(np.asarray(image) // 257, 0, 255).astype(np.uint8))
        return image.convert("RGBA")
    except (OSError, ValueError, SyntaxError, Warning, Image.DecompressionBombError) as error:
        raise InputError(f"{key}: {file} cannot be read as an image: {error}.") from None
