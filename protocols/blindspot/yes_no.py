"""The "Did you see it?" task of Ling et al. (2021): Space, the stimulus, and an arrow key."""

from collections.abc import Callable
from itertools import groupby

from ...engine.adaptive.incremental import Computation
from ...engine.frame import KeyEvent, answer_among
from ...engine.loop.presentation import ready
from ...engine.stimuli.scene import Procedure
from ...engine.stimuli.shapes import Shape
from .screen import Screen
from .settings import TrialTable
from .task import Response, Task, Trial

# The right arrow means "seen".
_RESPONSE_KEYS = ("left", "right")
# No one reacts to a stimulus sooner than this.
_EARLIEST_RESPONSE_S = 0.1
# The question is written after this long without a response. Otherwise a press that did not count
# would leave a blank screen for ever.
_REMINDER_S = 4


class YesNo(Task):
    """Self-paced trials. Between two of them, Backspace withdraws the last response."""

    def __init__(self, screen: Screen, timing: TrialTable) -> None:
        super().__init__(screen, timing)
        # The length of the next pause, which is 0 unless a trial has just been shown.
        self._pause_s = 0.0

    def pause(self, proposal: Computation[Trial | None] | None) -> Procedure[Trial | None]:
        """Show a blank screen between trials, and return the trial proposed meanwhile."""
        trial = None
        if proposal is None:
            yield from self.screen.pause(self._pause_s)
        else:
            trial = yield from self.screen.pause_and_compute(proposal, self._pause_s)
        self._pause_s = 0.0
        self._withdraw_on_backspace()
        return trial

    def await_start(self) -> Procedure[None]:
        """Wait for Space with the eye on the bull's-eye, or for the last trial to be withdrawn."""
        screen = self.screen
        while True:
            frame = yield from screen.show(screen.bullseye)
            if self._withdraw_on_backspace():
                return
            if "space" in frame.keys:
                if ready(screen.gate, frame):
                    return
                screen.stage.log("start_refused", refused="fixation")

    def attempt(self, target: Callable[[int], Shape]) -> Procedure[Response]:
        """Present the stimulus, ask whether it was seen, and wait for an arrow key."""
        screen = self.screen
        stage = screen.stage
        self._pause_s = self.timing.pause_s
        # Discard the gaze samples from before the stimulus.
        stage.gaze.unread()
        presentation = yield from screen.present(target, self.timing.duration_s)
        earliest_s = presentation.onset.t_s + presentation.delay_s + _EARLIEST_RESPONSE_S
        key = self._early_response(earliest_s)

        # The question is spoken, or written if there is no sound. An early response needs neither.
        written_prompt = (screen.layout.slide("prompt"),)
        prompt = () if stage.audible or key else written_prompt
        if not key:
            stage.play("prompt")
        offset = yield from screen.show(*prompt, timed=True)
        while not presentation.over:
            yield from screen.show(*prompt, timed=True)
        gaze_samples = stage.gaze.unread()

        remind_at_s = stage.frame.t_s + _REMINDER_S
        if not key:
            key = self._early_response(earliest_s)
        while not key:
            if stage.frame.t_s >= remind_at_s:
                prompt = written_prompt
            yield from screen.show(*prompt)
            key = answer_among(screen.take_presses(), _RESPONSE_KEYS)
        return Response(
            seen=key.name == "right", response_s=key.t_s - offset.t_s, gaze_samples=gaze_samples
        )

    def _early_response(self, earliest_s: float) -> KeyEvent | None:
        """Return the first arrow key pressed from that time on, and discard the other presses.

        Return None if there is none, or if the protocol takes no response before the question.
        """
        presses = [press for press in self.screen.take_presses() if press.t_s >= earliest_s]
        if not self.timing.early_answers:
            return None
        # Backspace takes back a response that was given while the stimulus still shows.
        backspaces = [index for index, press in enumerate(presses) if press.name == "backspace"]
        if backspaces:
            presses = presses[backspaces[-1] + 1 :]
        for _, simultaneous in groupby(presses, key=lambda press: press.t_s):
            if key := answer_among(simultaneous, _RESPONSE_KEYS):
                return key
        return None

    def _withdraw_on_backspace(self) -> bool:
        """Set the last trial aside if Backspace was pressed. Return whether that was done."""
        pressed = any(press.name == "backspace" for press in self.screen.take_presses())
        if pressed and self.set_aside("withdrawn"):
            self.screen.stage.play("error")
            return True
        return False
