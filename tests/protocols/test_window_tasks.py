"""The gaze-contingent tasks and a scan in a real window, with real mouse and key events."""

import shutil

import numpy as np
import pytest
from desktop import Sitting, xvfb

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not (shutil.which("Xvfb") and shutil.which("xdotool")), reason="needs Xvfb and xdotool"
    ),
]
QUIET = ("--unverified-timing", "--rig=rig.toml", "--set=rig.sound.enabled=false")
MOUSE = (*QUIET, "--set=rig.tracker.kind=mouse")


@pytest.fixture(scope="module")
def screen():
    with xvfb() as env:
        yield env


def press_until(run, key, event, **fields):
    while not (record := run.wait_for(event, within_s=0.4, **fields)):
        run.key(key)
    return record


@pytest.mark.parametrize("task", ["acuity", "search", "gabor"])
def test_the_scotoma_follows_the_mouse(screen, lab, task):
    brief = "--set=trials.count=1", "--set=trials.longest_s=100"
    with Sitting(screen, lab / "run", f"scotoma-{task}", *MOUSE, *brief) as run:
        run.pass_slides("welcome")
        for x_px in (-300, 300):
            run.move(x_px, 0)
            run.wait_until_pixel(x_px + 140, 0, (100, 100, 100))
        run.do("mousedown", 3)
        run.wait_until_pixel(440, 0, (128, 128, 128))
        assert np.ptp(np.asarray(run.screenshot())[..., :3]) == 0
        run.do("mouseup", 3)
        press_until(run, "Left", "complete")
        run.pass_slides("end")
        status, output, result = run.finish()
    assert (status, result["trials"]["accepted"]) == (0, 1), output


def test_a_flick_of_the_mouse_makes_the_target_jump(screen, lab):
    brief = "--set=target.jumps_deg=[2]", "--set=detection.latency_s=[0, 10]"
    with Sitting(screen, lab / "run", "saccade-displacement", *MOUSE, *brief) as run:
        run.pass_slides("welcome")
        run.move(-192, 0)
        run.wait_until_pixel(192, 0, (255, 255, 0))
        run.move(192, 0)
        trial = press_until(run, "Right", "trial")
    assert trial["jump_s"] > trial["detected_s"]
    assert trial["amplitude_deg"] == pytest.approx(12, abs=0.3)


def test_a_scan_starts_on_a_trigger_key_and_logs_the_others(screen, lab):
    brief = [f"--set=scan.{key}" for key in ("pre_rest_s=0", "cycles=1", "period_s=600")]
    with Sitting(screen, lab / "run", "retinotopy-wedge-cw", *QUIET, *brief) as run:
        run.pass_slides("summary")
        run.wait_for("slide", name="ready")
        run.key("b")
        run.wait_for("ready")
        run.key("5")
        run.wait_for("block", condition="cycle")
        assert set(np.asarray(run.screenshot())[480, 700:1000, 0]) >= {0, 255}
        run.key("t")
        run.wait_for("trigger")
        run.key("Escape")
        status, _, result = run.finish()
    assert (status, result["scans"][0]["triggers"]["count"]) == (3, 2)


def test_a_person_can_try_a_scan_with_the_simulated_scanner(screen, lab):
    keys = "scan.pre_rest_s=0", "scan.cycles=1", "scan.period_s=2", "scanner.simulated=true"
    with Sitting(
        screen, lab / "run", "retinotopy-wedge-cw", *QUIET, *(f"--set={key}" for key in keys)
    ) as run:
        run.pass_slides("summary", "ready", "end")
        status, output, result = run.finish()
    assert (status, result["scans"][0]["finished"]) == (0, True)
    assert "The scanner is simulated" in output
