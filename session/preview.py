"""`preview`: one frame of a timed protocol, drawn by the real shaders with no window."""

import io
from contextlib import closing
from pathlib import Path

from PIL import Image

from ..engine.clock import VirtualClock
from ..engine.display.headless import HeadlessDisplay
from ..engine.errors import InputError
from ..engine.recording.folder import write_whole
from ..engine.study.experiment import Experiment
from ..protocols import report_of
from ..simulation.canvas import Canvas


def preview(experiment: Experiment, at_s: float, number: int, out: Path) -> None:
    if out.suffix.lower() != ".png" or not out.resolve().parent.is_dir():
        raise InputError(
            f"--out {out}: expected a name that ends in .png, in a folder that exists."
        )
    scene, data = report_of(experiment).preview(at_s, number), io.BytesIO()
    with closing(HeadlessDisplay(experiment.settings, VirtualClock())) as display:
        canvas = Canvas(display.renderer)
        canvas.draw(scene)
        Image.fromarray(canvas.read()[::-1]).save(data, "png")
    write_whole(out, data.getvalue())
