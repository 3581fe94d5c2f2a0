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
from .fitting import Account
from .mapper import Mapper
from .start import Start
from .summary import estimates, inside_ellipse, spread_of
from .zone import Errors, unseen_ellipse

_BAND_SDS = 1.96
_IMPRECISE_DEG = 0.3
_LARGEST_DEG = 12
_SOFT_DEG = 0.4
_MOVED = 0.6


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
    # A run from before format 3 keeps the contour that it was given then.
    first = belief if model.start.learns else (yield from model.belief([Account()], learns=False))
    yield
    adaptive: Result = {
        "confident": belief is not None and not answers.catches_needed,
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
        return {"adaptive": adaptive, "warnings": [_why_no_map(plan, model, finished)]}
    measured = yield from estimates(belief)
    adaptive |= {
        "estimates": measured,
        "border_sd_deg": spread_of(belief.softness),
        "false_alarm_rate": spread_of(belief.false_alarms),
        "miss_rate": spread_of(belief.misses),
        "head_moved": belief.chance_moved > _MOVED,
        "belief": {key: np.asarray(value).tolist() for key, value in asdict(belief).items()},
    }
    yield
    errors = Errors(table.fixation_sd_deg, table.shift_sd_deg)
    safe = yield from unseen_ellipse(belief, table.safe_probability, errors)
    yield
    changed = []
    if first is not belief:
        for name, found in (yield from estimates(first)).items():
            measured[name]["value"] = found["value"]
        was = yield from inside_ellipse(first, table.safe_probability, table.fixation_sd_deg)
        adaptive["earlier_safe_zone"] = asdict(_zone(plan, *was))
        changed = [_zone_changed(was[1], safe[1], table.safe_probability)]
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
        "safe_zone": asdict(_zone(plan, *safe)),
        "adaptive": adaptive,
        "warnings": unusual(plan, spot) + _doubts(plan, belief, answers) + changed,
    }


def _zone(plan: Plan, center_deg: Point, size_deg: Point) -> Zone:
    ends_deg = center_deg + np.array([(1, 0), (0, 1), (-1, 0), (0, -1)]) * size_deg / 2
    ends_px = plan.geometry.to_px(ends_deg, plan.fixation_px)
    return Zone(box_center(ends_px), *extent(ends_px), center_deg, *size_deg)


def _zone_changed(was_deg: Point, now_deg: Point, probability: float) -> str:
    return (
        "The safe zone has changed since this run was made, from {:.2f} x {:.2f} deg to {:.2f} x "
        "{:.2f} deg. ".format(*was_deg, *now_deg)
        + "It used to mean only that it lay inside the line where a probe is seen half of the "
        "time, so a stimulus that filled it could still be seen. It now means unseen on "
        f"{100 * probability:g}% of trials in a later block, and allows for the border's "
        "softness and the shift between blocks. The contour is as it was."
    )


def _catch_words(answers: Answers) -> str:
    (inside, seen), (outside, missed) = answers.catches("inside"), answers.catches("outside")
    return (
        f"{seen} of {inside} probes deep inside were seen, and {missed} of {outside} well outside "
        "were missed"
    )


def _why_no_map(plan: Plan, model: Mapper, finished: bool) -> str:
    answers = model.answers
    share_seen = sum(answers.seen) / max(1, len(answers))
    unseen_deg = np.array(answers.points_deg).reshape(-1, 2)[~np.array(answers.seen, dtype=bool)]
    wrong = answers.catches("inside")[1] + answers.catches("outside")[1]
    if not finished:
        return "No map: the run ended before it had enough trials."
    if showable(plan, model.start.contour_deg).mean() < 0.6:
        return (
            "No map: much of the place where a blind spot lies is off this screen. Move the "
            "fixation point away from it, or the participant closer."
        )
    if share_seen < 0.35 and len(unseen_deg) and max(extent(unseen_deg)) > _LARGEST_DEG:
        return (
            f"No map: {1 - share_seen:.0%} of the probes were not seen, over an area of "
            "{:.0f} x {:.0f} deg. ".format(*extent(unseen_deg))
            + f"Either the blind area is larger than the {_LARGEST_DEG} deg that can be mapped, or "
            "the probe is too faint for this eye. Check the rig's geometry and the answer keys too."
        )
    if share_seen > 0.75:
        return (
            f"No map: no blind spot was found in the searched area, as {share_seen:.0%} of the "
            "probes were seen. Check that the other eye is covered or cannot see them, and the "
            "rig's geometry."
        )
    if share_seen < 0.15:
        return "No map: hardly any probe was seen. Check that the probe shows, and the answer keys."
    if "border" in answers.roles and wrong < 2:
        return (
            f"No map: too few catch trials to rule out guessing ({_catch_words(answers)}). "
            "Raise adaptive.trials, or leave more of the screen around the blind spot."
        )
    if not answers.catches("inside")[0]:
        return "No map: the answers fit no blind spot. They may be random. Explain the task again."
    return (
        f"No map: the answers are too unreliable, and may be random: {_catch_words(answers)}. "
        "Explain the task again."
    )


def _doubts(plan: Plan, belief: Belief, answers: Answers) -> list[str]:
    doubts, wanted_deg = [], plan.settings.adaptive.precision_deg
    if answers.catches("inside")[1] + answers.catches("outside")[1] > 1:
        doubts.append(f"The participant made several slips: {_catch_words(answers)}.")
    if belief.chance_moved > _MOVED:
        doubts.append(
            "The blind spot seems to have moved up or down during the run, as when the head rolls. "
            "The map is of where it ended, with a wider band. Steady the head and map again."
        )
    if belief.border_sd_deg > _SOFT_DEG:
        doubts.append(
            f"The border is soft or the eye unsteady (an SD of {belief.border_sd_deg:.2f} deg, "
            "where 0.2 is usual), so the safe zone is small."
        )
    if not showable(plan, belief.contour_deg).all():
        doubts.append(
            "Part of the contour is off the screen, where it is a guess. Move the fixation point."
        )
    if belief.precision_deg > (wanted_deg or _IMPRECISE_DEG):
        doubts.append(f"The contour is precise only to {belief.precision_deg:.2f} deg.")
    return doubts
