"""One texture of glyphs, so that text can move or change without being rendered again."""

from collections.abc import Sequence
from typing import NamedTuple

import moderngl
import numpy as np
from numpy.typing import NDArray

from ..stimuli.shapes import Text, unit_color
from .typeset import Glyph, Typesetter

# Blank pixels round a glyph: its quad is a pixel wider, and is sampled between pixels.
_GUTTER_PX = 2
_FIRST_HEIGHT_PX, _MOST_HEIGHT_PX = 128, 2048
_MOST_SETTINGS = 4096
# The uniforms of `text.frag` that a row gives.
EACH = ("box_px", "atlas_px", "color")


class _Setting(NamedTuple):
    """A text at the origin, in black: a row for each glyph."""

    rows: NDArray[np.float32]
    size_px: tuple[int, int]


class Atlas:
    def __init__(self, context: moderngl.Context, typesetter: Typesetter, width_px: int) -> None:
        self._context, self._typesetter = context, typesetter
        self._width_px = max(1024, width_px)
        self.texture = self._blank(_FIRST_HEIGHT_PX)
        self._begin()

    def _begin(self) -> None:
        self._cells: dict[Glyph, tuple[float, ...]] = {}
        self._settings: dict[object, _Setting] = {}
        # The shelf that is being filled.
        self._x_px = self._top_px = self._bottom_px = 0

    def make_room(self) -> bool:
        """Start afresh if it is full, and return whether all earlier rows are therefore void."""
        if self._bottom_px <= _MOST_HEIGHT_PX:
            return False
        self.texture.release()
        self.texture = self._blank(_FIRST_HEIGHT_PX)
        self._begin()
        return True

    def rows(self, texts: Sequence[Text]) -> NDArray[np.float32]:
        glyphs = [self.setting(text).rows for text in texts]
        own = [(*text.center_px, 0, 0, 0, 0, *unit_color(text.color)) for text in texts]
        counts = list(map(len, glyphs))
        return np.concatenate(glyphs) + np.array(own, np.float32).repeat(counts, axis=0)

    def setting(self, text: Text) -> _Setting:
        key = text.text, text.height_px, self._typesetter.room_px(text)
        if not (setting := self._settings.get(key)):
            if len(self._settings) >= _MOST_SETTINGS:
                self._settings.clear()
            size_px, places = self._typesetter.lay_out(*key)
            rows = []
            for glyph, x_px, y_px in places:
                right_px, up_px, *rest = self._cells.get(glyph) or self._add(glyph)
                if rest[0]:
                    rows.append((x_px + right_px, y_px + up_px, *rest, 0, 0, 0))
            setting = _Setting(np.array(rows, np.float32).reshape(-1, 9), size_px)
            self._settings[key] = setting
        return setting

    def _add(self, glyph: Glyph) -> tuple[float, ...]:
        """Its centre from the pen, its size, and its centre in the texture."""
        image, (left, top) = glyph.render(self._width_px - 2 * _GUTTER_PX)
        width, height = image.size
        if self._x_px + width + 2 * _GUTTER_PX > self._width_px:
            self._x_px, self._top_px = 0, self._bottom_px
        x, y = self._x_px + _GUTTER_PX, self._top_px + _GUTTER_PX
        self._x_px, self._bottom_px = x + width, max(self._bottom_px, y + height)
        if self._bottom_px + _GUTTER_PX > self.texture.height:
            old, self.texture = self.texture, self._blank(3 * self._bottom_px // 2)
            self.texture.write(old.read(), (0, 0, old.width, old.height))
            old.release()
        if width and height:
            self.texture.write(image.tobytes(), (x, y, width, height))
        cell = left + width / 2, -top - height / 2, width, height, x + width / 2, y + height / 2
        self._cells[glyph] = cell
        return cell

    def _blank(self, height_px: int) -> moderngl.Texture:
        size_px = self._width_px, height_px
        texture = self._context.texture(size_px, 1, bytes(self._width_px * height_px))
        texture.repeat_x = texture.repeat_y = False
        return texture
