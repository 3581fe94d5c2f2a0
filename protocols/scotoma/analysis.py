"""Prepare a recording for the oculomotor metrics: one of our runs, or another program's files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...analysis.movements.events import Detection
from ...analysis.movements.traces import Trace
from ...engine.errors import InputError
from ...engine.frame import Result
from ...engine.geometry import Floats, Geometry, Point, box_center, ellipse_outline
from ...engine.recording.recorded import Recorded
from .fixations import Target, TrialGaze, detect_events, fixations_by_trial
from .metrics import metric_warnings, oculomotor
from .performance import accepted_trials, task_performance
from .settings import ScotomaSettings
from .targets import fill_in_offsets, read_targets, table_cautions


@dataclass(frozen=True)
class ScotomaRecording:
    """One recording of viewing with a scotoma, as the oculomotor metrics need it."""

    name: str
    # The trials that have enough gaze, and the number of all trials.
    trials: list[TrialGaze]
    trial_count: int
    # The scotoma's outline, of shape (points, 2), in degrees from the gaze.
    outline_deg: Floats
    # The participant's acuity, if it is known.
    logmar: float | None = None
    cautions: tuple[str, ...] = ()
    # Why the metrics make no sense for this recording, or "" if they do.
    why_no_metrics: str = ""
    # Only a run folder gives these two.
    participant: str | None = None
    task: str | None = None

    @property
    def center_deg(self) -> Point:
        """Return the scotoma's centre, in degrees from the gaze."""
        return box_center(self.outline_deg)

    def measure(self) -> tuple[Result, list[str]]:
        """Return the metrics, as `oculomotor` gives them, and all warnings on this recording."""
        metrics = oculomotor(self.trials, self.trial_count, self.center_deg)
        if self.why_no_metrics:
            # This is the cause behind each metric's lack of trials.
            overall = metrics["overall"]
            overall["missing"] = dict.fromkeys(overall["missing"], self.why_no_metrics)
        return metrics, [*self.cautions, *metric_warnings(metrics)]


def recording_from_run(settings: ScotomaSettings, run: Recorded) -> ScotomaRecording:
    """Return the fixations in the accepted trials of a scotoma run. A search has none to use."""
    gaze = run.gaze
    geometry = settings.rig.geometry
    points_px = np.column_stack([gaze["x_px"], gaze["y_px"]]).astype(float)
    trace = Trace.of(eye="", t_ms=1000 * gaze["t_s"], points_px=points_px)
    is_search = settings.task == "search"
    targets = [] if is_search else _targets_of_run(run, settings.rig.display.delay_ms)
    masks = run.of("mask")
    # A run that ended before it logged its mask has no trials, so any outline will do.
    outline_deg = np.array(masks[0]["outline_deg"]) if masks else ellipse_outline((0, 0), (1, 1))

    detection = detect_events(trace, geometry)
    trials = fixations_by_trial(trace, targets, geometry, outline_deg, detection)
    if is_search:
        why_no_metrics = "in a search, no one knows which item a fixation is meant for"
    else:
        why_no_metrics = _noise_as_reason(detection, trials)
    return ScotomaRecording(
        name=f"{settings.participant}, session {settings.session}",
        trials=trials,
        trial_count=len(targets),
        outline_deg=outline_deg,
        logmar=task_performance(settings, run.events)["logmar"],
        cautions=tuple(detection.cautions) if targets else (),
        why_no_metrics=why_no_metrics,
        participant=settings.participant,
        task=settings.task,
    )


def recording_from_files(
    name: str, trace: Trace, table: Path, geometry: Geometry, origin: str, scotoma_deg: float
) -> ScotomaRecording:
    """Return the fixations of another program's recording, whose targets are in the CSV `table`.

    The scotoma is taken to be a disc on the point of gaze, with the diameter `scotoma_deg`.
    `origin` is that of the table's pixels: "top-left", "bottom-left" or "center".
    """
    if trace.stretched:
        raise InputError(
            f"{name} has other pixels than the rig, so those of {table} could be either. Give a "
            "--rig with the size_px of the recording."
        )
    targets_as_read, logmar = read_targets(table, geometry, origin)
    first_ms, last_ms = trace.t_ms[0], trace.t_ms[-1]
    targets = fill_in_offsets(targets_as_read, float(last_ms))
    if not any(first_ms < target.offset_ms and target.onset_ms < last_ms for target in targets):
        raise InputError(
            f"{table}: no target falls within the samples of {name}, which run from "
            f"{first_ms:g} to {last_ms:g} ms. Both need the same clock."
        )
    outline_deg = ellipse_outline((0, 0), (scotoma_deg, scotoma_deg))
    detection = detect_events(trace, geometry)
    trials = fixations_by_trial(trace, targets, geometry, outline_deg, detection)
    return ScotomaRecording(
        name=name,
        trials=trials,
        trial_count=len(targets),
        outline_deg=outline_deg,
        logmar=logmar,
        cautions=(*table_cautions(table, targets_as_read, geometry, origin), *detection.cautions),
        why_no_metrics=_noise_as_reason(detection, trials),
    )


def _targets_of_run(run: Recorded, delay_ms: float) -> list[Target]:
    """Return the target of each accepted trial. Its onset includes the display's delay."""
    return [
        Target(
            onset_ms=1000 * trial["onset_s"] + delay_ms,
            offset_ms=1000 * trial["offset_s"],
            center_px=(trial["x_px"], trial["y_px"]),
        )
        for trial in accepted_trials(run.events)
    ]


def _noise_as_reason(detection: Detection, trials: list[TrialGaze]) -> str:
    """Return why there are no metrics if noise has left no trial to use, or else no words."""
    if detection.too_noisy.any() and not trials:
        return "the gaze is too noisy to tell fixations from saccades"
    return ""
