"""A procedure's whole world: it shows stimuli, runs trials, and gets each frame's input back."""

import functools
import os
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np

from ..config.conditions import Conditions, read_conditions, rows_of
from ..config.settings import Settings
from ..errors import InputError, InputWarning
from ..frame import Event, Frame, answer_among
from ..gaze.gate import Gate
from ..geometry import Point, as_point
from ..io.keys import check_key_names
from ..loop.presentation import Presentation, ready
from ..loop.state import RunState
from ..recording.past import SHARED_EVENTS, is_verdict, stored_name
from ..stimuli.batches import Placer
from ..stimuli.patches import Patch
from ..stimuli.scene import BLANK, Procedure, Scene
from ..stimuli.shapes import Stimulus, Text
from .screens import words_of
from .trials import Rules, TrialFunction, TrialRunner

_T = TypeVar("_T")
_P = ParamSpec("_P")
Drawable = Stimulus | Patch
# A stimulus, or a function from the seconds since onset to one.
Changing = Drawable | Callable[[float], Drawable]
_USUAL = Rules()
# Three of these in a row make the engine offer a drift check.
_FIXATION_PATIENCE_S = 3


@dataclass(frozen=True)
class Key:
    """An answer. `rt_s` counts from the light of the stimulus, and `t_s` is on the run's clock."""

    name: str
    rt_s: float
    t_s: float


@dataclass(frozen=True)
class Recheck:
    """Whether a safe zone "holds", has "shifted" or is "unclear". It is true only if it holds."""

    verdict: str
    probability_holds: float
    # How often a stimulus that fills the zone would be seen now.
    rate_seen: float
    shift_deg: Point
    text: str

    def __bool__(self) -> bool:
        return self.verdict == "holds"


def _step(
    method: Callable[Concatenate["Stage", _P], Procedure[_T]],
) -> Callable[Concatenate["Stage", _P], Procedure[_T]]:
    """Makes it an error to call the method without `yield from`."""

    @functools.wraps(method)
    def watched(self: "Stage", /, *args: _P.args, **kwargs: _P.kwargs) -> Procedure[_T]:
        return self._state.yield_check.watch(method(self, *args, **kwargs), method.__name__)

    return watched


