"""One texture of glyphs, so that text can move or change without being rendered again."""

from collections.abc import Sequence
from typing import NamedTuple

import moderngl
import numpy as np
from numpy.typing import NDArray

from ..geometry import Point
from ..stimuli.shapes import Text, unit_color
from .typeset import Glyph, Typesetter

# Blank pixels round a glyph: its quad is a pixel wider, and is sampled between pixels.
_GUTTER_PX = 2
# The texture is as wide as the screen, and at least this wide.
_MIN_WIDTH_PX = 1024
# The texture starts at the first height and grows. Past the second it is emptied.
_FIRST_HEIGHT_PX = 128
_MOST_HEIGHT_PX = 2048
_MAX_CACHED_LAYOUTS = 4096
# The uniforms of `text.frag` that a glyph's instance row gives: its centre and size on the screen
# (4 numbers), its centre in the texture (2), and its colour (3).
INSTANCE_UNIFORMS = ("box_px", "atlas_px", "color")
_ROW_LENGTH = 4 + 2 + 3


class _Cell(NamedTuple):
    """A glyph's place in the texture, in pixels."""

    # Its centre from the pen position, with y up.
    offset_x: float
    offset_y: float
    width: int
    height: int
    # Its centre in the texture, with y down.
    texture_x: float
    texture_y: float


class TextLayout(NamedTuple):
    """A text laid out about (0, 0) with y up, in black."""

    # An instance row for each visible glyph, of shape (glyphs, 9).
    rows: NDArray[np.float32]
    size_px: tuple[int, int]


class Atlas:
    """Renders each glyph once into a shared texture, and turns texts into rows that draw from it.

    Glyphs are packed from left to right on shelves, and the shelves from the top down.
    """

    def __init__(self, context: moderngl.Context, typesetter: Typesetter, width_px: int) -> None:
        self._context = context
        self._typesetter = typesetter
        self._width_px = max(_MIN_WIDTH_PX, width_px)
        self._start_empty()

    def empty_if_full(self) -> bool:
        """Start afresh if the texture is full. Return whether so, which voids all earlier rows."""
        if self._shelf_bottom_px <= _MOST_HEIGHT_PX:
            return False
        self.texture.release()
        self._start_empty()
        return True

    def instance_rows(self, texts: Sequence[Text]) -> NDArray[np.float32]:
        """Return a row for each visible glyph of the texts, of shape (glyphs, 9)."""
        layouts = [self.layout(text).rows for text in texts]
        glyph_counts = list(map(len, layouts))
        # A layout is centred on (0, 0) and black, so adding these moves it and colours it.
        additions = [(*text.center_px, 0, 0, 0, 0, *unit_color(text.color)) for text in texts]
        for_each_glyph = np.array(additions, np.float32).repeat(glyph_counts, axis=0)
        return np.concatenate(layouts) + for_each_glyph

    def layout(self, text: Text) -> TextLayout:
        """Return a text's layout, from the cache if possible. New glyphs go into the texture."""
        room_px = self._typesetter.room_px(text)
        key = (text.text, text.height_px, room_px)
        layout = self._layouts.get(key)
        if layout is not None:
            return layout
        if len(self._layouts) >= _MAX_CACHED_LAYOUTS:
            self._layouts.clear()
        size_px, pen_positions = self._typesetter.lay_out(text.text, text.height_px, room_px)
        rows = []
        for glyph, pen_x, pen_y in pen_positions:
            cell = self._cells.get(glyph) or self._add_glyph(glyph)
            offset_x, offset_y, width, height, texture_x, texture_y = cell
            if width:
                x, y = pen_x + offset_x, pen_y + offset_y
                rows.append((x, y, width, height, texture_x, texture_y, 0, 0, 0))
        layout = TextLayout(np.array(rows, np.float32).reshape(-1, _ROW_LENGTH), size_px)
        self._layouts[key] = layout
        return layout

    def _start_empty(self) -> None:
        self.texture = self._blank_texture(_FIRST_HEIGHT_PX)
        self._cells: dict[Glyph, _Cell] = {}
        # By words, font size and room.
        self._layouts: dict[tuple[str, float, Point], TextLayout] = {}
        # The shelf that is being filled, from the texture's top left.
        self._shelf_right_px = 0
        self._shelf_top_px = 0
        self._shelf_bottom_px = 0

    def _add_glyph(self, glyph: Glyph) -> _Cell:
        """Render a glyph into the texture, and return where it is."""
        image, (left, top) = glyph.render(self._width_px - 2 * _GUTTER_PX)
        width, height = image.size
        x, y = self._reserve(width, height)
        if width and height:
            self.texture.write(image.tobytes(), (x, y, width, height))
        cell = _Cell(
            offset_x=left + width / 2,
            offset_y=-top - height / 2,
            width=width,
            height=height,
            texture_x=x + width / 2,
            texture_y=y + height / 2,
        )
        self._cells[glyph] = cell
        return cell

    def _reserve(self, width: int, height: int) -> tuple[int, int]:
        """Return the top left of a free space, starting a shelf or growing the texture for it."""
        if self._shelf_right_px + width + 2 * _GUTTER_PX > self._width_px:
            self._shelf_right_px = 0
            self._shelf_top_px = self._shelf_bottom_px
        x = self._shelf_right_px + _GUTTER_PX
        y = self._shelf_top_px + _GUTTER_PX
        self._shelf_right_px = x + width
        self._shelf_bottom_px = max(self._shelf_bottom_px, y + height)
        if self._shelf_bottom_px + _GUTTER_PX > self.texture.height:
            old = self.texture
            # Half as much again as is needed, so that it seldom has to grow.
            self.texture = self._blank_texture(3 * self._shelf_bottom_px // 2)
            self.texture.write(old.read(), (0, 0, old.width, old.height))
            old.release()
        return x, y

    def _blank_texture(self, height_px: int) -> moderngl.Texture:
        size_px = self._width_px, height_px
        zeros = bytes(self._width_px * height_px)
        texture = self._context.texture(size_px, components=1, data=zeros)
        texture.repeat_x = texture.repeat_y = False
        return texture
