"""Waits for a response: a key, gaze at a place or a saccade. Between trials, it is journalled."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from typing import TypeVar

from ..config.rig import BoxTable
from ..config.settings import Settings
from ..errors import InputError, warn
from ..frame import Event
from ..gaze.saccades import Saccade, SaccadeDetector
from ..geometry import Point, as_point
from ..io.keys import TRIGGER, as_asked, checked_names, trigger_names, usual_name
from ..loop.state import RunState
from ..recording.events import KEY_WAIT, SACCADE_END, STEP_DONE
from ..stimuli.scene import Procedure
from .replay import Replay
from .responses import Key, Look
from .screens import screen_text
from .until import Response, SaccadeWatch, UntilGazeAt, UntilKey, UntilSaccade, UntilSpace
from .waiting import Showing, Waiter, checked_timeout_s

_T = TypeVar("_T")
_OfTheEyes = TypeVar("_OfTheEyes", Look, Saccade)
_ANY_BOX = BoxTable(port="any", kind="forp")
# A script that waits this briefly, again and again, polls the keys and must miss none.
_LONGEST_POLL_S = 0.25


class Asking:
    """The stage's waits for a response.

    A dry run `on_example_rig` may use any device, as that rig stands in for a lab's own.
    """

    def __init__(
        self,
        settings: Settings,
        state: RunState,
        waiter: Waiter,
        replay: Replay,
        *,
        dry_run: bool,
        on_example_rig: bool,
    ) -> None:
        self._settings = settings
        self._state = state
        self._waiter = waiter
        self._replay = replay
        self._lacks_a_tracker = (
            dry_run and not on_example_rig and settings.rig.tracker.kind == "none"
        )
        self._delay_s = settings.rig.display.delay_ms / 1000
        self._box = _ANY_BOX if on_example_rig else settings.rig.box
        self._triggers = trigger_names(self._box)
        self._key_waits = 0
        # The script's line of a brief wait that has timed out, its last frame, and its trial.
        self._polled: tuple[tuple[str, int], int, int] | None = None
        self._default_detector: SaccadeDetector | None = None
        self._watch: SaccadeWatch | None = None

    def instruct(self, text: str, name: str) -> Procedure[None]:
        """Show an instruction screen until Space, and journal it under that name."""
        showing = Showing(beneath=[screen_text(self._settings, text)])
        yield from self._respond(UntilSpace(self._state, self._delay_s, name, text), showing, None)

    def key(
        self, given: Sequence[str | int], showing: Showing, timeout_s: float | None
    ) -> Procedure[Key | None]:
        """Wait for one of those keys, or for any if none is given."""
        timeout_s = checked_timeout_s(timeout_s)
        names = checked_names(given, self._box, endless=timeout_s is None)
        replay = self._replay
        only_triggers = bool(names) and set(names) <= self._triggers
        if not replay.within_step:
            self._key_waits += 1
        if record := replay.hand_back_response(partial(_is_wait_for, names)):
            if record.get("trigger") and replay.catching_up:
                replay.catching_up.note_trigger(self._wait_for_scanner)
            yield from replay.after_handing_back()
            return _key_from(record["key"], names) if record["key"] else None
        if only_triggers and replay.catching_up:
            replay.catching_up.note_trigger(None)
        yield from replay.go_live()
        key = yield from self._await_key(names, showing, timeout_s)
        is_trigger = key is not None and key.name in self._triggers and bool(names)
        fields = vars(key) if key else None
        replay.journal(KEY_WAIT, number=self._key_waits, key=fields, trigger=is_trigger)
        return key

    def gaze(
        self,
        center_px: Point,
        radius_deg: float,
        duration_s: float,
        showing: Showing,
        timeout_s: float | None,
    ) -> Procedure[Look | None]:
        """Wait until gaze has stayed within that many degrees of a place."""
        rig = self._settings.rig
        timeout_s = checked_timeout_s(timeout_s)
        self._require_gaze("wait_gaze")
        if not (0 < radius_deg < 90 and 0 <= duration_s < math.inf):
            raise InputError(
                f"radius_deg = {radius_deg} and duration_s = {duration_s}: expected a radius "
                "above 0, and a duration of 0 or more."
            )
        radius_px = radius_deg * rig.geometry.px_per_deg(center_px)
        edges = zip(center_px, rig.geometry.size_px, strict=True)
        if timeout_s is None and any(abs(at_px) - radius_px > side / 2 for at_px, side in edges):
            raise InputError("This wait cannot end: its place is off the screen.")
        stay_frames = math.ceil(duration_s * rig.display.refresh_hz - 1e-9)

        def live() -> Procedure[Look | None]:
            until = UntilGazeAt(
                self._state,
                self._delay_s,
                center_px,
                radius_px,
                stay_frames,
                own_onset=showing.has_onset,
            )
            return self._respond(until, showing, timeout_s)

        return (yield from self._journalled("wait_gaze", live, _look_from))

    def saccade(
        self, detector: SaccadeDetector | None, showing: Showing, timeout_s: float | None
    ) -> Procedure[Saccade | None]:
        """Wait for a saccade. Its end is filled in during the frames that follow."""
        timeout_s = checked_timeout_s(timeout_s)
        self._require_gaze("wait_saccade")
        self._default_detector = self._default_detector or SaccadeDetector(self._settings.rig)
        detector = detector or self._default_detector
        if self._watch is None or self._watch.detector is not detector:
            self._watch = SaccadeWatch(self._state, detector)
        watch = self._watch

        def live() -> Procedure[Saccade | None]:
            until = UntilSaccade(self._state, self._delay_s, watch, own_onset=showing.has_onset)
            saccade = yield from self._respond(until, showing, timeout_s)
            watch.stop_after(saccade, None if self._replay.within_step else self._journal_end)
            return saccade

        return (yield from self._journalled("wait_saccade", live, self._saccade_from))

    def _await_key(
        self, names: Sequence[str], showing: Showing, timeout_s: float | None
    ) -> Procedure[Key | None]:
        state = self._state
        own_onset = showing.has_onset
        line = state.yield_check.step_line
        goes_on = not own_onset and self._polled == (line, state.frame.index, state.rows)
        until = UntilKey(
            state, self._delay_s, names, self._triggers, own_onset=own_onset, goes_on=goes_on
        )
        key = yield from self._respond(until, showing, timeout_s)
        polls = timeout_s is not None and timeout_s <= _LONGEST_POLL_S
        self._polled = (line, state.frame.index, state.rows) if polls and not key else None
        return key

    def _respond(
        self, until: Response[_T], showing: Showing, timeout_s: float | None
    ) -> Procedure[_T | None]:
        """Run the waiting loop for a response."""
        response = yield from self._waiter.wait(until, showing, timeout_s)
        if response is not None:
            self._state.progress += 1
            self._state.judge.responded_s = self._state.frame.t_s
        if not self._state.judge.in_trial:
            # Between trials, only the next response counts from a presentation.
            self._state.judge.origin = None
        return response

    def _journalled(
        self,
        name: str,
        live: Callable[[], Procedure[_OfTheEyes | None]],
        restored: Callable[[Event], _OfTheEyes],
    ) -> Procedure[_OfTheEyes | None]:
        """Wait for a response of the eyes and journal it, or hand back the one that was given."""
        replay = self._replay
        record = replay.hand_back_response(lambda e: e["event"] == STEP_DONE and e["name"] == name)
        if record:
            yield from replay.after_handing_back()
            return restored(record["result"]) if record["result"] else None
        yield from replay.go_live()
        response = yield from live()
        if not replay.within_step:
            replay.journal(STEP_DONE, name=name, result=asdict(response) if response else None)
        return response

    def _wait_for_scanner(self) -> Procedure[Key | None]:
        words = screen_text(self._settings, "Waiting for the scanner")
        return self._await_key([TRIGGER], Showing(beneath=[words]), None)

    def _journal_end(self, saccade: Saccade) -> None:
        self._state.log(SACCADE_END, saccade=asdict(saccade))

    def _saccade_from(self, fields: Event) -> Saccade:
        """Return a journalled saccade, with the end that it came to after its wait."""
        ends = (e["saccade"] for e in self._state.past.events if e["event"] == SACCADE_END)
        fields = next((end for end in ends if end["onset_s"] == fields["onset_s"]), fields)
        saccade = Saccade(**fields)
        saccade.start_px = as_point(saccade.start_px)
        saccade.end_px = as_point(saccade.end_px) if saccade.end_px else None
        return saccade

    def _require_gaze(self, step: str) -> None:
        """Refuse to wait for the eyes with no gaze. Warn if only the dry run has any."""
        cure = 'Give the rig a [tracker] (kind = "mouse" to try it out)'
        if not self._state.tracked:
            raise InputError(
                f"stage.{step} needs a gaze source. {cure}, and keep gaze.use_tracker = true."
            )
        if self._lacks_a_tracker:
            warn(f"A real run would stop at stage.{step}, which needs a gaze source. {cure}.")


def _is_wait_for(names: Sequence[str], record: Event) -> bool:
    """Return whether a record can be that of a wait for those keys."""
    if record["event"] != KEY_WAIT:
        return False
    key = record["key"]
    return not (key and names) or usual_name(key["name"]) in map(usual_name, names)


def _key_from(fields: Event, names: Sequence[str]) -> Key:
    return Key(as_asked(fields["name"], names), fields["rt_s"], fields["t_s"])


def _look_from(fields: Event) -> Look:
    return Look(as_point(fields["point_deg"]), fields["rt_s"], fields["t_s"])
