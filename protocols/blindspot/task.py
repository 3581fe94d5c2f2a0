"""The one loop over a section's trials, whatever chooses them and however they are answered."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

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
    """What one trial shows, and how it is labelled."""

    # Gives the stimulus for each frame, counted from 0.
    target: Callable[[int], Shape]
    # Columns of trials.csv.
    labels: Mapping[str, object]
    # The lines of the progress overlay.
    progress: tuple[str, ...]


class Section(Protocol):
    """A block of trials, which chooses each from the responses so far."""

    def propose(self) -> Computation[Trial | None]:
        """Compute the next trial, or None at the end. It is the same until `record` is called."""

    def record(self, row: Event) -> None:
        """Take in the row of an accepted trial."""

    def take_back(self) -> None:
        """Forget the last response."""


@dataclass(frozen=True, kw_only=True)
class Response:
    """What the participant did in one attempt at a trial."""

    seen: bool
    # The reaction time from the flip that took the stimulus away. None if no key was pressed.
    response_s: float | None
    # The tracker's samples while the stimulus showed. The first columns are t_s, x_px and y_px.
    gaze_samples: Floats
    # A reason to reject the trial that lies in the response itself, such as "early_press".
    fault: str | None = None


class Task:
    """What the participant does in a trial and between trials.

    A subclass writes `pause`, `await_start` and `attempt`, and `run` calls them in that order.
    """

    def __init__(self, screen: Screen, timing: TrialTable) -> None:
        self.screen = screen
        self.timing = timing
        # The last trial's row, for as long as it can be set aside.
        self._revocable_row: Event | None = None
        # The last trial has been set aside, and the section has yet to forget it.
        self._was_set_aside = False

    def pause(self, proposal: Computation[Trial | None] | None) -> Procedure[Trial | None]:
        """Let the time between two trials pass, and return the proposal's result, if any."""
        raise NotImplementedError

    def await_start(self) -> Procedure[None]:
        """Wait until the stimulus may begin, or the last trial is set aside."""
        raise NotImplementedError

    def attempt(self, target: Callable[[int], Shape]) -> Procedure[Response]:
        """Show the stimulus, and return the response."""
        raise NotImplementedError

    def set_aside(self, fault: str) -> bool:
        """Reject the last trial after all. Return False if it is too late for that."""
        row = self._revocable_row
        if row is None:
            return False
        self.screen.stage.log(SET_ASIDE, onset_frame=row["onset_frame"], fault=fault)
        self._revocable_row = None
        self._was_set_aside = True
        return True

    def run(self, section: Section) -> Procedure[None]:
        """Run trials until the section has no more."""
        while True:
            trial = yield from self.pause(section.propose())
            # A resumed run takes its finished trials from the journal, and shows nothing for them.
            replaying = self.screen.stage.replaying
            if trial and not replaying and not self._was_set_aside:
                yield from self._get_ready(trial)
            if self._was_set_aside:
                self._was_set_aside = False
                section.take_back()
                continue
            if trial is None:
                return
            self._revocable_row = None
            row = yield from self._run_until_accepted(trial, is_ready=not replaying)
            section.record(row)
            self._revocable_row = None if replaying else row

    def _get_ready(self, trial: Trial) -> Procedure[None]:
        """Update the progress overlay, give any instructions, and wait for the trial's start."""
        self.screen.show_progress(*trial.progress)
        yield from self.screen.instruct()
        yield from self.await_start()

    def _run_until_accepted(self, trial: Trial, *, is_ready: bool) -> Procedure[Event]:
        """Run the trial as often as it is rejected, and return the accepted row.

        `is_ready` says that the wait for the first attempt's start is over already.
        """

        def one_attempt(**_labels: object) -> Procedure[Event]:
            nonlocal is_ready
            if not is_ready:
                yield from self._get_ready(trial)
            is_ready = False
            response = yield from self.attempt(trial.target)
            return self._results(trial.target(0).center_px, response)

        def pause_if_rejected(row: Event) -> Procedure[None]:
            if not row["accepted"]:
                yield from self.pause(None)

        repeats = self.screen.plan.settings.max_timing_repeats
        rules = Rules(tries=None, timing_repeats=repeats, after=pause_if_rejected)
        return self.screen.stage.trial(one_attempt, rules, **trial.labels)

    def _results(self, center_px: Point, response: Response) -> Event:
        """Return an attempt's columns of trials.csv: stimulus position, mean gaze and response."""
        plan = self.screen.plan
        x_deg, y_deg = plan.geometry.to_deg(center_px, plan.fixation_px).tolist()
        samples = response.gaze_samples
        # A sample's columns begin with time, x and y. Lost gaze is NaN.
        has_gaze = np.isfinite(samples[:, 1])
        gaze_px = samples[has_gaze, 1:3]
        gaze_deg = [None, None]
        if len(gaze_px):
            gaze_deg = plan.geometry.to_deg(gaze_px.mean(axis=0), plan.fixation_px).tolist()
        results: Event = {
            "x_px": center_px[0],
            "y_px": center_px[1],
            "x_deg": x_deg,
            "y_deg": y_deg,
            "gaze_x_deg": gaze_deg[0],
            "gaze_y_deg": gaze_deg[1],
            "seen": response.seen,
            "response_s": response.response_s,
        }
        if response.fault:
            results["fault"] = response.fault
        return results
