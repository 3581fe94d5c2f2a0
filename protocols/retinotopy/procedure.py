"""From the first scan's summary to the last slide."""

import math
from collections.abc import Callable
from dataclasses import asdict
from functools import partial

from ...engine.frame import Event, Frame, Procedure
from ...engine.slides import words_of
from ...engine.stage import Stage, seeded
from ...engine.stimuli import Stimulus, Text
from ...engine.trials import Rules
from .layout import Layout
from .scanner import ScanClock
from .schedule import Schedule
from .settings import RetinotopySettings, ScanTable, key_names
from .show import Show
from .task import FixationTask, turn_s

_GO = frozenset(["space", "enter", "return"])
_MENU_ROWS = 9
# Only the operator can decide to repeat a scan.
_SCAN = Rules("scan_end", spoilt_by=())


def waiting_text(settings: RetinotopySettings) -> Text:
    return words_of(settings, "Waiting for the scanner", -0.44)


def length_words(scan: ScanTable, tr_s: float) -> str:
    schedule = Schedule(scan)
    minutes, seconds = divmod(round(schedule.length_s), 60)
    return (
        f"{schedule.length_s:g} s ({minutes}:{seconds:02}), "
        f"{schedule.volumes(tr_s)} volumes of {tr_s:g} s"
    )


