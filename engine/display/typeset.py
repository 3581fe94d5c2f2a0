"""Lays out text in any script as glyphs, in a font that has its characters."""

import functools
import math
import re
import unicodedata
from collections.abc import Iterator
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

from PIL import Image, ImageDraw, ImageFont, features

from ..errors import InputError
from ..geometry import Point
from ..stimuli.shapes import Text
from ..system import SYSTEM

_SMALLEST_PX = 8
_PITCH = 1.4
# Hebrew to Tibetan, Myanmar and Khmer: letters that join, stack or run from right to left.
_NEEDS_SHAPING = re.compile("[\u0590-\u109f\u1780-\u17ff\ufb1d-\ufdff\ufe70-\ufefc]")
# Latin, Greek, Cyrillic, symbols, Chinese, Japanese and Korean: each character has one shape.
_SEPARATE = re.compile(
    "[ -~\u00a0-\u00ac\u00ae-\u02ff\u0370-\u0482\u048a-\u052f\u1e00-\u1fff\u2010-\u2027"
    "\u2030-\u205e\u2100-\u2bff\u3000-\u3029\u3041-\u3096\u30a0-\u9fff\uac00-\ud7a3\uff01-\uff9d]*"
)
# A word of a script that has spaces. Breaking it at the screen's edge would spoil a stimulus.
_WORD = re.compile("[!-\u0dff\u1e00-\u205e]{1,24}")
_ANY_ROOM = math.inf, math.inf


class Glyph(NamedTuple):
    """A character, or a whole line of a script whose letters shape each other."""

    file: Path | None
    size_px: int
    letters: str

    def render(self, most_px: int) -> tuple[Image.Image, tuple[int, int]]:
        """Its coverage, and its top left corner from the pen, with y down."""
        font = _font(self.file, self.size_px)
        left, top, right, bottom = map(int, font.getbbox(self.letters, anchor="lm"))
        image = Image.new("L", (min(most_px, right - left), bottom - top))
        ImageDraw.Draw(image).text((-left, -top), self.letters, 255, font, anchor="lm")
        return image, (left, top)


class Typesetter:
    def __init__(self, screen_px: tuple[int, int], font_file: str | None) -> None:
        self._screen_px = screen_px
        self._font_file = Path(font_file) if font_file else None
        self._wanted_px = functools.lru_cache(maxsize=4096)(self._unwrapped_px)

    def room_px(self, text: Text) -> Point:
        """The width and height that keep it on the screen, or infinity if it needs no wrapping."""
        (x, y), (width, height) = text.center_px, self._screen_px
        room_x, room_y = 0.9 * width - 2 * abs(x), 0.9 * height - 2 * abs(y)
        wanted_x, wanted_y = self._wanted_px(text.text, text.height_px)
        return _ANY_ROOM if wanted_x <= room_x and wanted_y <= room_y else (room_x, room_y)

    def lay_out(
        self, words: str, height_px: float, room_px: Point
    ) -> tuple[tuple[int, int], list[tuple[Glyph, int, int]]]:
        """The size of the box round the text, and each glyph's pen from the centre of that."""
        words = _plain(words)
        file, size_px = self.font_for(words), max(_SMALLEST_PX, round(height_px))
        while True:
            font = _font(file, size_px)
            lines = [line for part in words.split("\n") for line in _wrap(part, font, room_px[0])]
            pitch_px = round(_PITCH * size_px)
            if len(lines) * pitch_px <= room_px[1] or len(lines) == 1 or size_px == _SMALLEST_PX:
                break
            size_px -= 1
        places, widest_px = [], 0.0
        for row, line in enumerate(lines):
            # Whole pixels put a text that is centred on one exactly on the pixel grid.
            y_px = round(((len(lines) - 1) / 2 - row) * pitch_px)
            pieces, (*pens_px, width_px) = _pieces(line, font)
            widest_px = max(widest_px, width_px)
            places += [
                (Glyph(file, size_px, piece), math.floor(pen_px - width_px / 2 + 0.5), y_px)
                for piece, pen_px in zip(pieces, pens_px, strict=True)
            ]
        half_px = round(widest_px / 2) + size_px // 2, len(lines) * pitch_px // 2 + size_px // 4
        return (2 * half_px[0], 2 * half_px[1]), places

    def _unwrapped_px(self, words: str, height_px: float) -> Point:
        words, size_px = _plain(words), max(_SMALLEST_PX, round(height_px))
        font, lines = _font(self.font_for(words), size_px), words.split("\n")
        # A single line is never shrunk.
        height_px = len(lines) * round(_PITCH * size_px) if lines[1:] else -math.inf
        if _WORD.fullmatch(words):
            return -math.inf, height_px
        return max(_length_px(line, font) for line in lines), height_px

    def font_for(self, words: str) -> Path | None:
        """The first font with all of the characters. Raises `InputError` if there is none."""
        words = unicodedata.normalize("NFC", words)
        if _NEEDS_SHAPING.search(words) and not features.check("raqm"):
            raise InputError(
                f'The script of "{words[:30]}" cannot be laid out here. {SYSTEM.shaping_cure}'
            )
        needed = {c for c in words if not c.isspace() and unicodedata.category(c) != "Cf"}
        if self._font_file:
            try:
                _font(self._font_file, 20)
            except OSError:
                raise InputError(
                    f'font = "{self._font_file}": expected a TrueType or OpenType file.'
                ) from None
        # The lab's font comes first; None is the small Latin font built into Pillow.
        fonts = [*([self._font_file] if self._font_file else []), *_installed(), None]
        for file in fonts:
            if all(_has_glyph(file, char) for char in needed):
                return file
        missing = "".join(sorted(char for char in needed if not _has_glyph(fonts[0], char)))
        raise InputError(
            f'No installed font has all the characters of "{words[:30]}" (such as {missing[:5]}). '
            'Install one, or name its file in the protocol: font = "name.ttf".'
        )


