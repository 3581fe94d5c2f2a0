"""A real window's pixels on a rig whose optics reverse the picture."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
from desktop import Sitting, xvfb
from places import ROOT

pytestmark = pytest.mark.skipif(
    not all(map(shutil.which, ("Xvfb", "xdotool"))), reason="needs Xvfb, xdotool"
)

# One stimulus for each vertex shader and each kind of texture, none of them symmetrical.
EACH_MIRROR = """
from contextlib import closing

import numpy as np
from blindspot_engine.engine.clock import RealClock
from blindspot_engine.engine.config.rig import StereoTable
from blindspot_engine.engine.display.window import WindowDisplay
from blindspot_engine.engine.io.inputs import Inputs
from blindspot_engine.engine.stimuli.patterns import (
    Checks, DotCloud, Field, LandoltC, Polar, Sector
)
from blindspot_engine.engine.stimuli.scene import Scene
from blindspot_engine.engine.stimuli.shapes import Text
from blindspot_engine.simulation.canvas import Canvas
from PIL import ImageGrab
from scripted import experiment

field = Field((0, 0), (600, 600), (1800.0, 1800.0, 0.0, 0.0))
scene = Scene((
    Polar((0, 0), field, Sector(1, 8, 30, 45), Checks(15, 1, 0.5), (0, 0), (0.1, 0.3)),
    Text((-150, 300), "Read me"),
    LandoltC((-200, -100), 90, 30, (255, 255, 0)),
    DotCloud((150, -250), np.array([[0, 0], [40, 10], [-20, 50]], np.float32), 70, 12),
))
mirrors = {"left-right": np.s_[:, ::-1], "up-down": np.s_[::-1], "both": np.s_[::-1, ::-1]}
for mirror, optics in mirrors.items():
    settings = experiment(f"rig.display.mirror={mirror}").settings
    if mirror == "both":
        rig = settings.rig.model_copy(update={"stereo": StereoTable(mode="side-by-side")})
        settings = settings.model_copy(update={"rig": rig})
    inputs = Inputs((1280, 960))
    window = WindowDisplay(settings, RealClock(), inputs, windowed=True, passive=True)
    with closing(window):
        window.pace_in_software()
        canvas = Canvas(window.renderer)
        for _ in range(3):
            canvas.draw(scene)
            window.present(scene)
            window.poll()
        monitor = np.asarray(ImageGrab.grab())[::-1, :, :3].astype(int)
        wanted = canvas.read()
    assert (np.abs(monitor - wanted) > 50).sum() > 10_000, mirror
    assert np.abs(monitor[optics] - wanted).max() <= 2, mirror
"""

STUDY = """
from blindspot_engine import Disc

def procedure(stage):
    while True:
        frame = yield from stage.show(Disc((300, 200), 40, (255, 0, 0)))
        for x_px, y_px in frame.clicks_px:
            stage.log("clicked", x_px=x_px, y_px=y_px)
"""


@pytest.mark.slow
def test_through_the_optics_the_window_shows_what_the_procedure_drew():
    with xvfb() as env:
        command = [sys.executable, "-c", EACH_MIRROR]
        done = subprocess.run(
            command, env=env, cwd=ROOT / "tests" / "support", capture_output=True, text=True
        )
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(("tracker", "sign"), [("none", 1), ("mouse", -1)])
def test_the_diodes_corner_and_the_hand_are_not_mirrored_but_a_pointer_that_is_seen_is(
    tmp_path, tracker, sign
):
    (tmp_path / "study.py").write_text(STUDY)
    changes = ("rig.display.mirror=both", "photodiode=true", f"rig.tracker.kind={tracker}")
    options = (
        "--unverified-timing",
        "--participant=p",
        "--yes",
        "--rig=ling2021",
        *(f"--set={c}" for c in changes),
    )
    with xvfb() as env, Sitting(env, tmp_path / "run", tmp_path / "study.py", *options) as run:
        run.wait_until_pixel(-300, -200, (255, 0, 0))
        corners = np.asarray(run.screenshot())[[5, -5], [5, -5], 1]
        assert corners[0] in (0, 255)
        assert corners[1] not in (0, 255)
        run.click(100, 50)
        click = run.wait_for("clicked")
    assert (click["x_px"], click["y_px"]) == pytest.approx((100 * sign, 50 * sign), abs=1)
