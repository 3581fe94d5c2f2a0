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

# No text is set smaller than this, even if it then does not fit.
_MIN_FONT_PX = 8
# From one line to the next, in font sizes.
_LINE_SPACING = 1.4
# Text stays within this proportion of the screen's width and height.
_USABLE_PROPORTION = 0.9
# The size at which a font is opened only to see what it has.
_TEST_FONT_PX = 20
# A code point that is never a character, so that no font has it.
_NONCHARACTER = "\U0010ffff"
# Letters that join, stack or run from right to left. They are refused if Pillow lacks Raqm, its
# library for shaping them.
_NEEDS_SHAPING = re.compile(
    "["
    "\u0590-\u109f"  # Hebrew, Arabic, the scripts of India, Thai, Lao, Tibetan and Myanmar
    "\u1780-\u17ff"  # Khmer
    "\ufb1d-\ufdff"  # Hebrew presentation forms, and Arabic presentation forms A
    "\ufe70-\ufefc"  # Arabic presentation forms B
    "]"
)
# Latin, Greek, Cyrillic, symbols, Chinese, Japanese and Korean: each character has one shape, so a
# line of these alone is drawn character by character. A character that matches neither pattern,
# such as a combining accent, needs no Raqm, but its line is drawn whole, as one glyph.
_NEEDS_NO_SHAPING = re.compile(
    "[ -~\u00a0-\u00ac\u00ae-\u02ff\u0370-\u0482\u048a-\u052f\u1e00-\u1fff\u2010-\u2027"
    "\u2030-\u205e\u2100-\u2bff\u3000-\u3029\u3041-\u3096\u30a0-\u9fff\uac00-\ud7a3\uff01-\uff9d]*"
)
# A longer run of characters without a space is not taken for a word, and may be broken.
_MAX_WORD_LENGTH = 24
# A word of a script that has spaces. Breaking it at the screen's edge would spoil a stimulus.
# The ranges are the scripts before Thai, and then extended Latin and Greek, and punctuation.
_UNBREAKABLE_WORD = re.compile(f"[!-\u0dff\u1e00-\u205e]{{1,{_MAX_WORD_LENGTH}}}")
_UNLIMITED_ROOM = math.inf, math.inf


class Glyph(NamedTuple):
    """A character, or a whole line of a script whose letters shape each other."""

    # The font's file. None is the small Latin font built into Pillow.
    file: Path | None
    size_px: int
    letters: str

    def render(self, max_width_px: int) -> tuple[Image.Image, tuple[int, int]]:
        """Return a grey image of the glyph, and its top left corner from the pen, with y down.

        The image is cropped on the right to `max_width_px`, as a whole line can be wider than the
        texture that has to hold it.
        """
        font = _font(self.file, self.size_px)
        # The anchor "lm" puts the pen at the left, in the middle of the line's height.
        left, top, right, bottom = map(int, font.getbbox(self.letters, anchor="lm"))
        image = Image.new("L", (min(max_width_px, right - left), bottom - top))
        ImageDraw.Draw(image).text((-left, -top), self.letters, fill=255, font=font, anchor="lm")
        return image, (left, top)


