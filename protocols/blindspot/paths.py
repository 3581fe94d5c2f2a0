"""The border points section: the participant moves the probe along paths and clicks."""

from collections.abc import Sequence
from functools import partial
from itertools import cycle

from ...engine.frame import Event
from ...engine.recording.events import DRIFT_CHECK_WANTED
from ...engine.stimuli.scene import Procedure
from ...engine.study.trials import Rules
from . import border
from .border import Crossing, Path, Sweep
from .clicks import Clicks, open_path
from .screen import Screen, click_marker

_CHOICES = "Space: back to the path      R: redo it      S: skip it"
_CHOICE_KEYS = ("space", "r", "s")
# After a path that ended by itself, a click too many must not land on the next one.
_PAUSE_S = 0.5
_ONE_SIDED = (
    "Each border was clicked in one direction only. Clicks come late, so that shifts the map.\n"
    "Click when the dot disappears and when it reappears, on the way back too."
)


class BorderSection:
    """Runs the border paths, and collects where each crosses the blind spot.

    A path is a horizontal or vertical line. The participant moves the probe back and forth along
    it with the mouse, and clicks where it disappears and where it reappears.
    """

    def __init__(self, screen: Screen) -> None:
        plan = screen.plan
        # The journal's record of each path so far.
        self.rows: list[Event] = []
        self._screen = screen
        self._plan = plan
        self._crossings: list[Crossing] = []
        # The number of the current path, from 1, and how many there are to be.
        self._path_number = 0
        self._path_count = plan.path_count
        self._clicks_wanted = plan.settings.border.clicks_per_path
        self._rules = Rules("path", spoilt_by=(), after=self._after_path)
        # What `_collect_clicks` last returned.
        self._ended_by = ""
        # In a resumed run, the path that was interrupted, until it is taken up again.
        self._interrupted_path = open_path(screen.stage.history, plan.px_per_deg_at_blind_spot)

    def run(self) -> Procedure[list[Crossing]]:
        """Run the three sweeps, and return the crossings of the paths that were not skipped.

        Horizontal paths come first, then vertical ones through what those found, and last a
        horizontal one through the centre.
        """
        plan = self._plan
        crossings = self._crossings
        yield from self._sweep("first_horizontal", plan.horizontal_paths_px, plan.spare_paths_px)

        xs_px = plan.vertical_paths_px or border.vertical_paths_px(
            crossings, plan.vertical_path_count
        )
        yield from self._sweep("vertical", xs_px, spare_px=xs_px)

        ys_px = [border.center_px(crossings)[1]]
        yield from self._sweep(
            "last_horizontal", ys_px, spare_px=ys_px if plan.cardinal_only else ()
        )
        self._screen.progress = ()
        return crossings

    def _sweep(
        self, sweep: Sweep, planned_px: Sequence[float], spare_px: Sequence[float]
    ) -> Procedure[None]:
        """Run the planned paths, then spare ones for as long as none has met the blind spot."""
        crossings_before = len(self._crossings)
        for position_px in planned_px:
            yield from self._run_path(Path(sweep, position_px))
        for position_px in cycle(spare_px):
            if len(self._crossings) > crossings_before:
                break
            retry = "at another height" if sweep == "first_horizontal" else "again"
            if not self._screen.stage.replaying and not self._interrupted_path:
                yield from self._screen.notice(
                    f"The map needs a {sweep.replace('_', ' ')} path that crosses the blind spot."
                    f"\n\nSpace: try {retry}      Esc: stop",
                    "space",
                )
            self._path_count += 1
            yield from self._run_path(Path(sweep, position_px))

    def _run_path(self, path: Path) -> Procedure[None]:
        """Run one path as a trial, and keep its row and its crossing."""
        self._path_number += 1
        row = yield from self._screen.stage.trial(
            partial(self._path_trial, path),
            self._rules,
            path=self._path_number,
            sweep=path.sweep,
            position_px=path.position_px,
        )
        self.rows.append(row)
        if not row["skipped"]:
            self._crossings.append(Crossing(path, tuple(row["clicks_px"])))

    def _path_trial(self, path: Path, /, **labels: object) -> Procedure[Event]:
        """Collect clicks until the path is kept or skipped, and return its results."""
        yield from self._screen.instruct()
        if self._interrupted_path:
            clicks = self._interrupted_path.clicks
            self._interrupted_path = None
        else:
            clicks = Clicks(self._plan.px_per_deg_at_blind_spot)
            self._screen.stage.log("path_start", **labels)
        while True:
            self._ended_by = yield from self._collect_clicks(path, clicks)
            choice = yield from self._review(path, clicks, self._ended_by)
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

    def _review(self, path: Path, clicks: Clicks, ended_by: str) -> Procedure[str]:
        """Decide what becomes of a path's clicks, and ask the experimenter if there is a doubt.

        Return "k" to keep the path, "s" to skip it, "r" to redo it or "space" to go back to it.
        """
        screen = self._screen
        problem = self._click_problem(path, clicks)
        if ended_by in ("r", "s"):
            if problem:
                return ended_by
            # R and S lie next to E and D, and these clicks took a minute.
            return (yield from screen.notice(f"Drop these clicks?\n\n{_CHOICES}", *_CHOICE_KEYS))
        if clicks.mostly_unfixated(self._clicks_wanted):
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
        """Offer a drift check. Return "r" (redo) if it is wanted, else "k" (keep) or "s" (skip)."""
        total = clicks.unfixated + len(clicks)
        words = (
            f"{clicks.unfixated} of {total} clicks did not count, because gaze was lost or outside "
            "the fixation window.\nThe tracker may have drifted.\n\n"
            "Space: check the drift and redo the path      K: keep it      S: skip it"
        )
        choice = yield from self._screen.notice(words, "space", "k", "s")
        if choice != "space":
            return choice
        stage = self._screen.stage
        stage.log("path_repeated", path=self._path_number, unfixated=clicks.unfixated, clicks=total)
        stage.log(DRIFT_CHECK_WANTED)
        return "r"

    def _after_path(self, row: Event) -> Procedure[None]:
        self._screen.stage.play("done")
        if self._ended_by == "round_trips":
            yield from self._screen.pause(_PAUSE_S)

    def _collect_clicks(self, path: Path, clicks: Clicks) -> Procedure[str]:
        """Let the participant move the probe and click, and return what put an end to that.

        It is the key "space", "r" or "s", or else "round_trips" if there are enough clicks.
        """
        screen = self._screen
        layout = screen.layout
        ends_by_itself = self._plan.settings.border.advance == "round_trips"
        title = layout.status(
            f"Path {self._path_number} of {self._path_count}: {path.sweep.replace('_', ' ')}"
        )
        # Back from a notice, the path ends by itself only once its clicks have no flaw.
        correcting = bool(clicks)
        # The pointer is hidden, and may have been left anywhere.
        start_px = border.start_px(self._plan, path)
        screen.stage.put_pointer(start_px)
        along_px = path.along(start_px)
        clicks.follow(along_px)
        frames_shown = 0
        while True:
            markers = (click_marker(path.point(at), screen.probe_eye) for at in clicks.along_px)
            screen.progress = (*markers, title, layout.click_count(len(clicks)), layout.path_keys())
            probe = screen.probe(path.point(along_px), frames_shown)
            frame = yield from screen.show(screen.bullseye, probe, steering=True)
            frames_shown += 1

            for click_px in frame.clicks_px:
                self._click(clicks, path.along(click_px))
            along_px = path.along(frame.pointer_px)
            clicks.follow(along_px)
            for key in frame.keys:
                if key in _CHOICE_KEYS:
                    return key
                if key == "backspace" and clicks:
                    self._undo(clicks, 1)
            enough = ends_by_itself and len(clicks) >= self._clicks_wanted
            if enough and frame.clicks_px and not (correcting and self._has_flaw(path, clicks)):
                return "round_trips"

    def _click(self, clicks: Clicks, along_px: float) -> None:
        """Judge and log a click at that position, and play its sound if it counts."""
        stage = self._screen.stage
        click = clicks.click(along_px, stage.frame.t_s, fixating=self._screen.gate.fixating)
        stage.log("click", path=self._path_number, **click)
        if not click["refused"]:
            stage.play("click")

    def _undo(self, clicks: Clicks, count: int) -> None:
        """Take back the last `count` clicks and log that, unless the path has had none."""
        if clicks or clicks.unfixated:
            clicks.undo(count)
            self._screen.stage.log("undo", path=self._path_number, clicks=count)

    def _has_flaw(self, path: Path, clicks: Clicks) -> bool:
        return bool(self._click_problem(path, clicks)) or clicks.one_sided

    def _click_problem(self, path: Path, clicks: Clicks) -> str | None:
        """Return why the clicks cannot be used, in words, or None if they can."""
        return border.click_problem(self._plan, Crossing(path, tuple(clicks.along_px)))