class Stage:
    """What a study uses to show stimuli, check fixation, collect responses and run trials.

    The engine makes it and passes it to your procedure. Call each method that takes time with
    `yield from`, as in `yield from stage.present(target, duration_s=0.2)`.
    """

    def __init__(self, settings: Settings, state: RunState) -> None:
        self.gaze = state.gaze
        """Gaze at the latest frame: `position_px` (None if lost), `latest(count)` and `unread()`.

        Samples are rows of t_s, x_px, y_px, pupil and tracker_ms, oldest first. NaN is lost gaze.
        """
        self._settings, self._state = settings, state
        self._runner = TrialRunner(state, self._before_trial)
        self._geometry = settings.rig.geometry
        self._placer = Placer(self._geometry, settings.background)
        self._fixation_px: Point = (0.0, 0.0)
        self._lists = self._waits = self._rechecks = 0
        # The ready-made protocols send none, and keep their patch on a rig that has a box.
        self._has_markers = bool(settings.rig.markers and settings.script_folder)
        # The trial that asked for each generator, or None for one outside a trial.
        self._rngs: dict[str, int | None] = {}
        # The latest that a resumed run has passed over.
        self._instructions: str | None = None

    @property
    def frame(self) -> Frame:
        """The latest frame, as `show` returns it."""
        return self._state.frame

    @property
    def audible(self) -> bool:
        """Whether sounds reach the participant."""
        return self._state.audible()

    def show(
        self,
        *stimuli: Drawable,
        timed: bool = False,
        overlay: Iterable[Stimulus] = (),
        mouse_gaze_px: Point | None = None,
        marked: bool | None = None,
        contingent: bool = False,
    ) -> Procedure[Frame]:
        """Show the stimuli for one frame: `frame = yield from stage.show(...)`.

        The frame has `index`, the flip time `t_s`, `late` if it was dropped, `focused`, `keys`,
        `clicks_px` and `pointer_px`. While frames are `timed`, garbage collection and recalibration
        wait. A `contingent` frame returns just before the next refresh, with the freshest gaze. The
        other arguments serve the experiments shipped here.
        """
        marked = timed if marked is None else marked
        scene = Scene(
            self._placed(stimuli, self._state.frame.t_s),
            tuple(overlay),
            timed,
            mouse_gaze_px,
            marked,
            contingent,
            timed and marked,
        )
        self._runner.resting = BLANK if timed else scene
        return self._state.yield_check.watch_frame(scene)

    @_step
    def present(
        self,
        *stimuli: Changing,
        duration_s: float,
        marker: int | None = None,
        overlay: Iterable[Stimulus] = (),
    ) -> Procedure[Presentation | None]:
        """Show the stimuli for the nearest whole number of frames. The next frame removes them.

        A fixation break or a dropped frame meanwhile rejects the trial. A stimulus may be a
        function of the seconds since onset. `marker`, from 1 to 255, is the EEG or MEG trigger code
        for the onset.
        """
        rig, overlay = self._settings.rig, tuple(overlay)
        refresh_hz = rig.display.refresh_hz
        if not 0.5 < duration_s * refresh_hz < float("inf"):
            raise InputError(
                f"duration_s = {duration_s}: expected at least one frame, which takes "
                f"{1 / refresh_hz:.4f} s at {refresh_hz:g} Hz."
            )
        if marker is not None and marker not in range(1, 256):
            raise InputError(f"marker = {marker!r}: expected a whole number from 1 to 255.")
        self._has_markers |= marker is not None
        if self.replaying:
            return None
        marked, self._runner.resting = marker is not None or not self._has_markers, BLANK
        for index in range(rig.frames(duration_s)):
            now = self._at(stimuli, index / refresh_hz)
            first = not index
            yield Scene(
                now, overlay, True, None, marked, False, True, first, marker if first else None
            )
        return self._state.judge.presentations[-1]

    @_step
    def wait_keys(
        self, *names: str, show: Iterable[Changing] = (), timeout_s: float | None = None
    ) -> Procedure[Key | None]:
        """Wait for one of the named keys, such as "left" or "space", or for any if none is named.

        The stimuli in `show` are drawn meanwhile. Returns a key with `name` and the reaction time
        `rt_s`, or None after `timeout_s`. The time counts from the onset of the last `present`, and
        a key pressed during that presentation counts.
        """
        check_key_names(names)
        if self._runner.in_trial:
            return (yield from self._await_key(names, show, timeout_s))
        # What follows may depend on it, so a resumed run must get the same.
        self._waits += 1
        if self.replaying:
            waits = {e["number"]: e["key"] for e in self.history if e["event"] == "key_wait"}
            return Key(**waits[self._waits]) if waits.get(self._waits) else None
        key = yield from self._await_key(names, show, timeout_s)
        self._state.log("key_wait", number=self._waits, key=key and vars(key))
        return key

    @_step
    def wait_fixation(self, *stimuli: Changing, duration_s: float = 0.3) -> Procedure[None]:
        """Show the stimuli until gaze has stayed at the `fixate` point for that long."""
        state, refresh_hz = self._state, self._settings.rig.display.refresh_hz
        steady, start_s, refused_s = 0, self.frame.t_s, self.frame.t_s
        while not self.replaying:
            interruptions = self.interruptions
            frame = yield from self.show(*self._at(stimuli, self.frame.t_s - start_s))
            good = state.gate.fixating and interruptions == self.interruptions
            steady = steady + 1 if good else 0
            if good and steady >= round(duration_s * refresh_hz) and ready(state.gate, frame):
                return
            if not good and frame.t_s - refused_s > duration_s + _FIXATION_PATIENCE_S:
                refused_s = frame.t_s
                state.log("start_refused", refused="fixation")

    @_step
    def instruct(self, text: str) -> Procedure[None]:
        """Show an instruction screen until Space is pressed. An empty text is left out."""
        self._instructions = text if self.replaying else None
        if text.strip() and not self.replaying:
            self._state.log("slide", name="instructions", text=text)
            yield from self._await_key(("space",), [words_of(self._settings, text)], None, False)

    @_step
    def trial(
        self, function: TrialFunction, rules: Rules = _USUAL, /, **labels: Any
    ) -> Procedure[Event]:
        """Run one trial, `function(**labels)`, and run it again at once if it is rejected.

        The function is a generator that returns a dictionary of results. Labels and results become
        one row of `trials.csv`, which is returned. After five rejections the trial is given up, and
        its row has `accepted = False`.
        """
        return (yield from self._runner.run(function, [labels], rules))[0]

    @_step
    def trials(
        self,
        function: TrialFunction,
        conditions: Conditions,
        repeats: int = 1,
        *,
        rules: Rules = _USUAL,
    ) -> Procedure[list[Event]]:
        """Run every condition once in each of `repeats` repetitions, in shuffled order.

        `function` is as for `trial`. `conditions` is a dictionary of factors to cross, a list of
        rows, or a CSV file. A rejected trial is run again at the end. Returns the last row of each
        trial.
        """
        if not isinstance(repeats, int | np.integer) or repeats < 1:
            raise InputError(f"repeats = {repeats!r}: expected a whole number, at least 1.")
        self._lists += 1
        rows = rows_of(
            self._read(Path(conditions))
            if isinstance(conditions, str | os.PathLike)
            else conditions
        )
        rng = seeded(self._settings.seed or 0, f"order {self._lists}".removesuffix(" 1"))
        order = [rows[index] for _ in range(repeats) for index in rng.permutation(len(rows))]
        return (yield from self._runner.run(function, order, rules))

    def fixate(
        self,
        center_px: Point,
        tolerance_px: float | None = None,
        *,
        tolerance_deg: float | None = None,
    ) -> Gate:
        """Set the fixation point, and the radius of the fixation window in pixels or degrees.

        From now on gaze is checked against this window, and degrees count from its centre. It draws
        nothing. The result has `fixating` for the latest frame, and `held(start_s, end_s)` for
        whether fixation was maintained.
        """
        if (tolerance_px is None) == (tolerance_deg is None):
            raise InputError("stage.fixate: expected either tolerance_px or tolerance_deg.")
        self._fixation_px = center_px = as_point(center_px)
        if tolerance_px is None:
            tolerance_px = self._geometry.px_per_deg(center_px) * (tolerance_deg or 0)
        return self._state.fixate(center_px, tolerance_px)

    def to_px(self, point_deg: Point) -> Point:
        """The place on the screen that is so many degrees right of and above the `fixate` point."""
        return as_point(self._geometry.to_px(point_deg, self._fixation_px))

    def load_map(self, eye: str | None = None, fixation_px: Point | None = None) -> Any:
        """The run's `--map` as a `BlindSpotMap`, for this rig and a chosen fixation point.

        Name the `eye` if the run was given a map of each.
        """
        if self._state.maps is None:
            raise InputError("stage.load_map: there is no map here.")
        mapped = self._state.maps(eye, fixation_px and as_point(fixation_px))
        facts = {
            key: getattr(mapped, key) for key in ("participant", "eye", "fixation_px", "simulated")
        }
        self._state.log("map", **facts, safe_zone=vars(mapped.safe_zone))
        return mapped

    @_step
    def recheck(
        self, spot: Any = None, *, trials: int | None = None, text: str | None = None
    ) -> Procedure[Recheck]:
        """Test whether the map's safe zone still holds. `text` replaces the instruction.

        Call it between trials. `spot` is by default the run's map. The result is true only if its
        `verdict` is "holds", and not "shifted" or "unclear".
        """
        state = self._state
        if state.recheck is None:
            raise InputError("stage.recheck: there is no map here.")
        if self._runner.in_trial:
            raise InputError("A trial cannot hold a recheck: call stage.recheck between trials.")
        self._rechecks += 1
        number, spot = self._rechecks, self.load_map() if spot is None else spot
        fixation, instructions, self._instructions = state.fixation, self._instructions, None
        found = yield from state.recheck(self, spot, number, trials, text)
        # What follows may depend on the verdict, so a resumed run must get the same.
        if past := [e for e in self.history if is_verdict(e) and e["number"] == number]:
            found = past[0]
        else:
            state.log("recheck", number=number, **found)
            if found["verdict"] != "holds":
                state.log("warning", text=f"Recheck {number}: {found['text']}")
        self._instructions = instructions
        if fixation:
            self.fixate(*fixation)
        else:
            self._fixation_px = (0.0, 0.0)
            state.free_gaze()
        rate, shift_deg = found["zone_seen"]["value"], as_point(found["shift_deg"])
        return Recheck(found["verdict"], found["probability_holds"], rate, shift_deg, found["text"])

    def play(self, sound: str) -> None:
        """Start "click", "done", "error" or one of the experiment's sounds at the next flip."""
        if not self.replaying:
            self._state.play(sound)

    def log(self, event: str, **fields: Any) -> None:
        """Add a record with these fields to the event log, at the time of the latest frame."""
        if not self.replaying or event in SHARED_EVENTS:
            self._state.log(stored_name(event), **fields)

    def rng(self, name: str) -> np.random.Generator:
        """A NumPy random generator fixed by the run's seed and the name.

        Call it once and keep it, since a second call gives the same numbers again. Take all random
        numbers from it, so that an interrupted run can be resumed.
        """
        if name in self._rngs:
            warnings.warn(
                f'stage.rng("{name}") was called more than once, and gave the same numbers each '
                "time. Call it once, before the loop, and keep the generator.",
                InputWarning,
                stacklevel=2,
            )
        self._rngs[name] = self.rows_so_far if self._runner.in_trial else None
        return seeded(self._settings.seed or 0, name)

    def complete(self) -> None:
        """Mark the data as complete, so that Esc on a closing screen is no interruption."""
        self._state.complete()

    # The members below serve the experiments shipped here, and may change.

    @property
    def history(self) -> Sequence[Event]:
        """The journal of a resumed run, up to its interruption."""
        return self._state.past.events

    @property
    def replaying(self) -> bool:
        return self._state.past.replaying

    @property
    def interruptions(self) -> int:
        return self._state.interruptions

    @property
    def rows_so_far(self) -> int:
        return self._runner.count

    def recorded(self, event: str = "trial", **labels: Any) -> Iterator[Event]:
        """Pass over the journal's next rows with those labels, where they cannot be foreseen."""
        return iter(lambda: self._state.past.take(event, labels), None)

    def slide(self, name: str, text: Text) -> Procedure[None]:
        if text.text:
            self.log("slide", name=name)
            while "space" not in (yield from self.show(text)).keys:
                pass

    def hold(self, duration_s: float, *stimuli: Stimulus) -> Procedure[None]:
        end_s = self.frame.t_s + duration_s
        while (yield from self.show(*stimuli)).t_s < end_s:
            pass

    def set_up_with(self, key: str | None) -> None:
        """Name the operator's key for the tracker's set-up, or none."""
        self._state.inputs.set_up_key = key

    def put_pointer(self, point_px: Point) -> None:
        self._state.inputs.put_pointer(point_px)

    def _read(self, path: Path) -> list[Event]:
        """The journal keeps a file's conditions, so that resuming does not depend on the file."""
        for event in self.history:
            if event["event"] == "conditions" and event["number"] == self._lists:
                return list(event["rows"])
        beside = Path(self._settings.script_folder or "") / path
        rows = read_conditions(beside if beside.is_file() else path)
        self._state.log("conditions", number=self._lists, file=str(path), rows=rows)
        return rows

    def _placed(self, stimuli: Iterable[Drawable], t_s: float) -> tuple[Stimulus, ...]:
        return self._placer.place(stimuli, self._fixation_px, t_s)

    def _at(self, stimuli: Iterable[Changing], t_s: float) -> tuple[Stimulus, ...]:
        return self._placed((one(t_s) if callable(one) else one for one in stimuli), t_s)

    def _before_trial(self, repeated: Sequence[int]) -> Procedure[None]:
        # A trial that is run again may ask for its numbers again.
        if repeated:
            self._rngs = {name: row for name, row in self._rngs.items() if row not in repeated}
        if self._instructions is not None:
            yield from self.instruct(self._instructions)

    def _await_key(
        self,
        names: tuple[str, ...],
        show: Iterable[Changing] | Changing,
        timeout_s: float | None,
        answers: bool = True,
    ) -> Procedure[Key | None]:
        """Unless it `answers` a presentation, only keys from now on count."""
        judge, inputs, rig = self._state.judge, self._state.inputs, self._settings.rig
        stimuli, start_s = tuple(show) if isinstance(show, Iterable) else (show,), self.frame.t_s
        inputs.wanted_keys, inputs.awaited = inputs.wanted_keys.union(names), names
        answered = judge.presentations[-1] if answers and judge.presentations else None
        first = yield from self.show(*self._at(stimuli, 0))
        light_s = (answered.onset if answered else first).t_s + rig.display.delay_ms / 1000
        if not answered:
            judge.key_events.clear()
        end_s = float("inf") if timeout_s is None else first.t_s + timeout_s
        key = None
        while True:
            while judge.key_events and not key:
                events = [e for e in judge.key_events.popleft() if light_s <= e.t_s <= end_s]
                if press := answer_among(events, names or [event.name for event in events]):
                    key = Key(press.name, press.t_s - light_s, press.t_s)
            if key or self.frame.t_s >= end_s:
                break
            yield from self.show(*self._at(stimuli, self.frame.t_s - start_s))
        # A second press for this answer is no answer to the next question.
        judge.key_events.clear()
        if not self._runner.in_trial:
            judge.presentations.clear()
        inputs.awaited = None
        return key


def seeded(seed: int, name: str) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(name.encode())])
