"""The model and the result of a run, from its journal alone, and a recheck's result in words.

`model_for` and `conclude` serve both a recheck and a map. A map's result is built in `result`.
"""

from functools import partial

import numpy as np

from ....engine.adaptive.incremental import Computation
from ....engine.frame import Event, Result
from ....engine.geometry import as_point
from ..plan import Plan
from .mapper import Mapper
from .prior import Prior
from .recheck import Rechecker
from .result import map_result, showable
from .zone_claim import ZoneClaim


def prior_from_record(prior_record: Event) -> Prior:
    """Return the prior that a run started from, given the journal's `prior` record."""
    return Prior(
        center_deg=as_point(prior_record["center_deg"]),
        radii_deg=np.array(prior_record["radii_deg"]),
        center_sd_deg=as_point(prior_record["center_sd_deg"]),
        size_sd_deg=as_point(prior_record["size_sd_deg"]),
        roughness=prior_record["roughness"],
        # Runs of earlier formats did not store these two.
        learns=prior_record.get("learns", False),
        format=prior_record.get("format", 3),
    )


def model_for(plan: Plan, prior_record: Event) -> Mapper | Rechecker:
    """Return the model of the plan's method, as it is before the first trial."""
    settings = plan.settings
    prior = prior_from_record(prior_record)
    on_screen = partial(showable, plan)
    if settings.method != "recheck":
        return Mapper(prior, settings.adaptive, on_screen)
    claim = ZoneClaim(**prior_record["promise"]) if "promise" in prior_record else None
    return Rechecker(prior, settings.recheck, settings.adaptive.gaze_gain, on_screen, claim)


def conclude(plan: Plan, model: Mapper | Rechecker, *, finished: bool) -> Computation[Result]:
    """Return the keys of result.json for a map or a recheck, with its warnings.

    `finished` is False if the run was stopped before the model had all the trials it wanted.
    """
    if isinstance(model, Mapper):
        return (yield from map_result(plan, model, finished=finished))
    recheck = recheck_findings(model, finished=finished)
    warnings = [] if recheck["verdict"] == "holds" else [recheck_words(recheck)]
    return {"recheck": recheck, "warnings": warnings}


def recheck_findings(model: Rechecker, *, finished: bool) -> Result:
    """Return `recheck` of result.json. A recheck that was not finished is always "unclear"."""
    recheck = model.verdict()
    recheck["probes"] = model.responses.as_probes()
    if not finished:
        recheck["verdict"] = "unclear"
    return recheck


def recheck_words(recheck: Result) -> str:
    """Return a recheck's verdict, its figures and what to do next, for the experimenter."""
    verdict = recheck["verdict"]
    if verdict == "unclear" and recheck["probability_guessing"] > 0.5:
        return "The answers fit the earlier map nowhere. Check the eye patch and the instructions."
    figures = f"{_zone_sentence(recheck)} {_shift_sentence(recheck)}"
    if verdict == "holds":
        return f"The earlier map holds. {figures}"
    if verdict == "shifted":
        return (
            f"The earlier map has shifted. {figures} Seat the participant anew, with the head "
            "upright, or map again."
        )
    return f"It is unclear whether the earlier map holds. {figures} Check again."


def _zone_sentence(recheck: Result) -> str:
    """Say how often the safe zone would now be seen, or that this run did not judge that."""
    seen = recheck.get("zone_seen")
    if not seen:
        return (
            f"This run judged the shift alone, against {recheck['tolerance_deg']:g} deg, and not "
            "whether the safe zone still hides a stimulus."
        )
    low, high = seen["interval"]
    return (
        f"A stimulus that fills its safe zone would now be seen on {seen['value']:.1%} of "
        f"trials ({low:.1%} to {high:.1%}; the limit is {seen['limit']:.1%})."
    )


def _shift_sentence(recheck: Result) -> str:
    """Say how far the blind spot has moved, with 95% credible intervals."""
    x, y = recheck["shift_deg"]
    x_low, x_high = recheck["shift_x_interval_deg"]
    y_low, y_high = recheck["shift_y_interval_deg"]
    return (
        f"Shift: {x:+.2f} deg right ({x_low:+.2f} to {x_high:+.2f}) and "
        f"{y:+.2f} deg up ({y_low:+.2f} to {y_high:+.2f})."
    )
