"""The frame loop: show a scene, look after the tracker, and ask the procedure for the next."""

import gc
import sys
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress

from ..errors import InputError
from ..frame import Event, Frame
from ..recording.events import DRIFT_CHECK_WANTED, PROCEDURE_START
from ..stimuli.scene import BLANK, Procedure, Scene
from ..system import SYSTEM
from .frames import Frames, Stopped
from .yield_check import not_a_scene


class TrackerCare:
    """Looks after the gaze source between frames. This one serves sources with no screens."""

    def __init__(self) -> None:
        self._wants_calibration = True
        self._ever_calibrated = False

    def begin(self, frames: Frames) -> None:
        """Get the source ready, before the procedure's first frame."""

    def observe(self, event: Event) -> None:
        """Take note of a record of the journal. It must be quick: a stimulus may be timed."""
        self._wants_calibration |= event["event"] == DRIFT_CHECK_WANTED

    def attend(self, frames: Frames, scene: Scene, frame: Frame) -> None:
        """Do any chores after a frame of the procedure. They must wait if the scene is timed."""
        self._wants_calibration |= frames.devices.inputs.set_up_key in frame.keys
        if self._wants_calibration and not scene.timed and frames.devices.gaze.tracked:
            frames.state.log("calibration")
            frames.devices.gaze.calibrate()
            if self._ever_calibrated:
                frames.state.interrupt()
            self._wants_calibration = False
            self._ever_calibrated = True

    def finish(self, frames: Frames, *, orderly: bool) -> None:
        """Close down after the last frame. Unless the end is `orderly`, the window may be gone."""


def run_loop(procedure: Procedure[None], frames: Frames, care: TrackerCare) -> None:
    """Run until the procedure returns or Esc is pressed."""
    if not isinstance(procedure, Generator):
        frames.state.yield_check.check()
        raise InputError("The procedure shows nothing: it has no `yield from stage...` in it.")
    try:
        with closing(frames), closing(procedure), suppress(Stopped):
            care.begin(frames)
            frames.state.log(PROCEDURE_START)
            with _undisturbed():
                _run(procedure, frames, care)
    except BaseException:
        # Save what can be saved, without letting a second failure hide the first.
        with suppress(Exception):
            care.finish(frames, orderly=False)
        raise
    care.finish(frames, orderly=True)


def _run(procedure: Procedure[None], frames: Frames, care: TrackerCare) -> None:
    state = frames.state
    scene = next(procedure, None)
    while scene is not None:
        state.yield_check.check()
        if not isinstance(scene, Scene):
            raise not_a_scene(procedure, scene)
        if scene.timed:
            gc.disable()
        try:
            frame = frames.step(scene)
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            # A stimulus that cannot be drawn is the fault of the line that showed it.
            procedure.throw(error)
            raise
        if "escape" in frame.keys:
            return
        if not scene.timed:
            gc.enable()
            state.set_up_waits = False
        elif state.inputs.set_up_key in frame.keys:
            state.set_up_waits = state.tracked
        care.attend(frames, scene, frame)
        shown = scene
        try:
            scene = procedure.send(frames.frame_for_procedure())
        except StopIteration:
            scene = None
        if not shown.timed:
            # A held scene cannot follow the gaze, so such a pause waits for the disk at its end.
            follows_gaze = scene is not None and scene.contingent and not scene.timed
            if frames.recorder.trouble or not follows_gaze:
                frames.await_disk(shown)
    state.judge.close()
    if state.judge.closing:
        # Or the last stimulus would stay up while the run closes.
        care.attend(frames, BLANK, frames.step(BLANK))
    state.yield_check.check()
    state.complete()


@contextmanager
def _undisturbed() -> Iterator[None]:
    """Keep the collector's passes short, and let no other thread keep the GIL for long."""
    gc.collect()
    gc.freeze()
    interval_s = sys.getswitchinterval()
    sys.setswitchinterval(SYSTEM.switch_interval_s)
    try:
        yield
    finally:
        sys.setswitchinterval(interval_s)
        gc.unfreeze()
        gc.enable()
