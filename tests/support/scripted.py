"""Runs the real loop and procedure on a virtual clock, with a script in the participant's chair."""

import math
from contextlib import closing

import numpy as np
from blindspot_engine import Experiment
from blindspot_engine.analysis.results import write_results
from blindspot_engine.engine.clock import Pacer, VirtualClock
from blindspot_engine.engine.display.flip_info import FlipInfo
from blindspot_engine.engine.gaze.buffer import make_samples
from blindspot_engine.engine.gaze.feed import GazeFeed
from blindspot_engine.engine.io.inputs import Inputs
from blindspot_engine.engine.loop.devices import Devices
from blindspot_engine.engine.loop.loop import TrackerCare
from blindspot_engine.engine.recording.folder import protocol_toml, read_journal
from blindspot_engine.engine.recording.recorded import Recorded
from blindspot_engine.engine.recording.recorder import Recorder
from blindspot_engine.engine.stimuli.shapes import Bullseye, Text
from blindspot_engine.protocols import report_of
from blindspot_engine.session.devices import Findings, Mode
from blindspot_engine.session.loading import load
from blindspot_engine.session.record import record

QUICK = ("staircase.enabled=false", "validation.method=none")
# One trial on each vertex.
FOUR_TRIALS = ("staircase.min_trials=1", "staircase.min_reversals=0", "validation.method=none")
# Clicks that put the centre at (220, -20), with a width of 200 and a height of 240.
LOW_CLICKS = ([130, 310], [-140, 100], [120, 320])


def experiment(*overrides, protocol="blindspot"):
    changes = ["seed=1", "participant=p01", "session=1"]
    changes += ["border.round_trips=1"] * (protocol == "blindspot")
    return load(protocol, None, [*changes, *overrides], simulated=True).experiment


class Tracker:
    """1000 Hz on the fixation point, but for `away`: positions by sample number."""

    def __init__(self, latency_s=0.0):
        self.at_px = (-300, 0)
        self.away = {}
        self.silent = False
        self.calibrations = 0
        self._latency_s = latency_s
        self._next = 0

    def look_away(self, first_ms, length_ms=5, to_px=(0, 0)):
        self.away |= dict.fromkeys(range(first_ms, first_ms + length_ms), to_px)

    def poll(self, now_s):
        end = max(self._next, int((now_s - self._latency_s) * 1000) + 1)
        numbers = np.arange(end if self.silent else self._next, end)
        self._next = end
        gaze_px = np.array([self.away.get(n, self.at_px) for n in numbers], float).reshape(-1, 2)
        return make_samples(numbers / 1000, gaze_px)

    def on_frame(self, mouse_gaze_px):
        pass

    def calibrate(self):
        self.calibrations += 1


class Person:
    """The display and the speaker of a run. In a script, each `yield` waits for one frame."""

    def __init__(self, *overrides, tracker=None, audible=True, ring=None, protocol="blindspot"):
        self.experiment = experiment(*overrides, protocol=protocol)
        self.clock = VirtualClock()
        self.inputs = Inputs(self.experiment.settings.rig.display.size_px)
        self.audible = audible
        self.scenes = []
        self.sounds = []
        self._clicked_px = [math.inf]
        self.stall_s = self.draw_s = 0
        self.flip_info = FlipInfo()
        self.on_scene = lambda scene: None
        self.gaze = GazeFeed(tracker, self.clock, ring)
        self.care, self.findings = TrackerCare(), Findings({"refresh_hz": 85.0}, "script")
        self._refresh_hz = self.experiment.settings.rig.display.refresh_hz
        self._pacer = Pacer(self.clock, self._refresh_hz)

    def run(self, folder, script, resume=False):
        """Esc is pressed when the script ends."""
        self._script = script
        past = Recorded(folder) if resume else None
        self.clock.wait_until(past.next_s if past else 0)
        devices = Devices(
            self, self.inputs, self.gaze, self, self.clock, self._refresh_hz, self.flip_info
        )
        with closing(Recorder(folder, past or protocol_toml(self.experiment.settings))) as recorder:
            record(self.experiment, Mode(), devices, self.care, self.findings, recorder, past)
        self.events = read_journal(folder)
        return write_results(folder, report_of(self.experiment))

    def logged(self, kind):
        return [event for event in self.events if event["event"] == kind]

    def present(self, scene):
        assert len(self.scenes) < 300_000, "the script is waiting for something that never comes"
        self.scenes.append(scene)
        self.on_scene(scene)
        self.clock.wait_until(self.clock.now_s() + self.stall_s + self.draw_s)
        self.flip_info.drawn_s = self.clock.now_s()
        self.stall_s = 0
        self._pacer.wait()
        return self.clock.now_s()

    def poll(self):
        if next(self._script, "ended") == "ended":
            self.inputs.press("escape")

    def play(self, sound):
        self.sounds.append((sound, len(self.scenes) - 1))

    @property
    def text(self):
        return " ".join(s.text for s in self.scenes[-1].stimuli if isinstance(s, Text))

    @property
    def bullseye(self):
        return next((s for s in self.scenes[-1].stimuli if isinstance(s, Bullseye)), None)

    @property
    def target(self):
        return next(
            (s for s in self.scenes[-1].stimuli if not isinstance(s, Bullseye | Text)), None
        )

    def wait(self, frames):
        for _ in range(frames):
            yield

    def press(self, *keys):
        for key in keys:
            self.inputs.press(key)
            yield

    def click(self, *along_px):
        """Each border is met from one side and from the other in turn, as in round trips."""
        for value in along_px:
            earlier = [px for px in self._clicked_px if abs(px - value) < 60]
            if abs(value - self._clicked_px[-1]) < 60:
                # Any sooner, and it would be the button bouncing.
                yield from self.wait(9)
            self._clicked_px.append(value)
            before_px = value + (8 if len(earlier) % 2 else -8)
            self.inputs.move_to(before_px, before_px)
            yield
            self.inputs.move_to(value, value)
            self.inputs.click()
            yield

    def lead_in(self):
        yield from self.wait(5)
        yield from self.press("space", "space", "space")

    def border(self, paths=LOW_CLICKS):
        yield from self.lead_in()
        for clicks_px in paths:
            yield from self.click(*clicks_px)
            yield from self.press("space")

    def start_trial(self):
        """Go on to the first frame of the next stimulus. False if the run has ended instead."""
        while not self.scenes[-1].timed:
            if "Thank you" in self.text:
                return False
            yield from self.press("space")
        return True

    def answer(self, seen):
        while self.scenes[-1].timed:
            yield
        yield from self.press("right" if seen else "left")

    def trials(self, sees):
        """Answer every trial to the end of the run; `sees` judges the stimulus."""
        while (yield from self.start_trial()):
            yield from self.answer(sees(self.target))


def run_procedure(person, folder, procedure):
    made = Experiment(person.experiment.settings)
    made.procedure = procedure
    person.experiment = made
    person.run(folder, person.wait(10**6))
    return np.load(folder / "frames.npy")
