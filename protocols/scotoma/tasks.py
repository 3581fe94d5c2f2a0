"""What each task shows in a trial, and which key is right."""

import math
from dataclasses import dataclass

import numpy as np

from ...engine.errors import InputError
from ...engine.geometry import Geometry, Point, as_point
from ...engine.stimuli.patterns import Gabor, LandoltC
from ...engine.stimuli.shapes import Shape
from .settings import ScotomaSettings
from .staircase import ContrastStaircase

ARROWS = ("right", "up", "left", "down")
WELCOMES = {
    "acuity": "Find the ring, and press the arrow for the side that its gap is on.",
    "search": "Find the one ring whose gap is straight up, down, left or right, and press that "
    "arrow. The others have slanting gaps.",
    "gabor": "Find the stripes, and press the left or the right arrow for the way that their top "
    "leans.",
}
_LARGEST_RING_DEG = 5
_LEAST_CONTRAST = 0.0005
_LEAST_PERIOD_PX = 4
# Centre to centre, in sizes of an item.
_SPACING = 2.5


@dataclass(frozen=True)
class Display:
    """The target comes first."""

    items: tuple[Shape, ...]
    answer: str
    keys: tuple[str, ...] = ARROWS


def logmar(size_deg: float) -> float:
    return math.log10(60 * size_deg / 5)


def staircase(settings: ScotomaSettings) -> ContrastStaircase | None:
    if settings.task == "acuity":
        # A gap of one pixel.
        least_deg = 5 / settings.rig.geometry.px_per_deg()
        table = settings.acuity
        return ContrastStaircase(table.start_deg, table.step_log, least_deg, _LARGEST_RING_DEG)
    if settings.task == "gabor":
        gabor = settings.gabor
        return ContrastStaircase(
            gabor.start_contrast, gabor.step_log, _LEAST_CONTRAST, _headroom(settings)
        )
    return None


def display(settings: ScotomaSettings, level: float, rng: np.random.Generator) -> Display:
    geometry = settings.rig.geometry
    if settings.task == "gabor":
        gabor, leftward = settings.gabor, bool(rng.integers(2))
        at_px = _anywhere(geometry, 8 * gabor.sd_deg, rng)
        scale = geometry.px_per_deg(at_px)
        tilt_deg = -gabor.tilt_deg if leftward else gabor.tilt_deg
        sizes_px = gabor.sd_deg * scale, scale / gabor.cycles_per_deg
        patch = Gabor(at_px, *sizes_px, tilt_deg, level, int(rng.integers(2**31)))
        return Display((patch,), "left" if leftward else "right", ("left", "right"))
    if settings.task == "acuity":
        size_deg, color, count = level, settings.acuity.color, 1
    else:
        size_deg, color, count = (
            settings.search.size_deg,
            settings.search.color,
            settings.search.items,
        )
    sides = rng.integers(4, size=count).tolist()
    rings = (
        LandoltC(at_px, size_deg * geometry.px_per_deg(at_px), 90 * side + 45 * bool(number), color)
        for number, (at_px, side) in enumerate(
            zip(_apart(geometry, size_deg, count, rng), sides, strict=True)
        )
    )
    return Display(tuple(rings), ARROWS[sides[0]])


def check(settings: ScotomaSettings) -> list[str]:
    geometry, gabor = settings.rig.geometry, settings.gabor
    px_per_deg = geometry.px_per_deg()
    room_deg = min(geometry.size_px) / px_per_deg / 2
    if settings.task == "gabor":
        if px_per_deg / gabor.cycles_per_deg < _LEAST_PERIOD_PX:
            raise InputError(
                f"gabor.cycles_per_deg = {gabor.cycles_per_deg:g}: this rig shows at most "
                f"{px_per_deg / _LEAST_PERIOD_PX:.1f}."
            )
        if 8 * gabor.sd_deg > room_deg:
            raise InputError(f"gabor.sd_deg: at most {room_deg / 8:.2f} fits on this screen.")
        if gabor.start_contrast > _headroom(settings):
            raise InputError(
                f"gabor.start_contrast = {gabor.start_contrast:g}: this background allows at most "
                f"{_headroom(settings):.2f}. Use a mid grey."
            )
        if set(settings.rig.gamma.per_channel) == {1}:
            return ["The rig has no gamma, so contrasts are not true. Run `calibrate`."]
        return []
    name, table = ("acuity", settings.acuity) if settings.task == "acuity" else ("search", None)
    size_deg = table.start_deg if table else settings.search.size_deg
    if size_deg * px_per_deg < 5:
        raise InputError(f"[{name}]: a ring of {size_deg:g} deg has a gap of less than a pixel.")
    if (table or settings.search).color == settings.background:
        raise InputError(f"{name}.color is that of the background.")
    crowd_deg2 = settings.search.items * (_SPACING * size_deg) ** 2
    if not table and crowd_deg2 > 0.25 * math.prod(geometry.size_px) / px_per_deg**2:
        raise InputError("search.items of search.size_deg do not fit on this screen. Use fewer.")
    return []


def _headroom(settings: ScotomaSettings) -> float:
    return min(1.0, 255 / max(settings.background) - 1) if min(settings.background) else 0.0


def _anywhere(geometry: Geometry, size_deg: float, rng: np.random.Generator) -> Point:
    """A whole pixel at which something of that size is wholly on the screen."""
    half_px = np.array(geometry.size_px) / 2
    size_px = size_deg * geometry.px_per_deg() * geometry.stretch(as_point(half_px))
    return as_point(np.round(rng.uniform(-1, 1, 2) * np.maximum(0, half_px - size_px / 2 - 2)))


def _apart(
    geometry: Geometry, size_deg: float, count: int, rng: np.random.Generator
) -> list[Point]:
    least_px = _SPACING * size_deg * geometry.px_per_deg()
    places_px: list[Point] = []
    while len(places_px) < count:
        at_px = _anywhere(geometry, size_deg, rng)
        if all(math.dist(at_px, other) >= least_px for other in places_px):
            places_px.append(at_px)
        else:
            # So that it ends on any screen.
            least_px *= 0.999
    return places_px
