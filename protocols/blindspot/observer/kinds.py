"""Kinds of people for `simulate`, most of whom are less ideal than the published observers."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ....engine.config.messages import validate
from ....engine.errors import InputError
from ....engine.geometry import Floats, box_center, extent
from ....engine.stage import seeded
from .population import draw_contour_deg
from .traits import Traits

KINDS = ("default", "soft", "naive", "large", "roll")
SHAPE_KEYS = {"center_deg", "width_deg", "height_deg", "contour_deg"}
_VARYING = ("border_sd_deg", "eye_wander_deg", "false_alarm_rate", "miss_rate")
_TYPICAL = {
    "soft": {"border_sd_deg": 0.5},
    "naive": dict(zip(_VARYING, (0.3, 0.25, 0.05, 0.1), strict=True)),
    "roll": {"head_roll_deg": 2.0},
}
# Each person's traits lie within this share of those typical of their kind.
_VARIATION = 0.25
_LARGE_DEG = (9.0, 12.0)
# A large blind spot grows mostly away from the fovea.
_LARGE_OFFSET_DEG = (1.5, -0.45)


def kind_of(keys: Mapping[str, Any], source: str, seed: int) -> str | None:
    """The kinds of a mix take turns, so that a few observers already hold them all."""
    kind = keys.get("kind")
    if kind not in (None, "mixed", *KINDS):
        raise InputError(f"{source}: kind: expected mixed, {', '.join(KINDS)}; got {kind!r}.")
    return KINDS[(seed - 1) % len(KINDS)] if kind == "mixed" else kind


def traits_of(
    keys: Mapping[str, Any],
    source: str,
    seed: int,
    draw_contour: Callable[[np.random.Generator], Floats] | None = None,
) -> Traits:
    """The keys of an observer file, with what they leave open drawn from their kind, if any."""
    kind, drawn = kind_of(keys, source, seed), dict[str, Any]()
    rng = seeded(seed, "kind")
    if kind:
        typical = {key: Traits.model_fields[key].default for key in _VARYING}
        for key, value in (typical | _TYPICAL.get(kind, {})).items():
            drawn[key] = value * rng.uniform(1 - _VARIATION, 1 + _VARIATION)
        if kind == "roll" and rng.random() < 0.5:
            drawn["head_roll_deg"] *= -1
    if (kind or draw_contour) and not SHAPE_KEYS & keys.keys():
        contour_deg = (draw_contour or draw_contour_deg)(seeded(seed, "population"))
        if kind == "large":
            center_deg = np.array(box_center(contour_deg))
            scales = np.sort(rng.uniform(*_LARGE_DEG, 2)) / extent(contour_deg)
            contour_deg = (contour_deg - center_deg) * scales + center_deg + _LARGE_OFFSET_DEG
        drawn["contour_deg"] = contour_deg.tolist()
    given = {key: value for key, value in keys.items() if key != "kind"}
    return validate(Traits, drawn | given, source, None)
