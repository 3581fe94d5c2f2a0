"""Calibration targets, gamma, and the commands `calibrate`, `doctor` and `watch`."""

import shutil
import subprocess
import time
import tomllib
from itertools import permutations

import numpy as np
import pytest
from blindspot_engine.calibration import findings
from blindspot_engine.calibration.display_check import DisplayCheck
from blindspot_engine.calibration.gamma import fit_gamma
from blindspot_engine.calibration.photometer import LEVELS, read_readings
from blindspot_engine.calibration.refresh import Refresh
from blindspot_engine.calibration.tracker.targets import FULL_AREA, targets_px
from blindspot_engine.engine.gaze.buffer import make_samples
from blindspot_engine.engine.system.compositor import Desktop
from blindspot_engine.session.loading import load, load_rig
from blindspot_engine.session.watch import board
from desktop import COMMAND, PATIENCE_S, Sitting, xvfb
from PIL import ImageGrab
from places import RIG

needs_x = pytest.mark.skipif(not shutil.which("Xvfb"), reason="needs Xvfb and xdotool")
TRACKER = '[tracker]\nkind = "simplegazetracker"\naddress = "127.0.0.1"\n'
LUMINANCE = {level: round(0.4 + 90 * (level / 255) ** 2.3, 2) for level in LEVELS}
CSV = "level,luminance\n" + "".join(f"{level},{value}\n" for level, value in LUMINANCE.items())


@pytest.mark.parametrize("pattern", ["HV3", "HV5", "HV9", "HV13"])
@pytest.mark.parametrize(("eye", "side"), [("right", 1), ("left", -1)])
def test_no_target_appears_in_a_typical_blind_spot(lab, pattern, eye, side):
    (lab / "rig.toml").write_text(RIG + TRACKER)
    changes = [f"eye={eye}", f"gaze.calibration={pattern}"]
    plan = load("protocol.toml", None, changes, simulated=False).tracker

    def hidden(area):
        points_px = targets_px(pattern, area, (1280, 960))
        jumps = [plan.rig.geometry.to_deg(b, a) for a, b in permutations(points_px, 2)]
        return sum(np.hypot((x - side * 16) / 3.14, (y + 2.05) / 3.51) < 1 for x, y in jumps)

    assert (plan.eye, hidden(plan.area)) == (eye, 0)
    assert (hidden(FULL_AREA) > 0) == (pattern != "HV3")
    assert plan.area[0] * 640 >= 300


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("gaze.eye=left", "is the covered eye"),
        ("rig.tracker.address=127.0.0.2", "belongs in the rig file"),
        ("gaze.calibration=H3", "several heights"),
        ("gaze.calibration_area=[0.88,0.83]", "will appear in the blind spot"),
    ],
)
def test_check_speaks_of_tracker_settings_that_cannot_work(cli, lab, change, words):
    (lab / "rig.toml").write_text(RIG + TRACKER)
    assert words in cli("check", "protocol.toml", "--set", change).stderr


def test_a_real_tracker_has_no_default_address(cli):
    assert "needs address" in cli("check", "protocol.toml", "--set=rig.tracker.kind=eyelink").stderr


def test_the_second_papers_rig_has_its_pixel_size():
    assert 1 / load_rig("maniglia2020").geometry.px_per_deg() == pytest.approx(0.032, abs=1e-4)


@pytest.mark.parametrize(
    "saved",
    [
        CSV.encode(),
        CSV.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-16"),
        ("Room 2\n" + CSV.replace("luminance", "Luminance (cd/m2)").replace(",", " , ")).encode(),
    ],
)
def test_gamma_is_recovered(tmp_path, saved):
    (tmp_path / "readings.csv").write_bytes(saved)
    fit = fit_gamma(read_readings(tmp_path / "readings.csv")["grey"], "readings")
    assert (fit.exponent, fit.black, fit.span) == pytest.approx((2.3, 0.4, 90), abs=0.01)


def test_calibrate_adds_each_guns_gamma_to_a_rig(cli, lab):
    rows = [(n, *(50 * (n / 255) ** power for power in (2, 2.2, 2.4))) for n in LEVELS]
    text = "level,red,green,blue\n" + "".join("{},{},{},{}\n".format(*row) for row in rows)
    (lab / "guns.csv").write_text(text)
    words = ("calibrate", "--rig=rig.toml", "--photometer=guns.csv", "--yes")
    assert "left as it is" in cli(*words).stderr
    assert "residual 0.00%" in cli(*words, "--out=new.toml").stdout
    assert load_rig("new.toml").gamma.exponent == (2, 2.2, 2.4)
    assert (lab / "new-gamma.png").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CSV.replace(f"160,{LUMINANCE[160]}", "160,12"), "line 7: 12 at level 160 does not rise"),
        (CSV.replace("160,", "128,"), "line 7: level 128 has a reading"),
        (CSV.replace("255,", "250,"), "a reading at 255"),
        (CSV.replace("160,", "160,x"), "line 7"),
        ("level,luminance\n0,1\n255,90\n", "at least 5"),
    ],
)
def test_bad_readings_name_the_row(cli, lab, text, words):
    (lab / "bad.csv").write_text(text)
    result = cli("calibrate", "--rig=rig.toml", "--photometer=bad.csv", "--yes", "--out=new.toml")
    assert (result.exit_code, words in result.stderr) == (2, True), result.stderr
    assert not (lab / "new.toml").exists()


