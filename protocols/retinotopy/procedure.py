"""From the first scan's summary to the last slide."""

import math
from collections.abc import Callable
from dataclasses import asdict
from functools import partial

from ...engine.frame import Event
from ...engine.stimuli.scene import Procedure
from ...engine.stimuli.shapes import Stimulus, Text
from ...engine.study.screens import words_of
from ...engine.study.stage import Stage, seeded
from ...engine.study.trials import Rules
from .changes import Changes
from .layout import Layout
from .listener import Listener, go_key
from .scan_clock import Dummies, ScanClock
from .schedule import Schedule
from .settings import RetinotopySettings, ScanTable
from .show import Show
from .task import FixationTask, turn_s

KEYBOARD_LOST = "The keyboard is lost to another window. Operator: click on the stimulus window."
# How long after it is due a further trigger is waited for, before the run closes.
_LISTEN_S = 0.1
_MENU_ROWS = 9
# Only the operator can decide to repeat a scan.
_SCAN = Rules("scan_end", spoilt_by=())


def waiting_text(settings: RetinotopySettings) -> Text:
    return words_of(settings, "Waiting for the scanner", -0.44)


def keyboard_text(settings: RetinotopySettings) -> Text:
    return words_of(settings, KEYBOARD_LOST, 0.42)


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
        make_show: Callable[[int, int, ScanTable], Show],
    ) -> None:
        self._stage, self._settings = stage, settings
        self._layout, self._make_show = layout, make_show
        self._changes = Changes(stage, settings, layout)
        self._keys, self._go = Listener(stage, settings), go_key(settings)
        self._lost = (keyboard_text(settings),)
        # When the scanner would send its next trigger, if it went on after the last scan.
        self._next_s = -math.inf
        self._score = ""
        # The latest trigger before a scan, and how many came in a row.
        self._stray_s, self._strays = -math.inf, 0

    def run(self) -> Procedure[None]:
        stage, settings, at_px = self._stage, self._settings, self._layout.fixation_px
        stage.fixate(
            at_px, settings.fixation.tolerance_deg * settings.rig.geometry.px_per_deg(at_px)
        )
        stage.set_up_with(self._keys.set_up_key)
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
        words = f"{settings.text.end}\n\nOperator: {self._go} finishes."
        yield from self._slide("end", words, self._keys.go)
        text = words_of(settings, f"{self._score}\n\n{words}")
        while stage.frame.t_s < self._next_s + _LISTEN_S:
            self._note_idle()
            self._keys.hear((yield from stage.show(text)))
        self._note_idle()

    def _slide(
        self, name: str, words: str, keys: frozenset[str], entry: int | None = None
    ) -> Procedure[str]:
        """Below the last score, until one of the keys. That frame's triggers are left unnoted."""
        self._stage.log("slide", name=name, entry=entry)
        text = words_of(self._settings, f"{self._score}\n\n{words}")
        while True:
            self._note_idle()
            frame = yield from self._stage.show(text, overlay=self._lost * self._keys.away)
            self._keys.hear(frame)
            if pressed := [key for key in frame.keys if key in keys]:
                return pressed[0]

    def _note_idle(self) -> None:
        """The latest frame's triggers belong to no scan."""
        for _, t_s in self._keys.triggers_s:
            self._stage.log("idle_trigger", t_s=t_s)
            self._stray_s, self._strays = t_s, self._early(t_s) + 1
        self._keys.triggers_s = []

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
            words += f"\n\nOperator: up and down choose, and {self._go} goes on."
            key = yield from self._slide("menu", words, self._keys.go | {"up", "down"}, entry)
            if key in self._keys.go:
                return entry
            entry = (entry + (1 if key == "down" else -1)) % len(names)

    def _scan(self, entry: int, number: int) -> Procedure[bool]:
        """Return whether it ran to its end."""
        stage, settings, tr_s = self._stage, self._settings, self._settings.scanner.tr_s
        show = self._make_show(entry, number, self._changes.scans[entry])
        of = "" if settings.operator_picks else f" of {len(settings.scans)}"
        summary = (
            f"Scan {number}{of}: {show.scan.name}\n{length_words(show.scan, tr_s)}\n\n"
            f"Operator: {self._go} goes on. During the scan, Backspace abandons it."
            f"\n{self._changes.key.capitalize()} changes its parameters."
        )
        key = yield from self._slide("summary", summary, self._keys.go | {self._changes.key}, entry)
        self._score = ""
        if key == self._changes.key:
            yield from self._changes.offer(entry, partial(self._slide, "change", entry=entry))
            return (yield from self._scan(entry, number))
        if settings.text.ready:
            keys = self._keys.buttons | self._keys.go
            yield from self._slide("ready", settings.text.ready, keys, entry)
        task = FixationTask(
            stage,
            settings.fixation.probability,
            turn_s(show.scan.family),
            show.schedule.length_s,
            # An abandoned scan is run again as it was.
            seeded(settings.seed or 0, f"task {number}"),
        )
        stage.log("ready", entry=entry, number=number, volumes=show.schedule.volumes(tr_s))
        # Set-up must not open here, where it could hide a trigger, nor later for a key typed here.
        stage.set_up_with(None)
        early = self._early(stage.frame.t_s)
        if not (yield from self._wait(show)):
            stage.set_up_with(self._keys.set_up_key)
            return False
        first_s = self._keys.triggers_s.pop(0)
        clock = ScanClock(*first_s, tr_s, follows=show.scan.timing == "triggers")
        fields = {"zero_s": clock.zero_s, "early_triggers": early, "layout": asdict(self._layout)}
        stage.log("scan_start", entry=entry, number=number, **fields)
        self._log_trigger(clock, 0, *first_s)
        self._count(clock)
        play = partial(self._play, show, task, clock)
        row = yield from stage.trial(play, _SCAN, entry=entry, number=number)
        stage.set_up_with(self._keys.set_up_key)
        finished: bool = row["finished"]
        if finished:
            self._next_s = clock.origin_s + show.schedule.volumes(tr_s) * tr_s
        if finished and task.turns:
            percent = f"{100 * task.hits / task.turns:.0f}"
            self._score = settings.text.score.replace("{percent}", percent)
        if finished and (early or clock.count != show.schedule.volumes(tr_s)):
            self._score += (
                f"\n\nOperator: the last scan had {clock.count} triggers for "
                f"{show.schedule.volumes(tr_s)} volumes, and {early} before it began."
            )
        return finished

    def _wait(self, show: Show) -> Procedure[bool]:
        """Until the first kept volume's trigger heads the listener's, or the operator goes back."""
        keys, scanner = self._keys, self._settings.scanner
        dummies, waiting = (
            Dummies(scanner.dummy_volumes, scanner.tr_s),
            waiting_text(self._settings),
        )
        while True:
            while keys.triggers_s:
                if dummies.are_over(*keys.triggers_s[0]):
                    return True
                self._stage.log("dummy_trigger", t_s=keys.triggers_s.pop(0)[1])
            yield from self._rest(show, waiting, *self._lost * keys.away)
            if keys.back:
                return False

    def _rest(self, show: Show, *overlay: Stimulus) -> Procedure[None]:
        shown = self._stage.show(*show.resting(), overlay=overlay, timed=True, marked=False)
        self._keys.hear((yield from shown))

    def _count(self, clock: ScanClock) -> None:
        for span_s in self._keys.triggers_s:
            self._log_trigger(clock, clock.trigger(*span_s), *span_s)
        self._keys.triggers_s = []

    def _log_trigger(
        self, clock: ScanClock, volume: int | None, after_s: float, by_s: float
    ) -> None:
        times = {"t_s": by_s, "within_s": (by_s - after_s) / 2, "origin_s": clock.origin_s}
        self._stage.log("trigger", volume=volume, **times)

    def _play(self, show: Show, task: FixationTask, clock: ScanClock, **_: int) -> Procedure[Event]:
        stage, display = self._stage, self._settings.rig.display
        frame, frame_s, delay_s = stage.frame, 1 / display.refresh_hz, display.delay_ms / 1000
        shown, refreshes, overdue_after = -1, 1, 0
        tr_s = self._settings.scanner.tr_s
        # Each frame shows the schedule as it is halfway through that frame's time on the screen.
        while (t_s := clock.scan_s(frame.t_s + 1.5 * frame_s + delay_s)) < show.schedule.length_s:
            block, turned, before_s = show.schedule.at(t_s), task.turned(t_s), frame.t_s
            stimuli = show.stimuli(t_s, refreshes, turned=turned)
            frame = yield from stage.show(*stimuli, timed=True, marked=block.number % 2 == 0)
            refreshes += max(1, round((frame.t_s - before_s) / frame_s))
            if block.number != shown:
                shown = block.number
                stage.log("block", number=shown, condition=block.condition)
            self._keys.hear(frame)
            self._count(clock)
            if frame.t_s - clock.latest_s > 1.25 * tr_s and overdue_after != clock.count:
                overdue_after = clock.count
                stage.log("trigger_overdue")
            task.note(turned, frame.t_s + delay_s, self._keys.presses_s)
            if self._keys.back:
                return {"finished": False}
        yield from self._rest(show)
        return {"finished": True}
