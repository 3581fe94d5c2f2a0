"""The state that the frame loop, the tracker's care and the stage share. No procedure sees it."""

import math
import weakref
from collections.abc import Callable

from ..frame import Event, Frame
from ..gaze.feed import GazeBatch, GazeFeed
from ..gaze.gate import STALE_S, Gate, OpenGate, TrackedGate
from ..gaze.noise import NoiseMeter
from ..gaze.view import GazeView, OldGaze
from ..geometry import Point, as_point
from ..io.inputs import Inputs
from ..recording.events import BOOKKEEPING_EVENTS
from ..recording.past import Past
from ..viewpoint import CURRENT_VIEW
from .presentation import TrialJudge
from .yield_check import YieldCheck

OPEN_GATE = OpenGate()
# Enough for a new gate to vouch for the moment before a stimulus, at 2000 Hz.
_PRIMING_SAMPLES = 160


class RunState:
    """The latest frame, the fixation check, the trial's judge and the way to the journal."""

    def __init__(
        self,
        feed: GazeFeed,
        inputs: Inputs,
        write: Callable[[Event], None],
        *,
        audible: Callable[[], bool] = lambda: False,
        past: Past | None = None,
        every_sample: bool = False,
    ) -> None:
        """Start before the first frame. `write` adds a record to the journal."""
        self.inputs = inputs
        self.audible = audible
        self.past = past or Past()
        self.frame = Frame(self.past.next_frame - 1, self.past.next_s)
        self.gaze = GazeView(feed)
        self.tracked = feed.tracked
        # The latest `fixate`: its centre and tolerance in px, and the gate that checks it.
        self.fixation: tuple[Point, float] | None = None
        self.gate: Gate = OPEN_GATE
        self.judge = TrialJudge()
        self.yield_check = YieldCheck()
        # Gets each frame's gaze, for as long as a saccade is awaited or under way.
        self.gaze_listener: Callable[[GazeBatch], None] | None = None
        # Those that start at the next flip.
        self.sounds: list[str] = []
        # Goes up whenever a screen of the engine's, such as a calibration, breaks in.
        self.interruptions = 0
        # The experimenter has asked for the tracker's set-up, which waits for an untimed frame.
        self.set_up_waits = False
        # The trials' rows so far, and the responses and records that show a script getting on.
        self.rows = 0
        self.progress = 0
        self._feed = feed
        self._write = write
        # A gate that was replaced goes on judging for as long as someone holds it.
        self._gates: list[weakref.ref[TrackedGate]] = []
        self._noise = NoiseMeter()
        self._every_sample = every_sample
        self._old_samples_judged = 0
        self._complete = False

    def log(self, event: str, /, **fields: object) -> None:
        """Add a record to the journal, at the time of the latest flip."""
        record = {"event": event, "frame": self.frame.index, "t_s": self.frame.t_s} | fields
        self._write(record)
        if event not in BOOKKEEPING_EVENTS:
            self.gaze.note(record)

    def play(self, sound: str) -> None:
        self.sounds.append(sound)

    def fixate(self, center_px: Point, tolerance_px: float) -> Gate:
        """Check fixation against that window from now on, and return the gate that does."""
        self.log("fixate", center_px=center_px, tolerance_px=tolerance_px)
        self.fixation = center_px, tolerance_px
        if view := CURRENT_VIEW.get():
            view.fixation_px = center_px
        self.gate = self.new_gate(center_px, tolerance_px)
        return self.gate

    def free_gaze(self) -> None:
        """Stop checking fixation, as before the first `fixate`."""
        self.fixation = None
        self.gate = OPEN_GATE
        if view := CURRENT_VIEW.get():
            view.fixation_px = None

    def new_gate(self, center_px: Point, radius_px: float) -> Gate:
        """Return a gate for that window, which judges every frame for as long as it is kept."""
        if not self.tracked:
            return OPEN_GATE
        gate = TrackedGate(center_px, radius_px, self._noise, every_sample=self._every_sample)
        recent = self.gaze.latest(_PRIMING_SAMPLES)
        gate.judge(GazeBatch(recent, recent.tolist(), 0, self._feed.read_s))
        self._gates = [*(old for old in self._gates if old()), weakref.ref(gate)]
        return gate

    def advance(self, frame: Frame, gaze: GazeBatch, *, stamp_is_sound: bool = False) -> None:
        """Take in one flip, and the gaze that has arrived with it."""
        self.frame = frame
        self._noise.add(gaze.rows)
        for reference in self._gates:
            if gate := reference():
                gate.judge(gaze)
        if self.gaze_listener:
            self.gaze_listener(gaze)
        self.judge.note(frame, stamp_is_sound=stamp_is_sound)

    def look_back(self, t_s: float, inputs: Event | None = None) -> None:
        """Let gaze and the gates be as at that time of an earlier sitting, until the next step.

        `inputs` is the journal's record of that moment, which has the exact position.
        """
        stored = self.past.gaze
        if stored is None:
            return
        count = stored.count_by(t_s)
        # The gates need not see what lies further back, such as the trials that were passed over.
        start = max(self._old_samples_judged, count - _PRIMING_SAMPLES)
        samples = stored.between(start, count)
        self._old_samples_judged = count
        for reference in self._gates:
            if gate := reference():
                gate.judge(GazeBatch(samples, samples.tolist(), 0, t_s))
        position_px = inputs["gaze_px"] if inputs else None
        if inputs is None and count:
            sample_s, x_px, y_px = stored.between(count - 1, count)[0, :3].tolist()
            if not math.isnan(x_px) and t_s - sample_s <= STALE_S:
                position_px = x_px, y_px
        self.gaze.look_back(OldGaze(stored, count, as_point(position_px) if position_px else None))

    def interrupt(self) -> None:
        """Note that a screen of the engine's has broken in."""
        self.interruptions += 1
        self.judge.interrupt()

    def complete(self) -> None:
        """Note in the journal, once, that the data are complete."""
        if not self._complete:
            self._complete = True
            self.log("complete")
