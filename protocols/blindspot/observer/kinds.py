"""Kinds of people for `simulate`, most of whom are less ideal than the published observers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ....engine.config.messages import validate
from ....engine.errors import InputError
from ....engine.geometry import Point, as_point
from ....engine.study.stage import seeded
from ..settings import BlindSpotSettings
from .population import Outliner, contour_of, draw_eye_deg, notched_outline
from .traits import Traits

KINDS = ("default", "soft", "naive", "large", "roll", "small")
# These go wrong in ways that only the task of perimetry allows.
PERIMETRY_KINDS = ("slow", "eager", "rhythmic")
SHAPE_KEYS = {"center_deg", "width_deg", "height_deg", "contour_deg"}
_VARYING = ("border_sd_deg", "eye_wander_deg", "false_alarm_rate", "miss_rate")
_TYPICAL = {
    "soft": {"border_sd_deg": 0.5},
    "naive": dict(zip(_VARYING, (0.3, 0.25, 0.05, 0.1), strict=True)),
    "roll": {"head_roll_deg": 2.0},
    "slow": {"reaction_time_s": 1.2},
    "eager": {"false_alarm_rate": 0.08, "stray_presses_per_min": 6},
    "rhythmic": {"rhythm_s": 1.8},
}
# Each person's traits lie within this share of those typical of their kind.
_VARIATION = 0.25
# The range of width and height, for the kinds that have their own.
_SIZES_DEG = {"large": (9.0, 12.0), "small": (2.5, 3.7)}
# A large blind spot grows mostly away from the fovea.
_LARGE_OFFSET_DEG = (1.5, -0.45)


def kinds_for(settings: BlindSpotSettings) -> tuple[str, ...]:
    """Those that take turns in a mix."""
    return KINDS + PERIMETRY_KINDS if settings.is_perimetry else KINDS


def kind_of(
    keys: Mapping[str, Any], source: str, seed: int, mix: Sequence[str] = KINDS
) -> str | None:
    """The kinds of a mix take turns, so that a few observers already hold them all."""
    kind, known = keys.get("kind"), (*KINDS, *PERIMETRY_KINDS)
    if kind not in (None, "mixed", *known):
        raise InputError(f"{source}: kind: expected mixed, {', '.join(known)}; got {kind!r}.")
    return mix[(seed - 1) % len(mix)] if kind == "mixed" else kind


def traits_of(
    keys: Mapping[str, Any],
    source: str,
    seed: int,
    outliner: Outliner | None = None,
    *,
    mix: Sequence[str] = KINDS,
    near_deg: Point | None = None,
) -> Traits:
    """The keys of an observer file, with what they leave open drawn from their kind, if any.

    With `near_deg`, a shape that is left open is a scotoma near that place.
    """
    kind, drawn = kind_of(keys, source, seed, mix), dict[str, Any]()
    rng = seeded(seed, "kind")
    if kind:
        typical = {key: Traits.model_fields[key].default for key in _VARYING}
        for key, value in (typical | _TYPICAL.get(kind, {})).items():
            drawn[key] = value * rng.uniform(1 - _VARIATION, 1 + _VARIATION)
        if kind == "roll" and rng.random() < 0.5:
            drawn["head_roll_deg"] *= -1
    if (kind or outliner or near_deg) and not SHAPE_KEYS & keys.keys():
        shaping = seeded(seed, "population")
        center_deg, size_deg = draw_eye_deg(shaping)
        if kind in _SIZES_DEG:
            size_deg = as_point(np.sort(rng.uniform(*_SIZES_DEG[kind], 2)))
        if near_deg:
            center_deg = as_point(rng.normal(near_deg, 0.5))
        elif kind == "large":
            center_deg = as_point(np.add(center_deg, _LARGE_OFFSET_DEG))
        contour_deg = contour_of(outliner or notched_outline, shaping, center_deg, size_deg)
        drawn["contour_deg"] = contour_deg.tolist()
    given = {key: value for key, value in keys.items() if key != "kind"}
    return validate(Traits, drawn | given, source, None)
