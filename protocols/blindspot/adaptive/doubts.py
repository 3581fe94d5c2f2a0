"""Why an adaptive run gave no map, or why its map is doubtful, in words for the experimenter."""

import math

from ....engine.geometry import Point, extent
from ..plan import Plan
from .mapper import Mapper
from .posterior import Posterior
from .responses import Responses

# A map gets a warning if its expected error or its border's softness is larger than these.
_IMPRECISE_DEG = 0.3
_SOFT_DEG = 0.4
_LARGEST_MAPPABLE_DEG = 12
# By this many probes with no press, several well outside the contour were missed too.
_DOZING_PROBES = 15
# With less of the prior's contour on the screen, a failed run is blamed on the screen.
_MIN_PROPORTION_ON_SCREEN = 0.6
# Proportions of the probes seen, by which the other causes of a failed run are told apart.
_HARDLY_ANY_SEEN = 0.15
_FEW_SEEN = 0.35
_MOST_SEEN = 0.75
# Anticlockwise, like the angles.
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


def why_no_map(plan: Plan, model: Mapper, *, finished: bool) -> str:
    """Return the likeliest reason that the run gave no map, and what to do about it."""
    if not finished:
        return "No map: the run ended before it had enough trials."
    if model.showable(model.prior.contour_deg).mean() < _MIN_PROPORTION_ON_SCREEN:
        return (
            "No map: much of the place where a blind spot lies is off this screen. Move the "
            "fixation point away from it, or the participant closer."
        )
    responses = model.responses
    reason = (
        _reason_in_proportion_seen(plan, responses)
        or _dozing_warning(plan, responses)
        or _reason_in_catch_trials(responses)
    )
    return f"No map: {reason}"


def _reason_in_proportion_seen(plan: Plan, responses: Responses) -> str | None:
    """Return the reason for a failed run if too few or too many probes were seen, or else None."""
    proportion_seen = sum(responses.seen) / max(1, len(responses))
    unseen_deg = responses.points_where(seen=False)
    if proportion_seen < _FEW_SEEN and len(unseen_deg):
        width_deg, height_deg = extent(unseen_deg)
        if max(width_deg, height_deg) > _LARGEST_MAPPABLE_DEG:
            return (
                f"{1 - proportion_seen:.0%} of the probes were not seen, over an area of "
                f"{width_deg:.0f} x {height_deg:.0f} deg. Either the blind area is larger than the "
                f"{_LARGEST_MAPPABLE_DEG} deg that can be mapped, or the probe is too faint for "
                "this eye. Check the rig's geometry and the answer keys too."
            )
    if proportion_seen > _MOST_SEEN:
        rhythm = " The participant may also press in rhythm." if plan.settings.is_perimetry else ""
        return (
            f"no blind spot was found in the searched area, as {proportion_seen:.0%} of the "
            "probes were seen. Check that the other eye is covered or cannot see them, and the "
            f"rig's viewing distance and size.{rhythm} For a scotoma elsewhere, set "
            "adaptive.search_at_deg."
        )
    if proportion_seen < _HARDLY_ANY_SEEN:
        return "hardly any probe was seen. Check that the probe shows, and the answer keys."
    return None


def _reason_in_catch_trials(responses: Responses) -> str:
    """Return the reason for a failed run that has no other: guessing was not ruled out."""
    inside, outside = responses.catch_tally("inside"), responses.catch_tally("outside")
    if "border" in responses.roles and inside.wrong + outside.wrong < 2:
        return (
            f"too few catch trials to rule out guessing ({_catch_errors(responses)}). "
            "Raise adaptive.trials, or leave more of the screen around the blind spot."
        )
    if not inside.trials:
        return "the answers fit no blind spot. They may be random. Explain the task again."
    return (
        f"the answers are too unreliable, and may be random: {_catch_errors(responses)}. "
        "Explain the task again."
    )


def map_warnings(
    plan: Plan, model: Mapper, posterior: Posterior, open_deg: list[Point]
) -> list[str]:
    """Return the warnings that come with a map. `open_deg` is where its border was not found."""
    responses = model.responses
    warnings = []
    if open_deg:
        warnings.append(_open_border_warning(posterior, open_deg))
    if dozing := _dozing_warning(plan, responses):
        warnings.append(dozing)
    # Two misses are within what attentive people do, but two false alarms are not.
    false_alarms = responses.catch_tally("inside").wrong
    misses = responses.catch_tally("outside").wrong
    if false_alarms > 1 or false_alarms + misses > 2:
        warnings.append(f"The participant made several slips: {_catch_errors(responses)}.")
    if posterior.head_moved:
        warnings.append(
            "The blind spot seems to have moved up or down during the run, as when the head rolls. "
            "The map is of where it ended, with a wider band. Steady the head and map again."
        )
    if posterior.border_sd_deg > _SOFT_DEG:
        warnings.append(
            f"The border is soft or the eye unsteady (an SD of {posterior.border_sd_deg:.2f} deg, "
            "where 0.2 is usual), so the safe zone is small."
        )
    if not model.showable(posterior.contour_deg).all():
        warnings.append(
            "Part of the contour is off the screen, where it is a guess. Move the fixation point."
        )
    if posterior.precision_deg > (plan.settings.adaptive.precision_deg or _IMPRECISE_DEG):
        warnings.append(f"The contour is precise only to {posterior.precision_deg:.2f} deg.")
    return warnings


def zone_changed_warning(old_size_deg: Point, new_size_deg: Point, safe_probability: float) -> str:
    """Return the warning for a run from before format 3, whose safe zone is worked out anew."""
    old_width, old_height = old_size_deg
    new_width, new_height = new_size_deg
    return (
        "The safe zone has changed since this run was made, from "
        f"{old_width:.2f} x {old_height:.2f} deg to {new_width:.2f} x {new_height:.2f} deg. "
        "It used to mean only that it lay inside the line where a probe is seen half of the "
        "time, so a stimulus that filled it could still be seen. It now means unseen on "
        f"{100 * safe_probability:g}% of trials in a later block, and allows for the border's "
        "softness and the shift between blocks. The contour is as it was."
    )


def _open_border_warning(posterior: Posterior, open_deg: list[Point]) -> str:
    """Return the warning that the border was not found, naming the middle one of those places."""
    x, y = open_deg[len(open_deg) // 2]
    angle = math.atan2(y - posterior.origin_deg[1], x - posterior.origin_deg[0])
    side = _SIDES[round(angle / math.tau * len(_SIDES)) % len(_SIDES)]
    return (
        f"A part of the border was never found: at the {side}, near ({x:.1f}, {y:.1f}) deg, "
        "probes beyond the outline were not seen. The blind area may go on there, or another lie "
        "beside it, so the size is a lower bound and the centre is uncertain."
    )


def _dozing_warning(plan: Plan, responses: Responses) -> str | None:
    """Return a warning if a run of perimetry had a long stretch with no press, or else None."""
    longest_streak = max(responses.unseen_streaks(), default=0)
    if not plan.settings.is_perimetry or longest_streak < _DOZING_PROBES:
        return None
    return (
        f"The participant pressed for none of {longest_streak} probes in a row, some of them in "
        "plain sight. They may have dozed or lost the key. Map again after a rest."
    )


def _catch_errors(responses: Responses) -> str:
    """Return a clause that counts the wrong catch trials of each kind."""
    inside, outside = responses.catch_tally("inside"), responses.catch_tally("outside")
    return (
        f"{inside.wrong} of {inside.trials} probes deep inside were seen, and "
        f"{outside.wrong} of {outside.trials} well outside were missed"
    )
