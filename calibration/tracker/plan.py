"""Works out from a protocol which eye its tracker follows, and how that is calibrated."""

from ...engine.errors import InputError
from ...engine.gaze.trackers.base import TrackerPlan
from ...engine.gaze.trackers.kinds import GAZE_SOURCE_KINDS
from ...engine.study.experiment import Experiment
from .targets import FULL_AREA, hides_a_target, largest_clear_area


def require_trackable(experiment: Experiment) -> None:
    """Raise `InputError` if the protocol asks what its tracker cannot do."""
    rig = experiment.settings.rig
    gaze = experiment.settings.gaze
    viewing = experiment.run_needs().viewing
    if viewing.open_eye and gaze.eye not in (None, viewing.open_eye):
        raise InputError(
            f'gaze.eye = "{gaze.eye}" is the covered eye: expected "{viewing.open_eye}".'
        )
    kind = GAZE_SOURCE_KINDS[rig.tracker.kind]
    if kind.needs_targets_at_several_heights and gaze.calibration == "H3":
        raise InputError(
            f'gaze.calibration = "H3": {kind.words} needs targets at several heights. '
            'Expected "HV3", "HV5", "HV9" or "HV13".'
        )


def plan_tracker(experiment: Experiment) -> tuple[TrackerPlan, list[str]]:
    """Return the eye, pattern and area to calibrate, and a warning if targets will be hidden."""
    rig = experiment.settings.rig
    gaze = experiment.settings.gaze
    viewing = experiment.run_needs().viewing
    pattern = gaze.calibration
    geometry = rig.geometry
    scales = GAZE_SOURCE_KINDS[rig.tracker.kind].target_scales
    area = (
        gaze.calibration_area
        or largest_clear_area(pattern, geometry, viewing, scales)
        # If validation cannot be kept clear too, calibration alone may be.
        or largest_clear_area(pattern, geometry, viewing)
        or FULL_AREA
    )
    cautions = []
    # `blind_deg` lists estimates of the blind spot, of which the last is the narrowest.
    if viewing.blind_deg and hides_a_target(pattern, area, scales, geometry, viewing.blind_deg[-1]):
        fix = "Leave out gaze.calibration_area" if gaze.calibration_area else "Try another pattern"
        cautions.append(
            f"Some {pattern} targets will appear in the blind spot. {fix}, or tell the "
            f"participant to look {viewing.open_eye} when a target seems to be missing."
        )
    eye = viewing.open_eye or gaze.eye or "right"
    plan = TrackerPlan(rig, eye, pattern, area, other_eye_covered=bool(viewing.open_eye))
    return plan, cautions
