"""The frame loop: draw, swap, stamp, gather input, record, ask the procedure for the next scene."""

import gc
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Protocol

from .gaze.feed import GazeFeed
from .inputs import Inputs
from .recording.recorder import Recorder
from .sound import Speaker
from .stage import Frame, Procedure, Stage
from .stimuli import Scene

# Swaps are whole periods apart, so halfway between one and two tells a miss from jitter.
LATE_PERIODS = 1.5


class Display(Protocol):
    def present(self, scene: Scene) -> float:
        """Draw the scene, wait for the refresh and return its time."""

    def poll(self) -> None:
        """Deliver waiting key and mouse events to the `Inputs`."""


@dataclass(frozen=True)
class Devices:
    display: Display
    inputs: Inputs
    gaze: GazeFeed
    speaker: Speaker
    refresh_hz: float


def run_loop(
    procedure: Procedure[None], stage: Stage, devices: Devices, recorder: Recorder
) -> None:
    """Run until the procedure returns or Esc is pressed."""
    late_after_s = LATE_PERIODS / devices.refresh_hz
    previous_s: float | None = None
    wants_calibration = devices.gaze.tracked
    with closing(procedure), _frozen_heap():
        scene = next(procedure, None)
        while scene is not None:
            if scene.timed:
                gc.disable()
            swap_s = devices.display.present(scene)
            late = previous_s is not None and swap_s - previous_s > late_after_s
            previous_s = swap_s
            frame = _gather(scene, swap_s, late, stage, devices, recorder)
            if "escape" in frame.keys:
                return
            wants_calibration |= "e" in frame.keys and devices.gaze.tracked
            if not scene.timed:
                gc.enable()
                if wants_calibration:
                    stage.log("calibration")
                    devices.gaze.calibrate()
                    wants_calibration, previous_s = False, None
            try:
                scene = procedure.send(frame)
            except StopIteration:
                scene = None
        stage.complete()


def _gather(
    scene: Scene, swap_s: float, late: bool, stage: Stage, devices: Devices, recorder: Recorder
) -> Frame:
    """Everything that follows a swap, up to the input that the procedure gets."""
    inputs = devices.inputs
    sounds, stage._sounds = stage._sounds, []
    for sound in sounds:
        devices.speaker.play(sound)
    devices.display.poll()
    keys, clicks_px, focused = inputs.take()
    gaze = devices.gaze.read(scene.mouse_gaze_px)
    stage._gate._judge(gaze)
    frame = Frame(stage.frame.index + 1, swap_s, late, focused, keys, clicks_px, inputs.pointer_px)
    stage._frame = frame
    recorder.add_frame(frame, scene.timed, stage._gate.fixating, gaze.samples)
    for sound in sounds:
        stage.log("sound", name=sound)
    for key in keys:
        stage.log("key", key=key)
    if gaze.overrun:
        stage.log("gaze_overrun", samples=gaze.overrun)
    return frame


@contextmanager
def _frozen_heap() -> Iterator[None]:
    """Keep what was loaded before the run out of the collector's way, so its passes are short."""
    gc.collect()
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
        gc.enable()
