"""What a procedure can show. Stimuli are plain values; the display knows how to draw them.

Positions and sizes are in pixels and may be fractional. Colours are [r, g, b] from 0 to 255,
linear in luminance once the rig's gamma is known.
"""

from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

from PIL import Image

from ..geometry import Point

Rgb = tuple[int, int, int]
# None is both.
Eye = Literal["left", "right"] | None
EYES = ("left", "right")
Uniforms = dict[str, Any]
# Fewer of a kind than this are drawn sooner one by one.
MANY = 6

WHITE = (255, 255, 255)
BLACK = (0, 0, 0)


def opposite(color: Rgb) -> Rgb:
    return 255 - color[0], 255 - color[1], 255 - color[2]


def ink_on(background: Rgb) -> Rgb:
    """A colour for text that can be read on that background."""
    return BLACK if sum(background) > 3 * 160 else WHITE


def unit_color(color: Rgb) -> tuple[float, float, float]:
    if isinstance(color, str):
        raise ValueError(f"color = {color!r}: expected (red, green, blue), each from 0 to 255.")
    return color[0] / 255, color[1] / 255, color[2] / 255


def flicker(color: Rgb, frame: int, frames_per_reversal: int) -> Rgb:
    """`color` from frame 0, swapping with its opposite at each reversal; steady for 0."""
    return opposite(color) if frames_per_reversal and frame // frames_per_reversal % 2 else color


@dataclass(frozen=True, slots=True)
class Shape:
    """A stimulus with a fragment shader of its own in `shaders/`."""

    shader: ClassVar[str]
    # The uniforms that follow the box in a `row`.
    each: ClassVar[tuple[str, ...]] = ()
    center_px: Point
    eye: Eye = field(default=None, kw_only=True)

    @property
    def texture(self) -> "Bitmap | None":
        """What its shader samples."""
        return None

    def box_px(self) -> Point:
        """Width and height of the box that it fills."""
        raise NotImplementedError

    def uniforms(self) -> Uniforms:
        raise NotImplementedError

    def row(self) -> tuple[float, ...]:
        """Its centre, box and uniforms, for drawing many at once. Empty if it is drawn alone."""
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
    each = ("color",)
    diameter_px: float
    color: Rgb = WHITE

    def row(self) -> tuple[float, ...]:
        (x, y), side = self.center_px, self.diameter_px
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
    each = ("color", "inner_color")
    diameter_px: float
    color: Rgb = WHITE
    inner_color: Rgb = BLACK

    def row(self) -> tuple[float, ...]:
        (x, y), side = self.center_px, self.diameter_px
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
    each = ("color",)
    size_px: Point
    color: Rgb = WHITE

    def row(self) -> tuple[float, ...]:
        (x, y), (width, height) = self.center_px, self.size_px
        return x, y, width, height, *unit_color(self.color)

    def box_px(self) -> Point:
        return self.size_px

    def uniforms(self) -> Uniforms:
        return {"color": unit_color(self.color)}


@dataclass(frozen=True, slots=True)
class ScreenRectangle(Rectangle):
    """In the pixels and colours of the screen itself, whatever each eye gets: for a photodiode."""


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
    """An RGB image that never changes. The display keeps it by its identity."""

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
    """Centred lines, wrapped and if need be shrunk to stay on the screen.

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


Stimulus = Shape | Text
