"""What a procedure can show. Stimuli are plain values; the display knows how to draw them.

Positions and sizes are in pixels and may be fractional. Positions are from the screen's centre,
with y up. Colours are [r, g, b] from 0 to 255, linear in luminance once the rig's gamma is known.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal

from PIL import Image

from ..errors import InputError
from ..geometry import Point

MAX_TEXT_CHARACTERS = 20_000
Rgb = tuple[int, int, int]
# The eye that sees a stimulus on a stereo rig. None is both.
Eye = Literal["left", "right"] | None
EYES = ("left", "right")
# A shader's parameters, by name. Each is a number, a vector, or an array of vectors.
UniformValue = float | Sequence[float] | Sequence[Sequence[float]]
Uniforms = dict[str, UniformValue]
# This many stimuli of a kind in a row are drawn in one call. Fewer are quicker one by one.
MIN_BATCH_SIZE = 6

WHITE = (255, 255, 255)
BLACK = (0, 0, 0)
# A background whose mean level is above this takes black text.
_LIGHT_BACKGROUND_LEVEL = 160


def opposite(color: Rgb) -> Rgb:
    """Return the colour with each channel inverted, such as black for white."""
    return 255 - color[0], 255 - color[1], 255 - color[2]


def text_color_on(background: Rgb) -> Rgb:
    """Return black or white, whichever makes text readable on that background."""
    return BLACK if sum(background) > 3 * _LIGHT_BACKGROUND_LEVEL else WHITE


def unit_color(color: Rgb) -> tuple[float, float, float]:
    """Return a colour on the scale from 0 to 1 that shaders use."""
    if isinstance(color, str):
        raise ValueError(f"color = {color!r}: expected (red, green, blue), each from 0 to 255.")
    return color[0] / 255, color[1] / 255, color[2] / 255


def flicker(color: Rgb, frame: int, frames_per_reversal: int) -> Rgb:
    """Return the colour in a given frame of a flicker between `color` and its opposite.

    Frame 0 has `color`. If `frames_per_reversal` is 0, so has every frame.
    """
    if not frames_per_reversal:
        return color
    reversals = frame // frames_per_reversal
    return opposite(color) if reversals % 2 else color


@dataclass(frozen=True, slots=True)
class Shape:
    """The base of every stimulus that has a fragment shader of its own in `shaders/`."""

    # The name of its `.frag` file.
    shader: ClassVar[str]
    # The names of the uniforms whose values follow the box in an `instance_row`.
    instance_uniforms: ClassVar[tuple[str, ...]] = ()
    center_px: Point
    eye: Eye = field(default=None, kw_only=True)

    @property
    def texture(self) -> "Bitmap | None":
        """The image that its shader samples, if any."""
        return None

    def box_px(self) -> Point:
        """Return the width and height of the box about `center_px` that it is drawn in."""
        raise NotImplementedError

    def uniforms(self) -> Uniforms:
        """Return its shader's parameters, in a new dictionary that the caller may add to."""
        raise NotImplementedError

    def instance_row(self) -> tuple[float, ...]:
        """Return its centre, box and `instance_uniforms` end to end, for drawing many in one call.

        The row is empty for a shape that must be drawn alone.
        """
        return ()


@dataclass(frozen=True, slots=True)
class Disc(Shape):
    """A filled circle, such as `Disc((300, 0), 12)`. For sizes in degrees, use a `Patch`.

    Attributes:
        center_px: The position, in pixels from the screen's centre with y up.
        diameter_px: The diameter.
        color: `(r, g, b)` from 0 to 255.
        eye: "left" or "right" on a stereo rig. The default is both.
    """

    shader = "disc"
    instance_uniforms = ("color",)
    diameter_px: float
    color: Rgb = WHITE

    def instance_row(self) -> tuple[float, ...]:
        x, y = self.center_px
        side = self.diameter_px
        return x, y, side, side, *unit_color(self.color)

    def box_px(self) -> Point:
        return self.diameter_px, self.diameter_px

    def uniforms(self) -> Uniforms:
        return {"color": unit_color(self.color)}


