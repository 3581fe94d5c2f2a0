"""An adaptive map or a recheck as keys of `result.json`, from the journal alone."""

from dataclasses import asdict
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ....engine.adaptive.incremental import Computation
from ....engine.frame import Result
from ....engine.geometry import Floats, Point, as_point, box_center, extent
from ..outline import BlindSpot, Zone
from ..plan import Plan
from ..plausibility import unsafe_zone, unusual
from .closure import open_places_deg
from .doubts import doubts, why_no_map, zone_changed
from .mapper import Mapper
from .prior import Prior
from .summary import estimates, inside_ellipse, spread_of
from .zone import Errors, safe_zone

_BAND_SDS = 1.96


def showable(plan: Plan, points_deg: Floats) -> NDArray[np.bool_]:
    """Whether the whole probe is on the screen there, and clear of the bull's-eye."""
    points_px = plan.geometry.to_px(points_deg, plan.fixation_px)
    apart_px = np.hypot(*(points_px - plan.fixation_px).T)
    clear = apart_px > (plan.fixation_size_px + plan.probe_size_px) / 2
    return np.asarray(clear & plan.geometry.each_on_screen(abs(points_px) + plan.probe_size_px / 2))


def model_for(plan: Plan, start: Prior) -> Mapper:
    settings, on_screen = plan.settings, partial(showable, plan)
    return Mapper(start, settings.adaptive, on_screen)


def conclude(plan: Plan, model: Mapper, *, finished: bool) -> Computation[Result]:
    answers = model.answers
    probes = [
        {"point_deg": point, "seen": seen, "role": role}
        for point, seen, role in zip(answers.points_deg, answers.seen, answers.roles, strict=True)
    ]
    table, belief = plan.settings.adaptive, (yield from model.belief())
    # A run from before format 3 keeps the contour that it was given then.
    first = belief if model.start.learns else (yield from model.belief(learns=False))
    yield
    adaptive: Result = {
        "confident": belief is not None and not answers.catches_needed,
        "task": table.task,
        "search_at_deg": table.search_at_deg,
        "trials": len(answers),
        "catch_trials": {
            role: dict(zip(("trials", "wrong"), answers.catches(role), strict=True))
            for role in ("inside", "outside")
        },
        "safe_probability": table.safe_probability,
        "fixation_sd_deg": table.fixation_sd_deg,
        "shift_sd_deg": table.shift_sd_deg,
        "probes": probes,
        **dict.fromkeys(["precision_deg", "contour_deg", "band_deg", "estimates", "belief"]),
    }
    if belief and first:
        adaptive |= {
            "precision_deg": belief.precision_deg,
            "contour_deg": first.contour_deg.tolist(),
            "band_deg": {
                "inner": belief.at(-_BAND_SDS).tolist(),
                "outer": belief.at(_BAND_SDS).tolist(),
            },
        }
    if not (belief and first and adaptive["confident"]):
        return {"adaptive": adaptive, "warnings": [why_no_map(plan, model, finished=finished)]}
    measured = yield from estimates(belief, model.start.assumptions.extent_sd_deg)
    # A run that was stopped, or is of an earlier format, has not tried to close its border.
    checked = finished and (model.start.format >= 4 or "beyond" in answers.roles)
    open_deg = open_places_deg(belief, answers, model.showable) if checked else []
    adaptive |= {
        "open_border_deg": open_deg,
        "estimates": measured,
        "border_sd_deg": spread_of(belief.softness),
        "false_alarm_rate": spread_of(belief.false_alarms),
        "miss_rate": spread_of(belief.misses),
        "head_moved": belief.head_moved,
        "belief": {key: np.asarray(value).tolist() for key, value in asdict(belief).items()},
    }
    yield
    errors = Errors(table.fixation_sd_deg, table.shift_sd_deg)
    safe_center_deg, safe_size_deg, seen_later = yield from safe_zone(
        belief, table.safe_probability, errors
    )
    yield
    changed = []
    if first is not belief:
        for name, found in (yield from estimates(first)).items():
            measured[name]["value"] = found["value"]
        was = yield from inside_ellipse(first, table.safe_probability, table.fixation_sd_deg)
        adaptive["earlier_safe_zone"] = asdict(_zone(plan, *was))
        changed = [zone_changed(was[1], safe_size_deg, table.safe_probability)]
    x, y, width, height = (float(found["value"]) for found in list(measured.values())[:4])
    contour_px = tuple(map(as_point, plan.geometry.to_px(first.contour_deg, plan.fixation_px)))
    spot = BlindSpot(
        **asdict(_zone(plan, (x, y), (width, height))),
        raw_vertices_px=contour_px,
        vertices_px=contour_px,
        contour_deg=tuple(map(as_point, first.contour_deg)),
    )
    yield
    return {
        "blind_spot": asdict(spot),
        "safe_zone": asdict(_zone(plan, safe_center_deg, safe_size_deg)),
        "safe_zone_seen": {"value": seen_later, "shrunk": False},
        "adaptive": adaptive,
        "warnings": [
            *doubts(plan, model, belief, open_deg),
            *unusual(plan, spot),
            *unsafe_zone(safe_size_deg, seen_later, 1 - table.safe_probability),
            *changed,
        ],
    }


def _zone(plan: Plan, center_deg: Point, size_deg: Point) -> Zone:
    ends_deg = center_deg + np.array([(1, 0), (0, 1), (-1, 0), (0, -1)]) * size_deg / 2
    ends_px = plan.geometry.to_px(ends_deg, plan.fixation_px)
    return Zone(box_center(ends_px), *extent(ends_px), center_deg, *size_deg)
