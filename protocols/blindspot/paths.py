"""The border points section: the participant moves the probe along paths and clicks."""

from collections.abc import Sequence
from functools import partial
from itertools import cycle
from typing import Any

from ...engine.frame import Event
from ...engine.recording.events import DRIFT_CHECK_WANTED
from ...engine.stimuli.scene import Procedure
from ...engine.study.trials import Rules
from . import border
from .border import Crossing, Path, Sweep
from .clicks import Clicks, open_path
from .screen import Screen, marker

_CHOICES = "Space: back to the path      R: redo it      S: skip it"
_CHOICE_KEYS = ("space", "r", "s")
_PAUSE_S = 0.5
_ONE_SIDED = (
    "Each border was clicked in one direction only. Clicks come late, so that shifts the map.\n"
    "Click when the dot disappears and when it reappears, on the way back too."
)


class BorderSection:
    def __init__(self, screen: Screen) -> None:
        self._screen = screen
        self._plan = screen.plan
        self._crossings: list[Crossing] = []
        # The journal's record of each path so far.
        self.rows: list[Event] = []
        self._number = 0
        self._count = screen.plan.path_count
        self._rules = Rules("path", spoilt_by=(), after=self._after)
        self._ending = ""
        self._under_way = open_path(screen.stage.history, screen.plan.px_per_deg_at_blind_spot)
        self._wanted = screen.plan.settings.border.clicks_per_path

    def run(self) -> Procedure[list[Crossing]]:
        """Horizontal, vertical through what that found, then horizontal through the centre."""
        plan, crossings = self._plan, self._crossings
        yield from self._sweep("first_horizontal", plan.horizontal_paths_px, plan.spare_paths_px)
        xs = plan.vertical_paths_px or border.vertical_paths_px(crossings, plan.vertical_path_count)
        yield from self._sweep("vertical", xs, xs)
        ys = [border.center_px(crossings)[1]]
        yield from self._sweep("last_horizontal", ys, ys if plan.cardinal_only else ())
        self._screen.progress = ()
        return crossings

    def _sweep(
        self, sweep: Sweep, planned_px: Sequence[float], spare_px: Sequence[float]
    ) -> Procedure[None]:
        """Run the planned paths, then spare ones for as long as none has met the blind spot."""
        before = len(self._crossings)
        for position_px in planned_px:
            yield from self._path(Path(sweep, position_px))
        for position_px in cycle(spare_px):
            if len(self._crossings) > before:
                break
            retry = "at another height" if sweep == "first_horizontal" else "again"
            if not self._screen.stage.replaying and not self._under_way:
                yield from self._screen.notice(
                    f"The map needs a {sweep.replace('_', ' ')} path that crosses the blind spot."
                    f"\n\nSpace: try {retry}      Esc: stop",
                    "space",
                )
            self._count += 1
            yield from self._path(Path(sweep, position_px))

    def _path(self, path: Path) -> Procedure[None]:
        self._number += 1
        labels = {"path": self._number, "sweep": path.sweep, "position_px": path.position_px}
        row = yield from self._screen.stage.trial(
            partial(self._follow, path), self._rules, **labels
        )
        self.rows.append(row)
        if not row["skipped"]:
            self._crossings.append(Crossing(path, tuple(row["clicks_px"])))

    def _follow(self, path: Path, /, **labels: Any) -> Procedure[Event]:
        screen, stage = self._screen, self._screen.stage
        yield from screen.instruct()
        if self._under_way:
            clicks, self._under_way = self._under_way[1], None
        else:
            clicks = Clicks(self._plan.px_per_deg_at_blind_spot)
            stage.log("path_start", **labels)
        while True:
            self._ending = yield from self._collect(path, clicks)
            choice = yield from self._review(path, clicks, self._ending)
            if choice == "r":
                self._undo(clicks, len(clicks))
            elif choice != "space":
                return {
                    "clicks_px": clicks.along_px,
                    "directions": clicks.directions,
                    "skipped": choice == "s",
                    "one_sided": clicks.one_sided,
                    "unfixated": clicks.unfixated,
                }

    def _review(self, path: Path, clicks: Clicks, ending: str) -> Procedure[str]:
        """Return "k" to keep the path, "s" to skip it, "r" to redo it or "space" to go back."""
        screen, problem = self._screen, self._problem(path, clicks)
        if ending in ("r", "s"):
            if problem:
                return ending
            # R and S lie next to E and D, and these clicks took a minute.
            return (yield from screen.notice(f"Drop these clicks?\n\n{_CHOICES}", *_CHOICE_KEYS))
        if clicks.mostly_unfixated(self._wanted):
            choice = yield from self._offer_drift_check(clicks)
            if choice != "k":
                return choice
        if problem:
            return (yield from screen.notice(f"{problem}\n\n{_CHOICES}", *_CHOICE_KEYS))
        if clicks.one_sided:
            words = f"{_ONE_SIDED}\n\n{_CHOICES}      K: keep it"
            return (yield from screen.notice(words, *_CHOICE_KEYS, "k"))
        return "k"

    def _offer_drift_check(self, clicks: Clicks) -> Procedure[str]:
        stage, total = self._screen.stage, clicks.unfixated + len(clicks)
        choice = yield from self._screen.notice(
            f"{clicks.unfixated} of {total} clicks did not count, because gaze was lost or outside "
            "the fixation window.\nThe tracker may have drifted.\n\n"
            "Space: check the drift and redo the path      K: keep it      S: skip it",
            *("space", "k", "s"),
        )
        if choice != "space":
            return choice
        stage.log("path_repeated", path=self._number, unfixated=clicks.unfixated, clicks=total)
        stage.log(DRIFT_CHECK_WANTED)
        return "r"

    def _after(self, row: Event) -> Procedure[None]:
        self._screen.stage.play("done")
        if self._ending == "round_trips":
            # A click too many must not land on the next path.
            yield from self._screen.pause(_PAUSE_S)

    def _collect(self, path: Path, clicks: Clicks) -> Procedure[str]:
        """Add clicks until Space, R, S or the set number of round trips; return which."""
        screen, stage, table = self._screen, self._screen.stage, self._plan.settings.border
        title = screen.layout.status(
            f"Path {self._number} of {self._count}: {path.sweep.replace('_', ' ')}"
        )
        # Back from a notice, the round trips end the path only once its clicks will do.
        mending = bool(clicks)
        # The pointer is hidden, and may have been left anywhere.
        start_px = border.start_px(self._plan, path)
        stage.put_pointer(start_px)
        along_px = path.along(start_px)
        clicks.follow(along_px)
        shown = 0
        while True:
            screen.progress = (
                *(marker(path.point(click), screen.probe_eye) for click in clicks.along_px),
                *(title, screen.layout.click_count(len(clicks)), screen.layout.path_keys()),
            )
            probe = screen.probe(path.point(along_px), shown)
            frame = yield from screen.show(screen.bullseye, probe, steering=True)
            shown += 1
            for click_px in frame.clicks_px:
                self._click(clicks, path.along(click_px))
            along_px = path.along(frame.pointer_px)
            clicks.follow(along_px)
            for key in frame.keys:
                if key in _CHOICE_KEYS:
                    return key
                if key == "backspace" and clicks:
                    self._undo(clicks, 1)
            enough = table.advance == "round_trips" and len(clicks) >= self._wanted
            if enough and frame.clicks_px and not (mending and self._flawed(path, clicks)):
                return "round_trips"

    def _click(self, clicks: Clicks, along_px: float) -> None:
        stage = self._screen.stage
        record = clicks.click(along_px, stage.frame.t_s, fixating=self._screen.gate.fixating)
        stage.log("click", path=self._number, **record)
        if not record["refused"]:
            stage.play("click")

    def _undo(self, clicks: Clicks, count: int) -> None:
        if clicks or clicks.unfixated:
            clicks.undo(count)
            self._screen.stage.log("undo", path=self._number, clicks=count)

    def _flawed(self, path: Path, clicks: Clicks) -> bool:
        return bool(self._problem(path, clicks)) or clicks.one_sided

    def _problem(self, path: Path, clicks: Clicks) -> str | None:
        return border.click_problem(self._plan, Crossing(path, tuple(clicks.along_px)))
