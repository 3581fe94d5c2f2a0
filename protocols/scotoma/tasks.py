"""The three tasks (acuity, search and gabor): what a trial shows, and which key is correct."""

import math
from dataclasses import dataclass

import numpy as np

from ...engine.errors import InputError
from ...engine.geometry import Geometry, Point, as_point
from ...engine.stimuli.patterns import Gabor, LandoltC
from ...engine.stimuli.shapes import Rgb, Shape
from .settings import ScotomaSettings
from .staircase import LogStaircase

# The response keys, anticlockwise from the right as the angle of a Landolt C's gap is.
ARROWS = ("right", "up", "left", "down")
# The instruction for each task.
WELCOMES = {
    "acuity": "Find the ring, and press the arrow for the side that its gap is on.",
    "search": "Find the one ring whose gap is straight up, down, left or right, and press that "
    "arrow. The others have slanting gaps.",
    "gabor": "Find the stripes, and press the left or the right arrow for the way that their top "
    "leans.",
}

# The diameter of a Landolt C, in widths of its gap.
_RING_DIAMETER_IN_GAPS = 5
# The upper limit of the acuity staircase.
_LARGEST_RING_DEG = 5
# The least distance between the centres of a search's rings, in their diameters.
_SPACING_IN_DIAMETERS = 2.5
# With a square of that spacing each, the rings may fill this proportion of the screen.
_MOST_CROWDED_PROPORTION = 0.25

# The width of a Gabor's patch, in SDs of its envelope.
GABOR_WIDTH_SDS = 8
# The lower limit of the Gabor's staircase, as a proportion: 0.05% contrast.
_LEAST_CONTRAST = 0.0005
# A Gabor with fewer pixels to a cycle is refused.
_SHORTEST_PERIOD_PX = 4

# The least gap between an item and the edge of the screen.
_SCREEN_MARGIN_PX = 2


@dataclass(frozen=True)
class Display:
    """What one trial shows, and how the participant responds to it."""

    # The target, and then any distractors.
    items: tuple[Shape, ...]
    # The correct key, and all keys that count as a response.
    answer: str
    keys: tuple[str, ...] = ARROWS


def logmar(size_deg: float) -> float:
    """Return the logMAR of a Landolt C of this diameter: log10 of its gap in minutes of arc."""
    return math.log10(60 * size_deg / _RING_DIAMETER_IN_GAPS)


def staircase(settings: ScotomaSettings) -> LogStaircase | None:
    """Return a new staircase on the C's diameter or the Gabor's contrast. A search has none."""
    if settings.task == "acuity":
        acuity = settings.acuity
        # The smallest C has a gap of one pixel.
        smallest_deg = _RING_DIAMETER_IN_GAPS / settings.rig.geometry.px_per_deg()
        return LogStaircase(acuity.start_deg, acuity.step_log, smallest_deg, _LARGEST_RING_DEG)
    if settings.task == "gabor":
        gabor = settings.gabor
        highest = _highest_contrast(settings.background)
        return LogStaircase(gabor.start_contrast, gabor.step_log, _LEAST_CONTRAST, highest)
    return None


def display(settings: ScotomaSettings, level: float, rng: np.random.Generator) -> Display:
    """Return a random trial of the protocol's task.

    `level` is the staircase's: a C's diameter in degrees, or a contrast. A search ignores it.
    """
    geometry = settings.rig.geometry
    if settings.task == "gabor":
        return _gabor_display(settings, level, rng)
    if settings.task == "acuity":
        return _landolt_display(geometry, level, settings.acuity.color, rng, count=1)
    search = settings.search
    return _landolt_display(geometry, search.size_deg, search.color, rng, count=search.items)


def check(settings: ScotomaSettings) -> list[str]:
    """Raise InputError if the rig cannot show the task's stimuli. Return any warnings."""
    if settings.task == "acuity":
        _check_rings(settings, settings.acuity.start_deg, settings.acuity.color)
    elif settings.task == "search":
        _check_rings(settings, settings.search.size_deg, settings.search.color)
        _check_search_fits(settings)
    else:
        _check_gabor(settings)
        if set(settings.rig.gamma.per_channel) == {1}:
            return ["The rig has no gamma, so contrasts are not true. Run `calibrate`."]
    return []


def _gabor_display(settings: ScotomaSettings, contrast: float, rng: np.random.Generator) -> Display:
    """Return a Gabor at a random place, tilted to a random side."""
    gabor = settings.gabor
    geometry = settings.rig.geometry
    leans_left = bool(rng.integers(2))
    center_px = _random_place_px(geometry, GABOR_WIDTH_SDS * gabor.sd_deg, rng)
    px_per_deg = geometry.px_per_deg(center_px)
    patch = Gabor(
        center_px,
        sd_px=gabor.sd_deg * px_per_deg,
        period_px=px_per_deg / gabor.cycles_per_deg,
        tilt_deg=-gabor.tilt_deg if leans_left else gabor.tilt_deg,
        contrast=contrast,
        seed=int(rng.integers(2**31)),
    )
    return Display((patch,), answer="left" if leans_left else "right", keys=("left", "right"))


