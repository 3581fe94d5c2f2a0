"""A procedure's whole world: it shows stimuli, waits for responses and runs trials."""

import functools
import math
import warnings
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar, cast

import numpy as np

from ..config.conditions import Conditions
from ..config.messages import did_you_mean
from ..config.settings import Settings
from ..errors import InputError, InputWarning
from ..frame import Event, Frame, Result
from ..gaze.gate import Gate
from ..gaze.saccades import Saccade, SaccadeDetector
from ..geometry import Point, as_point
from ..io.sound import BEEPS
from ..loop.presentation import Presentation
from ..loop.state import RunState
from ..recording.events import has_steps
from ..stimuli.scene import Procedure, Scene
from ..stimuli.shapes import Stimulus
from .asking import Asking
from .catching_up import Presented, as_it_is_now, may_adapt
from .drawing import Changing, Drawable, Drawing, flattened
from .maps import Map
from .randomness import RandomStreams
from .replay import Replay
from .responses import Key, Look, Recheck
from .trial_lists import TrialLists
from .trials import Rules, TrialFunction, TrialRunner, require_storable
from .until import UntilFixating
from .waiting import Showing, Until, Waiter, require_a_frame

_Method = TypeVar("_Method", bound=Callable[..., Procedure[object]])
_Stimuli = Iterable[Changing] | Changing
_USUAL = Rules()


class MapSource(Protocol):
    """The maps that a run was given."""

    def load(self, eye: str | None, fixation_px: Point | None) -> Map: ...

    def recheck(
        self, stage: "Stage", spot: Map, number: int, trials: int | None, text: str | None
    ) -> Procedure[Result]: ...


@dataclass(frozen=True, kw_only=True)
class Provisions:
    """What a run provides for its stage, and tells it."""

    maps: MapSource | None = None
    # The names of the experiment's own sounds.
    sounds: Collection[str] = ()
    # The photodiode's patch lights only for presentations that have a marker.
    patch_follows_markers: bool = False
    # The procedure may take responses from single frames. If not, a key in one is a stray.
    reads_frames: bool = True
    reads_gaze: bool = True
    # The trials are a lab's, so what they change outside their results is looked for.
    watches_trials: bool = False
    dry_run: bool = False
    on_example_rig: bool = False


_NO_PROVISIONS = Provisions()


def _step(method: _Method) -> _Method:
    """Make it an error to call the method without `yield from`."""

    @functools.wraps(method)
    def watched(self: "Stage", /, *args: object, **kwargs: object) -> Procedure[object]:
        return self._state.yield_check.watch(method(self, *args, **kwargs), method.__name__)

    return cast(_Method, watched)


