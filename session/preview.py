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


def preview(experiment: Experiment, at_s: float, scan_number: int, out: Path) -> None:
    """Save as a PNG the frame that is shown `at_s` seconds into this scan."""
    if out.suffix.lower() != ".png" or not out.resolve().parent.is_dir():
        raise InputError(
            f"--out {out}: expected a name that ends in .png, in a folder that exists."
        )
    scene = report_of(experiment).preview(at_s, scan_number)
    png = io.BytesIO()
    with closing(HeadlessDisplay(experiment.settings, VirtualClock())) as display:
        canvas = Canvas(display.renderer)
        canvas.draw(scene)
        # OpenGL's rows run from the bottom up.
        Image.fromarray(canvas.read()[::-1]).save(png, "png")
    write_whole(out, png.getvalue())