@functools.cache
def _installed() -> list[Path]:
    return SYSTEM.font_files()


@functools.lru_cache(maxsize=16)
def _font(file: Path | None, size_px: int) -> ImageFont.FreeTypeFont:
    font = ImageFont.truetype(file, size_px) if file else ImageFont.load_default(size_px)
    assert isinstance(font, ImageFont.FreeTypeFont)
    return font


@functools.cache
def _has_glyph(file: Path | None, char: str) -> bool:
    """A font draws the same box for every character that it lacks."""
    try:
        drawn, lacking = (_font(file, 20).getmask(c) for c in (char, "\U0010ffff"))
    except OSError:
        return False
    return (drawn.size, bytes(drawn)) != (lacking.size, bytes(lacking))


def _plain(words: str) -> str:
    return unicodedata.normalize("NFC", words).replace("\t", " ").replace("\r", "")


@functools.lru_cache(maxsize=16384)
def _advance_px(font: ImageFont.FreeTypeFont, char: str, following: str) -> float:
    """With kerning."""
    return font.getlength(char + following) - font.getlength(following)


def _pieces(line: str, font: ImageFont.FreeTypeFont) -> tuple[list[str], list[float]]:
    """What is drawn apart, and where the pen is before each piece and after the last."""
    if not _SEPARATE.fullmatch(line):
        return [line], [0, font.getlength(line)]
    advances_px = [_advance_px(font, *pair) for pair in pairwise([*line, ""])]
    return list(line), list(accumulate(advances_px, initial=0.0))


def _length_px(line: str, font: ImageFont.FreeTypeFont) -> float:
    return _pieces(line, font)[1][-1]


def _wrap(paragraph: str, font: ImageFont.FreeTypeFont, width_px: float) -> Iterator[str]:
    if width_px == math.inf:
        yield paragraph.lstrip(" ")
        return
    line = ""
    for word in paragraph.split(" "):
        longer = f"{line} {word}" if line else word
        if _length_px(longer, font) <= width_px:
            line = longer
            continue
        if line:
            yield line
        line = ""
        if _WORD.fullmatch(word):
            line = word
            continue
        # Scripts without spaces break between any two characters.
        for char in word:
            if line and _length_px(line + char, font) > width_px and not _is_mark(char):
                yield line
                line = ""
            line += char
    yield line


def _is_mark(char: str) -> bool:
    return unicodedata.category(char)[0] in "MP"
