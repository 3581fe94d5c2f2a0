"""An adaptive map or a recheck as keys of `result.json`, from the journal alone."""

from dataclasses import asdict
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ....engine.frame import Result
from ....engine.geometry import Floats, Point, as_point, box_center, extent
from ....engine.steps import Steps
from ..outline import BlindSpot, Zone
from ..plan import Plan
from ..plausibility import unusual
from .answers import Answers
from .belief import Belief
from .mapper import Mapper
from .start import Start
from .summary import estimates, safe_ellipse

_BAND_SDS = 1.96
_IMPRECISE_DEG = 0.3


def showable(plan: Plan, points_deg: Floats) -> NDArray[np.bool_]:
    """Whether the whole probe is on the screen there."""
    points_px = np.abs(plan.geometry.to_px(points_deg, plan.fixation_px))
    return plan.geometry.each_on_screen(points_px + plan.probe_size_px / 2)


def model_for(plan: Plan, start: Start) -> Mapper:
    settings, on_screen = plan.settings, partial(showable, plan)
    return Mapper(start, settings.adaptive, on_screen)


def conclude(plan: Plan, model: Mapper, *, finished: bool) -> Steps[Result]:
    answers = model.answers
    probes = [
        {"point_deg": point, "seen": seen, "role": role}
        for point, seen, role in zip(answers.points_deg, answers.seen, answers.roles, strict=True)
    ]
    table, belief = plan.settings.adaptive, (yield from model.belief())
    adaptive: Result = {
        "confident": belief is not None and not answers.catches_needed,
        "trials": len(answers),
        "catch_trials": {
            role: dict(zip(("trials", "wrong"), answers.catches(role), strict=True))
            for role in ("inside", "outside")
        },
        "safe_probability": table.safe_probability,
        "fixation_sd_deg": table.fixation_sd_deg,
        "probes": probes,
        **dict.fromkeys(["precision_deg", "contour_deg", "band_deg", "estimates", "belief"]),
    }
    if belief:
        adaptive |= {
            "precision_deg": belief.precision_deg,
            "contour_deg": belief.contour_deg.tolist(),
            "band_deg": {
                "inner": belief.at(-_BAND_SDS).tolist(),
                "outer": belief.at(_BAND_SDS).tolist(),
            },
        }
    if not (belief and adaptive["confident"]):
        return {"adaptive": adaptive, "warnings": [_why_no_map(answers, finished)]}
    adaptive["estimates"] = measured = yield from estimates(belief)
    adaptive["belief"] = {key: np.asarray(value).tolist() for key, value in asdict(belief).items()}
    safe = yield from safe_ellipse(belief, table.safe_probability, table.fixation_sd_deg)
    x, y, width, height = (float(found["value"]) for found in list(measured.values())[:4])
    contour_px = tuple(map(as_point, plan.geometry.to_px(belief.contour_deg, plan.fixation_px)))
    spot = BlindSpot(
        **asdict(_zone(plan, (x, y), (width, height))),
        raw_vertices_px=contour_px,
        vertices_px=contour_px,
        contour_deg=tuple(map(as_point, belief.contour_deg)),
    )
    return {
        "blind_spot": asdict(spot),
        "safe_zone": asdict(_zone(plan, *safe)),
        "adaptive": adaptive,
        "warnings": unusual(plan, spot) + _doubts(plan, belief, answers),
    }


def _zone(plan: Plan, center_deg: Point, size_deg: Point) -> Zone:
    ends_deg = center_deg + np.array([(1, 0), (0, 1), (-1, 0), (0, -1)]) * size_deg / 2
    ends_px = plan.geometry.to_px(ends_deg, plan.fixation_px)
    return Zone(box_center(ends_px), *extent(ends_px), center_deg, *size_deg)


def _catch_words(answers: Answers) -> str:
    (inside, seen), (outside, missed) = answers.catches("inside"), answers.catches("outside")
    return (
        f"{seen} of {inside} probes deep inside were seen, and {missed} of {outside} well outside "
        "were missed"
    )


def _why_no_map(answers: Answers, finished: bool) -> str:
    share_seen = sum(answers.seen) / max(1, len(answers))
    if not finished:
        return "No map: the run ended before it had enough trials."
    if share_seen > 0.75:
        return (
            f"No map: no blind spot was found in the searched area, as {share_seen:.0%} of the "
            "probes were seen. Check that the other eye is covered or cannot see them, and the "
            "rig's geometry."
        )
    if share_seen < 0.15:
        return "No map: hardly any probe was seen. Check that the probe shows, and the answer keys."
    if not answers.catches("inside")[0]:
        return "No map: the answers fit no blind spot. They may be random. Explain the task again."
    return (
        f"No map: the answers are too unreliable, and may be random: {_catch_words(answers)}. "
        "Explain the task again."
    )


def _doubts(plan: Plan, belief: Belief, answers: Answers) -> list[str]:
    doubts, wanted_deg = [], plan.settings.adaptive.precision_deg
    if answers.catches("inside")[1] + answers.catches("outside")[1] > 1:
        doubts.append(f"The intervals may be too narrow: {_catch_words(answers)}.")
    if not showable(plan, belief.contour_deg).all():
        doubts.append(
            "Part of the contour is off the screen, where it is a guess. Move the fixation point."
        )
    if belief.precision_deg > (wanted_deg or _IMPRECISE_DEG):
        doubts.append(f"The contour is precise only to {belief.precision_deg:.2f} deg.")
    return doubts
