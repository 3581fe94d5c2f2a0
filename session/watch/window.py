"""`watch`: the operator's window. It only reads the run folder, from a process of its own."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path

from ...engine.clock import RealClock
from ...engine.config.rig import DisplayTable, Rig
from ...engine.config.settings import Settings
from ...engine.errors import InputError, warn
from ...engine.io.inputs import Inputs
from ...engine.recording.folder import GAZE_SAMPLES, RESULT
from ...engine.stimuli.scene import Scene
from ...engine.stimuli.shapes import Text
from ...engine.system.process import lower_priority, pipe_ended
from ...protocols import report_of
from ..loading import load_run
from .board import BACKGROUND, SIZE_PX, board
from .follow import Follower
from .pace import LOOK_S, TIMED_LOOK_S, Pace

_QUIET_S = 5
_START_S = 30
_READY = "ready"


def watch(
    folder: Path,
    screen: int,
    on_open: Callable[[], None] | None = None,
    ended: Callable[[], bool] = bool,
) -> None:
    """Until Esc. With `on_open`, it waits for the run to begin."""
    # The software renderer's own threads would start too early to get the low priority.
    os.environ["LP_NUM_THREADS"] = "0"
    from ...engine.display.window import WindowDisplay
    from .painter import Painter

    if on_open is None:
        load_run(folder)
    display = DisplayTable(
        size_px=SIZE_PX, size_cm=(32, 18), distance_cm=60, refresh_hz=60, screen=screen
    )
    settings = Settings(kind="watch", rig=Rig(display=display), background=BACKGROUND)
    inputs = Inputs(SIZE_PX)
    window = WindowDisplay(
        settings, RealClock(), inputs, windowed=True, passive=True, caption=f"watch {folder.name}"
    )

    pace = Pace()

    def show(scene: Scene, *, timed: bool = False) -> bool:
        if pace.redraws(scene, time.monotonic()):
            window.present(scene)
        time.sleep(TIMED_LOOK_S if timed else LOOK_S)
        window.poll()
        return not ended() and "escape" not in inputs.take()[0]

    with closing(window):
        # Waiting for a refresh could tie up the graphics card that the stimulus needs.
        window.pace_in_software()
        if on_open:
            on_open()
        lower_priority()
        while not _has_begun(folder):
            if not show(Scene((Text((0, 0), "Waiting for the run"),))):
                return
        experiment, run = load_run(folder), Follower(folder)
        geometry, report = experiment.settings.rig.geometry, report_of(experiment)
        frames, moved_s = 0, time.monotonic()
        with closing(Painter(report.live_charts)) as painter:
            while True:
                run.update()
                if run.frames > frames:
                    frames, moved_s = run.frames, time.monotonic()
                state = _state(run, time.monotonic() - moved_s)
                timed = bool(run.frames and not state and run.last_frame["timed"][0])
                allowed = partial(pace.charts, time.monotonic(), timed=timed)
                progress, charts = report.progress(run.events), painter.latest(run.events, allowed)
                stimuli = board(run, geometry, progress, charts, state)
                if not show(Scene(tuple(stimuli)), timed=timed):
                    return


def _has_begun(folder: Path) -> bool:
    """This file is the last that a run creates."""
    last = folder / GAZE_SAMPLES
    return last.exists() and last.stat().st_size > 0


def _state(run: Follower, quiet_s: float) -> str:
    if (run.folder / RESULT).exists():
        return "The run is complete." if run.latest("complete") else "The run was stopped."
    return f"Nothing has been recorded for {quiet_s:.0f} s." if quiet_s > _QUIET_S else ""


@contextmanager
def watching(folder: Path, screen: int) -> Iterator[None]:
    """Keep a watch window open meanwhile. A run goes on without it, whatever becomes of it."""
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
        timer = threading.Timer(_START_S, process.kill)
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
    # Input ends when the run's process does, however that comes about.
    ended = partial(pipe_ended, sys.stdin.fileno())
    try:
        with suppress(KeyboardInterrupt):
            watch(folder, screen, lambda: print(_READY, flush=True), ended)
    except InputError as error:
        print(error, flush=True)


if __name__ == "__main__":
    _serve(Path(sys.argv[1]), int(sys.argv[2]))
