"""Prompts a dry run's participant in a script's own loops, and stops a wait that never ends."""

from collections.abc import Generator
from contextlib import closing, suppress
from itertools import takewhile

from ..config.rig import Rig
from ..errors import InputError, warn
from ..io.inputs import Awaited
from ..io.keys import PARTICIPANTS_KEYS, TRIGGER, usual_name
from ..loop.state import RunState
from ..loop.yield_check import paused_at
from ..stimuli.scene import Procedure
from .source import OpenLoop, innermost_open_loop

# All in simulated seconds since the last response, trial or record of the script's.
_LOOK_EVERY_S = 3
# A loop may read gaze in a function that we do not see, so by then the eyes are tried too.
_TRY_EVERYTHING_S = 60
_GIVE_UP_S = 600
# Whatever a script does, it finishes a trial or itself in this time.
_LONGEST_TRIAL_S = 2 * 3600
_MOST_TRIALS_IN_A_LOOP = 5000
# The method of `TrialRunner` that runs a trial once. Its callers are outside the trial.
_RUNS_ONE_TRIAL = "_attempt"
_WAITS = {
    "key": "a key",
    "fixation": "gaze to stay in the fixation window, which may be too small",
    "gaze": "gaze to stay in its window, which may be too small",
    "saccade": "a saccade",
}


def stopped_if_endless(
    procedure: Procedure[None], state: RunState, real_rig: Rig | None
) -> Procedure[None]:
    """Return the procedure, with an `InputError` at the line of a wait that does not end.

    `real_rig` is the one that the session will have, or None if that is not known.
    """
    if not isinstance(procedure, Generator):
        return procedure
    return _Watch(procedure, state, real_rig).run()


class _Watch:
    """Looks every few seconds at what a procedure is waiting for, and for how long."""

    def __init__(self, procedure: Procedure[None], state: RunState, real_rig: Rig | None) -> None:
        self._procedure = procedure
        self._state = state
        self._has_gaze = real_rig is None or real_rig.tracker.kind != "none"
        # Only these boxes send a key that a frame calls "trigger".
        box = real_rig.box if real_rig else None
        sends_trigger = real_rig is None or (box is not None and box.kind in ("forp", "syncbox"))
        self._keys = (*PARTICIPANTS_KEYS, TRIGGER) if sends_trigger else PARTICIPANTS_KEYS
        # The time since the script got any further, and since it finished a trial.
        self._idle_s = 0.0
        self._trial_s = 0.0
        self._progress = state.progress
        self._rows = state.rows

    def run(self) -> Procedure[None]:
        """Pass the procedure's scenes on, and raise any error at the line where it stands."""
        procedure = self._procedure
        next_look_s = self._state.frame.t_s + _LOOK_EVERY_S
        with closing(procedure), suppress(StopIteration):
            scene = next(procedure)
            while True:
                try:
                    frame = yield scene
                    if frame.t_s >= next_look_s:
                        next_look_s = frame.t_s + _LOOK_EVERY_S
                        self._look()
                except Exception as error:
                    procedure.throw(error)
                    raise
                scene = procedure.send(frame)

    def _look(self) -> None:
        """See what the script is waiting for. Ask the participant for that, or give up."""
        self._count_time()
        places = paused_at(self._procedure)[::-1]
        self._require_an_end_to_the_trials(innermost_open_loop(places))
        # A loop around a trial is not what the trial waits in.
        within_trial = takewhile(lambda place: place.f_code.co_name != _RUNS_ONE_TRIAL, places)
        loop = innermost_open_loop(within_trial)
        awaited = self._state.inputs.awaited
        step_waits_for = _WAITS.get(awaited.kind) if awaited else None
        if self._trial_s > _LONGEST_TRIAL_S:
            raise _endless(loop, step_waits_for, self._trial_s)
        waits_for_key = awaited is not None and awaited.kind == "key"
        if step_waits_for and not waits_for_key and self._idle_s > _GIVE_UP_S:
            raise _endless(None, step_waits_for, self._idle_s)
        if loop is None or not self._idle_s:
            return
        ends_by_itself = loop.counts_time or loop.may_run_out
        if self._idle_s > _GIVE_UP_S and not ends_by_itself:
            raise _endless(loop, step_waits_for, self._idle_s)
        if not step_waits_for and (loop.ends_by_hand or not ends_by_itself):
            self._state.inputs.awaited = self._prompt(loop, may_look_about=not ends_by_itself)

    def _count_time(self) -> None:
        state = self._state
        self._trial_s = self._trial_s + _LOOK_EVERY_S if state.rows == self._rows else 0
        is_idle = state.progress == self._progress and self._trial_s > 0
        self._idle_s = self._idle_s + _LOOK_EVERY_S if is_idle else 0
        self._progress = state.progress
        self._rows = state.rows

    def _require_an_end_to_the_trials(self, loop: OpenLoop | None) -> None:
        if self._state.rows > _MOST_TRIALS_IN_A_LOOP and loop and not loop.counts_time:
            raise InputError(
                f"This loop cannot end. The one that begins at line {loop.node.lineno} has not "
                f"ended after {_MOST_TRIALS_IN_A_LOOP} trials, with responses given at random."
            )

    def _prompt(self, loop: OpenLoop, *, may_look_about: bool) -> Awaited:
        """Return what to ask of the participant in a loop over single frames."""
        everything = self._idle_s > _TRY_EVERYTHING_S
        named = tuple(text for text in loop.texts if usual_name(text) in self._keys)
        keys = self._keys if everything else named
        waits_for_gaze = may_look_about and "gaze" in loop.waits_for
        if waits_for_gaze and not self._has_gaze:
            warn(
                f"The loop at line {loop.node.lineno} waits for gaze, and the rig has no "
                "[tracker]. A real run may never get past it."
            )
        looks = waits_for_gaze or (may_look_about and everything)
        return Awaited("gaze_frames" if looks else "frames", keys)


def _endless(loop: OpenLoop | None, step_waits_for: str | None, waited_s: float) -> InputError:
    """Return the error that says what a loop or a step has waited for in vain."""
    if loop:
        inputs = " or ".join(loop.waits_for) or "something other than a key, the mouse or gaze"
        what = f"The loop that begins at line {loop.node.lineno} waits for {inputs}"
    else:
        what = f"It waits for {step_waits_for or 'the end of its trial'}"
    return InputError(
        f"This wait cannot end. {what}. The simulated participant has looked about, clicked and "
        f"pressed keys for {waited_s / 60:.0f} minutes."
    )
