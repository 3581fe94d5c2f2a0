"""Why an adaptive run gave no map, or why its map is doubtful, in words for the experimenter."""

import math

import numpy as np

from ....engine.geometry import Point, extent
from ..plan import Plan
from .answers import Answers
from .mapper import Mapper
from .posterior import Posterior

_IMPRECISE_DEG = 0.3
_LARGEST_DEG = 12
_SOFT_DEG = 0.4
# By then, several probes well outside the contour were missed too.
_DOZING_PROBES = 15
_SIDES = (
    "right",
    "upper right",
    "top",
    "upper left",
    "left",
    "lower left",
    "bottom",
    "lower right",
)


def zone_changed(was_deg: Point, now_deg: Point, probability: float) -> str:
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


def _dozing(plan: Plan, answers: Answers) -> list[str]:
    silence = max(answers.unseen_runs(), default=0)
    if not plan.settings.is_perimetry or silence < _DOZING_PROBES:
        return []
    return [
        f"The participant pressed for none of {silence} probes in a row, some of them in plain "
        "sight. They may have dozed or lost the key. Map again after a rest."
    ]


def why_no_map(plan: Plan, model: Mapper, *, finished: bool) -> str:
    answers = model.answers
    share_seen = sum(answers.seen) / max(1, len(answers))
    unseen_deg = np.array(answers.points_deg).reshape(-1, 2)[~np.array(answers.seen, dtype=bool)]
    wrong = answers.catches("inside")[1] + answers.catches("outside")[1]
    if not finished:
        return "No map: the run ended before it had enough trials."
    if model.showable(model.start.contour_deg).mean() < 0.6:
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
        rhythm = " The participant may also press in rhythm." if plan.settings.is_perimetry else ""
        return (
            f"No map: no blind spot was found in the searched area, as {share_seen:.0%} of the "
            "probes were seen. Check that the other eye is covered or cannot see them, and the "
            f"rig's viewing distance and size.{rhythm} For a scotoma elsewhere, set "
            "adaptive.search_at_deg."
        )
    if share_seen < 0.15:
        return "No map: hardly any probe was seen. Check that the probe shows, and the answer keys."
    if dozing := _dozing(plan, answers):
        return f"No map: {dozing[0]}"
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


def _never_closed(belief: Posterior, open_deg: list[Point]) -> str:
    x, y = open_deg[len(open_deg) // 2]
    angle = math.atan2(y - belief.origin_deg[1], x - belief.origin_deg[0])
    side = _SIDES[round(angle / math.tau * len(_SIDES)) % len(_SIDES)]
    return (
        f"A part of the border was never found: at the {side}, near ({x:.1f}, {y:.1f}) deg, "
        "probes beyond the outline were not seen. The blind area may go on there, or another lie "
        "beside it, so the size is a lower bound and the centre is uncertain."
    )


def doubts(plan: Plan, model: Mapper, belief: Posterior, open_deg: list[Point]) -> list[str]:
    """The warnings that come with a map. `open_deg` is where its border was not found."""
    answers, wanted_deg = model.answers, plan.settings.adaptive.precision_deg
    doubts = [_never_closed(belief, open_deg)] if open_deg else []
    doubts += _dozing(plan, answers)
    # Two misses are within what attentive people do, but two false alarms are not.
    false_alarms, misses = answers.catches("inside")[1], answers.catches("outside")[1]
    if false_alarms > 1 or false_alarms + misses > 2:
        doubts.append(f"The participant made several slips: {_catch_words(answers)}.")
    if belief.head_moved:
        doubts.append(
            "The blind spot seems to have moved up or down during the run, as when the head rolls. "
            "The map is of where it ended, with a wider band. Steady the head and map again."
        )
    if belief.border_sd_deg > _SOFT_DEG:
        doubts.append(
            f"The border is soft or the eye unsteady (an SD of {belief.border_sd_deg:.2f} deg, "
            "where 0.2 is usual), so the safe zone is small."
        )
    if not model.showable(belief.contour_deg).all():
        doubts.append(
            "Part of the contour is off the screen, where it is a guess. Move the fixation point."
        )
    if belief.precision_deg > (wanted_deg or _IMPRECISE_DEG):
        doubts.append(f"The contour is precise only to {belief.precision_deg:.2f} deg.")
    return doubts
