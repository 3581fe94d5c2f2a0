"""Stimuli whose place and size are in degrees of visual angle."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np

from ..errors import InputError, warn
from ..geometry import Floats, Geometry, Point, extent
from ..viewpoint import CURRENT_VIEW, CurrentView
from . import validation
from .apertures import NAMED_APERTURES, Outline, Ring, checked_polygon, project
from .fills import Caution, Dots, Fill, Grating, Noise, ShapeAtTime, SolidColor
from .pictures import LIVE_PICTURES, Picture
from .placed import PlacedPicture
from .shapes import WHITE, Eye, Rgb, Shape

_OTHER_FILLS = ", or a Grating(...), Noise(...), Dots(...) or Picture(...)"
_OFF_SCREEN = Caution("outside", "is not wholly on the screen. Move it or the fixation point.")
# A `size_deg` that differs from its polygon's size by more than this proportion gets a warning.
_POLYGON_SIZE_TOLERANCE = 0.1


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
    # The arguments above in their checked form, and the cautions that hold on any screen.
    _outline: Outline = field(init=False, repr=False, compare=False)
    _fill: Fill = field(init=False, repr=False, compare=False)
    _cautions: list[Caution] = field(init=False, repr=False, compare=False)
    # The setting in which it was last placed, and its shape there as a function of time.
    _last_placed: tuple[object, ShapeAtTime] | None = field(
        default=None, init=False, repr=False, compare=False
    )

    def __post_init__(self) -> None:
        validation.require_one_of("Patch: eye", self.eye, ("left", "right", None))
        fill = self.fill
        if not isinstance(fill, Fill):
            fill = SolidColor(validation.color("Patch: fill", fill, _OTHER_FILLS))
        outline = self._checked_outline()
        _check_hole_and_soft_edge(outline)
        validation.set_fields(
            self,
            center_deg=outline.center_deg,
            aperture=outline.vertices_deg or self.aperture,
            _outline=outline,
            _fill=fill,
            _cautions=list(_polygon_cautions(outline, fill)) if outline.vertices_deg else [],
        )

    def place(
        self, geometry: Geometry, fixation_px: Point, t_s: float, background: Rgb = (128, 128, 128)
    ) -> Shape:
        """Return the shape to draw `t_s` after onset, and warn of what the screen cannot show."""
        # The view is None outside a run. Nothing is kept then, so that every call warns.
        view = CURRENT_VIEW.get()
        setting = (geometry, fixation_px, background, view)
        if self._last_placed is not None:
            last_setting, shape_at = self._last_placed
            if last_setting == setting:
                return shape_at(t_s)
        aperture = project(self._outline, geometry, fixation_px)
        if not aperture.on_screen:
            self._warn_once(_OFF_SCREEN)
        for caution in (*self._cautions, *self._fill.cautions(aperture, background)):
            self._warn_once(caution)
        shape_at = self._fill.animate(aperture, self.eye)
        if view is not None:
            validation.set_fields(self, _last_placed=(setting, shape_at))
        return shape_at(t_s)

    def _checked_outline(self) -> Outline:
        """Check each argument that describes the aperture, and return them together."""
        center_deg = validation.point("Patch: center_deg", self.center_deg)
        size_deg = self.size_deg
        hole_deg = (0.0, 0.0)
        vertices_deg: tuple[Point, ...] = ()
        if isinstance(self.aperture, Ring):
            kind = "disc"
            hole_deg = validation.size("Ring: inner_deg", self.aperture.inner_deg)
        elif isinstance(self.aperture, str) and self.aperture in NAMED_APERTURES:
            kind = self.aperture
        else:
            kind = "polygon"
            vertices_deg = checked_polygon(self.aperture)
            if size_deg is None:
                size_deg = extent(vertices_deg)
        return Outline(
            kind,
            center_deg,
            validation.size("Patch: size_deg", size_deg),
            hole_deg,
            vertices_deg,
            validation.number("Patch: orientation_deg", self.orientation_deg),
            validation.number("Patch: soft_edge_deg", self.soft_edge_deg, low=0),
        )

    def _warn_once(self, caution: Caution) -> None:
        """Warn about this patch, unless the run has had a caution of that kind already."""
        if _CAUTIONS_GIVEN.add(caution.kind):
            x, y = self.center_deg
            width, height = self._outline.size_deg
            warn(
                f"The patch of {width:.3g}° by {height:.3g}° at ({x:.3g}°, {y:.3g}°) "
                f"{caution.words} Later patches with this fault are not listed."
            )


class _CautionsGiven:
    """The kinds of caution given in this run, which may build a faulty patch in every frame."""

    def __init__(self) -> None:
        # Each run has a view of its own.
        self._view: CurrentView | None = None
        self._kinds: set[str] = set()

    def add(self, kind: str) -> bool:
        """Note a kind of caution, and return whether it is new. Outside a run, it always is."""
        view = CURRENT_VIEW.get()
        if view is None or view is not self._view:
            self._view = view
            self._kinds = set()
        is_new = kind not in self._kinds
        self._kinds.add(kind)
        return is_new


_CAUTIONS_GIVEN = _CautionsGiven()


def patches_to_load(geometry: Geometry) -> list[Shape]:
    """Return shapes for the display to prepare, so that no frame waits for a shader or a texture.

    There is one for each shader that patches use, and one for each bitmap of every `Picture` that
    exists by now.
    """
    outline = Outline("disc", center_deg=(0, 0), size_deg=(0.2, 0.2))
    disc = project(outline, geometry, (0, 0))
    gaussian = project(outline._replace(kind="gaussian"), geometry, (0, 0))
    dots = Dots(seed=0, per_deg2=1000, speed_deg_s=0)
    shapes = [
        SolidColor(WHITE).shape(disc, t_s=0, eye=None),
        Grating(1).shape(disc, t_s=0, eye=None),
        Noise(1, seed=0).shape(disc, t_s=0, eye=None),
        dots.shape(disc, t_s=0, eye=None),
        Grating(1).shape(gaussian, t_s=0, eye=None),
    ]
    # While this variable holds it, the blank is among the live pictures, so there is always one.
    blank = Picture([[0]])
    template = blank.shape(disc, t_s=0, eye=None)
    assert isinstance(template, PlacedPicture)
    for picture in LIVE_PICTURES:
        shapes += [replace(template, bitmap=bitmap) for bitmap in picture.bitmaps]
    return shapes


def _check_hole_and_soft_edge(outline: Outline) -> None:
    """Raise `InputError` unless a ring's hole and the soft edge fit inside the outline."""
    width, height = outline.size_deg
    hole_width, hole_height = outline.hole_deg
    # A line through the centre crosses two edges of a solid shape, and four of a ring.
    edges_crossed = 4 if hole_width else 2
    max_soft_edge_deg = min(width - hole_width, height - hole_height) / edges_crossed
    if max_soft_edge_deg <= 0:
        raise InputError(
            f"Ring: inner_deg = {outline.hole_deg}: expected less than the patch's size_deg, "
            f"{outline.size_deg}. Both are diameters."
        )
    if outline.kind == "gaussian" and outline.soft_edge_deg:
        raise InputError('Patch: a "gaussian" aperture takes no soft_edge_deg.')
    if outline.soft_edge_deg > max_soft_edge_deg + 1e-9:
        expected = f"at most {max_soft_edge_deg:g}, as the edge fades inside the outline"
        raise validation.bad_value("Patch: soft_edge_deg", outline.soft_edge_deg, expected)


def _polygon_cautions(outline: Outline, fill: Fill) -> Iterator[Caution]:
    """Yield a caution if `center_deg` or `size_deg` disagrees with the polygon's points.

    The points alone say where a polygon is and how large, which a script may not expect.
    """
    vertices = np.array(outline.vertices_deg)
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    if (outline.center_deg < low).any() or (outline.center_deg > high).any():
        words = "has its polygon elsewhere: the points count from fixation, not from center_deg."
        yield Caution("polygon's place", words)
    # A picture is stretched to `size_deg`, which may therefore differ.
    if not isinstance(fill, Picture):
        size_ratios = outline.size_deg / (high - low)
        if (abs(size_ratios - 1) > _POLYGON_SIZE_TOLERANCE).any():
            words = "has a polygon, which size_deg does not scale. Leave size_deg out."
            yield Caution("polygon's size", words)
