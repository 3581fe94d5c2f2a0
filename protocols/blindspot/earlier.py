"""An earlier run as the starting point of this one."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...engine.errors import InputError
from .adaptive.prior import Prior
from .adaptive.zone_claim import ZoneClaim
from .maps import BlindSpotMap, doubts_of, read_map
from .plan import Plan
from .settings import BlindSpotSettings

# Those of Medium. Fewer vertices say less of the shape than an ellipse does.
_ENOUGH_VERTICES = 14
# For a map that did not measure them, and the least that is assumed of any.
_USUAL = {"border_sd_deg": 0.2, "false_alarm_rate": 0.01, "miss_rate": 0.04}
# The published methods' contours, in simulation.
_PUBLISHED_ERROR_DEG = 0.3


@dataclass(frozen=True)
class Promised(Prior):
    """The start of a recheck. All of it goes into the journal's `prior`."""

    promise: ZoneClaim = field(kw_only=True)


def start_for(plan: Plan) -> tuple[Prior, list[str]]:
    """With cautions."""
    settings = plan.settings
    if not settings.earlier_run:
        search_at_deg = settings.adaptive.search_at_deg
        return Prior.near(search_at_deg) if search_at_deg else Prior.population(plan.side), []
    folder = Path(settings.earlier_run)
    earlier = read_map(folder)
    _require_same_area(settings, earlier, f"earlier_run: {folder}")
    cautions = [f"earlier_run: {words}" for words in doubts_of(earlier)]
    if settings.participant not in (None, earlier.participant):
        cautions.append(f"earlier_run is of another participant: {earlier.participant}.")
    if earlier.eye != settings.eye:
        spot = earlier.blind_spot
        return Prior.other_eye(spot.center_deg, (spot.width_deg, spot.height_deg)), cautions
    start = start_from(earlier)
    if settings.method == "recheck":
        start = Promised(**vars(start), promise=promise_of(earlier))
    return start, cautions


def _require_same_area(settings: BlindSpotSettings, earlier: BlindSpotMap, name: str) -> None:
    """Refuse a map of another blind area. Only a blind spot tells of the other eye's."""
    scotoma_deg = (earlier.adaptive_result() or {}).get("search_at_deg")
    if earlier.eye != settings.eye and (scotoma_deg or settings.method == "recheck"):
        raise InputError(
            f'{name} mapped the {earlier.eye} eye, and eye = "{settings.eye}". '
            f"To use that map, add --set eye={earlier.eye}."
        )
    if settings.adaptive.search_at_deg and not scotoma_deg:
        raise InputError(f"{name} mapped a blind spot. Leave out adaptive.search_at_deg.")
    # The fixation point and the probe's size depend on that key.
    if scotoma_deg and settings.adaptive.search_at_deg != tuple(scotoma_deg):
        x_deg, y_deg = scotoma_deg
        raise InputError(
            f'{name} mapped a scotoma. Add --set "adaptive.search_at_deg=[{x_deg}, {y_deg}]".'
        )


def promise_of(earlier: BlindSpotMap) -> ZoneClaim:
    zone, found = earlier.safe_zone, earlier.adaptive_result() or {}
    if zone.width_deg == 0:
        raise InputError(f"The map of the {earlier.eye} eye has no safe zone to recheck.")
    return ZoneClaim(
        zone.center_deg,
        (zone.width_deg, zone.height_deg),
        found.get("safe_probability", 0.99),
        found.get("precision_deg", _PUBLISHED_ERROR_DEG),
        **{
            key: max(usual, found[key]["value"]) if found.get(key) else usual
            for key, usual in _USUAL.items()
        },
    )


def start_from(earlier: BlindSpotMap) -> Prior:
    spot = earlier.blind_spot
    if len(spot.contour_deg) < _ENOUGH_VERTICES:
        return Prior.clicked(spot.center_deg, (spot.width_deg, spot.height_deg))
    return Prior.traced(np.array(spot.contour_deg))
