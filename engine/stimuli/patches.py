"""Stimuli whose place and size are in degrees of visual angle."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np

from ..errors import InputError, warn
from ..geometry import Floats, Geometry, Point, extent
from ..viewpoint import CURRENT_VIEW, CurrentView
from . import validation
from .apertures import KINDS, Outline, Ring, polygon, window_of
from .fills import Caution, Dots, Fill, Grating, Noise, Plain
from .pictures import MADE, Picture
from .placed import PlacedPicture
from .shapes import WHITE, Eye, Rgb, Shape


@dataclass(frozen=True)
class Patch:
    """A stimulus in degrees of visual angle: a fill seen through an aperture.

    `Patch((16, 0), 4, Grating(2), "gaussian")` is a Gabor 16° right of fixation. Every size is true
    visual angle about the line of sight to the centre.

    Attributes:
        center_deg: Right of and above the fixation point, in the degrees that a map uses.
        size_deg: The full width, or `(width, height)`. A polygon needs none.
        fill: A colour name, `(r, g, b)`, or a `Grating`, `Noise`, `Dots` or `Picture`.
        aperture: "disc", "bar", "gaussian" (whose SD is a sixth of the size), a `Ring`, or a
            polygon's points in degrees from fixation.
        eye: "left" or "right" on a stereo rig. The default is both.
        orientation_deg: Turns the aperture clockwise. Gratings and dots keep their own direction.
        soft_edge_deg: The width of a raised-cosine edge, which lies inside the outline.
    """

    center_deg: Point
    size_deg: float | Point | None = None
    fill: Fill | Rgb | str = WHITE
    aperture: str | Ring | Sequence[Point] | Floats = "disc"
    eye: Eye = None
    _: KW_ONLY
    orientation_deg: float = 0.0
    soft_edge_deg: float = 0.0
    _outline: Outline = field(init=False, repr=False, compare=False)
    _fill: Fill = field(init=False, repr=False, compare=False)
    _cautions: list[Caution] = field(init=False, repr=False, compare=False)
    # Where it was last shown, and its shape there as a function of time.
    _shown: tuple[object, Callable[[float], Shape]] | None = field(
        default=None, init=False, repr=False, compare=False
    )

    def __post_init__(self) -> None:
        validation.choice("Patch: eye", self.eye, "left", "right", None)
        fill, aperture = self.fill, self.aperture
        if not isinstance(fill, Fill):
            others = ", or a Grating(...), Noise(...), Dots(...) or Picture(...)"
            fill = Plain(validation.color("Patch: fill", fill, others))
        center_deg = validation.point("Patch: center_deg", self.center_deg)
        hole_deg, vertices_deg = (0.0, 0.0), tuple[Point, ...]()
        if isinstance(aperture, Ring):
            kind, hole_deg = "disc", validation.size("Ring: inner_deg", aperture.inner_deg)
        elif isinstance(aperture, str) and aperture in KINDS[:-1]:
            kind = aperture
        else:
            kind, vertices_deg = "polygon", polygon(aperture)
        size_deg = extent(vertices_deg) if vertices_deg and self.size_deg is None else self.size_deg
        outline = Outline(
            kind,
            center_deg,
            validation.size("Patch: size_deg", size_deg),
            hole_deg,
            vertices_deg,
            validation.number("Patch: orientation_deg", self.orientation_deg),
            validation.number("Patch: soft_edge_deg", self.soft_edge_deg, 0),
        )
        _require_room(outline)
        cautions = list(_polygon_cautions(outline, fill)) if vertices_deg else []
        validation.settle(self, center_deg=center_deg, aperture=vertices_deg or aperture)
        validation.settle(self, _outline=outline, _fill=fill, _cautions=cautions)

    def place(
        self, geometry: Geometry, fixation_px: Point, t_s: float, background: Rgb = (128, 128, 128)
    ) -> Shape:
        """As it is drawn `t_s` after its onset. It warns of what the screen cannot show."""
        where = geometry, fixation_px, background, CURRENT_VIEW.get()
        if (shown := self._shown) and shown[0] == where:
            return shown[1](t_s)
        window = window_of(self._outline, geometry, fixation_px)
        if not window.on_screen:
            self._tell("outside", "is not wholly on the screen. Move it or the fixation point.")
        for caution in (*self._cautions, *self._fill.cautions(window, background)):
            self._tell(*caution)
        shape_at = self._fill.over_time(window, self.eye)
        if where[-1] is not None:
            validation.settle(self, _shown=(where, shape_at))
        return shape_at(t_s)

    def _tell(self, kind: str, words: str) -> None:
        if _TOLD.is_news(kind):
            (x, y), (width, height) = self.center_deg, self._outline.size_deg
            warn(
                f"The patch of {width:.3g}° by {height:.3g}° at ({x:.3g}°, {y:.3g}°) {words} "
                "Later patches with this fault are not listed."
            )


class _Told:
    """A run hears of each kind of fault once, though it may build a patch in each frame."""

    def __init__(self) -> None:
        self._run: CurrentView | None = None
        self._kinds: set[str] = set()

    def is_news(self, kind: str) -> bool:
        if (run := CURRENT_VIEW.get()) is None or run is not self._run:
            self._run, self._kinds = run, set()
        news = kind not in self._kinds
        self._kinds.add(kind)
        return news


_TOLD = _Told()


def patches_to_load(geometry: Geometry) -> list[Shape]:
    """One for each shader, and every picture that exists by now."""
    outline = Outline("disc", (0, 0), (0.2, 0.2), (0, 0), (), 0, 0)
    window = window_of(outline, geometry, (0, 0))
    # Held here, so that it is among those made.
    blank = Picture([[0]])
    fills = Plain(WHITE), Grating(1), Noise(1, seed=0), Dots(seed=0, per_deg2=1000, speed_deg_s=0)
    picture = blank.shape(window, 0, None)
    assert isinstance(picture, PlacedPicture)
    return [
        *(fill.shape(window, 0, None) for fill in fills),
        Grating(1).shape(window_of(outline._replace(kind="gaussian"), geometry, (0, 0)), 0, None),
        *(replace(picture, bitmap=bitmap) for made in MADE for bitmap in made.bitmaps),
    ]


def _require_room(outline: Outline) -> None:
    (width, height), (hole_x, hole_y) = outline.size_deg, outline.hole_deg
    room_deg = min(width - hole_x, height - hole_y) / (4 if hole_x else 2)
    if room_deg <= 0:
        raise InputError(
            f"Ring: inner_deg = {outline.hole_deg}: expected less than the patch's size_deg, "
            f"{outline.size_deg}. Both are diameters."
        )
    if outline.kind == "gaussian" and outline.soft_edge_deg:
        raise InputError('Patch: a "gaussian" aperture takes no soft_edge_deg.')
    if outline.soft_edge_deg > room_deg + 1e-9:
        expected = f"at most {room_deg:g}, as the edge fades inside the outline"
        raise validation.refusal("Patch: soft_edge_deg", outline.soft_edge_deg, expected)


def _polygon_cautions(outline: Outline, fill: Fill) -> Iterator[Caution]:
    """Its points alone say where a polygon is and how large, which a script may not expect."""
    vertices = np.array(outline.vertices_deg)
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    if (outline.center_deg < low).any() or (outline.center_deg > high).any():
        words = "has its polygon elsewhere: the points count from fixation, not from center_deg."
        yield "polygon's place", words
    if not isinstance(fill, Picture) and (abs(outline.size_deg / (high - low) - 1) > 0.1).any():
        yield "polygon's size", "has a polygon, which size_deg does not scale. Leave size_deg out."