@dataclass(frozen=True, slots=True)
class Bullseye(Shape):
    """A fixation target: a disc with a centre 0.3 times as wide, as in Ling et al. (2021).

    Attributes:
        center_px: The position, in pixels from the screen's centre with y up.
        diameter_px: The outer diameter.
        color: The outer colour, `(r, g, b)` from 0 to 255.
        inner_color: The colour of the centre.
        eye: "left" or "right" on a stereo rig. The default is both.
    """

    shader = "bullseye"
    instance_uniforms = ("color", "inner_color")
    diameter_px: float
    color: Rgb = WHITE
    inner_color: Rgb = BLACK

    def instance_row(self) -> tuple[float, ...]:
        x, y = self.center_px
        side = self.diameter_px
        return x, y, side, side, *unit_color(self.color), *unit_color(self.inner_color)

    def box_px(self) -> Point:
        return self.diameter_px, self.diameter_px

    def uniforms(self) -> Uniforms:
        return {"color": unit_color(self.color), "inner_color": unit_color(self.inner_color)}


@dataclass(frozen=True, slots=True)
class Rectangle(Shape):
    """A filled upright rectangle, such as `Rectangle((0, 0), (200, 20))`.

    Attributes:
        center_px: The position, in pixels from the screen's centre with y up.
        size_px: The width and height.
        color: `(r, g, b)` from 0 to 255.
        eye: "left" or "right" on a stereo rig. The default is both.
    """

    shader = "rectangle"
    instance_uniforms = ("color",)
    size_px: Point
    color: Rgb = WHITE

    def instance_row(self) -> tuple[float, ...]:
        x, y = self.center_px
        width, height = self.size_px
        return x, y, width, height, *unit_color(self.color)

    def box_px(self) -> Point:
        return self.size_px

    def uniforms(self) -> Uniforms:
        return {"color": unit_color(self.color)}


@dataclass(frozen=True, slots=True)
class ScreenRectangle(Rectangle):
    """A rectangle for a photodiode, in the screen's own pixels and colours even on a stereo rig."""


@dataclass(frozen=True, slots=True)
class NoiseEllipse(Shape):
    """An upright ellipse of random squares in `color` and its opposite, fixed by `seed`."""

    shader = "noise_ellipse"
    size_px: Point
    square_px: float
    seed: int
    color: Rgb = WHITE

    def box_px(self) -> Point:
        return self.size_px

    def uniforms(self) -> Uniforms:
        return {"color": unit_color(self.color), "square_px": self.square_px, "seed": self.seed}


@dataclass(frozen=True, slots=True)
class Line(Shape):
    """A stroke from `center_px - reach_px` to `center_px + reach_px`, with round ends."""

    shader = "line"
    reach_px: Point
    width_px: float
    color: Rgb = WHITE

    @classmethod
    def between(cls, a: Point, b: Point, width_px: float, color: Rgb) -> "Line":
        """Return the line from point `a` to point `b`, in pixels."""
        middle = (a[0] + b[0]) / 2, (a[1] + b[1]) / 2
        return cls(middle, (b[0] - middle[0], b[1] - middle[1]), width_px, color)

    def box_px(self) -> Point:
        x, y = self.reach_px
        return 2 * abs(x) + self.width_px, 2 * abs(y) + self.width_px

    def uniforms(self) -> Uniforms:
        return {
            "color": unit_color(self.color),
            "reach_px": self.reach_px,
            "width_px": self.width_px,
        }


@dataclass(frozen=True, slots=True, eq=False)
class Bitmap:
    """An image that never changes, so that the display can keep its texture by its identity."""

    image: Image.Image


@dataclass(frozen=True, slots=True)
class Texture(Shape):
    """A bitmap stretched to `size_px`. Its values to the power `gamma` are luminance."""

    shader = "picture"
    size_px: Point
    bitmap: Bitmap
    gamma: float = 1.0

    @property
    def texture(self) -> Bitmap:
        return self.bitmap

    def box_px(self) -> Point:
        return self.size_px

    def uniforms(self) -> Uniforms:
        return {"gamma": self.gamma}


@dataclass(frozen=True, slots=True)
class Text:
    """Text in centred lines, wrapped and if need be shrunk to stay on the screen.

    Attributes:
        center_px: The position, in pixels from the screen's centre with y up.
        text: The words, which may hold line breaks.
        height_px: The size of the font.
        color: `(r, g, b)` from 0 to 255.
        eye: "left" or "right" on a stereo rig. The default is both.
    """

    center_px: Point
    text: str
    height_px: float = 24
    color: Rgb = WHITE
    eye: Eye = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if len(str(self.text)) > MAX_TEXT_CHARACTERS:
            raise InputError(
                f"Text: {len(self.text):,} characters are more than the limit of "
                f"{MAX_TEXT_CHARACTERS:,}, which no screen could show. Split it into pages."
            )


Stimulus = Shape | Text
