"""A recheck as keys of `result.json`, from the journal alone."""

from functools import partial

import numpy as np

from ....engine.adaptive.incremental import Computation
from ....engine.frame import Event, Result
from ....engine.geometry import as_point
from ..plan import Plan
from . import result
from .mapper import Mapper
from .prior import Prior
from .recheck import Rechecker
from .zone_claim import ZoneClaim


def start_of(record: Event) -> Prior:
    """From the journal's `prior`."""
    return Prior(
        as_point(record["center_deg"]),
        np.array(record["radii_deg"]),
        as_point(record["center_sd_deg"]),
        as_point(record["size_sd_deg"]),
        record["roughness"],
        record.get("learns", False),
        record.get("format", 3),
    )


def model_for(plan: Plan, prior: Event) -> Mapper | Rechecker:
    settings, start = plan.settings, start_of(prior)
    if settings.method != "recheck":
        return result.model_for(plan, start)
    on_screen = partial(result.showable, plan)
    promise = ZoneClaim(**prior["promise"]) if "promise" in prior else None
    return Rechecker(start, settings.recheck, settings.adaptive.gaze_gain, on_screen, promise)


def conclude(plan: Plan, model: Mapper | Rechecker, *, finished: bool) -> Computation[Result]:
    if isinstance(model, Mapper):
        return (yield from result.conclude(plan, model, finished=finished))
    recheck = findings(model, finished=finished)
    holds = recheck["verdict"] == "holds"
    return {"recheck": recheck, "warnings": [] if holds else [recheck_words(recheck)]}


def findings(model: Rechecker, *, finished: bool) -> Result:
    answers = model.answers
    probes = [
        {"point_deg": point, "seen": seen, "role": role}
        for point, seen, role in zip(answers.points_deg, answers.seen, answers.roles, strict=True)
    ]
    return model.verdict() | {"probes": probes} | ({} if finished else {"verdict": "unclear"})


def recheck_words(recheck: Result) -> str:
    if recheck["verdict"] == "unclear" and recheck["probability_guessing"] > 0.5:
        return "The answers fit the earlier map nowhere. Check the eye patch and the instructions."
    x, y = recheck["shift_deg"]
    (left, right), (low, high) = recheck["shift_x_interval_deg"], recheck["shift_y_interval_deg"]
    shift = (
        f"Shift: {x:+.2f} deg right ({left:+.2f} to {right:+.2f}) and "
        f"{y:+.2f} deg up ({low:+.2f} to {high:+.2f})."
    )
    if seen := recheck.get("zone_seen"):
        least, most = seen["interval"]
        zone = (
            f"A stimulus that fills its safe zone would now be seen on {seen['value']:.1%} of "
            f"trials ({least:.1%} to {most:.1%}; the limit is {seen['limit']:.1%})."
        )
    else:
        zone = (
            f"This run judged the shift alone, against {recheck['tolerance_deg']:g} deg, and not "
            "whether the safe zone still hides a stimulus."
        )
    return {
        "holds": f"The earlier map holds. {zone} {shift}",
        "shifted": f"The earlier map has shifted. {zone} {shift} Seat the participant anew, with "
        "the head upright, or map again.",
        "unclear": f"It is unclear whether the earlier map holds. {zone} {shift} Check again.",
    }[recheck["verdict"]]
