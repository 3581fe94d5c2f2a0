"""Looks after a real tracker during a run: set-up, trials, drift checks and a lost link."""

import math
from collections.abc import Callable

from ...engine.errors import InputError
from ...engine.frame import Event, Frame
from ...engine.gaze.trackers.base import LinkError, Tracker
from ...engine.geometry import Point
from ...engine.loop.frames import Frames
from ...engine.loop.loop import TrackerCare
from ...engine.recording.events import DRIFT_CHECK_WANTED
from ...engine.recording.records import TrackerFileRecord, records_of
from ...engine.stimuli.scene import Scene
from ...engine.study.experiment import Experiment
from .handover import hand_over
from .screens import Screens

# Recording runs this long before and after a trial, as SR Research advises.
_LEAD_IN_S = 0.1
_TAIL_S = 0.05
# Esc leaves the set-up screens, and one press too many must not end the run.
_IGNORE_KEYS_S = 0.7
# Fixation breaks closer together than this count as one, such as several keys refused in a blink.
_BREAK_APART_S = 1.0
# The fixation tolerance for drift checks, until a procedure sets its own.
_DEFAULT_TOLERANCE_DEG = 2


class RealTrackerCare(TrackerCare):
    """Reads the journal as it is written, and does the tracker's chores between timed frames.

    This class also marks trials in the tracker's own file, with the messages TRIALID, TRIAL_VAR
    and TRIAL_RESULT.
    """

    def __init__(self, tracker: Tracker, screens: Screens, experiment: Experiment) -> None:
        super().__init__()
        self._tracker = tracker
        self._screens = screens
        self._needs = experiment.run_needs()
        self._display_delay_s = tracker.plan.rig.display.delay_ms / 1000
        # Gives the key that asks for the tracker's set-up. A procedure may change that key.
        self._set_up_key: Callable[[], str | None] = lambda: None
        # The link was lost, and the experimenter chose to go on without gaze.
        self._given_up = False
        # The calibration in force was good, or the experimenter has accepted it.
        self._calibrated = False

        # Drift checks. Either limit is 0 for never.
        self._drift_every = experiment.settings.gaze.drift_check_every
        self._drift_after_breaks = experiment.settings.gaze.drift_check_after_breaks
        self._wants_drift_check = False
        self._fixation_px: Point = (0, 0)
        self._tolerance_px = _DEFAULT_TOLERANCE_DEG * tracker.geometry.px_per_deg()
        self._trials_since_check = 0
        self._breaks_in_a_row = 0
        self._last_break_s = -math.inf

        # The tracker's file. A trial there is any step of the experiment, such as a border path.
        self._stimulus_on = False
        self._trial_open = False
        self._closed_trial_count = 0
        # The records of the trials that have ended and are yet to be closed there.
        self._ended_trials: list[Event] = []
        # The number of rows in trials.csv so far.
        self._row_count = 0

    def begin(self, frames: Frames) -> None:
        """Calibrate and start recording. Raise `InputError` if the link fails."""
        self._set_up_key = lambda: frames.devices.inputs.set_up_key
        history = frames.state.past.events
        self._row_count = sum(event["event"] == "trial" for event in history)
        self._log_file_and_settings(frames)
        # What an interrupted run has left on the tracker is fetched with the rest.
        sizes = {file["name"]: file["bytes"] for file in records_of(history, TrackerFileRecord)}
        unfetched = [name for name, size in sizes.items() if size is None]
        self._tracker.files[:0] = unfetched
        try:
            self._do_chores(frames, Scene())
        except LinkError as error:
            raise InputError(str(error)) from None

    def observe(self, event: Event) -> None:
        """Note the chores that a record calls for, and pass onsets and markers to the tracker."""
        kind = event["event"]
        # The key is read from the journal, which also has those pressed while a scene is held.
        if kind == "key" and event["key"] == self._set_up_key():
            self._wants_calibration = True
        if kind == DRIFT_CHECK_WANTED:
            self._wants_drift_check = True
            self._breaks_in_a_row = 0
        if kind == "fixate":
            self._fixation_px = event["center_px"]
            self._tolerance_px = event["tolerance_px"]
        if kind in self._needs.onsets and not self._given_up:
            words = (str(value) for key, value in event.items() if key not in ("frame", "t_s"))
            self._tracker.message(" ".join(words), event["t_s"] + self._display_delay_s)
        if kind == "marker" and not self._given_up:
            self._tracker.message(f"marker {event['code']}", event["t_s"] + self._display_delay_s)
        if kind in self._needs.steps:
            ended = dict(event)
            if kind == "trial":
                self._row_count += 1
                ended["trial"] = self._row_count
            self._ended_trials.append(ended)

        # A trial gives the reason for its rejection as "fault", and a key or click as "refused".
        broke_fixation = "fixation" in (event.get("fault"), event.get("refused"))
        if broke_fixation:
            if event["t_s"] - self._last_break_s >= _BREAK_APART_S:
                self._breaks_in_a_row += 1
                self._last_break_s = event["t_s"]
        elif kind in ("click", *self._needs.steps):
            self._breaks_in_a_row = 0

    def attend(self, frames: Frames, scene: Scene, frame: Frame) -> None:
        """Mark a stimulus's onset or offset, and do the chores unless the scene is timed."""
        if self._given_up:
            return
        if scene.marked != self._stimulus_on and not self._needs.onsets:
            self._stimulus_on = scene.marked
            words = "stimulus_on" if scene.marked else "stimulus_off"
            self._tracker.message(words, frame.t_s + self._display_delay_s)
        # Trials share one recording if they have no pause, or if the screen needs gaze in it.
        if self._ended_trials and (scene.timed or self._needs.gaze == "contingent"):
            self._close_trials()
            self._open_trial()
        while not (scene.timed or self._given_up):
            try:
                # A scene that follows the gaze cannot be held.
                self._do_chores(frames, Scene() if scene.contingent else scene)
                return
            except LinkError as error:
                self._reconnect(frames, error)

    def finish(self, frames: Frames, *, orderly: bool) -> None:
        """Close the last trial, and fetch the tracker's files."""
        if self._trial_open and not self._ended_trials:
            self._ended_trials.append({"event": "end"})
        hand_over(self._tracker, frames, self._close_trials, orderly=orderly)

    def _do_chores(self, frames: Frames, scene: Scene) -> None:
        """Close finished trials, calibrate or check the drift if that is due, and record again.

        `scene` stays on the screen during the waits. Raise `LinkError` if the link has failed.
        """
        tracker = self._tracker
        if fault := tracker.fault:
            raise LinkError(fault)
        if self._ended_trials:
            frames.hold(scene, _TAIL_S)
            tracker.end_trial()
            self._close_trials()
        if 0 < self._drift_after_breaks <= self._breaks_in_a_row:
            self._offer_drift_check(frames)
        if 0 < self._drift_every <= self._trials_since_check:
            self._wants_drift_check = True
        while self._wants_calibration or self._wants_drift_check:
            if self._wants_calibration:
                self._set_up(frames)
            else:
                self._check_drift(frames)
        self._ensure_recording(frames, scene)

    def _ensure_recording(self, frames: Frames, scene: Scene) -> None:
        """Open a trial, and if the tracker is not recording, start it and wait for samples."""
        tracker = self._tracker
        self._open_trial()
        if not tracker.recording:
            tracker.start()
            frames.hold(
                scene,
                _LEAD_IN_S,
                until=lambda: tracker.streaming or bool(tracker.fault),
                after_blocking=True,
            )
            if fault := tracker.fault:
                raise LinkError(fault)

    def _open_trial(self) -> None:
        """Begin a trial in the tracker's file, unless one is open."""
        if not self._trial_open:
            self._trial_open = True
            self._tracker.message(f"TRIALID {self._closed_trial_count + 1}")

    def _close_trials(self) -> None:
        """Write each ended trial's numbers and texts to the tracker's file, and end it there."""
        for event in self._ended_trials:
            self._open_trial()
            for name, value in event.items():
                if isinstance(value, str):
                    self._tracker.message(f"!V TRIAL_VAR {name} {value}")
                elif isinstance(value, int | float):
                    self._tracker.message(f"!V TRIAL_VAR {name} {value:.10g}")
            self._tracker.message("TRIAL_RESULT 0")
            self._trial_open = False
            self._closed_trial_count += 1
            self._trials_since_check += 1
        self._ended_trials.clear()

    def _set_up(self, frames: Frames) -> None:
        """Run camera set-up and calibration. If the outcome is in doubt, offer to repeat them."""
        verdict = self._screens.set_up(frames)
        frames.state.log("calibration", good=verdict.good, text=verdict.words)
        _ignore_keys_briefly(frames)
        # Starting shows whether samples come at all, and from the right eye.
        self._ensure_recording(frames, Scene())
        self._wants_calibration = False
        self._wants_drift_check = False
        self._trials_since_check = 0
        self._breaks_in_a_row = 0

        doubtful = verdict.good is False or (verdict.good is None and not self._calibrated)
        if doubtful:
            choices = "E: set up again      Space: go on all the same      Esc: stop"
            if frames.ask(f"{verdict.words}\n\n{choices}", "e", "space") == "e":
                self._wants_calibration = True
            else:
                frames.state.log("warning", text=f"The run went on after this: {verdict.words}")
        if not self._wants_calibration:
            self._calibrated = True

    def _offer_drift_check(self, frames: Frames) -> None:
        """Ask the experimenter what to do about repeated fixation breaks."""
        question = (
            f"Fixation was broken {self._breaks_in_a_row} times in a row.\n\n"
            "Space: drift check      E: recalibrate      Backspace: go on      Esc: stop"
        )
        key = frames.ask(question, "space", "e", "backspace")
        self._breaks_in_a_row = 0
        if key == "space":
            self._wants_drift_check = True
        elif key == "e":
            self._wants_calibration = True

    def _check_drift(self, frames: Frames) -> None:
        """Run a drift check at the fixation point, and call for a calibration if it fails."""
        self._open_trial()
        verdict = self._screens.check_drift(frames, self._fixation_px, self._tolerance_px)
        frames.state.log("drift_check", good=verdict.good, text=verdict.words)
        self._wants_drift_check = False
        self._trials_since_check = 0
        if verdict.good is False:
            self._wants_calibration = True
            self._calibrated = False

    def _reconnect(self, frames: Frames, error: LinkError) -> None:
        """Pause the run until the link is back, or the experimenter goes on without gaze."""
        frames.state.log("link_lost", text=str(error))
        frames.state.log("warning", text=f"The run was paused: {error}")
        choices = "Space: reconnect and calibrate      Esc: stop, keeping the data"
        keys = ["space"]
        if self._needs.gaze == "optional":
            choices += "\nBackspace: go on without gaze"
            keys.append("backspace")
        while True:
            if frames.ask(f"{error}\n\n{choices}", *keys) == "backspace":
                frames.state.log("warning", text="The run went on without gaze.")
                self._given_up = True
                return
            frames.show(frames.text("Connecting..."))
            try:
                self._tracker.connect()
            except LinkError as new_error:
                error = new_error
            else:
                self._log_file_and_settings(frames)
                self._wants_calibration = True
                self._calibrated = False
                self._trial_open = False
                return

    def _log_file_and_settings(self, frames: Frames) -> None:
        """Log the tracker's newest file, with no size as it is not yet fetched, and settings."""
        tracker = self._tracker
        frames.state.log("tracker_file", name=tracker.files[-1], bytes=None)
        frames.state.log("tracker_settings", sent=tracker.sent, found=tracker.found)


def _ignore_keys_briefly(frames: Frames) -> None:
    """Show blank frames for a moment, and act on none of their keys."""
    end_s = frames.devices.clock.now_s() + _IGNORE_KEYS_S
    while frames.show().t_s < end_s:
        pass
