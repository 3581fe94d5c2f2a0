"""Prompts a dry run's participant in a script's own loops, and stops a wait that never ends."""

from collections.abc import Generator
from itertools import takewhile

from ..errors import InputError
from ..io.inputs import Awaited
from ..io.keys import KEY_NAMES, usual_name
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
_WAITS = {
    "key": "a key",
    "fixation": "gaze to stay in the fixation window, which may be too small",
    "gaze": "gaze to stay in its window, which may be too small",
    "saccade": "a saccade",
}


def stopped_if_endless(procedure: Procedure[None], state: RunState) -> Procedure[None]:
    """Return the procedure, with an `InputError` at the line of a wait that does not end."""
    return _watched(procedure, state) if isinstance(procedure, Generator) else procedure


def _watched(procedure: Procedure[None], state: RunState) -> Procedure[None]:
    clocks = _Clocks(state)
    try:
        scene = next(procedure)
        while True:
            try:
                frame = yield scene
                if frame.t_s >= clocks.next_look_s:
                    _look(procedure, state, clocks)
            except Exception as error:
                procedure.throw(error)
                raise
            scene = procedure.send(frame)
    except StopIteration:
        return
    finally:
        procedure.close()


class _Clocks:
    """How long it is since the script got any further, and since it finished a trial."""

    def __init__(self, state: RunState) -> None:
        self.next_look_s = state.frame.t_s + _LOOK_EVERY_S
        self.idle_s = 0.0
        self.trial_s = 0.0
        self._state = state
        self._progress = state.progress
        self._rows = state.rows

    def tick(self) -> None:
        state = self._state
        self.next_look_s = state.frame.t_s + _LOOK_EVERY_S
        self.trial_s = self.trial_s + _LOOK_EVERY_S if state.rows == self._rows else 0
        idle = state.progress == self._progress and self.trial_s > 0
        self.idle_s = self.idle_s + _LOOK_EVERY_S if idle else 0
        self._progress = state.progress
        self._rows = state.rows


def _look(procedure: Procedure[None], state: RunState, clocks: _Clocks) -> None:
    """See what the script is waiting for. Ask the participant for that, or give up."""
    clocks.tick()
    # A loop around a trial is not what the trial waits in.
    places = reversed(paused_at(procedure))
    loop = innermost_open_loop(takewhile(lambda place: place.f_code.co_name != "_attempt", places))
    awaited = state.inputs.awaited
    step_waits_for = _WAITS.get(awaited.kind) if awaited else None
    if clocks.trial_s > _LONGEST_TRIAL_S:
        raise _endless(loop, step_waits_for, clocks.trial_s)
    if step_waits_for and awaited and awaited.kind != "key" and clocks.idle_s > _GIVE_UP_S:
        raise _endless(None, step_waits_for, clocks.idle_s)
    if loop is None or loop.counts_time or not clocks.idle_s:
        return
    if clocks.idle_s > _GIVE_UP_S:
        raise _endless(loop, step_waits_for, clocks.idle_s)
    if not step_waits_for:
        state.inputs.awaited = _prompt(loop, clocks.idle_s)


def _prompt(loop: OpenLoop, idle_s: float) -> Awaited:
    """Return what to ask of the participant in a loop over single frames."""
    everything = idle_s > _TRY_EVERYTHING_S
    names = KEY_NAMES if everything else [t for t in loop.texts if usual_name(t) in KEY_NAMES]
    # The experimenter's keys would stop the run, and only a serial box sends the last two.
    keys = tuple(name for name in names if name not in ("e", "escape", "trigger", "box_e"))
    return Awaited("gaze_frames" if everything or "gaze" in loop.waits_for else "frames", keys)


def _endless(loop: OpenLoop | None, step_waits_for: str | None, waited_s: float) -> InputError:
    if loop:
        inputs = " or ".join(loop.waits_for) or "something other than a key, the mouse or gaze"
        what = f"The loop that begins at line {loop.node.lineno} waits for {inputs}"
    else:
        what = f"It waits for {step_waits_for or 'the end of its trial'}"
    return InputError(
        f"This wait cannot end. {what}. The simulated participant has looked about, clicked and "
        f"pressed keys for {waited_s / 60:.0f} minutes."
    )