class Typesetter:
    """Chooses a font for a text, wraps and shrinks it to fit the screen, and places its glyphs."""

    def __init__(self, screen_px: tuple[int, int], font_file: str | None) -> None:
        self._screen_px = screen_px
        self._font_file = Path(font_file) if font_file else None
        self._cached_room_needed_px = functools.lru_cache(maxsize=4096)(self._room_needed_px)

    def room_px(self, text: Text) -> Point:
        """Return the width and height that a text must keep within, to stay on the screen.

        This is the size of the largest box about the text's centre that stays in the usable part of
        the screen, and is negative if the centre is outside that part. Both are infinite if the
        text fits as it is, so that a moving text keeps one layout.
        """
        # From the screen's centre.
        x, y = text.center_px
        screen_width, screen_height = self._screen_px
        room_width = _USABLE_PROPORTION * screen_width - 2 * abs(x)
        room_height = _USABLE_PROPORTION * screen_height - 2 * abs(y)
        needed_width, needed_height = self._cached_room_needed_px(text.text, text.height_px)
        if needed_width <= room_width and needed_height <= room_height:
            return _UNLIMITED_ROOM
        return room_width, room_height

    def lay_out(
        self, words: str, height_px: float, room_px: Point
    ) -> tuple[tuple[int, int], list[tuple[Glyph, int, int]]]:
        """Lay out a text in centred lines that fit the room.

        Args:
            words: The text, in which a newline starts a new line.
            height_px: The font size, which is reduced if several lines would be too tall.
            room_px: The width and height to keep within, as the method `room_px` gives them.

        Returns:
            The width and height of the box round the text, and each glyph with the x and y of its
            pen position, in pixels right of and above the centre of that box.
        """
        words = _normalize(words)
        file = self.font_for(words)
        size_px = max(_MIN_FONT_PX, round(height_px))
        room_width, room_height = room_px
        # Wrap to the width, and shrink the font until the lines fit the height.
        while True:
            font = _font(file, size_px)
            lines: list[str] = []
            for paragraph in words.split("\n"):
                lines += _wrap(paragraph, font, room_width)
            spacing_px = round(_LINE_SPACING * size_px)
            fits = len(lines) * spacing_px <= room_height
            if fits or len(lines) == 1 or size_px == _MIN_FONT_PX:
                break
            size_px -= 1

        pen_positions = []
        widest_px = 0.0
        for row, line in enumerate(lines):
            # Offsets are whole pixels, so that glyphs lie exactly on the screen's pixel grid
            # whenever the text's centre does.
            y_px = round(((len(lines) - 1) / 2 - row) * spacing_px)
            pieces, pens_px = _split_into_glyphs(line, font)
            *starts_px, width_px = pens_px
            widest_px = max(widest_px, width_px)
            for letters, pen_px in zip(pieces, starts_px, strict=True):
                # Halves always go up. `round` takes them to the even side, which would space
                # the letters unevenly.
                x_px = math.floor(pen_px - width_px / 2 + 0.5)
                pen_positions.append((Glyph(file, size_px, letters), x_px, y_px))
        # The box has a margin of half the font size at each side, and a quarter above and below.
        half_width_px = round(widest_px / 2) + size_px // 2
        half_height_px = len(lines) * spacing_px // 2 + size_px // 4
        return (2 * half_width_px, 2 * half_height_px), pen_positions

    def font_for(self, words: str) -> Path | None:
        """Return the file of the first font that has all of the characters.

        The lab's font comes first, then the installed ones, and last None, which is the small Latin
        font built into Pillow. Raises `InputError` if none will do.
        """
        words = unicodedata.normalize("NFC", words)
        if _NEEDS_SHAPING.search(words) and not features.check("raqm"):
            raise InputError(
                f'The script of "{words[:30]}" cannot be laid out here. {SYSTEM.shaping_cure}'
            )
        # Spaces and format characters ("Cf"), such as joiners, need no glyph.
        needed = {
            char for char in words if not char.isspace() and unicodedata.category(char) != "Cf"
        }
        files: list[Path | None] = []
        if self._font_file:
            try:
                _font(self._font_file, _TEST_FONT_PX)
            except OSError:
                raise InputError(
                    f'font = "{self._font_file}": expected a TrueType or OpenType file.'
                ) from None
            files.append(self._font_file)
        files += _installed()
        files.append(None)
        for file in files:
            if all(_has_glyph(file, char) for char in needed):
                return file
        missing = "".join(sorted(char for char in needed if not _has_glyph(files[0], char)))
        raise InputError(
            f'No installed font has all the characters of "{words[:30]}" (such as {missing[:5]}). '
            'Install one, or name its file in the protocol: font = "name.ttf".'
        )

    def _room_needed_px(self, words: str, height_px: float) -> Point:
        """Return the least width and height in which a text is neither wrapped nor shrunk.

        The width is minus infinity for a text that is one `_UNBREAKABLE_WORD`, which is never
        wrapped. So is the height for a text without a newline, as one line is never shrunk. Minus
        infinity fits any room, even a negative one.
        """
        words = _normalize(words)
        size_px = max(_MIN_FONT_PX, round(height_px))
        font = _font(self.font_for(words), size_px)
        lines = words.split("\n")
        needed_height = -math.inf
        if len(lines) > 1:
            needed_height = len(lines) * round(_LINE_SPACING * size_px)
        if _UNBREAKABLE_WORD.fullmatch(words):
            return -math.inf, needed_height
        return max(_line_width_px(line, font) for line in lines), needed_height


