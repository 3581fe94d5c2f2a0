"""Kinds of people for `simulate`, most of whom are less ideal than the published observers."""

from collections.abc import Mapping, Sequence

import numpy as np

from ....engine.config.messages import validate
from ....engine.errors import InputError
from ....engine.geometry import Floats, Point, as_point
from ....engine.study.randomness import seeded
from ..settings import BlindSpotSettings
from .population import Outliner, draw_center_and_size_deg, draw_contour, notched_outline
from .traits import Traits

KINDS = ("default", "soft", "naive", "large", "roll", "small")
# These go wrong in ways that only the task of perimetry allows.
PERIMETRY_KINDS = ("slow", "eager", "rhythmic")
# The keys of an observer file that give the blind spot.
_SHAPE_KEYS = ("center_deg", "width_deg", "height_deg", "contour_deg")
# The traits that differ between people of every kind.
_VARYING_TRAITS = ("border_sd_deg", "eye_wander_deg", "false_alarm_rate", "miss_rate")
# The traits in which each kind departs from the default observer.
_TYPICAL_TRAITS: dict[str, dict[str, float]] = {
    "soft": {"border_sd_deg": 0.5},
    "naive": {
        "border_sd_deg": 0.3,
        "eye_wander_deg": 0.25,
        "false_alarm_rate": 0.05,
        "miss_rate": 0.1,
    },
    "roll": {"head_roll_deg": 2.0},
    "slow": {"reaction_time_s": 1.2},
    "eager": {"false_alarm_rate": 0.08, "stray_presses_per_min": 6},
    "rhythmic": {"rhythm_s": 1.8},
}
# Each person's traits lie within this proportion of those typical of their kind.
_VARIATION = 0.25
# The range of width and height, for the kinds that have their own.
_SIZE_RANGES_DEG = {"large": (9.0, 12.0), "small": (2.5, 3.7)}
# A large blind spot grows mostly away from the fovea. This moves a right eye's centre in x and y.
_LARGE_OFFSET_DEG = (1.5, -0.45)
# The SD of a scotoma's centre around the place where it is sought.
_SCOTOMA_CENTER_SD_DEG = 0.5


def kinds_for(settings: BlindSpotSettings) -> tuple[str, ...]:
    """Return the kinds that `kind = "mixed"` stands for in this protocol."""
    if settings.is_perimetry:
        return KINDS + PERIMETRY_KINDS
    return KINDS


def kind_of(
    keys: Mapping[str, object], source: str, seed: int, mix: Sequence[str] = KINDS
) -> str | None:
    """Return the kind that an observer file names, or None if it names none.

    For "mixed" the kinds of `mix` take turns by seed, so that a few observers hold them all.
    """
    kind = keys.get("kind")
    if kind is None:
        return None
    if kind == "mixed":
        return mix[(seed - 1) % len(mix)]
    known = KINDS + PERIMETRY_KINDS
    if not isinstance(kind, str) or kind not in known:
        raise InputError(f"{source}: kind: expected mixed, {', '.join(known)}; got {kind!r}.")
    return kind


def gives_shape(keys: Mapping[str, object]) -> bool:
    """Return whether an observer file gives the blind spot's place, size or contour."""
    return any(key in keys for key in _SHAPE_KEYS)


def draw_observer(
    keys: Mapping[str, object],
    source: str,
    seed: int,
    outliner: Outliner | None = None,
    *,
    mix: Sequence[str] = KINDS,
    near_deg: Point | None = None,
) -> Traits:
    """Return the traits of one observer: the keys of its file, and the rest drawn from its kind.

    A blind spot that the file leaves open is drawn if there is a kind, an `outliner` or
    `near_deg`, which makes it a scotoma near that place. All else has its default. `source` names
    the file in messages.
    """
    kind = kind_of(keys, source, seed, mix)
    rng = seeded(seed, "kind")
    drawn: dict[str, object] = {}
    if kind:
        drawn.update(_draw_traits(kind, rng))
    if (kind or outliner or near_deg) and not gives_shape(keys):
        contour_deg = _draw_contour_deg(kind, outliner or notched_outline, near_deg, rng, seed)
        drawn["contour_deg"] = contour_deg.tolist()
    given = {key: value for key, value in keys.items() if key != "kind"}
    return validate(Traits, drawn | given, source, None)


def _draw_traits(kind: str, rng: np.random.Generator) -> dict[str, float]:
    """Draw one person's traits around those typical of their kind."""
    defaults = {name: Traits.model_fields[name].default for name in _VARYING_TRAITS}
    typical = defaults | _TYPICAL_TRAITS.get(kind, {})
    traits = {
        name: value * rng.uniform(1 - _VARIATION, 1 + _VARIATION) for name, value in typical.items()
    }
    if kind == "roll" and rng.random() < 0.5:
        traits["head_roll_deg"] *= -1
    return traits


def _draw_contour_deg(
    kind: str | None,
    outliner: Outliner,
    near_deg: Point | None,
    kind_rng: np.random.Generator,
    seed: int,
) -> Floats:
    """Draw a blind spot from the published studies, then resize or move it as its kind needs."""
    population_rng = seeded(seed, "population")
    center_deg, size_deg = draw_center_and_size_deg(population_rng)
    if kind in _SIZE_RANGES_DEG:
        smallest_deg, largest_deg = _SIZE_RANGES_DEG[kind]
        # Sorted, so that the height is the larger.
        size_deg = as_point(np.sort(kind_rng.uniform(smallest_deg, largest_deg, 2)))
    if near_deg:
        center_deg = as_point(kind_rng.normal(near_deg, _SCOTOMA_CENTER_SD_DEG))
    elif kind == "large":
        center_deg = as_point(np.add(center_deg, _LARGE_OFFSET_DEG))
    return draw_contour(outliner, population_rng, center_deg, size_deg)
