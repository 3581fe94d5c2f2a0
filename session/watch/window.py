"""`watch`: the experimenter's window. It only reads the run folder, from its own process."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ...analysis.report.base import Progress
from ...engine.clock import RealClock
from ...engine.config.rig import DisplayTable, Rig
from ...engine.config.settings import Settings
from ...engine.errors import InputError, warn
from ...engine.frame import Event
from ...engine.geometry import Geometry
from ...engine.io.inputs import Inputs
from ...engine.recording.folder import GAZE_SAMPLES, RESULT
from ...engine.stimuli.scene import Scene
from ...engine.stimuli.shapes import Text
from ...engine.system.process import lower_priority, pipe_ended
from ...protocols import report_of
from ..stored import load_run
from .board import BACKGROUND, SIZE_PX, board
from .follow import Follower
from .pace import POLL_S, TIMED_POLL_S, Pace

if TYPE_CHECKING:
    from .painter import Painter

# After this long without a new frame, the window says so.
_STALLED_AFTER_S = 5
# How long a run waits for the window to open.
_OPENING_TIMEOUT_S = 30
# The line that the window's process prints once it is open. Any other is an error message.
_READY = "ready"


def watch(
    folder: Path,
    screen: int,
    on_open: Callable[[], None] | None = None,
    ended: Callable[[], bool] = lambda: False,
) -> None:
    """Show a run in a window on this screen, until Esc or until `ended()` is true.

    `on_open` is called once the window is open, and the window then waits for the run to begin.
    Without it, the folder must hold a run already.
    """
    # The software renderer's own threads would start too early to get the low priority.
    os.environ["LP_NUM_THREADS"] = "0"
    from .painter import Painter

    if on_open is None:
        # This refuses a folder without a run, before a window opens.
        load_run(folder)
    with closing(_Window(f"watch {folder.name}", screen, ended)) as window:
        window.stop_waiting_for_refresh()
        if on_open:
            on_open()
        lower_priority()
        while not _has_begun(folder):
            if not window.show(Scene((Text((0, 0), "Waiting for the run"),))):
                return
        experiment = load_run(folder)
        geometry = experiment.settings.rig.geometry
        report = report_of(experiment)
        with closing(Painter(report.live_charts)) as painter:
            _follow(Follower(folder), geometry, report.progress, painter, window)


class _Window:
    """A passive window that draws only when its `pace` allows, and sleeps in between."""

    def __init__(self, caption: str, screen: int, ended: Callable[[], bool]) -> None:
        from ...engine.display.window import WindowDisplay

        # Nothing here is measured in degrees, so the sizes in cm are arbitrary.
        table = DisplayTable(
            size_px=SIZE_PX, size_cm=(32, 18), distance_cm=60, refresh_hz=60, screen=screen
        )
        settings = Settings(kind="watch", rig=Rig(display=table), background=BACKGROUND)
        self.pace = Pace()
        self._ended = ended
        self._inputs = Inputs(SIZE_PX)
        self._display = WindowDisplay(
            settings, RealClock(), self._inputs, windowed=True, passive=True, caption=caption
        )

    def show(self, scene: Scene, *, timed: bool = False) -> bool:
        """Show a scene until the next look at the run. Return False once it is time to close.

        `timed` says that the participant is seeing a timed stimulus, so that the pause is longer.
        """
        if self.pace.redraws(scene, time.monotonic()):
            self._display.present(scene)
        time.sleep(TIMED_POLL_S if timed else POLL_S)
        self._display.poll()
        if self._ended():
            return False
        keys = self._inputs.take().keys
        return "escape" not in keys

    def stop_waiting_for_refresh(self) -> None:
        """Switch off vsync, which could tie up the graphics card that the stimulus needs."""
        self._display.pace_in_software()

    def close(self) -> None:
        self._display.close()


def _follow(
    run: Follower,
    geometry: Geometry,
    progress_of: Callable[[list[Event]], Progress],
    painter: "Painter",
    window: _Window,
) -> None:
    """Read the run folder and show it, again and again, until the window is to close."""
    frame_count = 0
    last_growth_s = time.monotonic()
    while True:
        run.update()
        if run.frame_count > frame_count:
            frame_count = run.frame_count
            last_growth_s = time.monotonic()
        status = _status(run, time.monotonic() - last_growth_s)
        timed = run.frame_count > 0 and not status and bool(run.last_frame["timed"][0])
        charts_are_due = partial(window.pace.charts, time.monotonic(), timed=timed)
        progress = progress_of(run.events)
        charts = painter.latest(run.events, charts_are_due)
        stimuli = board(run, geometry, progress, charts, status)
        if not window.show(Scene(tuple(stimuli)), timed=timed):
            return


def _has_begun(folder: Path) -> bool:
    """Whether the run has created all of its files, of which that of gaze is the last."""
    gaze_path = folder / GAZE_SAMPLES
    return gaze_path.exists() and gaze_path.stat().st_size > 0


def _status(run: Follower, stalled_s: float) -> str:
    """Return why the run is not going on, or "". `stalled_s` is the time since a new frame came."""
    if (run.folder / RESULT).exists():
        return "The run is complete." if run.latest("complete") else "The run was stopped."
    if stalled_s > _STALLED_AFTER_S:
        return f"Nothing has been recorded for {stalled_s:.0f} s."
    return ""


@contextmanager
def watching(folder: Path, screen: int) -> Iterator[None]:
    """Keep the experimenter's window open during the block, in a process of its own.

    The run goes on whatever becomes of that process, with a warning if the window does not open.
    """
    process = subprocess.Popen(
        [sys.executable, "-m", __name__, str(folder), str(screen)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        # NumPy's threads would not get its low priority.
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    assert process.stdout
    with process:
        # A window that opened later would take the keyboard from the stimulus window.
        timer = threading.Timer(_OPENING_TIMEOUT_S, process.kill)
        timer.start()
        try:
            answer = process.stdout.readline().strip()
            timer.cancel()
            if answer != _READY:
                warn(f"No operator's window on display.operator_screen = {screen}. {answer}")
            yield
        finally:
            timer.cancel()
            process.kill()


def _serve(folder: Path, screen: int) -> None:
    """Be the process that `watching` starts: print `_READY` or an error, and show the run."""
    # Input ends when the run's process does, however that comes about.
    ended = partial(pipe_ended, sys.stdin.fileno())
    try:
        with suppress(KeyboardInterrupt):
            watch(folder, screen, lambda: print(_READY, flush=True), ended)
    except InputError as error:
        print(error, flush=True)


if __name__ == "__main__":
    _serve(Path(sys.argv[1]), int(sys.argv[2]))