@functools.cache
def _installed() -> list[Path]:
    """Return the system's font files, in the order in which they are tried."""
    return SYSTEM.font_files()


@functools.lru_cache(maxsize=16)
def _font(file: Path | None, size_px: int) -> ImageFont.FreeTypeFont:
    """Open a font file at that size, or for None the font built into Pillow."""
    font = ImageFont.truetype(file, size_px) if file else ImageFont.load_default(size_px)
    assert isinstance(font, ImageFont.FreeTypeFont)
    return font


@functools.cache
def _has_glyph(file: Path | None, char: str) -> bool:
    """Return whether a font has a character.

    A font draws the same box for every character that it lacks, so this compares with that box.
    """
    try:
        font = _font(file, _TEST_FONT_PX)
        drawn = font.getmask(char)
        box = font.getmask(_NONCHARACTER)
    except OSError:
        return False
    return (drawn.size, bytes(drawn)) != (box.size, bytes(box))


def _normalize(words: str) -> str:
    """Join accents to their letters, turn tabs into spaces, and drop carriage returns."""
    return unicodedata.normalize("NFC", words).replace("\t", " ").replace("\r", "")


@functools.lru_cache(maxsize=16384)
def _advance_px(font: ImageFont.FreeTypeFont, char: str, following: str) -> float:
    """Return how far the pen moves for a character, with its kerning against the next."""
    return font.getlength(char + following) - font.getlength(following)


def _split_into_glyphs(line: str, font: ImageFont.FreeTypeFont) -> tuple[list[str], list[float]]:
    """Return the letters of each glyph, and the pen's x before each glyph and after the last.

    A line whose letters may shape each other stays whole, as one glyph.
    """
    if not _NEEDS_NO_SHAPING.fullmatch(line):
        return [line], [0, font.getlength(line)]
    advances_px = [_advance_px(font, char, following) for char, following in pairwise([*line, ""])]
    return list(line), list(accumulate(advances_px, initial=0.0))


def _line_width_px(line: str, font: ImageFont.FreeTypeFont) -> float:
    _, pens_px = _split_into_glyphs(line, font)
    return pens_px[-1]


def _wrap(paragraph: str, font: ImageFont.FreeTypeFont, width_px: float) -> Iterator[str]:
    """Yield a paragraph in lines no wider than `width_px`, broken at spaces where possible.

    A word that is too wide by itself overflows if it is an `_UNBREAKABLE_WORD`. Any other is broken
    between characters, though never before a combining mark or punctuation.
    """
    if width_px == math.inf:
        # The loop below drops leading spaces too, so the text looks the same either way.
        yield paragraph.lstrip(" ")
        return
    line = ""
    for word in paragraph.split(" "):
        longer = f"{line} {word}" if line else word
        if _line_width_px(longer, font) <= width_px:
            line = longer
            continue
        if line:
            yield line
        line = ""
        if _UNBREAKABLE_WORD.fullmatch(word):
            line = word
            continue
        # Scripts without spaces break between any two characters.
        for char in word:
            if line and _line_width_px(line + char, font) > width_px and _may_start_line(char):
                yield line
                line = ""
            line += char
    yield line


def _may_start_line(char: str) -> bool:
    """Return False for a combining mark (Unicode's category M) or punctuation (P)."""
    return unicodedata.category(char)[0] not in "MP"
