"""Runs on rigs with a picture for each eye, and setting those up."""

import subprocess
import time
import tomllib

import numpy as np
import pytest
from blindspot_engine.protocols.blindspot import screen
from blindspot_engine.protocols.blindspot.wording import instruction_text
from desktop import COMMAND, PATIENCE_S, Sitting, xvfb
from PIL import ImageGrab
from places import RIG
from scripted import experiment

pytestmark = pytest.mark.slow

MODES = ["anaglyph", "side-by-side"]
BRISK = "reaction_time_s = 0.1\n"
BRIEF = "adaptive.duration_s=0.1", "adaptive.pause_s=0.05"
WIDE = "rig.display.size_px=[2560, 960]", "rig.display.size_cm=[80, 30]"
STUDY = """
from blindspot_engine import Disc

def procedure(stage):
    yield from stage.present(Disc((0, 0), 20, eye="left"), duration_s=0.1)
"""


def stereo_rig(mode):
    """Each eye has the picture of `RIG`."""
    wide = RIG.replace("1280", "2560").replace("[40", "[80")
    return f'{RIG if mode == "anaglyph" else wide}[stereo]\nmode = "{mode}"\n'


@pytest.mark.parametrize(("mode", "eye"), [("anaglyph", "left"), ("side-by-side", "right")])
def test_a_map_with_both_eyes_open_is_that_with_one_covered(simulated, lab, mode, eye):
    changes = "method=adaptive", f"eye={eye}", "validation.method=none", *BRIEF
    covered = simulated("protocol.toml", *changes, observer=BRISK, out="covered")
    (lab / "rig.toml").write_text(stereo_rig(mode))
    result = simulated("protocol.toml", *changes, observer=BRISK)
    assert result["blind_spot"] == covered["blind_spot"]


def test_the_observer_would_see_a_probe_that_reached_both_eyes(cli, lab, monkeypatch):
    (lab / "rig.toml").write_text(stereo_rig("anaglyph"))
    (lab / "observer.toml").write_text(BRISK)
    disc = screen.Disc
    monkeypatch.setattr(screen, "Disc", lambda *values, eye=None: disc(*values))
    options = ["--simulate", "--headless", "--seed=1", "--observer=observer.toml"]
    changes = [f"--set={change}" for change in BRIEF]
    done = cli("run", "blindspot-adaptive", "--rig=rig.toml", *options, *changes)
    assert "no blind spot was found" in done.output


@pytest.mark.parametrize("mode", MODES)
def test_nobody_is_told_to_cover_an_eye(mode):
    settings = experiment(f"rig.stereo.mode={mode}", *WIDE).settings
    assert "keep both eyes open" in instruction_text(settings, "welcome")
    assert ("turns red" in instruction_text(settings, "fixate")) == (mode == "side-by-side")
    assert "left eye covered" in instruction_text(experiment().settings, "welcome")


def test_a_study_for_one_eye_runs_dry_on_the_example_rig_but_not_on_a_plain_one(cli, lab):
    (lab / "study.py").write_text(STUDY)
    dry = cli("run", "study.py", "--simulate", "--headless", "--out=dry")
    assert (dry.exit_code, "no [stereo]" in dry.output) == (0, True), dry.output
    plain = cli("run", "study.py", "--simulate", "--headless", "--rig=rig.toml", "--out=plain")
    assert plain.exit_code
    assert "both would see it" in plain.output
    assert "line 5" in plain.output


def test_a_tracker_is_calibrated_in_one_eyes_picture(seat):
    sitting = seat(*WIDE, "rig.stereo.mode=side-by-side")
    result = sitting.go(sitting.whole())
    assert result["complete"]
    fixation_px = sitting.experiment.plan.fixation_px
    gaze_px = [np.nanmedian(sitting.samples[axis]) for axis in ("x_px", "y_px")]
    assert gaze_px == pytest.approx(fixation_px, abs=3)


def small_rig(mode):
    return RIG.replace("1280, 960", "800, 600") + f'[stereo]\nmode = "{mode}"\n'


@pytest.mark.parametrize(
    ("mode", "keys", "found"),
    [
        ("anaglyph", "Up Up Left Return Right Return", {"left_ghost": 0.038, "right_ghost": 0.002}),
        ("side-by-side", "Left Left Left Up Return", {"offset_px": [-3, 1]}),
    ],
)
def test_calibrate_saves_what_the_keys_set(lab, mode, keys, found):
    (lab / "rig.toml").write_text(RIG.replace("1280, 960", "800, 600"))
    words = [COMMAND, "calibrate", "--rig=rig.toml", f"--stereo={mode}", "--out=new.toml"]
    with xvfb((800, 600)) as env, subprocess.Popen(words, env=env) as process:
        try:
            deadline = time.monotonic() + PATIENCE_S
            # Until there is text.
            while len(np.unique(ImageGrab.grab(xdisplay=env["DISPLAY"]))) < 30:
                assert time.monotonic() < deadline
                assert process.poll() is None
                time.sleep(0.1)
            subprocess.run(["xdotool", "key", "--delay=200", *keys.split()], env=env, check=True)
            assert process.wait(PATIENCE_S) == 0
        finally:
            process.kill()
    assert tomllib.loads((lab / "new.toml").read_text())["stereo"] == {"mode": mode} | found


def test_the_mouse_points_into_either_half(lab):
    (lab / "rig.toml").write_text(small_rig("side-by-side") + '[tracker]\nkind = "mouse"\n')
    (lab / "study.py").write_text(
        "def procedure(stage):\n"
        "    stage.log('ready')\n"
        "    while True:\n"
        "        for x, y in (yield from stage.show()).clicks_px:\n"
        "            stage.log('clicked', at=[x, y])\n"
    )
    words = "study.py", "--rig=rig.toml", "--participant=p", "--unverified-timing"
    with xvfb((800, 600)) as env, Sitting(env, lab / "run", *words) as sitting:
        sitting.wait_for("ready")
        for x_px in (-170, 230):
            sitting.move(x_px, 40, (800, 600))
            sitting.do("click", 1)
            assert sitting.wait_for("clicked")["at"] == pytest.approx([30, 40], abs=1)
