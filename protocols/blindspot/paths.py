"""The border points section: the participant moves the probe along paths and clicks."""

from collections.abc import Sequence
from functools import partial
from itertools import cycle
from typing import Any

from ...engine.frame import Event, Procedure
from ...engine.trials import Rules
from . import border
from .border import Crossing, Path, Sweep
from .progress import open_path
from .screen import Screen, marker

_CHOICES = "Space: back to the path      R: redo it      S: skip it"
_CHOICE_KEYS = ("space", "r", "s")
_PAUSE_S = 0.5


class BorderSection:
    def __init__(self, screen: Screen) -> None:
        self._screen = screen
        self._plan = screen.plan
        self._crossings: list[Crossing] = []
        self._number = 0
        self._count = screen.plan.path_count
        self._rules = Rules("path", spoilt_by=(), after=self._after)
        self._ending = ""
        self._under_way = open_path(screen.stage.history)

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
        if not row["skipped"]:
            self._crossings.append(Crossing(path, tuple(row["clicks_px"])))

    def _follow(self, path: Path, /, **labels: Any) -> Procedure[Event]:
        screen, stage = self._screen, self._screen.stage
        yield from screen.instruct()
        clicks_px = self._under_way[1] if self._under_way else []
        if not self._under_way:
            stage.log("path_start", **labels)
        self._under_way = None
        while True:
            key = self._ending = yield from self._collect(path, clicks_px)
            problem = self._problem(path, clicks_px)
            dropping = key in ("r", "s")
            if not dropping and not problem:
                break
            if not dropping:
                key = yield from screen.notice(f"{problem}\n\n{_CHOICES}", *_CHOICE_KEYS)
            elif not problem:
                # R and S lie next to E and D, and these clicks took a minute.
                key = yield from screen.notice(f"Drop these clicks?\n\n{_CHOICES}", *_CHOICE_KEYS)
            if key == "s":
                break
            if key == "r":
                self._undo(clicks_px, len(clicks_px))
        return {"clicks_px": clicks_px, "skipped": key == "s"}

    def _after(self, row: Event) -> Procedure[None]:
        self._screen.stage.play("done")
        if self._ending == "round_trips":
            # A click too many must not land on the next path.
            yield from self._screen.pause(_PAUSE_S)

    def _collect(self, path: Path, clicks_px: list[float]) -> Procedure[str]:
        """Add clicks until Space, R, S or the set number of round trips; return which."""
        screen, stage, table = self._screen, self._screen.stage, self._plan.settings.border
        title = screen.layout.status(
            f"Path {self._number} of {self._count}: {path.sweep.replace('_', ' ')}"
        )
        # Back from a notice, the round trips end the path only once its clicks will do.
        mending = bool(clicks_px)
        # The pointer is hidden, and may have been left anywhere.
        start_px = border.start_px(self._plan, path)
        stage.put_pointer(start_px)
        along_px = path.along(start_px)
        rested_at_px: float | None = None
        shown = 0
        while True:
            screen.progress = (
                *(marker(path.point(click), screen.probe_eye) for click in clicks_px),
                *(title, screen.layout.click_count(len(clicks_px)), screen.layout.path_keys()),
            )
            probe = screen.probe(path.point(along_px), shown)
            frame = yield from screen.show(screen.bullseye, probe, steering=True)
            shown += 1
            for click_px in map(path.along, frame.clicks_px):
                moved = click_px != rested_at_px
                refused = "fixation" if not screen.gate.fixating else None if moved else "repeat"
                stage.log("click", path=self._number, along_px=click_px, refused=refused)
                if not refused:
                    clicks_px.append(click_px)
                    rested_at_px = click_px
                    stage.play("click")
            along_px = path.along(frame.pointer_px)
            if along_px != rested_at_px:
                rested_at_px = None
            for key in frame.keys:
                if key in _CHOICE_KEYS:
                    return key
                if key == "backspace":
                    self._undo(clicks_px, 1)
                    rested_at_px = None
            enough = table.advance == "round_trips" and len(clicks_px) >= 4 * table.round_trips
            if enough and frame.clicks_px and not (mending and self._problem(path, clicks_px)):
                return "round_trips"

    def _undo(self, clicks_px: list[float], count: int) -> None:
        if clicks_px:
            del clicks_px[-count:]
            self._screen.stage.log("undo", path=self._number, clicks=count)

    def _problem(self, path: Path, clicks_px: Sequence[float]) -> str | None:
        return border.click_problem(self._plan, Crossing(path, tuple(clicks_px)))