# A step that returns something spells its `Procedure` out as a `Generator`. Editors that use Jedi,
# such as Spyder, do not see through the alias, and could not complete `key.` in a script.
class Stage:
    """What a study uses to show stimuli, check fixation, collect responses and run trials.

    The engine makes it and passes it to your procedure. Call each method that takes time with
    `yield from`, as in `yield from stage.present(target, duration_s=0.2)`.
    """

    def __init__(
        self, settings: Settings, state: RunState, provisions: Provisions = _NO_PROVISIONS
    ) -> None:
        self.gaze = state.gaze
        """Gaze at the latest frame: `position_px` and `position_deg`, which are None if it is lost.

        `latest(count)` and `unread()` give samples, as rows of t_s, x_px, y_px, pupil and
        tracker_ms, oldest first. NaN is lost gaze.
        """
        self._settings = settings
        self._state = state
        self._provisions = provisions
        self._drawing = Drawing(settings, state.gaze)
        self._streams = RandomStreams(
            settings.seed or 0, shares_engine_streams=not has_steps(state.past.events)
        )
        self._replay = Replay(
            state,
            self._streams,
            self.fixate,
            reads_frames=provisions.reads_frames,
            reads_gaze=provisions.reads_gaze,
        )
        self._waiter = Waiter(
            settings.rig,
            state,
            self._drawing,
            patch_follows_markers=provisions.patch_follows_markers,
        )
        self._asking = Asking(
            settings,
            state,
            self._waiter,
            self._replay,
            dry_run=provisions.dry_run,
            on_example_rig=provisions.on_example_rig,
        )
        self._runner = TrialRunner(
            state,
            self._waiter,
            self._replay,
            watches=provisions.watches_trials,
            dry_run=provisions.dry_run,
        )
        self._lists = TrialLists(settings, state)
        self._rechecks = 0
        # The row of the trial that asked for each generator, or None for one outside a trial.
        self._generator_rows: dict[str, int | None] = {}

    @property
    def frame(self) -> Frame:
        """The latest frame, as `show` returns it."""
        return self._replay.frame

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
    ) -> Generator[Scene, Frame, Frame]:
        """Show the stimuli for one frame: `frame = yield from stage.show(...)`.

        The frame has `index`, the flip time `t_s`, `late` if it was dropped, `focused`, `keys`,
        `clicks_px` and `pointer_px`. Frames in a row that are `timed` are judged as one
        presentation, and garbage collection and recalibration wait for them. A `contingent` frame
        returns just before the next refresh, with the freshest gaze. The other arguments serve the
        experiments shipped here.
        """
        replay = self._replay
        marked = timed if marked is None else marked
        scene = Scene(
            self._drawing.place(stimuli, self._state.frame.t_s),
            tuple(overlay),
            timed,
            mouse_gaze_px,
            marked,
            contingent,
        )
        journalled = replay.keeps_frames and not replay.within_step
        if journalled and not replay.among_frames:
            steps = replay.first_frame(scene, self._waiter.follow)
            return self._state.yield_check.watch(steps, "show")
        self._waiter.follow(scene)
        return self._state.yield_check.watch_frame(scene, replay.note_frame if journalled else None)

    @_step
    def present(
        self,
        *stimuli: Changing,
        duration_s: float,
        marker: int | None = None,
        judged: bool = True,
        contingent: bool = False,
        overlay: Iterable[Stimulus] = (),
    ) -> Procedure[Presentation | None]:
        """Show the stimuli for the nearest whole number of frames. The next frame removes them.

        A fixation break or a dropped frame meanwhile rejects the trial.

        Args:
            stimuli: Each may be a list, or a function of the seconds since onset.
            duration_s: How long to show them.
            marker: The EEG or MEG trigger code for the onset, from 1 to 255.
            judged: False for feedback or adaptation. It then cannot reject its trial, and reaction
                times do not count from it.
            contingent: True for stimuli that follow the eyes. Their functions are called with the
                freshest gaze, and fixation is not checked.
            overlay: For the experiments shipped here.
        """
        showing = Showing(
            presented=_listed(stimuli),
            overlay=tuple(overlay),
            marker=marker,
            judged=judged,
            contingent=contingent,
        )
        require_a_frame(duration_s, self._settings.rig.display.refresh_hz)
        fixation_px = self._drawing.fixation_px
        show = functools.partial(self._present, showing, duration_s, fixation_px)
        if self._replay.within_step:
            return (yield from show())
        listed = showing.presented or ()
        show_again = None
        if self._replay.replaying:
            as_it_was = replace(showing, presented=list(map(as_it_is_now, listed)))
            show_again = functools.partial(self._present, as_it_was, duration_s, fixation_px)
        presented = Presented(self._replay.line, duration_s, judged, may_adapt(listed), show_again)
        return (yield from self._replay.present(presented, show))

    @_step
    def wait_keys(
        self,
        *names: str | int,
        show: _Stimuli = (),
        present: _Stimuli = None,
        timeout_s: float | None = None,
        marker: int | None = None,
        judged: bool = True,
        contingent: bool = False,
    ) -> Generator[Scene, Frame, Key | None]:
        """Wait for one of the named keys, such as "left" or "space", or for any if none is named.

        Returns a key, which equals its name and has the reaction time `rt_s`, or None after the
        time-out. The time counts from the onset of the last `present`, and a key pressed during
        that presentation counts.

        Args:
            names: "trigger" is the scanner's trigger, as the rig names it.
            show: Stimuli to draw meanwhile, such as the fixation target.
            present: Stimuli to present on top of those, until the response or the time-out. The
                reaction time then counts from their onset, and no earlier response counts.
            timeout_s: The longest wait, which is rounded to whole frames.
            marker: As for the step `present`.
            judged: As for the step `present`.
            contingent: As for the step `present`.
        """
        showing = _showing(show, present, marker, judged=judged, contingent=contingent)
        return (yield from self._asking.key(names, showing, timeout_s))

    @_step
    def wait_saccade(
        self,
        *,
        show: _Stimuli = (),
        present: _Stimuli = None,
        timeout_s: float | None = None,
        marker: int | None = None,
        judged: bool = True,
        detector: SaccadeDetector | None = None,
    ) -> Generator[Scene, Frame, Saccade | None]:
        """Wait for a saccade, and return it while it is still under way, or None at the time-out.

        It has its latency `rt_s`, and the members that `SaccadeDetector` gives it. Its end is
        filled in during the next steps. Give a `detector` for other thresholds than the usual. The
        other arguments are as for `wait_keys`, but fixation is not checked.
        """
        showing = _showing(show, present, marker, judged=judged, contingent=True)
        return (yield from self._asking.saccade(detector, showing, timeout_s))

    @_step
    def wait_gaze(
        self,
        center_deg: Point,
        radius_deg: float,
        duration_s: float = 0,
        *,
        show: _Stimuli = (),
        present: _Stimuli = None,
        timeout_s: float | None = None,
        marker: int | None = None,
        judged: bool = True,
    ) -> Generator[Scene, Frame, Look | None]:
        """Wait until gaze has stayed within `radius_deg` of a place for `duration_s`.

        Returns a look with the time until gaze arrived, `rt_s`, and its mean place, `point_deg`, or
        None at the time-out. The other arguments are as for `wait_keys`, but fixation is not
        checked.
        """
        showing = _showing(show, present, marker, judged=judged, contingent=True)
        center_px = self.to_px(center_deg)
        return (yield from self._asking.gaze(center_px, radius_deg, duration_s, showing, timeout_s))

    @_step
    def wait_fixation(self, *stimuli: Changing, duration_s: float = 0.3) -> Procedure[None]:
        """Show the stimuli until gaze has stayed at the `fixate` point for that long."""
        if not duration_s < math.inf:
            raise InputError(f"This wait cannot end: duration_s = {duration_s}.")
        frames = round(duration_s * self._settings.rig.display.refresh_hz)

        def show() -> Procedure[bool | None]:
            until = UntilFixating(self._state, duration_s, frames)
            return self._waiter.wait(until, Showing(beneath=_listed(stimuli)))

        yield from self._replay.pause("wait_fixation", show)

    @_step
    def instruct(self, text: str, *, name: str = "instructions") -> Procedure[None]:
        """Show an instruction screen until Space is pressed. An empty text is left out.

        `name` is what the event log calls the screen.
        """
        if text.strip():
            yield from self._replay.instruct(functools.partial(self._asking.instruct, text, name))

    @_step
    def trial(
        self, function: TrialFunction, rules: Rules = _USUAL, /, **labels: object
    ) -> Generator[Scene, Frame, Event]:
        """Run one trial, `function(**labels)`, and run it again at once if it is rejected.

        The function is a generator that returns a dictionary of results. Labels and results become
        one row of `trials.csv`, which is returned. After five rejections the trial is given up, and
        its row has `accepted = False`.
        """
        require_storable(labels)
        return (yield from self._runner.run(function, [labels], rules, is_list=False))[0]

    @_step
    def trials(
        self,
        function: TrialFunction,
        conditions: Conditions,
        repeats: int = 1,
        *,
        rules: Rules = _USUAL,
    ) -> Generator[Scene, Frame, list[Event]]:
        """Run every condition once in each of `repeats` repetitions, in shuffled order.

        `function` is as for `trial`. `conditions` is a dictionary of factors to cross, a list of
        rows, or a CSV file. A rejected trial is run again at the end. Returns the last row of each
        trial.
        """
        order = self._lists.next_order(conditions, repeats)
        return (yield from self._runner.run(function, order, rules, is_list=True))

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
        center_px = as_point(center_px)
        if tolerance_px is None:
            tolerance_px = self._settings.rig.geometry.px_per_deg(center_px) * (tolerance_deg or 0)
        self._drawing.count_from(center_px)
        return self._state.fixate(center_px, tolerance_px)

    def to_px(self, point_deg: Point) -> Point:
        """Return the pixels of a place so many degrees right of and above the `fixate` point."""
        return self._drawing.to_px(point_deg)

    def load_map(self, eye: str | None = None, fixation_px: Point | None = None) -> Map:
        """Return the run's `--map` as a `BlindSpotMap`, for this rig and a chosen fixation point.

        Name the `eye` if the run was given a map of each.
        """
        if self._provisions.maps is None:
            raise InputError("stage.load_map: there is no map here.")
        chosen_px = None if fixation_px is None else as_point(fixation_px)
        mapped = self._provisions.maps.load(eye, chosen_px)
        self._state.log(
            "map",
            participant=mapped.participant,
            eye=mapped.eye,
            fixation_px=mapped.fixation_px,
            simulated=mapped.simulated,
            safe_zone=vars(mapped.safe_zone),
        )
        return mapped

    @_step
    def recheck(
        self, spot: Map | None = None, *, trials: int | None = None, text: str | None = None
    ) -> Generator[Scene, Frame, Recheck]:
        """Test whether the map's safe zone still holds. `text` replaces the instruction.

        Call it between trials. `spot` is by default the run's map. The result is true only if its
        `verdict` is "holds", and not "shifted" or "unclear".
        """
        maps = self._provisions.maps
        if maps is None:
            raise InputError("stage.recheck: there is no map here.")
        if self._state.judge.in_trial:
            raise InputError("A trial cannot hold a recheck: call stage.recheck between trials.")
        self._rechecks += 1
        spot = self.load_map() if spot is None else spot
        found = self._replay.hand_back_verdict()
        if found:
            yield from self._replay.after_handing_back()
        else:
            with self._replay.recheck():
                found = yield from self._recheck(maps, spot, trials, text)
            self._replay.journal("recheck", number=self._rechecks, **found)
            if found["verdict"] != "holds":
                self._state.log("warning", text=f"Recheck {self._rechecks}: {found['text']}")
        return Recheck(
            verdict=found["verdict"],
            probability_holds=found["probability_holds"],
            rate_seen=found["zone_seen"]["value"],
            shift_deg=as_point(found["shift_deg"]),
            text=found["text"],
        )

    def play(self, sound: str) -> None:
        """Start "click", "done", "error" or one of the experiment's sounds at the next flip."""
        known = [*BEEPS, *self._provisions.sounds]
        if sound not in known:
            raise InputError(
                f"stage.play: there is no sound {sound!r}.{did_you_mean(str(sound), known)} "
                f"The sounds are {', '.join(known)}."
            )
        if not self._replay.passing_over:
            self._state.play(sound)

    def log(self, event: str, **fields: object) -> None:
        """Add a record with these fields to the event log, at the time of the latest frame."""
        self._state.progress += 1
        if event == "trial":
            self._state.rows += 1
        self._replay.log(event, fields)

    def rng(self, name: str) -> np.random.Generator:
        """Return a NumPy random generator that is fixed by the run's seed and the name.

        Call it once and keep it, since a second call gives the same numbers again. A resumed run
        gets the numbers of one that was never interrupted, in its trials and between them.
        """
        in_trial = self._state.judge.in_trial
        # A trial that is run again may ask for its numbers again.
        asked_again = in_trial and self._generator_rows.get(name) in self._runner.earlier_attempts
        if name in self._generator_rows and not asked_again:
            warnings.warn(
                f'stage.rng("{name}") was called more than once, and gave the same numbers each '
                "time. Call it once, before the loop, and keep the generator.",
                InputWarning,
                stacklevel=2,
            )
        self._generator_rows[name] = self._state.rows if in_trial else None
        return self._streams.make(name, outlasts_trials=not self._replay.within_step)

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
        """Whether a resumed run has yet to come to the place of its interruption."""
        return self._replay.replaying

    @property
    def interruptions(self) -> int:
        """How often a screen of the engine's, such as a calibration, has broken in."""
        return self._state.interruptions

    @property
    def rows_so_far(self) -> int:
        """The number of trials so far, with the rejected ones."""
        return self._state.rows

    @property
    def latest_presentation(self) -> Presentation:
        """The presentation that began last. There must have been one."""
        assert self._state.judge.latest
        return self._state.judge.latest

    def recorded(self, event: str = "trial", **labels: object) -> Iterator[Event]:
        """Pass over the journal's next rows with those labels, where they cannot be foreseen."""
        while row := self._state.past.take_row(event, labels):
            self._replay.handed_back()
            yield row

    def set_up_with(self, key: str | None) -> None:
        """Name the experimenter's key for the tracker's set-up, or none."""
        self._state.inputs.set_up_key = key

    def put_pointer(self, point_px: Point) -> None:
        """Move the mouse pointer."""
        self._state.inputs.put_pointer(point_px)

    def _present(
        self, showing: Showing, duration_s: float, fixation_px: Point | None
    ) -> Procedure[Presentation]:
        """Present around that fixation point, which for one shown again may be an earlier one."""
        current_px = self._drawing.fixation_px
        if fixation_px != current_px:
            self._drawing.count_from(fixation_px)
        yield from self._waiter.wait(Until[None](), showing, duration_s)
        if fixation_px != current_px:
            self._drawing.count_from(current_px)
        return self.latest_presentation

    def _recheck(
        self, maps: MapSource, spot: Map, trials: int | None, text: str | None
    ) -> Procedure[Result]:
        """Run a recheck, and then go back to the study's own fixation point."""
        fixation = self._state.fixation
        found = yield from maps.recheck(self, spot, self._rechecks, trials, text)
        if fixation:
            self.fixate(*fixation)
        else:
            self._drawing.count_from(None)
            self._state.free_gaze()
        return found


def _listed(stimuli: _Stimuli) -> tuple[Changing, ...]:
    """Return one stimulus, or any collection of them, as a flat tuple."""
    if isinstance(stimuli, Iterable) and not isinstance(stimuli, str):
        return tuple(flattened(stimuli))
    return tuple(flattened([stimuli]))


def _showing(
    show: _Stimuli, present: _Stimuli, marker: int | None, *, judged: bool, contingent: bool
) -> Showing:
    """Return what a wait for a response draws, from its arguments."""
    return Showing(
        beneath=_listed(show),
        presented=None if present is None else _listed(present),
        marker=marker,
        judged=judged,
        contingent=contingent,
    )
