"""Turns text in any script into a coverage image, with a font that has its characters."""

import functools
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont, features

from ..errors import InputError
from ..stimuli import Text
from ..system import SYSTEM

_SMALLEST_PX = 8
# Hebrew to Tibetan, Myanmar and Khmer: letters that join, stack or run from right to left.
_NEEDS_SHAPING = re.compile("[\u0590-\u109f\u1780-\u17ff\ufb1d-\ufdff\ufe70-\ufefc]")


class Typesetter:
    def __init__(self, screen_px: tuple[int, int], font_file: str | None) -> None:
        self._screen_px = screen_px
        self._font_file = Path(font_file) if font_file else None

    def render(self, text: Text) -> Image.Image:
        """An 8-bit image of the text that fits on the screen around its centre."""
        words = unicodedata.normalize("NFC", text.text).replace("\t", " ").replace("\r", "")
        file = self.font_for(words)
        room_x, room_y = (
            0.9 * side - 2 * abs(at)
            for side, at in zip(self._screen_px, text.center_px, strict=True)
        )
        size_px = max(_SMALLEST_PX, round(text.height_px))
        while True:
            font = _font(file, size_px)
            lines = [line for part in words.split("\n") for line in _wrap(part, font, room_x)]
            pitch_px = round(1.4 * size_px)
            if len(lines) * pitch_px <= room_y or len(lines) == 1 or size_px == _SMALLEST_PX:
                break
            size_px -= 1
        # Even sides put a text centred on a whole pixel exactly on the pixel grid.
        half_width = round(max(font.getlength(line) for line in lines) / 2) + size_px // 2
        half_height = len(lines) * pitch_px // 2 + size_px // 4
        image = Image.new("L", (2 * half_width, 2 * half_height))
        draw = ImageDraw.Draw(image)
        for row, line in enumerate(lines):
            y = half_height + (row - (len(lines) - 1) / 2) * pitch_px
            draw.text((half_width, round(y)), line, fill=255, font=font, anchor="mm")
        return image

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


def _wrap(paragraph: str, font: ImageFont.FreeTypeFont, width_px: float) -> Iterator[str]:
    line = ""
    for word in paragraph.split(" "):
        longer = f"{line} {word}" if line else word
        if font.getlength(longer) <= width_px:
            line = longer
            continue
        if line:
            yield line
        line = ""
        # Scripts without spaces break between any two characters.
        for char in word:
            if line and font.getlength(line + char) > width_px and not _is_mark(char):
                yield line
                line = ""
            line += char
    yield line


def _is_mark(char: str) -> bool:
    return unicodedata.category(char)[0] in "MP"