def _landolt_display(
    geometry: Geometry, size_deg: float, color: Rgb, rng: np.random.Generator, *, count: int
) -> Display:
    """Return Landolt Cs at random places. The first is the target; the others' gaps are oblique."""
    sides = rng.integers(len(ARROWS), size=count).tolist()
    centers_px = _spaced_places_px(geometry, size_deg, count, rng)
    rings = []
    for index, (center_px, side) in enumerate(zip(centers_px, sides, strict=True)):
        is_target = index == 0
        # The direction of the gap, anticlockwise from the right.
        gap_deg = 90 * side if is_target else 90 * side + 45
        diameter_px = size_deg * geometry.px_per_deg(center_px)
        rings.append(LandoltC(center_px, diameter_px, gap_deg, color))
    return Display(tuple(rings), answer=ARROWS[sides[0]])


def _check_gabor(settings: ScotomaSettings) -> None:
    """Raise InputError if the Gabor is too fine, too large, or too strong for the background."""
    gabor = settings.gabor
    geometry = settings.rig.geometry
    px_per_deg = geometry.px_per_deg()
    if px_per_deg / gabor.cycles_per_deg < _SHORTEST_PERIOD_PX:
        raise InputError(
            f"gabor.cycles_per_deg = {gabor.cycles_per_deg:g}: this rig shows at most "
            f"{px_per_deg / _SHORTEST_PERIOD_PX:.1f}."
        )
    half_screen_deg = min(geometry.size_px) / px_per_deg / 2
    if GABOR_WIDTH_SDS * gabor.sd_deg > half_screen_deg:
        largest_sd_deg = half_screen_deg / GABOR_WIDTH_SDS
        raise InputError(f"gabor.sd_deg: at most {largest_sd_deg:.2f} fits on this screen.")
    highest_contrast = _highest_contrast(settings.background)
    if gabor.start_contrast > highest_contrast:
        raise InputError(
            f"gabor.start_contrast = {gabor.start_contrast:g}: this background allows at most "
            f"{highest_contrast:.2f}. Use a mid grey."
        )


def _check_rings(settings: ScotomaSettings, size_deg: float, color: Rgb) -> None:
    """Raise InputError if a Landolt C is too small to have a gap, or invisible."""
    task = settings.task
    if size_deg * settings.rig.geometry.px_per_deg() < _RING_DIAMETER_IN_GAPS:
        raise InputError(f"[{task}]: a ring of {size_deg:g} deg has a gap of less than a pixel.")
    if color == settings.background:
        raise InputError(f"{task}.color is that of the background.")


def _check_search_fits(settings: ScotomaSettings) -> None:
    search = settings.search
    geometry = settings.rig.geometry
    needed_deg2 = search.items * (_SPACING_IN_DIAMETERS * search.size_deg) ** 2
    usable_px2 = _MOST_CROWDED_PROPORTION * math.prod(geometry.size_px)
    if needed_deg2 > usable_px2 / geometry.px_per_deg() ** 2:
        raise InputError("search.items of search.size_deg do not fit on this screen. Use fewer.")


def _highest_contrast(background: Rgb) -> float:
    """Return the highest contrast that clips no colour channel. It is 0 if one is black."""
    if min(background) == 0:
        return 0.0
    return min(1.0, 255 / max(background) - 1)


def _random_place_px(geometry: Geometry, size_deg: float, rng: np.random.Generator) -> Point:
    """Return a random whole pixel at which an item of that size is wholly on the screen."""
    half_screen_px = np.array(geometry.size_px) / 2
    # An item takes the most pixels in a corner.
    size_px = size_deg * geometry.px_per_deg() * geometry.stretch(as_point(half_screen_px))
    furthest_px = np.maximum(0, half_screen_px - size_px / 2 - _SCREEN_MARGIN_PX)
    return as_point(np.round(rng.uniform(-1, 1, 2) * furthest_px))


def _spaced_places_px(
    geometry: Geometry, size_deg: float, count: int, rng: np.random.Generator
) -> list[Point]:
    """Return random places for items of that size, drawn again while they are too close."""
    spacing_px = _SPACING_IN_DIAMETERS * size_deg * geometry.px_per_deg()
    places_px: list[Point] = []
    while len(places_px) < count:
        candidate_px = _random_place_px(geometry, size_deg, rng)
        if all(math.dist(candidate_px, other_px) >= spacing_px for other_px in places_px):
            places_px.append(candidate_px)
        else:
            # Each failure relaxes the spacing a little, so that the loop ends on any screen.
            spacing_px *= 0.999
    return places_px