def test_findings_pass_a_good_rig_and_give_a_cure_for_a_bad_one():
    display = load_rig("ling2021").display
    samples = make_samples(np.arange(1000) / 500, np.zeros(2))
    samples[:, 4] = 1000 * samples[:, 0]
    for judge, good, bad in (
        (
            findings.judge_vsync,
            (DisplayCheck(Refresh(85, "fixed"), Desktop(), driver_stamps=True), display),
            (DisplayCheck(Refresh(60, "fixed"), Desktop(), driver_stamps=True), display),
        ),
        (
            findings.judge_pixels,
            ((1280, 960), (1280, 960), display),
            ((1280, 960), (640, 480), display),
        ),
        (findings.judge_load, ([False] * 99,), ([True] + [False] * 98,)),
        (findings.judge_sound, (0.01,), (0.2,)),
        (findings.judge_samples, (samples, 500), (samples, 1000)),
        (findings.judge_samples, (samples, 500), (np.delete(samples, range(9, 40), 0), None)),
    ):
        assert judge(*good).state == "ok"
        assert (judge(*bad).state != "ok", len(judge(*bad).cure) > 20) == (True, True)


def wait_for_screen(env, is_there):
    deadline = time.monotonic() + PATIENCE_S
    while not is_there(np.asarray(ImageGrab.grab(xdisplay=env["DISPLAY"]))[..., :3]):
        assert time.monotonic() < deadline, "the screen never showed it"
        time.sleep(0.1)


@pytest.mark.slow
@needs_x
def test_calibrate_from_questions_and_typed_readings(lab):
    answers = "CRT\n40\nhigh\n30\n57,5\n\neyelink\n127.0.0.1\n500\ny\n85\n"
    (lab / "answers").write_text(answers)
    with xvfb((800, 600)) as env, (lab / "answers").open() as typed:
        process = subprocess.Popen([COMMAND, "calibrate", "--out=crt.toml"], env=env, stdin=typed)
        try:
            # The square of 18 cm.
            wait_for_screen(env, lambda pixels: pixels[300, 580].min() == 255)
            subprocess.run(["xdotool", "key", "Return"], env=env, check=True)
            for level, luminance in LUMINANCE.items():
                wait_for_screen(
                    env, lambda p, n=level: (p[300, 400] == n).all() and p[300, 580].max() == 0
                )
                subprocess.run(["xdotool", "type", f"{luminance}\r"], env=env, check=True)
            assert process.wait(PATIENCE_S) == 0
        finally:
            process.kill()
    rig = tomllib.loads((lab / "crt.toml").read_text())
    assert rig["display"] == {
        "size_px": [800, 600],
        "size_cm": [40, 30],
        "distance_cm": 57.5,
        "refresh_hz": 85,
    }
    assert rig["gamma"]["exponent"] == pytest.approx(2.3, abs=0.005)
    assert rig["tracker"] == {"kind": "eyelink", "address": "127.0.0.1", "rate_hz": 500}


@pytest.mark.slow
@needs_x
def test_doctor_fails_a_display_without_vsync_and_saves_its_findings(lab):
    (lab / "rig.toml").write_text(RIG.replace("1280, 960", "320, 240"))
    with xvfb((320, 240)) as env:
        done = subprocess.run(
            [COMMAND, "doctor", "--out=."], env=env, capture_output=True, text=True
        )
    saved = next(lab.glob("doctor_*.txt")).read_text()
    assert (done.returncode, done.stdout.startswith(saved)) == (2, True)
    for words in (
        "FAILED   Vsync",
        "Switch on vertical sync",
        "ok       Pixel",
        "unknown  Light",
        "Late frames",
    ):
        assert words in saved


@pytest.mark.slow
@needs_x
def test_run_opens_the_operators_window_and_closes_it(lab):
    (lab / "rig.toml").write_text(RIG + "operator_screen = 0\n")

    def watchers():
        found = subprocess.run(
            ["xdotool", "search", "--name", "^watch"], env=env, capture_output=True
        )
        return len(found.stdout.split())

    with xvfb() as env, Sitting(env, lab / "run", "protocol.toml", "--unverified-timing") as run:
        run.wait_for("slide")
        assert watchers() == 1
        run.key("Escape")
        assert run.finish()[0] == 3
        assert watchers() == 0


@needs_x
def test_watch_shows_gaze_and_the_map_of_a_run(simulated, cli):
    simulated("blindspot-quick", "border.round_trips=1")

    def shows(pixels):
        colors = board.GOOD, (0x56, 0xA0, 0xD9)
        return all((pixels[150:550] == color).all(axis=2).any() for color in colors)

    with xvfb(board.SIZE_PX) as env:
        process = subprocess.Popen([COMMAND, "watch", "run"], env=env)
        try:
            wait_for_screen(env, shows)
            subprocess.run(["xdotool", "key", "Escape"], env=env, check=True)
            assert process.wait(PATIENCE_S) == 0
        finally:
            process.kill()
    assert "expected a run folder" in cli("watch", ".").stderr
