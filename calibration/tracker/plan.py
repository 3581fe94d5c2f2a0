"""From a protocol to what is asked of its tracker."""

from ...engine.errors import InputError
from ...engine.gaze.trackers.base import TrackerPlan
from ...engine.study.experiment import Experiment
from .targets import FULL_AREA, SGT_VALIDATION_SHARE, clear_area, hides_a_target


def require_trackable(experiment: Experiment) -> None:
    """Raise `InputError` if the protocol asks what its tracker cannot do."""
    rig, gaze = experiment.settings.rig, experiment.settings.gaze
    viewing = experiment.run_needs().viewing
    if viewing.open_eye and gaze.eye not in (None, viewing.open_eye):
        raise InputError(
            f'gaze.eye = "{gaze.eye}" is the covered eye: expected "{viewing.open_eye}".'
        )
    if rig.tracker.kind == "simplegazetracker" and gaze.calibration == "H3":
        raise InputError(
            'gaze.calibration = "H3": SimpleGazeTracker needs targets at several heights. '
            'Expected "HV3", "HV5", "HV9" or "HV13".'
        )


def plan_tracker(experiment: Experiment) -> tuple[TrackerPlan, list[str]]:
    """The plan, and cautions about it."""
    rig, gaze = experiment.settings.rig, experiment.settings.gaze
    viewing = experiment.run_needs().viewing
    pattern, geometry, blind_deg = gaze.calibration, rig.geometry, viewing.blind_deg
    scales = (1, SGT_VALIDATION_SHARE) if rig.tracker.kind == "simplegazetracker" else (1,)
    area = (
        gaze.calibration_area
        or clear_area(pattern, geometry, viewing, scales)
        or clear_area(pattern, geometry, viewing)
        or FULL_AREA
    )
    cautions = []
    if blind_deg and hides_a_target(pattern, area, scales, geometry, blind_deg[-1]):
        cure = "Leave out gaze.calibration_area" if gaze.calibration_area else "Try another pattern"
        cautions.append(
            f"Some {gaze.calibration} targets will appear in the blind spot. {cure}, or tell the "
            f"participant to look {viewing.open_eye} when a target seems to be missing."
        )
    eye = viewing.open_eye or gaze.eye or "right"
    return TrackerPlan(rig, eye, pattern, area, bool(viewing.open_eye)), cautions