class Session:
    """`make_show` takes a scan's place in the protocol and its number in the run."""

    def __init__(
        self,
        stage: Stage,
        settings: RetinotopySettings,
        layout: Layout,
        make_show: Callable[[int, int], Show],
    ) -> None:
        self._stage, self._settings = stage, settings
        self._layout, self._make_show = layout, make_show
        self._triggers = key_names(settings.scanner.trigger_keys)
        self._responses = key_names(settings.scanner.response_keys)
        self._score = ""
        # The latest trigger before a scan, and how many came in a row.
        self._stray_s, self._strays = -math.inf, 0

    def run(self) -> Procedure[None]:
        stage, settings, at_px = self._stage, self._settings, self._layout.fixation_px
        stage.fixate(
            at_px, settings.fixation.tolerance_deg * settings.rig.geometry.px_per_deg(at_px)
        )
        done = [end["entry"] for end in stage.recorded("scan_end") if end["finished"]]
        begun = [event for event in stage.history if event["event"] == "ready"]
        entry = begun[-1]["entry"] if begun and begun[-1]["number"] > len(done) else None
        cursor = done[-1] + 1 if done else 0
        while True:
            if entry is None:
                entry = (
                    (yield from self._pick(done, cursor)) if settings.operator_picks else len(done)
                )
            if entry == len(settings.scans):
                break
            cursor = entry
            if (yield from self._scan(entry, len(done) + 1)):
                done.append(entry)
                cursor += 1
            entry = None
        stage.complete()
        yield from self._slide("end", f"{settings.text.end}\n\nOperator: Space finishes.", _GO)

    def _slide(
        self, name: str, words: str, keys: frozenset[str], entry: int | None = None
    ) -> Procedure[str]:
        """Below the score of the last scan, until one of the keys."""
        self._stage.log("slide", name=name, entry=entry)
        text = words_of(self._settings, f"{self._score}\n\n{words}")
        while True:
            frame = yield from self._stage.show(text)
            if self._triggers.intersection(frame.keys):
                self._stray_s, self._strays = frame.t_s, self._early(frame.t_s) + 1
            if pressed := [key for key in frame.keys if key in keys]:
                return pressed[0]

    def _early(self, now_s: float) -> int:
        """How many triggers a scanner that is already running has sent."""
        return self._strays * (now_s - self._stray_s < 1.5 * self._settings.scanner.tr_s)

    def _pick(self, done: list[int], entry: int) -> Procedure[int]:
        """The entry after the last is the end."""
        scans = self._settings.scans
        names = [f"{scan.name}{' (done)' * (n in done)}" for n, scan in enumerate(scans)]
        names.append("Finish")
        while True:
            first = max(0, min(entry - _MENU_ROWS // 2, len(names) - _MENU_ROWS))
            rows = [f">  {name}  <" if n == entry else name for n, name in enumerate(names)]
            words = "\n".join(rows[first : first + _MENU_ROWS])
            words += "\n\nOperator: up and down choose, and Space goes on."
            key = yield from self._slide("menu", words, _GO | {"up", "down"}, entry)
            if key in _GO:
                return entry
            entry = (entry + (1 if key == "down" else -1)) % len(names)

    def _scan(self, entry: int, number: int) -> Procedure[bool]:
        """Return whether it ran to its end."""
        stage, settings, tr_s = self._stage, self._settings, self._settings.scanner.tr_s
        show = self._make_show(entry, number)
        of = "" if settings.operator_picks else f" of {len(settings.scans)}"
        summary = (
            f"Scan {number}{of}: {show.scan.name}\n{length_words(show.scan, tr_s)}\n\n"
            "Operator: Space goes on. During the scan, Backspace abandons it."
        )
        yield from self._slide("summary", summary, _GO, entry)
        self._score = ""
        if settings.text.ready:
            yield from self._slide("ready", settings.text.ready, self._responses | _GO, entry)
        task = FixationTask(
            stage,
            settings.fixation.probability,
            turn_s(show.scan.family),
            show.schedule.length_s,
            # An abandoned scan is run again as it was.
            seeded(settings.seed or 0, f"task {number}"),
        )
        stage.log("ready", entry=entry, number=number, volumes=show.schedule.volumes(tr_s))
        waiting = (waiting_text(settings),)
        while True:
            before_s, frame = stage.frame.t_s, (yield from self._rest(show, *waiting))
            # Set-up cannot open here, where it could hide the trigger.
            if {"backspace", "e"}.intersection(frame.keys):
                return False
            if self._triggers.intersection(frame.keys):
                break
        clock = ScanClock(before_s, frame.t_s, tr_s, follows=show.scan.timing == "triggers")
        early = self._early(frame.t_s)
        fields = {"zero_s": clock.zero_s, "early_triggers": early, "layout": asdict(self._layout)}
        stage.log("scan_start", entry=entry, number=number, **fields)
        stage.log("trigger", volume=0)
        play = partial(self._play, show, task, clock)
        row = yield from stage.trial(play, _SCAN, entry=entry, number=number)
        finished: bool = row["finished"]
        if finished and task.turns:
            percent = f"{100 * task.hits / task.turns:.0f}"
            self._score = settings.text.score.replace("{percent}", percent)
        if finished and (early or abs(clock.count - show.schedule.volumes(tr_s)) > 1):
            self._score += (
                f"\n\nOperator: the last scan had {clock.count} triggers for "
                f"{show.schedule.volumes(tr_s)} volumes, and {early} before it began."
            )
        return finished

    def _rest(self, show: Show, *overlay: Stimulus) -> Procedure[Frame]:
        return self._stage.show(*show.resting(), overlay=overlay, timed=True, marked=False)

    def _play(self, show: Show, task: FixationTask, clock: ScanClock, **_: int) -> Procedure[Event]:
        stage, display = self._stage, self._settings.rig.display
        frame, frame_s, delay_s = stage.frame, 1 / display.refresh_hz, display.delay_ms / 1000
        shown, refreshes = -1, 1
        # Each frame shows the schedule as it is halfway through that frame's time on the screen.
        while (t_s := clock.scan_s(frame.t_s + 1.5 * frame_s + delay_s)) < show.schedule.length_s:
            block, turned, before_s = show.schedule.at(t_s), task.turned(t_s), frame.t_s
            stimuli = show.stimuli(t_s, refreshes, turned=turned)
            frame = yield from stage.show(*stimuli, timed=True, marked=block.number % 2 == 0)
            refreshes += max(1, round((frame.t_s - before_s) / frame_s))
            if block.number != shown:
                shown = block.number
                stage.log("block", number=shown, condition=block.condition)
            if self._triggers.intersection(frame.keys):
                stage.log("trigger", volume=clock.trigger(before_s, frame.t_s))
            task.note(turned, frame.t_s + delay_s, sum(k in self._responses for k in frame.keys))
            if "backspace" in frame.keys:
                return {"finished": False}
        yield from self._rest(show)
        return {"finished": True}
