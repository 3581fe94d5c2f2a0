"""The one loop over a section's trials, whatever chooses them and however they are answered."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ...engine.adaptive.incremental import Computation
from ...engine.frame import Event
from ...engine.geometry import Floats, Point
from ...engine.recording.events import SET_ASIDE
from ...engine.stimuli.scene import Procedure
from ...engine.stimuli.shapes import Shape
from ...engine.study.trials import Rules
from .screen import Screen
from .settings import TrialTable


@dataclass(frozen=True)
class Trial:
    # The stimulus in each frame, counted from 0.
    target: Callable[[int], Shape]
    # Columns of trials.csv.
    labels: Mapping[str, Any]
    # The lines that D shows.
    progress: tuple[str, ...]


class Section(Protocol):
    """Chooses trials from the answers so far."""

    def propose(self) -> Computation[Trial | None]:
        """The next trial, or None at the end. It is the same until an answer is recorded."""

    def record(self, row: Event) -> None: ...

    def take_back(self) -> None:
        """Forget the last answer."""


@dataclass(frozen=True)
class Answer:
    seen: bool
    # From the flip that took the stimulus away. None if no key was pressed.
    response_s: float | None
    # Those of the tracker while the stimulus showed.
    samples: Floats
    # The participant's own reason for rejecting the trial.
    fault: str | None = None


class Task:
    """What the participant does in a trial and between trials. A subclass fills in three steps."""

    def __init__(self, screen: Screen, timing: TrialTable) -> None:
        self.screen = screen
        self.timing = timing
        # The last trial's row, for as long as it can be set aside.
        self._revocable: Event | None = None
        self._was_set_aside = False

    def pause(self, thinking: Computation[Trial | None] | None) -> Procedure[Trial | None]:
        """Let the time between two trials pass. Return what `thinking` comes to meanwhile."""
        raise NotImplementedError

    def await_start(self) -> Procedure[None]:
        """Wait until the stimulus may begin, or the last trial is set aside."""
        raise NotImplementedError

    def attempt(self, target: Callable[[int], Shape]) -> Procedure[Answer]:
        """Show the stimulus, and take the answer."""
        raise NotImplementedError

    def set_aside(self, fault: str) -> bool:
        """Reject the last trial after all. Return False if it is too late for that."""
        if self._revocable is None:
            return False
        self.screen.stage.log(SET_ASIDE, onset_frame=self._revocable["onset_frame"], fault=fault)
        self._revocable = None
        self._was_set_aside = True
        return True

    def run(self, section: Section) -> Procedure[None]:
        """Run trials until the section has no more."""
        screen = self.screen
        while True:
            trial = yield from self.pause(section.propose())
            recalled = screen.stage.replaying
            if trial and not recalled and not self._was_set_aside:
                screen.show_progress(*trial.progress)
                yield from screen.instruct()
                yield from self.await_start()
            if self._was_set_aside:
                self._was_set_aside = False
                section.take_back()
                continue
            if trial is None:
                return
            self._revocable = None
            row = yield from self._until_accepted(trial, started=not recalled)
            section.record(row)
            self._revocable = None if recalled else row

    def _until_accepted(self, trial: Trial, *, started: bool) -> Procedure[Event]:
        screen = self.screen

        def one_attempt(**_: Any) -> Procedure[Event]:
            nonlocal started
            if not started:
                screen.show_progress(*trial.progress)
                yield from screen.instruct()
                yield from self.await_start()
            started = False
            answer = yield from self.attempt(trial.target)
            return self._results(trial.target(0).center_px, answer)

        def after(row: Event) -> Procedure[None]:
            if not row["accepted"]:
                yield from self.pause(None)

        repeats = screen.plan.settings.max_timing_repeats
        rules = Rules(tries=None, timing_repeats=repeats, after=after)
        return screen.stage.trial(one_attempt, rules, **trial.labels)

    def _results(self, center_px: Point, answer: Answer) -> Event:
        plan = self.screen.plan
        x_deg, y_deg = plan.geometry.to_deg(center_px, plan.fixation_px).tolist()
        gaze_px = answer.samples[np.isfinite(answer.samples[:, 1]), 1:3]
        gaze_deg = [None, None]
        if len(gaze_px):
            gaze_deg = plan.geometry.to_deg(gaze_px.mean(axis=0), plan.fixation_px).tolist()
        return {
            "x_px": center_px[0],
            "y_px": center_px[1],
            "x_deg": x_deg,
            "y_deg": y_deg,
            "gaze_x_deg": gaze_deg[0],
            "gaze_y_deg": gaze_deg[1],
            "seen": answer.seen,
            "response_s": answer.response_s,
            **({"fault": answer.fault} if answer.fault else {}),
        }
