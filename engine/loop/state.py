"""The state that the frame loop, the attendants and the stage share. No procedure sees it."""

import weakref
from collections.abc import Callable
from typing import Any

from ..frame import Event, Frame, Result
from ..gaze.feed import GazeBatch, GazeFeed
from ..gaze.gate import Gate, OpenGate, TrackedGate
from ..gaze.noise import NoiseMeter
from ..gaze.view import GazeView
from ..geometry import Point
from ..io.inputs import Inputs
from ..recording.past import Past
from ..stimuli.scene import Procedure, Scene
from ..viewpoint import CURRENT_VIEW
from .presentation import TrialJudge
from .yield_check import YieldCheck

# From an eye and a fixation point to a `BlindSpotMap`.
MapLoader = Callable[[str | None, Point | None], Any]
# From the stage, a map, the recheck's number, its trials and its instruction to its findings.
Rechecking = Callable[[Any, Any, int, int | None, str | None], Procedure[Result]]
_OPEN = OpenGate()
# Enough for a new gate to vouch for the moment before a stimulus, at 2000 Hz.
_PRIMING_SAMPLES = 160


class RunState:
    def __init__(
        self,
        feed: GazeFeed,
        inputs: Inputs,
        write: Callable[[Event], None],
        *,
        audible: Callable[[], bool] = bool,
        delay_s: float = 0.0,
        past: Past | None = None,
        maps: MapLoader | None = None,
        recheck: Rechecking | None = None,
        every_sample: bool = False,
    ) -> None:
        self.inputs, self.audible = inputs, audible
        self.past, self.maps, self.recheck = past or Past(), maps, recheck
        # The latest `fixate`: its centre and tolerance in px.
        self.fixation: tuple[Point, float] | None = None
        self.frame = Frame(self.past.next_frame - 1, self.past.next_s)
        self.gaze = GazeView(feed)
        self.gate: Gate = _OPEN
        self.judge, self.yield_check = TrialJudge(delay_s), YieldCheck()
        self.sounds: list[str] = []
        # Goes up whenever a screen of the engine's, such as a calibration, breaks in.
        self.interruptions = 0
        self._feed, self._write = feed, write
        # A gate that was replaced goes on judging for as long as someone holds it.
        self._gates: list[weakref.ref[TrackedGate]] = []
        self._noise = NoiseMeter()
        self._every_sample = every_sample
        self._complete = False

    def log(self, event: str, /, **fields: Any) -> None:
        record = {"event": event, "frame": self.frame.index, "t_s": self.frame.t_s} | fields
        self._write(record)
        self.gaze.note(record)

    def play(self, sound: str) -> None:
        self.sounds.append(sound)

    def fixate(self, center_px: Point, tolerance_px: float) -> Gate:
        self.log("fixate", center_px=center_px, tolerance_px=tolerance_px)
        self.fixation = center_px, tolerance_px
        if seated := CURRENT_VIEW.get():
            seated.fixation_px = center_px
        if self._feed.tracked:
            self.gate = gate = TrackedGate(
                center_px, tolerance_px, self._noise, every_sample=self._every_sample
            )
            recent = self.gaze.latest(_PRIMING_SAMPLES)
            gate.judge(GazeBatch(recent, recent.tolist(), 0, self._feed.read_s))
            self._gates = [*(old for old in self._gates if old()), weakref.ref(gate)]
        return self.gate

    def free_gaze(self) -> None:
        """As before the first `fixate`."""
        self.fixation, self.gate = None, _OPEN
        if seated := CURRENT_VIEW.get():
            seated.fixation_px = None

    def advance(self, scene: Scene, frame: Frame, gaze: GazeBatch) -> None:
        self.frame = frame
        self._noise.add(gaze.rows)
        for held in self._gates:
            if gate := held():
                gate.judge(gaze)
        # The eyes are free while a stimulus follows them.
        self.judge.note(scene, frame, _OPEN if scene.contingent else self.gate)

    def interrupt(self) -> None:
        self.interruptions += 1
        self.judge.interrupt()

    def complete(self) -> None:
        if not self._complete:
            self._complete = True
            self.log("complete")
