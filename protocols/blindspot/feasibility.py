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

# The probe must come out beyond the far border to be seen again.
_MARGIN_DEG = 1.0
_FIXATION_MARGIN_DEG = 1.0
_NEAREST_SCOTOMA_DEG = 2.0


def check(plan: Plan) -> list[str]:
    """Raise `InputError` for what cannot work; return cautions about what may not."""
    if (trials := sum(planned_trials(plan).values())) > MAX_TRIALS:
        raise InputError(f"That makes {trials} trials: expected at most {MAX_TRIALS}.")
    _check_timing(plan)
    _check_contrast(plan)
    if search_at_deg := plan.settings.adaptive.search_at_deg:
        _check_search(plan, search_at_deg)
        return _likely_slips(plan)
    if not _fits(plan.geometry, plan.fixation_px, plan.side, 0):
        x_px, y_px = plan.fixation_px
        raise InputError(
            f"fixation.position_px = [{x_px:g}, {y_px:g}] puts the fixation point, or a typical "
            f"blind spot ({norms.CENTER_DEG[0]:g} deg to the {plan.settings.eye} of it) with "
            f"{_MARGIN_DEG:g} deg around it, off this screen. {_proposal(plan)}"
        )
    _check_paths(plan)
    cautions = _likely_slips(plan) + coordinate_cautions(plan)
    if not _fits(plan.geometry, plan.fixation_px, plan.side, 2):
        cautions.append(
            f"A large or far-out blind spot would reach off this screen. {_proposal(plan, 2)}"
        )
    return cautions


def _check_search(plan: Plan, search_at_deg: Point) -> None:
    given = "adaptive.search_at_deg = [{:g}, {:g}]".format(*search_at_deg)
    if math.hypot(*search_at_deg) < _NEAREST_SCOTOMA_DEG:
        raise InputError(
            f"{given}: expected a place at least {_NEAREST_SCOTOMA_DEG:g} deg from fixation. A "
            "scotoma that hides the fixation target cannot be mapped."
        )
    needed_deg = [(0, 0), *ellipse_outline(search_at_deg, (4 * _MARGIN_DEG,) * 2, 16)]
    if not plan.geometry.on_screen(plan.geometry.to_px(needed_deg, plan.fixation_px)):
        raise InputError(
            f"{given} with {2 * _MARGIN_DEG:g} deg around it, or the fixation point, is off this "
            "screen. Move the fixation point (fixation.position_px), or sit nearer."
        )


def _likely_slips(plan: Plan) -> list[str]:
    probe_deg = plan.probe_size_px / plan.px_per_deg_at_blind_spot
    tolerance_deg = plan.tolerance_px / plan.px_per_deg_at_fixation
    yield_check = []
    if probe_deg > 1:
        yield_check.append(
            f"The probe is {probe_deg:.1f} deg wide (the paper's: 0.4), so the map will come out "
            "too small. Is probe.size in the right unit?"
        )
    if tolerance_deg > 3:
        yield_check.append(
            f"The tolerance is {tolerance_deg:.1f} deg (the paper's: 1.5), more than half a blind "
            "spot. Is fixation.tolerance in the right unit?"
        )
    return yield_check


def _fits(geometry: Geometry, fixation_px: Point, side: int, spread_sd: float) -> bool:
    """Whether the screen holds the fixation point and blind spots up to that many SDs out."""
    center_deg, size_deg = norms.reach_deg(side, spread_sd)
    width, height = np.add(size_deg, 2 * _MARGIN_DEG)
    around_fixation = ellipse_outline((0, 0), (2 * _FIXATION_MARGIN_DEG,) * 2, 4)
    needed_deg = np.vstack([ellipse_outline(center_deg, (width, height), 16), around_fixation])
    return geometry.on_screen(geometry.to_px(needed_deg, fixation_px))


def _best_fixation_px(geometry: Geometry, side: int, spread_sd: float) -> Point | None:
    """The middle of the positions that fit, level with the screen centre if that is possible."""
    width, height = geometry.size_px
    for y_px in range(0, height // 2, max(1, height // 20)):
        xs = range(0, width // 2, max(1, width // 200))
        fitting = [x for x in xs if _fits(geometry, (-side * x, y_px), side, spread_sd)]
        if fitting:
            return -side * fitting[len(fitting) // 2], y_px
    return None


def _proposal(plan: Plan, least_sd: float = 0) -> str:
    for spread_sd in (2, least_sd):
        if best := _best_fixation_px(plan.geometry, plan.side, spread_sd):
            return f"Try fixation.position_px = [{best[0]:g}, {best[1]:g}]."
    # From the distance at which the screen spans about 28 x 19 degrees, go closer until it fits.
    width_cm, height_cm = plan.geometry.size_cm
    distance_cm = int(min(plan.geometry.distance_cm, 2.1 * width_cm, 3 * height_cm))
    while distance_cm > 0:
        if best := _best_fixation_px(replace(plan.geometry, distance_cm=distance_cm), plan.side, 2):
            return (
                "No fixation position is enough at this viewing distance. Try sitting "
                f"{distance_cm} cm away (display.distance_cm in the rig), with "
                f"fixation.position_px = [{best[0]:g}, {best[1]:g}]."
            )
        distance_cm = int(distance_cm * 0.95)
    return "Check display.size_cm in the rig."


def _check_timing(plan: Plan) -> None:
    settings = plan.settings
    refresh_hz = settings.rig.display.refresh_hz
    if settings.probe.reversals_per_s > refresh_hz:
        raise InputError(
            f"probe.reversals_per_s = {settings.probe.reversals_per_s:g}: "
            f"expected at most the refresh rate, {refresh_hz:g}."
        )
    for name in ("staircase", "scaling", "heat_map", "adaptive"):
        duration_s = getattr(settings, name).duration_s
        if duration_s * refresh_hz <= 0.5:
            raise InputError(
                f"{name}.duration_s = {duration_s:g}: "
                f"expected at least one frame, {1 / refresh_hz:.4f} s."
            )


def _check_contrast(plan: Plan) -> None:
    settings = plan.settings
    probe, fixation = settings.probe.color, settings.fixation.color
    for name, colors in (
        ("probe", [probe, opposite(probe)] if plan.frames_per_reversal else [probe]),
        ("fixation", [fixation, opposite(fixation)]),
    ):
        if np.abs(np.subtract(colors, settings.background)).max() <= 2:
            raise InputError(
                f"{name}.color = {list(colors[0])} cannot be seen on background = "
                f"{list(settings.background)}: expected a colour that differs from it."
            )


def _check_paths(plan: Plan) -> None:
    half_width, half_height = (side / 2 for side in plan.geometry.size_px)
    for y_px in plan.horizontal_paths_px:
        if abs(y_px) > half_height:
            raise InputError(
                f"border.horizontal_paths: y = {y_px:g} px is off the screen: "
                f"expected -{half_height:g} to {half_height:g} px."
            )
    for x_px in plan.vertical_paths_px or ():
        if not plan.side * plan.fixation_px[0] < plan.side * x_px <= half_width:
            raise InputError(
                f"border.vertical_paths: x = {x_px:g} px cannot cross the {plan.settings.eye} "
                f"eye's blind spot: expected between the fixation point ({plan.fixation_px[0]:g} "
                f"px) and the {plan.settings.eye} edge ({plan.side * half_width:g} px)."
            )
