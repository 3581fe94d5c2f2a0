"""The course of a session, from the first scan's summary to the closing screen."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial

from ...engine.frame import Event
from ...engine.stimuli.scene import Procedure
from ...engine.stimuli.shapes import Stimulus
from ...engine.study.randomness import seeded
from ...engine.study.screens import screen_text
from ...engine.study.stage import Stage
from ...engine.study.trials import Rules
from .editor import ScanEditor
from .layout import Layout
from .listener import KeyListener, TriggerTime, editor_key, go_key_label
from .scan_clock import DummyVolumes, ScanClock
from .screens import describe_length, focus_notice, menu_text, waiting_notice
from .settings import RetinotopySettings, ScanTable
from .stimulus import ScanStimulus
from .task import FixationTask, target_duration_s

# How long after it is due a further trigger is waited for, before the run closes.
_FINAL_WAIT_S = 0.1
# In TRs since the last trigger: when the next is overdue, and when the scanner has stopped.
_OVERDUE_TRS = 1.25
_STOPPED_TRS = 1.5
# A scan runs as one trial that nothing rejects: only the experimenter can decide to repeat it.
_SCAN_RULES = Rules("scan_end", spoilt_by=())


class Session:
    """Runs the scans of a protocol, with the screens before and after each.

    `make_stimulus` takes a scan's entry in the sequence, its number in the run and its parameters.
    """

    def __init__(
        self,
        stage: Stage,
        settings: RetinotopySettings,
        layout: Layout,
        make_stimulus: Callable[[int, int, ScanTable], ScanStimulus],
    ) -> None:
        self._stage = stage
        self._settings = settings
        self._layout = layout
        self._make_stimulus = make_stimulus
        self._editor = ScanEditor(stage, settings, layout)
        self._editor_key = editor_key(settings)
        self._keys = KeyListener(stage, settings)
        self._go_label = go_key_label(settings)
        self._focus_notice = focus_notice(settings)
        # The score of the last scan and any note on its triggers, shown above the next screens.
        self._feedback = ""
        # When the scanner would send its next trigger, if it went on after the last scan.
        self._further_trigger_due_s = -math.inf
        # Idle triggers are those outside a scan: the latest, and how many came in a row.
        self._last_idle_trigger_s = -math.inf
        self._idle_triggers_in_a_row = 0

    def run(self) -> Procedure[None]:
        """Run the whole session, or the rest of an interrupted one."""
        stage = self._stage
        settings = self._settings
        fixation_px = self._layout.fixation_px
        px_per_deg = settings.rig.geometry.px_per_deg(fixation_px)
        stage.fixate(fixation_px, settings.fixation.tolerance_deg * px_per_deg)
        stage.set_up_with(self._keys.tracker_set_up_key)
        yield from self._run_scans()
        stage.complete()
        yield from self._show_closing_screen()

    def _run_scans(self) -> Procedure[None]:
        """Run scans, in order or as the experimenter picks them, until the session is over."""
        # The entry of each finished scan. A resumed run starts with those in its journal.
        done = [end["entry"] for end in self._stage.recorded("scan_end") if end["finished"]]
        entry = self._interrupted_entry(len(done))
        if entry is None:
            entry = yield from self._next_entry(done, cursor=done[-1] + 1 if done else 0)
        while entry != len(self._settings.scans):
            finished = yield from self._run_scan(entry, number=len(done) + 1)
            if finished:
                done.append(entry)
            entry = yield from self._next_entry(done, cursor=entry + 1 if finished else entry)

    def _interrupted_entry(self, finished_count: int) -> int | None:
        """Return the entry of the scan that a resumed run had begun and not finished, if any."""
        begun = [event for event in self._stage.history if event["event"] == "ready"]
        if begun and begun[-1]["number"] > finished_count:
            return int(begun[-1]["entry"])
        return None

    def _next_entry(self, done: list[int], cursor: int) -> Procedure[int]:
        """Return the entry to run next. The one after the last means that the session is over.

        If the experimenter picks the scans, a menu opens with the cursor on that entry.
        """
        if not self._settings.operator_picks:
            return len(done)
        rows = [
            f"{scan.name} (done)" if entry in done else scan.name
            for entry, scan in enumerate(self._settings.scans)
        ]
        rows.append("Finish")
        advice = f"Operator: up and down choose, and {self._go_label} goes on."
        keys = self._keys.go_keys | {"up", "down"}
        while True:
            text = f"{menu_text(rows, cursor)}\n\n{advice}"
            key = yield from self._show_slide("menu", text, keys, cursor)
            if key in self._keys.go_keys:
                return cursor
            cursor += 1 if key == "down" else -1
            cursor %= len(rows)

    def _run_scan(self, entry: int, number: int) -> Procedure[bool]:
        """Take one scan from its summary to its end. Return False if it was abandoned."""
        stage = self._stage
        settings = self._settings
        stimulus = yield from self._show_summary(entry, number)
        if settings.text.ready:
            keys = self._keys.response_keys | self._keys.go_keys
            yield from self._show_slide("ready", settings.text.ready, keys, entry)
        task = FixationTask(
            stage,
            settings.fixation.probability,
            target_duration_s(stimulus.scan),
            stimulus.schedule.length_s,
            # Seeded by the number, so that an abandoned scan is run again as it was.
            seeded(settings.seed or 0, f"task {number}"),
        )
        volumes = stimulus.schedule.volumes(settings.scanner.tr_s)
        stage.log("ready", entry=entry, number=number, volumes=volumes)

        # Set-up must not open here, where it could hide a trigger, nor later for a key typed here.
        stage.set_up_with(None)
        early_triggers = self._recent_idle_triggers(stage.frame.t_s)
        first_trigger = yield from self._wait_for_scanner(stimulus)
        if first_trigger is None:
            stage.set_up_with(self._keys.tracker_set_up_key)
            return False
        clock = self._start_clock(first_trigger, stimulus.scan, entry, number, early_triggers)
        play = partial(self._play, stimulus, task, clock)
        row = yield from stage.trial(play, _SCAN_RULES, entry=entry, number=number)
        stage.set_up_with(self._keys.tracker_set_up_key)
        if not row["finished"]:
            return False
        self._further_trigger_due_s = clock.origin_s + volumes * settings.scanner.tr_s
        self._feedback = self._feedback_on(task, clock.trigger_count, volumes, early_triggers)
        return True

    def _show_summary(self, entry: int, number: int) -> Procedure[ScanStimulus]:
        """Show a scan's summary, with the chance to change it, and return the scan's stimulus."""
        settings = self._settings
        of_total = "" if settings.operator_picks else f" of {len(settings.scans)}"
        keys = self._keys.go_keys | {self._editor_key}
        while True:
            scan = self._editor.scans[entry]
            stimulus = self._make_stimulus(entry, number, scan)
            text = (
                f"Scan {number}{of_total}: {scan.name}\n"
                f"{describe_length(scan, settings.scanner.tr_s)}\n\n"
                f"Operator: {self._go_label} goes on. During the scan, Backspace abandons it.\n"
                f"{self._editor_key.capitalize()} changes its parameters."
            )
            key = yield from self._show_slide("summary", text, keys, entry)
            self._feedback = ""
            if key != self._editor_key:
                return stimulus
            yield from self._editor.edit(entry, partial(self._show_slide, "change", entry=entry))

    def _wait_for_scanner(self, stimulus: ScanStimulus) -> Procedure[TriggerTime | None]:
        """Wait out the dummy volumes, and return the trigger of the first volume that is kept.

        Return None if the experimenter goes back.
        """
        keys = self._keys
        scanner = self._settings.scanner
        dummies = DummyVolumes(scanner.dummy_volumes, scanner.tr_s)
        waiting = waiting_notice(self._settings)
        while True:
            # These may have come in the very frame that ended the screen before.
            while keys.triggers:
                trigger = keys.triggers.pop(0)
                if dummies.are_over(trigger.earliest_s, trigger.latest_s):
                    return trigger
                self._stage.log("dummy_trigger", t_s=trigger.latest_s)
            notices = (waiting, self._focus_notice) if keys.focus_lost else (waiting,)
            yield from self._show_rest_frame(stimulus, notices)
            if keys.back_pressed:
                return None

    def _start_clock(
        self, first: TriggerTime, scan: ScanTable, entry: int, number: int, early_triggers: int
    ) -> ScanClock:
        """Start a scan's clock at its first trigger, and log the start and the triggers so far."""
        tr_s = self._settings.scanner.tr_s
        clock = ScanClock(first.earliest_s, first.latest_s, tr_s, follows=scan.timing == "triggers")
        self._stage.log(
            "scan_start",
            entry=entry,
            number=number,
            zero_s=clock.zero_s,
            early_triggers=early_triggers,
            layout=asdict(self._layout),
        )
        self._log_trigger(first, volume=0, clock=clock)
        self._count_triggers(clock)
        return clock

    def _play(
        self, stimulus: ScanStimulus, task: FixationTask, clock: ScanClock, **_labels: int
    ) -> Procedure[Event]:
        """Show a scan frame by frame, and return its row, which says whether it was finished."""
        stage = self._stage
        keys = self._keys
        schedule = stimulus.schedule
        frame_s = 1 / self._settings.rig.display.refresh_hz
        delay_s = self._settings.rig.display.delay_ms / 1000
        overdue_s = _OVERDUE_TRS * self._settings.scanner.tr_s

        frame = stage.frame
        last_block = None
        refresh_count = 1
        # The count of triggers when one was last logged as overdue, so that each is logged once.
        warned_at_trigger = 0
        while True:
            # The next frame shows the schedule as it is halfway through its time on the screen:
            # one frame from the last flip to its own, and half a frame more.
            t_s = clock.scan_time_s(frame.t_s + 1.5 * frame_s + delay_s)
            if t_s >= schedule.length_s:
                break
            block = schedule.block_at(t_s)
            turned = task.is_turned(t_s)
            stimuli = stimulus.stimuli(t_s, refresh_count, turned=turned)
            previous_flip_s = frame.t_s
            # The photodiode patch changes with each block.
            frame = yield from stage.show(*stimuli, timed=True, marked=block.number % 2 == 0)
            # A dropped frame takes more than one refresh.
            refresh_count += max(1, round((frame.t_s - previous_flip_s) / frame_s))
            if block.number != last_block:
                last_block = block.number
                stage.log("block", number=block.number, condition=block.condition)

            keys.read(frame)
            self._count_triggers(clock)
            overdue = frame.t_s - clock.last_trigger_s > overdue_s
            if overdue and warned_at_trigger != clock.trigger_count:
                warned_at_trigger = clock.trigger_count
                stage.log("trigger_overdue")
            task.score_frame(frame.t_s + delay_s, keys.responses_s, turned=turned)
            if keys.back_pressed:
                return {"finished": False}
        yield from self._show_rest_frame(stimulus)
        return {"finished": True}

    def _feedback_on(
        self, task: FixationTask, trigger_count: int, volumes: int, early_triggers: int
    ) -> str:
        """Return the participant's score in a scan, and a note if its triggers were off."""
        feedback = ""
        if task.targets:
            percent = f"{100 * task.hits / task.targets:.0f}"
            feedback = self._settings.text.score.replace("{percent}", percent)
        if early_triggers or trigger_count != volumes:
            feedback += (
                f"\n\nOperator: the last scan had {trigger_count} triggers for {volumes} volumes, "
                f"and {early_triggers} before it began."
            )
        return feedback

    def _show_closing_screen(self) -> Procedure[None]:
        """Show the last screen, for long enough to notice a scanner that has gone on."""
        stage = self._stage
        text = f"{self._settings.text.end}\n\nOperator: {self._go_label} finishes."
        yield from self._show_slide("end", text, self._keys.go_keys)
        slide = screen_text(self._settings, f"{self._feedback}\n\n{text}")
        while stage.frame.t_s < self._further_trigger_due_s + _FINAL_WAIT_S:
            self._log_idle_triggers()
            frame = yield from stage.show(slide)
            self._keys.read(frame)
        self._log_idle_triggers()

    def _show_slide(
        self, name: str, text: str, keys: frozenset[str], entry: int | None = None
    ) -> Procedure[str]:
        """Show a text below the last feedback until one of the keys is pressed. Return that key.

        The journal gets the screen's `name` ("menu", "summary", "change", "ready" or "end") and the
        `entry` that it is about. The triggers of the last frame are left for what follows, since
        they may begin a scan.
        """
        self._stage.log("slide", name=name, entry=entry)
        slide = screen_text(self._settings, f"{self._feedback}\n\n{text}")
        while True:
            self._log_idle_triggers()
            notices = (self._focus_notice,) if self._keys.focus_lost else ()
            frame = yield from self._stage.show(slide, overlay=notices)
            self._keys.read(frame)
            for key in frame.keys:
                if key in keys:
                    return key

    def _show_rest_frame(
        self, stimulus: ScanStimulus, notices: Sequence[Stimulus] = ()
    ) -> Procedure[None]:
        """Show one frame of the fixation cross without the pattern, and read its keys."""
        frame = yield from self._stage.show(
            *stimulus.resting(), overlay=notices, timed=True, marked=False
        )
        self._keys.read(frame)

    def _count_triggers(self, clock: ScanClock) -> None:
        """Pass the latest frame's triggers to the scan's clock, and log each with its volume."""
        for trigger in self._keys.triggers:
            volume = clock.trigger(trigger.earliest_s, trigger.latest_s)
            self._log_trigger(trigger, volume, clock)
        self._keys.triggers = []

    def _log_trigger(self, trigger: TriggerTime, volume: int | None, clock: ScanClock) -> None:
        self._stage.log(
            "trigger",
            volume=volume,
            t_s=trigger.latest_s,
            within_s=(trigger.latest_s - trigger.earliest_s) / 2,
            origin_s=clock.origin_s,
        )

    def _log_idle_triggers(self) -> None:
        """Log the latest frame's triggers as belonging to no scan."""
        for trigger in self._keys.triggers:
            self._stage.log("idle_trigger", t_s=trigger.latest_s)
            self._idle_triggers_in_a_row = self._recent_idle_triggers(trigger.latest_s) + 1
            self._last_idle_trigger_s = trigger.latest_s
        self._keys.triggers = []

    def _recent_idle_triggers(self, now_s: float) -> int:
        """Return how many triggers a scanner that is already running has sent, or 0 if none is."""
        if now_s - self._last_idle_trigger_s < _STOPPED_TRS * self._settings.scanner.tr_s:
            return self._idle_triggers_in_a_row
        return 0
