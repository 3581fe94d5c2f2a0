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
from ...engine.stimuli.scene import Scene
from ...engine.study.experiment import Experiment
from .handover import hand_over
from .screens import Screens

# Recording runs this long before and after a trial, as SR Research advises.
_LEAD_IN_S = 0.1
_TAIL_S = 0.05
# Esc leaves the set-up screens, and one press too many must not end the run.
_DEAF_S = 0.7
# Several refused keys in one blink are one break.
_BREAK_APART_S = 1.0


class RealTrackerCare(TrackerCare):
    def __init__(self, tracker: Tracker, screens: Screens, experiment: Experiment) -> None:
        super().__init__()
        self._tracker = tracker
        self._screens = screens
        self._needs = experiment.run_needs()
        self._drift_every = experiment.settings.gaze.drift_check_every
        self._drift_after_breaks = experiment.settings.gaze.drift_check_after_breaks
        self._given_up = False
        self._set_up_key: Callable[[], str | None] = lambda: None
        self._delay_s = tracker.plan.rig.display.delay_ms / 1000
        self._fixation: tuple[Point, float] = ((0, 0), 2 * tracker.geometry.px_per_deg())
        self._wants_drift_check = self._calibrated = self._marked = self._trial_open = False
        self._ended: list[Event] = []
        self._trials = self._rows = self._unchecked = self._breaks = 0
        self._break_s = -math.inf

    def begin(self, frames: Frames) -> None:
        self._set_up_key = lambda: frames.devices.inputs.set_up_key
        history = frames.state.past.events
        self._rows = sum(event["event"] == "trial" for event in history)
        self._log_file(frames)
        # What an interrupted run has left on the tracker is fetched with the rest.
        sizes = {e["name"]: e["bytes"] for e in history if e["event"] == "tracker_file"}
        self._tracker.files[:0] = [name for name, size in sizes.items() if size is None]
        try:
            self._chores(frames, Scene())
        except LinkError as error:
            raise InputError(str(error)) from None

    def observe(self, event: Event) -> None:
        kind = event["event"]
        # From the journal, which also has the keys pressed while a scene is held.
        self._wants_calibration |= kind == "key" and event["key"] == self._set_up_key()
        if kind == DRIFT_CHECK_WANTED:
            self._wants_drift_check, self._breaks = True, 0
        if kind == "fixate":
            self._fixation = event["center_px"], event["tolerance_px"]
        if kind in self._needs.onsets and not self._given_up:
            words = (str(value) for key, value in event.items() if key not in ("frame", "t_s"))
            self._tracker.message(" ".join(words), event["t_s"] + self._delay_s)
        if kind == "marker" and not self._given_up:
            self._tracker.message(f"marker {event['code']}", event["t_s"] + self._delay_s)
        if kind in self._needs.steps:
            self._rows += kind == "trial"
            self._ended.append(event | ({"trial": self._rows} if kind == "trial" else {}))
        if "fixation" in (event.get("fault"), event.get("refused")):
            if event["t_s"] - self._break_s >= _BREAK_APART_S:
                self._breaks, self._break_s = self._breaks + 1, event["t_s"]
        elif kind in ("click", *self._needs.steps):
            self._breaks = 0

    def attend(self, frames: Frames, scene: Scene, frame: Frame) -> None:
        if self._given_up:
            return
        if scene.marked != self._marked and not self._needs.onsets:
            self._marked = scene.marked
            words = "stimulus_on" if scene.marked else "stimulus_off"
            self._tracker.message(words, frame.t_s + self._delay_s)
        # Trials share one recording if they have no pause, or if the screen needs gaze in it.
        if self._ended and (scene.timed or self._needs.gaze == "contingent"):
            self._close_trials()
            self._open_trial()
        while not (scene.timed or self._given_up):
            try:
                # A scene that follows the gaze cannot be held.
                return self._chores(frames, Scene() if scene.contingent else scene)
            except LinkError as error:
                self._reconnect(frames, error)

    def finish(self, frames: Frames, *, orderly: bool) -> None:
        if self._trial_open and not self._ended:
            self._ended.append({"event": "end"})
        hand_over(self._tracker, frames, self._close_trials, orderly=orderly)

    def _chores(self, frames: Frames, scene: Scene) -> None:
        tracker = self._tracker
        if fault := tracker.fault:
            raise LinkError(fault)
        if self._ended:
            frames.hold(scene, _TAIL_S)
            tracker.end_trial()
            self._close_trials()
        if 0 < self._drift_after_breaks <= self._breaks:
            self._offer_drift_check(frames)
        self._wants_drift_check |= 0 < self._drift_every <= self._unchecked
        while self._wants_calibration or self._wants_drift_check:
            if self._wants_calibration:
                self._set_up(frames)
            else:
                self._check_drift(frames)
        self._record(frames, scene)

    def _record(self, frames: Frames, scene: Scene) -> None:
        tracker = self._tracker
        self._open_trial()
        if not tracker.recording:
            tracker.start()
            frames.hold(
                scene,
                _LEAD_IN_S,
                lambda: tracker.streaming or bool(tracker.fault),
                after_blocking=True,
            )
            if fault := tracker.fault:
                raise LinkError(fault)

    def _open_trial(self) -> None:
        if not self._trial_open:
            self._trial_open = True
            self._tracker.message(f"TRIALID {self._trials + 1}")

    def _close_trials(self) -> None:
        for event in self._ended:
            self._open_trial()
            for name, value in event.items():
                if isinstance(value, int | float | str):
                    shown = f"{value:.10g}" if not isinstance(value, str) else value
                    self._tracker.message(f"!V TRIAL_VAR {name} {shown}")
            self._tracker.message("TRIAL_RESULT 0")
            self._trial_open = False
            self._trials += 1
            self._unchecked += 1
        self._ended.clear()

    def _set_up(self, frames: Frames) -> None:
        verdict = self._screens.set_up(frames)
        frames.state.log("calibration", good=verdict.good, text=verdict.words)
        _be_deaf(frames)
        # Starting shows whether samples come at all, and from the right eye.
        self._record(frames, Scene())
        self._wants_calibration = self._wants_drift_check = False
        self._unchecked = self._breaks = 0
        doubtful = verdict.good is False or (verdict.good is None and not self._calibrated)
        choices = "E: set up again      Space: go on all the same      Esc: stop"
        if doubtful and frames.ask(f"{verdict.words}\n\n{choices}", "e", "space") == "e":
            self._wants_calibration = True
        elif doubtful:
            frames.state.log("warning", text=f"The run went on after this: {verdict.words}")
        self._calibrated |= not self._wants_calibration

    def _offer_drift_check(self, frames: Frames) -> None:
        key = frames.ask(
            f"Fixation was broken {self._breaks} times in a row.\n\n"
            "Space: drift check      E: recalibrate      Backspace: go on      Esc: stop",
            *("space", "e", "backspace"),
        )
        self._breaks = 0
        self._wants_drift_check |= key == "space"
        self._wants_calibration |= key == "e"

    def _check_drift(self, frames: Frames) -> None:
        self._open_trial()
        verdict = self._screens.check_drift(frames, *self._fixation)
        frames.state.log("drift_check", good=verdict.good, text=verdict.words)
        self._wants_drift_check, self._unchecked = False, 0
        if verdict.good is False:
            self._wants_calibration, self._calibrated = True, False

    def _reconnect(self, frames: Frames, error: LinkError) -> None:
        frames.state.log("link_lost", text=str(error))
        frames.state.log("warning", text=f"The run was paused: {error}")
        choices, keys = "Space: reconnect and calibrate      Esc: stop, keeping the data", ["space"]
        if self._needs.gaze == "optional":
            choices, keys = f"{choices}\nBackspace: go on without gaze", [*keys, "backspace"]
        while True:
            if frames.ask(f"{error}\n\n{choices}", *keys) == "backspace":
                frames.state.log("warning", text="The run went on without gaze.")
                self._given_up = True
                return
            frames.show(frames.text("Connecting..."))
            try:
                self._tracker.connect()
            except LinkError as again:
                error = again
            else:
                self._log_file(frames)
                self._wants_calibration, self._trial_open, self._calibrated = True, False, False
                return

    def _log_file(self, frames: Frames) -> None:
        tracker = self._tracker
        frames.state.log("tracker_file", name=tracker.files[-1], bytes=None)
        frames.state.log("tracker_settings", sent=tracker.sent, found=tracker.found)


def _be_deaf(frames: Frames) -> None:
    end_s = frames.devices.clock.now_s() + _DEAF_S
    while frames.show().t_s < end_s:
        pass
