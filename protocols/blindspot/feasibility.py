"""Whether a protocol can work on its rig, judged before anyone sits down."""

import math
from dataclasses import replace

import numpy as np

from ...engine.config.table import MAX_TRIALS
from ...engine.errors import InputError
from ...engine.geometry import Geometry, Point, ellipse_outline
from ...engine.stimuli.shapes import opposite
from . import norms
from .coordinates import coordinate_cautions
from .plan import Plan, planned_trials

# The room needed around a blind spot, since the probe must come out beyond it to be seen again.
_MARGIN_DEG = 1.0
# The room needed around the fixation point, and around the place where a scotoma is sought.
_FIXATION_MARGIN_DEG = 1.0
_SEARCH_MARGIN_DEG = 2 * _MARGIN_DEG
_NEAREST_SCOTOMA_DEG = 2.0
# How far the border of a typical and of a large or far-out blind spot is from the mean, in SDs.
_TYPICAL_SD = 0
_LARGE_SD = 2
# A larger probe or fixation window is probably given in the wrong unit.
_MAX_LIKELY_PROBE_DEG = 1
_MAX_LIKELY_TOLERANCE_DEG = 3
# A colour within so many levels of the background, in every channel, cannot be seen.
_INVISIBLE_LEVELS = 2
# An ellipse is on the screen if so many points of its outline are.
_OUTLINE_POINTS = 16
# Fixation points are tried in steps of the screen's height and width divided by these.
_STEPS_PER_HEIGHT = 20
_STEPS_PER_WIDTH = 200
# Each viewing distance that is tried is this proportion of the one before.
_NEARER_PROPORTION = 0.95


def check(plan: Plan) -> list[str]:
    """Return cautions about what may not work, and raise `InputError` for what cannot."""
    _check_trial_count(plan)
    _check_timing(plan)
    _check_contrast(plan)
    if search_at_deg := plan.settings.adaptive.search_at_deg:
        _check_scotoma_search(plan, search_at_deg)
        return _unit_cautions(plan)
    _check_blind_spot_on_screen(plan)
    _check_paths(plan)
    cautions = _unit_cautions(plan) + coordinate_cautions(plan)
    if not _fits_on_screen(plan.geometry, plan.fixation_px, plan.side, _LARGE_SD):
        advice = _advice_on_room(plan, _LARGE_SD)
        cautions.append(f"A large or far-out blind spot would reach off this screen. {advice}")
    return cautions


def _check_trial_count(plan: Plan) -> None:
    trials = sum(planned_trials(plan).values())
    if trials > MAX_TRIALS:
        raise InputError(f"That makes {trials} trials: expected at most {MAX_TRIALS}.")


def _check_timing(plan: Plan) -> None:
    """Refuse a flicker faster than the refresh rate, or a duration that rounds to no frame."""
    settings = plan.settings
    refresh_hz = settings.rig.display.refresh_hz
    if settings.probe.reversals_per_s > refresh_hz:
        raise InputError(
            f"probe.reversals_per_s = {settings.probe.reversals_per_s:g}: "
            f"expected at most the refresh rate, {refresh_hz:g}."
        )
    for section, table in settings.trial_tables.items():
        rounds_to_no_frame = table.duration_s * refresh_hz <= 0.5
        if rounds_to_no_frame:
            raise InputError(
                f"{section}.duration_s = {table.duration_s:g}: "
                f"expected at least one frame, {1 / refresh_hz:.4f} s."
            )


def _check_contrast(plan: Plan) -> None:
    """Refuse a probe or a fixation target whose every colour is that of the background."""
    settings = plan.settings
    probe_colors = [settings.probe.color]
    if plan.frames_per_reversal:
        probe_colors.append(opposite(settings.probe.color))
    fixation_colors = [settings.fixation.color, opposite(settings.fixation.color)]
    for name, colors in (("probe", probe_colors), ("fixation", fixation_colors)):
        if np.abs(np.subtract(colors, settings.background)).max() <= _INVISIBLE_LEVELS:
            raise InputError(
                f"{name}.color = {list(colors[0])} cannot be seen on background = "
                f"{list(settings.background)}: expected a colour that differs from it."
            )


def _check_scotoma_search(plan: Plan, search_at_deg: Point) -> None:
    """Refuse to seek a scotoma too near the fixation point, or off the screen."""
    x_deg, y_deg = search_at_deg
    setting = f"adaptive.search_at_deg = [{x_deg:g}, {y_deg:g}]"
    if math.hypot(x_deg, y_deg) < _NEAREST_SCOTOMA_DEG:
        raise InputError(
            f"{setting}: expected a place at least {_NEAREST_SCOTOMA_DEG:g} deg from fixation. A "
            "scotoma that hides the fixation target cannot be mapped."
        )
    diameter_deg = 2 * _SEARCH_MARGIN_DEG
    needed_deg = [
        (0, 0),
        *ellipse_outline(search_at_deg, (diameter_deg, diameter_deg), _OUTLINE_POINTS),
    ]
    if not plan.geometry.on_screen(plan.geometry.to_px(needed_deg, plan.fixation_px)):
        raise InputError(
            f"{setting} with {_SEARCH_MARGIN_DEG:g} deg around it, or the fixation point, is off "
            "this screen. Move the fixation point (fixation.position_px), or sit nearer."
        )


