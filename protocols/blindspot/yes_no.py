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
from .task import Answer, Task, Trial

# No one reacts to a stimulus sooner than this.
_EARLIEST_ANSWER_S = 0.1
# An answer that was not taken would leave a blank screen for ever.
_REMINDER_S = 4


class YesNo(Task):
    def __init__(self, screen: Screen, timing: TrialTable) -> None:
        super().__init__(screen, timing)
        self._pause_s = 0.0

    def pause(self, thinking: Computation[Trial | None] | None) -> Procedure[Trial | None]:
        trial = None
        if thinking is None:
            yield from self.screen.pause(self._pause_s)
        else:
            trial = yield from self.screen.pause_for(thinking, self._pause_s)
        self._pause_s = 0.0
        self._heed_backspace()
        return trial

    def await_start(self) -> Procedure[None]:
        screen = self.screen
        while True:
            frame = yield from screen.show(screen.bullseye)
            if self._heed_backspace():
                return
            if "space" in frame.keys:
                if ready(screen.gate, frame):
                    return
                screen.stage.log("start_refused", refused="fixation")

    def attempt(self, target: Callable[[int], Shape]) -> Procedure[Answer]:
        screen, stage = self.screen, self.screen.stage
        self._pause_s = self.timing.pause_s
        stage.gaze.unread()
        shown = yield from screen.present(target, self.timing.duration_s)
        earliest_s = shown.onset.t_s + shown.delay_s + _EARLIEST_ANSWER_S
        key = self._early_answer(earliest_s)
        written = (screen.layout.slide("prompt"),)
        prompt = () if stage.audible or key else written
        if not key:
            stage.play("prompt")
        offset = yield from screen.show(*prompt, timed=True)
        while not shown.over:
            yield from screen.show(*prompt, timed=True)
        samples = stage.gaze.unread()
        remind_s = stage.frame.t_s + _REMINDER_S
        key = key or self._early_answer(earliest_s)
        while not key:
            yield from screen.show(*(written if stage.frame.t_s >= remind_s else prompt))
            key = answer_among(screen.take_presses(), ("left", "right"))
        return Answer(key.name == "right", key.t_s - offset.t_s, samples)

    def _early_answer(self, earliest_s: float) -> KeyEvent | None:
        """The first answer from that time on, if the protocol takes one before the question."""
        presses = [press for press in self.screen.take_presses() if press.t_s >= earliest_s]
        if not self.timing.early_answers:
            return None
        # Backspace takes back an answer that was given while the stimulus still shows.
        backspaces = [index for index, press in enumerate(presses) if press.name == "backspace"]
        if backspaces:
            presses = presses[backspaces[-1] + 1 :]
        for _, together in groupby(presses, key=lambda press: press.t_s):
            if key := answer_among(together, ("left", "right")):
                return key
        return None

    def _heed_backspace(self) -> bool:
        """Set the last trial aside if Backspace was pressed. Return whether that was done."""
        pressed = any(press.name == "backspace" for press in self.screen.take_presses())
        if done := pressed and self.set_aside("withdrawn"):
            self.screen.stage.play("error")
        return done
