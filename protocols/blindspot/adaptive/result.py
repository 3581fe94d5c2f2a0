"""An adaptive map as keys of `result.json`, from the journal alone."""

from dataclasses import asdict

import numpy as np
from numpy.typing import NDArray

from ....engine.adaptive.incremental import Computation
from ....engine.frame import Result
from ....engine.geometry import Floats, Point, as_point, box_center, extent
from ..outline import BlindSpot, Zone
from ..plan import Plan
from ..plausibility import unsafe_zone_warnings, unusual_warnings
from .closure import open_places_deg
from .doubts import map_warnings, why_no_map, zone_changed_warning
from .mapper import Mapper
from .posterior import Posterior
from .summary import Estimate, estimate_from_table, estimate_measures, inside_ellipse
from .zone import PositionErrors, safe_zone

# The credible band holds 95% of the posterior along each ray.
_BAND_SDS = 1.96


def showable(plan: Plan, points_deg: Floats) -> NDArray[np.bool_]:
    """Return, for each point, whether a probe there is wholly on the screen and clear of fixation.

    `points_deg` has shape (points, 2).
    """
    points_px = plan.geometry.to_px(points_deg, plan.fixation_px)
    x_px, y_px = (points_px - plan.fixation_px).T
    clear_of_target = np.hypot(x_px, y_px) > (plan.fixation_size_px + plan.probe_size_px) / 2
    on_screen = plan.geometry.each_on_screen(abs(points_px) + plan.probe_size_px / 2)
    return np.asarray(clear_of_target & on_screen)


def map_result(plan: Plan, model: Mapper, *, finished: bool) -> Computation[Result]:
    """Return the blind spot, its safe zone, the model's details under "adaptive", and warnings.

    If no blind spot was found, or guessing was not ruled out, only the last two are there.
    """
    settings = plan.settings.adaptive
    posterior = yield from model.posterior()
    # The contour comes from the model that the run was made with, so that a run from before format
    # 3 keeps the one that it was given then. Its intervals and its zone come from today's model.
    original = posterior
    if not model.prior.learns:
        original = yield from model.posterior(learns=False)
    yield

    details = _run_details(plan, model, found=posterior is not None)
    if posterior is not None and original is not None:
        details |= _contour_details(posterior, original)
    if posterior is None or original is None or not details["confident"]:
        return {"adaptive": details, "warnings": [why_no_map(plan, model, finished=finished)]}

    estimates = yield from estimate_measures(posterior, model.prior.assumptions.extent_sd_deg)
    open_deg = _open_border_deg(model, posterior, finished=finished)
    details["estimates"] = estimates
    details["open_border_deg"] = open_deg
    details |= _posterior_details(posterior)
    yield

    errors = PositionErrors(settings.fixation_sd_deg, settings.shift_sd_deg)
    zone = yield from safe_zone(posterior, settings.safe_probability, errors)
    yield

    format_warnings = []
    if original is not posterior:
        original_estimates = yield from estimate_measures(original)
        for name, estimate in original_estimates.items():
            estimates[name]["value"] = estimate["value"]
        old = yield from inside_ellipse(
            original, settings.safe_probability, settings.fixation_sd_deg
        )
        details["earlier_safe_zone"] = asdict(_as_zone(plan, old.center_deg, old.size_deg))
        format_warnings.append(
            zone_changed_warning(old.size_deg, zone.size_deg, settings.safe_probability)
        )
    spot = _blind_spot(plan, estimates, original.contour_deg)
    yield

    return {
        "blind_spot": asdict(spot),
        "safe_zone": asdict(_as_zone(plan, zone.center_deg, zone.size_deg)),
        "safe_zone_seen": {"value": zone.rate_seen, "shrunk": False},
        "adaptive": details,
        "warnings": [
            *map_warnings(plan, model, posterior, open_deg),
            *unusual_warnings(plan, spot),
            *unsafe_zone_warnings(zone.size_deg, zone.rate_seen, 1 - settings.safe_probability),
            *format_warnings,
        ],
    }


def _run_details(plan: Plan, model: Mapper, *, found: bool) -> Result:
    """Return the keys of "adaptive" that every run has. Those that need a contour are None."""
    settings = plan.settings.adaptive
    responses = model.responses
    return {
        "confident": found and not responses.catches_needed,
        "task": settings.task,
        "search_at_deg": settings.search_at_deg,
        "trials": len(responses),
        "catch_trials": {
            "inside": responses.catch_tally("inside")._asdict(),
            "outside": responses.catch_tally("outside")._asdict(),
        },
        "safe_probability": settings.safe_probability,
        "fixation_sd_deg": settings.fixation_sd_deg,
        "shift_sd_deg": settings.shift_sd_deg,
        "probes": responses.as_probes(),
        "precision_deg": None,
        "contour_deg": None,
        "band_deg": None,
        "estimates": None,
        "belief": None,
    }


def _contour_details(posterior: Posterior, original: Posterior) -> Result:
    """Return the contour and its credible band, which even an unconfirmed map has."""
    return {
        "precision_deg": posterior.precision_deg,
        "contour_deg": original.contour_deg.tolist(),
        "band_deg": {
            "inner": posterior.contour_at(sds=-_BAND_SDS).tolist(),
            "outer": posterior.contour_at(sds=_BAND_SDS).tolist(),
        },
    }


def _posterior_details(posterior: Posterior) -> Result:
    """Return what was learnt of the observer, and the whole posterior for `load_map` to use."""
    return {
        "border_sd_deg": estimate_from_table(posterior.softness),
        "false_alarm_rate": estimate_from_table(posterior.false_alarms),
        "miss_rate": estimate_from_table(posterior.misses),
        "head_moved": posterior.head_moved,
        "belief": {key: np.asarray(value).tolist() for key, value in asdict(posterior).items()},
    }


def _open_border_deg(model: Mapper, posterior: Posterior, *, finished: bool) -> list[Point]:
    """Return the places at which the run looked for the border and did not find it."""
    # A run that was stopped, or is of an earlier format, has not tried to close its border.
    checks_closure = model.prior.format >= 4 or "beyond" in model.responses.roles
    if not (finished and checks_closure):
        return []
    return open_places_deg(posterior, model.responses, model.showable)


def _blind_spot(plan: Plan, estimates: dict[str, Estimate], contour_deg: Floats) -> BlindSpot:
    """Return the blind spot with that estimated centre and size, and that contour."""
    center_deg = estimates["center_x_deg"]["value"], estimates["center_y_deg"]["value"]
    size_deg = estimates["width_deg"]["value"], estimates["height_deg"]["value"]
    contour_px = tuple(map(as_point, plan.geometry.to_px(contour_deg, plan.fixation_px)))
    return BlindSpot(
        **asdict(_as_zone(plan, center_deg, size_deg)),
        raw_vertices_px=contour_px,
        vertices_px=contour_px,
        contour_deg=tuple(map(as_point, contour_deg)),
    )


def _as_zone(plan: Plan, center_deg: Point, size_deg: Point) -> Zone:
    """Return an upright ellipse in degrees and in pixels, by converting the ends of its axes."""
    ends_deg = center_deg + np.array([(1, 0), (0, 1), (-1, 0), (0, -1)]) * size_deg / 2
    ends_px = plan.geometry.to_px(ends_deg, plan.fixation_px)
    width_px, height_px = extent(ends_px)
    width_deg, height_deg = size_deg
    return Zone(box_center(ends_px), width_px, height_px, center_deg, width_deg, height_deg)
