"""A recheck as keys of `result.json`, from the journal alone."""

from functools import partial

import numpy as np

from ....engine.frame import Event, Result
from ....engine.geometry import as_point
from ....engine.steps import Steps
from ..plan import Plan
from . import result
from .mapper import Mapper
from .recheck import Rechecker
from .start import Start


def start_of(record: Event) -> Start:
    """From the journal's `prior`."""
    return Start(
        as_point(record["center_deg"]),
        np.array(record["radii_deg"]),
        as_point(record["center_sd_deg"]),
        as_point(record["size_sd_deg"]),
        record["roughness"],
    )


def model_for(plan: Plan, prior: Event) -> Mapper | Rechecker:
    settings, start = plan.settings, start_of(prior)
    if settings.method != "recheck":
        return result.model_for(plan, start)
    on_screen = partial(result.showable, plan)
    return Rechecker(start, settings.recheck, settings.adaptive.gaze_gain, on_screen)


def conclude(plan: Plan, model: Mapper | Rechecker, *, finished: bool) -> Steps[Result]:
    if isinstance(model, Mapper):
        return (yield from result.conclude(plan, model, finished=finished))
    answers = model.answers
    probes = [
        {"point_deg": point, "seen": seen, "role": role}
        for point, seen, role in zip(answers.points_deg, answers.seen, answers.roles, strict=True)
    ]
    recheck = model.verdict() | {"probes": probes}
    if not finished:
        recheck["verdict"] = "unclear"
    holds = recheck["verdict"] == "holds"
    return {"recheck": recheck, "warnings": [] if holds else [recheck_words(recheck)]}


def recheck_words(recheck: Result) -> str:
    x, y = recheck["shift_deg"]
    (left, right), (low, high) = recheck["shift_x_interval_deg"], recheck["shift_y_interval_deg"]
    shift = (
        f"{x:+.2f} deg right ({left:+.2f} to {right:+.2f}) and "
        f"{y:+.2f} deg up ({low:+.2f} to {high:+.2f})"
    )
    if recheck["verdict"] == "holds":
        return f"The earlier map holds, within {recheck['tolerance_deg']:g} deg. Shift: {shift}."
    if recheck["verdict"] == "shifted":
        return f"The earlier map has shifted, by {shift}. Seat the participant anew, or map again."
    if recheck["probability_guessing"] > 0.5:
        return "The answers fit the earlier map nowhere. Check the eye patch and the instructions."
    return f"It is unclear whether the earlier map holds. Shift: {shift}. Check again."