def _check_blind_spot_on_screen(plan: Plan) -> None:
    """Refuse a fixation point that leaves no room on the screen for a typical blind spot."""
    if _fits_on_screen(plan.geometry, plan.fixation_px, plan.side, _TYPICAL_SD):
        return
    x_px, y_px = plan.fixation_px
    raise InputError(
        f"fixation.position_px = [{x_px:g}, {y_px:g}] puts the fixation point, or a typical "
        f"blind spot ({norms.CENTER_DEG[0]:g} deg to the {plan.settings.eye} of it) with "
        f"{_MARGIN_DEG:g} deg around it, off this screen. {_advice_on_room(plan, _TYPICAL_SD)}"
    )


def _check_paths(plan: Plan) -> None:
    """Refuse a path that is off the screen, or a vertical one on the wrong side of fixation."""
    half_width_px = plan.geometry.size_px[0] / 2
    half_height_px = plan.geometry.size_px[1] / 2
    for y_px in plan.horizontal_paths_px:
        if abs(y_px) > half_height_px:
            raise InputError(
                f"border.horizontal_paths: y = {y_px:g} px is off the screen: "
                f"expected -{half_height_px:g} to {half_height_px:g} px."
            )
    for x_px in plan.vertical_paths_px or ():
        if not plan.side * plan.fixation_px[0] < plan.side * x_px <= half_width_px:
            raise InputError(
                f"border.vertical_paths: x = {x_px:g} px cannot cross the {plan.settings.eye} "
                f"eye's blind spot: expected between the fixation point ({plan.fixation_px[0]:g} "
                f"px) and the {plan.settings.eye} edge ({plan.side * half_width_px:g} px)."
            )


def _unit_cautions(plan: Plan) -> list[str]:
    """Return cautions about sizes so large that pixels and degrees were probably mixed up."""
    probe_deg = plan.probe_size_px / plan.px_per_deg_at_blind_spot
    tolerance_deg = plan.tolerance_px / plan.px_per_deg_at_fixation
    cautions = []
    if probe_deg > _MAX_LIKELY_PROBE_DEG:
        cautions.append(
            f"The probe is {probe_deg:.1f} deg wide (the paper's: 0.4), so the map will come out "
            "too small. Is probe.size in the right unit?"
        )
    if tolerance_deg > _MAX_LIKELY_TOLERANCE_DEG:
        cautions.append(
            f"The tolerance is {tolerance_deg:.1f} deg (the paper's: 1.5), more than half a blind "
            "spot. Is fixation.tolerance in the right unit?"
        )
    return cautions


def _fits_on_screen(geometry: Geometry, fixation_px: Point, side: int, spread_sd: float) -> bool:
    """Return whether the screen holds the fixation point and blind spots up to so many SDs out.

    `side` is 1 for the right eye and -1 for the left.
    """
    center_deg, size_deg = norms.enclosing_ellipse_deg(side, spread_sd)
    width_deg, height_deg = np.add(size_deg, 2 * _MARGIN_DEG)
    around_blind_spot_deg = ellipse_outline(center_deg, (width_deg, height_deg), _OUTLINE_POINTS)
    diameter_deg = 2 * _FIXATION_MARGIN_DEG
    around_fixation_deg = ellipse_outline((0, 0), (diameter_deg, diameter_deg), points=4)
    needed_deg = np.vstack([around_blind_spot_deg, around_fixation_deg])
    return geometry.on_screen(geometry.to_px(needed_deg, fixation_px))


def _best_fixation_px(geometry: Geometry, side: int, spread_sd: float) -> Point | None:
    """Return a fixation point that leaves room for such blind spots, or None if none does.

    The point is level with the screen centre, or else as little above it as will do. Of the
    positions that fit at that height, it is the middle one.
    """
    width_px, height_px = geometry.size_px
    heights_px = range(0, height_px // 2, max(1, height_px // _STEPS_PER_HEIGHT))
    nasal_offsets_px = range(0, width_px // 2, max(1, width_px // _STEPS_PER_WIDTH))
    for y_px in heights_px:
        candidates_px = [(-side * offset_px, y_px) for offset_px in nasal_offsets_px]
        fitting_px = [
            point_px
            for point_px in candidates_px
            if _fits_on_screen(geometry, point_px, side, spread_sd)
        ]
        if fitting_px:
            return fitting_px[len(fitting_px) // 2]
    return None


def _advice_on_room(plan: Plan, needed_sd: float) -> str:
    """Return advice on how to get blind spots up to `needed_sd` SDs out on the screen.

    The advice is a fixation point, with room for a large blind spot if that is possible, or else a
    shorter viewing distance.
    """
    for spread_sd in (_LARGE_SD, needed_sd):
        if best_px := _best_fixation_px(plan.geometry, plan.side, spread_sd):
            return f"Try fixation.position_px = [{best_px[0]:g}, {best_px[1]:g}]."
    # From the distance at which the screen spans about 28 x 19 degrees, go closer until it fits.
    width_cm, height_cm = plan.geometry.size_cm
    distance_cm = int(min(plan.geometry.distance_cm, 2.1 * width_cm, 3 * height_cm))
    while distance_cm > 0:
        nearer = replace(plan.geometry, distance_cm=distance_cm)
        if best_px := _best_fixation_px(nearer, plan.side, _LARGE_SD):
            return (
                "No fixation position is enough at this viewing distance. Try sitting "
                f"{distance_cm} cm away (display.distance_cm in the rig), with "
                f"fixation.position_px = [{best_px[0]:g}, {best_px[1]:g}]."
            )
        distance_cm = int(distance_cm * _NEARER_PROPORTION)
    return "Check display.size_cm in the rig."
