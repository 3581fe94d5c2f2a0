"""The prior of an adaptive map or a recheck: from an earlier run, or else from the norms."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...engine.errors import InputError
from .adaptive.prior import Prior
from .adaptive.zone_claim import ZoneClaim
from .maps import BlindSpotMap, doubts_of, read_map
from .plan import Plan
from .settings import BlindSpotSettings

# As many as the Medium mode gives. Fewer vertices say less of the shape than an ellipse does.
_ENOUGH_VERTICES = 14
# What is assumed of a map that did not measure these, and the least that is assumed of any.
_USUAL_BORDER_SD_DEG = 0.2
_USUAL_FALSE_ALARM_RATE = 0.01
_USUAL_MISS_RATE = 0.04
# What is assumed of a map of the published method, which stores neither. The RMS error is that
# of its contours in simulation.
_PUBLISHED_SAFE_PROBABILITY = 0.99
_PUBLISHED_ERROR_DEG = 0.3


@dataclass(frozen=True)
class RecheckPrior(Prior):
    """A prior, with what the earlier map claimed of its safe zone.

    Every field goes into the journal's `prior` record under its name.
    """

    promise: ZoneClaim = field(kw_only=True)


def prior_for(plan: Plan) -> tuple[Prior, list[str]]:
    """Return the prior for this run, and any cautions about the earlier run that it comes from.

    Raise `InputError` if `earlier_run` cannot serve.
    """
    settings = plan.settings
    if not settings.earlier_run:
        if search_at_deg := settings.adaptive.search_at_deg:
            return Prior.near(search_at_deg), []
        return Prior.population(plan.side), []

    folder = Path(settings.earlier_run)
    earlier = read_map(folder)
    _require_same_area(settings, earlier, f"earlier_run: {folder}")
    cautions = [f"earlier_run: {doubt}" for doubt in doubts_of(earlier)]
    if settings.participant not in (None, earlier.participant):
        cautions.append(f"earlier_run is of another participant: {earlier.participant}.")
    if earlier.eye != settings.eye:
        spot = earlier.blind_spot
        return Prior.other_eye(spot.center_deg, (spot.width_deg, spot.height_deg)), cautions
    prior = prior_from_map(earlier)
    if settings.method == "recheck":
        prior = RecheckPrior(**vars(prior), promise=zone_claim_of(earlier))
    return prior, cautions


def prior_from_map(earlier: BlindSpotMap) -> Prior:
    """Return a prior around a map of the same eye: its contour, or an ellipse if that is coarse."""
    spot = earlier.blind_spot
    if len(spot.contour_deg) < _ENOUGH_VERTICES:
        return Prior.clicked(spot.center_deg, (spot.width_deg, spot.height_deg))
    return Prior.traced(np.array(spot.contour_deg))


def zone_claim_of(earlier: BlindSpotMap) -> ZoneClaim:
    """Return what a map claims of its safe zone. Raise `InputError` if it has no such zone."""
    zone = earlier.safe_zone
    adaptive = earlier.adaptive_result() or {}
    if zone.width_deg == 0:
        raise InputError(f"The map of the {earlier.eye} eye has no safe zone to recheck.")

    def estimate(key: str, at_least: float) -> float:
        if not adaptive.get(key):
            return at_least
        measured: float = adaptive[key]["value"]
        return max(at_least, measured)

    return ZoneClaim(
        zone_center_deg=zone.center_deg,
        zone_size_deg=(zone.width_deg, zone.height_deg),
        safe_probability=adaptive.get("safe_probability", _PUBLISHED_SAFE_PROBABILITY),
        error_deg=adaptive.get("precision_deg", _PUBLISHED_ERROR_DEG),
        border_sd_deg=estimate("border_sd_deg", at_least=_USUAL_BORDER_SD_DEG),
        false_alarm_rate=estimate("false_alarm_rate", at_least=_USUAL_FALSE_ALARM_RATE),
        miss_rate=estimate("miss_rate", at_least=_USUAL_MISS_RATE),
    )


def _require_same_area(settings: BlindSpotSettings, earlier: BlindSpotMap, name: str) -> None:
    """Raise `InputError` if the earlier map, called `name` in messages, is of another blind area.

    The other eye's blind spot may start a new map. Its scotoma may not, nor can it be rechecked.
    """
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
