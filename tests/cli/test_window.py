"""The installed command in a real window, with real key and mouse events."""

import os
import shutil
import signal
import subprocess

import numpy as np
import pytest
from desktop import COMMAND, Sitting, xvfb

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not (shutil.which("Xvfb") and shutil.which("xdotool")), reason="needs Xvfb and xdotool"
    ),
]

WHITE, BLACK, GREY, RED = (255,) * 3, (0,) * 3, (128,) * 3, (255, 0, 0)
# A shared machine drops frames whenever it likes; repeats are tested on the virtual clock.
SHORT = """
max_timing_repeats = 0
[staircase]
start_px = 10
min_trials = 1
min_reversals = 0
duration_s = 0.1
pause_s = 0
[scaling]
steps = 2
repeats = 1
duration_s = 0.1
pause_s = 0
"""


@pytest.fixture(scope="module")
def screen():
    with xvfb() as env:
        yield env


def do_trial(run, answer):
    """A stall of the machine can make the gate refuse a key, so each is pressed until it takes."""
    run.wait_until_pixel(-290, 0, WHITE)
    run.key("space")
    while not run.wait_for("sound", within_s=2, name="prompt"):
        run.key("space")
    run.key(answer)
    while not (trial := run.wait_for("trial", within_s=2)):
        run.key(answer)
    return trial


def test_a_whole_protocol(screen, lab):
    with (lab / "protocol.toml").open("a") as file:
        file.write(SHORT)
    with (lab / "rig.toml").open("a") as file:
        file.write('[sound]\ndevice = "no such card"\n')
    options = ("--unverified-timing", "--participant=p01", "--set=rig.tracker.kind=mouse")
    with Sitting(screen, lab / "run", "protocol.toml", *options) as run:
        run.pass_slides("welcome")
        run.wait_until_pixel(-290, 0, RED)
        run.move(-300, 0)
        run.wait_until_pixel(-290, 0, WHITE)
        run.pass_slides("fixate", "border")
        for clicks in (
            [(130, 7), (310, 9), (500, 0), None],
            [(3, 104), (5, -144), (3, -136), (3, 96)],
            [(125, 0), (325, 0), (315, 0), (115, 0)],
        ):
            run.wait_for("path_start")
            for click in clicks:
                run.click(*click) if click else run.key("BackSpace")
                run.wait_for("click" if click else "key")
            run.key("space")
        run.move(-300, 0)
        for answers in (["Left"] * 4, ["Left", "Right"]):
            run.pass_slides("trials")
            for answer in answers:
                while not do_trial(run, answer)["accepted"]:
                    pass
        run.pass_slides("end")
        run.wait_until_pixel(310, -20, WHITE)
        run.pass_slides("map")
        status, output, result = run.finish()
    spot = result["blind_spot"]
    assert (status, result["complete"], result["participant"]) == (0, True, "p01")
    assert (result["simulated"], result["timing"]["verified"]) == (False, False)
    assert spot["raw_vertices_px"] == [[320, -20], [220, 100], [120, -20], [220, -140]]
    assert (spot["center_px"], spot["width_px"], spot["height_px"]) == ([220, -20], 180, 220)
    assert sorted(result["scaling"]["visibility"]) == [0, 1]
    assert "No sound" in output
    assert len(np.load(lab / "run" / "gaze.npy")) > 1000


def test_a_display_that_does_not_wait_stops_a_real_run(screen, lab):
    with Sitting(screen, lab / "run", "protocol.toml") as run:
        status, output, _ = run.finish()
    assert (status, "--unverified-timing" in output) == (2, True)
    assert not (lab / "run").exists()


@pytest.mark.parametrize("stop", ["Escape", "SIGINT", "SIGTERM", "SIGHUP"])
def test_stopping_keeps_the_data(screen, lab, stop):
    with Sitting(screen, lab / "run", "protocol.toml", "--unverified-timing", "--windowed") as run:
        run.pass_slides("welcome", "fixate", "border")
        run.wait_for("path_start")
        run.click(130, 0)
        run.click(310, 0)
        run.wait_for("click", along_px=310)
        run.key("space")
        run.wait_for("path_start")
        run.key(stop) if stop == "Escape" else run.process.send_signal(getattr(signal, stop))
        status, _, result = run.finish()
    assert (status, result["complete"]) == (3, False)
    assert result["paths"][0]["points_px"] == [[130, 0], [310, 0]]


def test_the_operators_keys_work_on_a_cyrillic_keyboard(lab):
    with xvfb() as env:
        subprocess.run(["setxkbmap", "ru"], env=env, check=True)
        with Sitting(env, lab / "run", "protocol.toml", "--unverified-timing") as run:
            run.wait_for("slide")
            run.do("key", 26, 27, 39, 40)
            assert [run.wait_for("key")["key"] for _ in range(4)] == ["e", "r", "s", "d"]


def test_another_resolution_is_refused_or_scaled(lab):
    with xvfb((800, 480)) as env:
        with Sitting(env, lab / "run", "protocol.toml") as run:
            assert "The screen has 800 x 480 px, and the rig says 1280 x 960" in run.finish()[1]
        with Sitting(env, lab / "run", "protocol.toml", "--unverified-timing") as run:
            run.pass_slides("welcome", "fixate", "border")
            run.wait_for("path_start")
            for x_px, color in ((-150, BLACK), (-143, WHITE), (-138, GREY)):
                run.wait_until_pixel(x_px, 0, color)
            run.move(100, 0, (800, 480))
            run.do("click", 1)
            assert run.wait_for("click")["along_px"] == 200


def test_the_simulated_observer_at_work_in_a_window(screen, lab):
    with Sitting(screen, lab / "run", "blindspot", "--simulate") as run:
        run.wait_for("click", refused=None)
        run.wait_until_pixel(-290, 0, WHITE)
        run.key("s")
        run.key("Escape")
        status, _, result = run.finish()
    assert (status, result["simulated"], result["paths"]) == (3, True, [])


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"DISPLAY": ""}, [], "no display to open a window on"),
        ({"MESA_GL_VERSION_OVERRIDE": "2.1"}, [], "OpenGL 3.3 is not available"),
        ({"MESA_GL_VERSION_OVERRIDE": "2.1"}, ["--simulate", "--headless"], "OpenGL 3.3 is not"),
        ({}, ["--set=rig.display.screen=3"], "the screens are 0 (1280 x 960)"),
    ],
)
def test_an_unusable_machine_gets_a_message(screen, lab, changes, options, words):
    with Sitting(screen | changes, lab / "run", "protocol.toml", *options) as run:
        status, output, _ = run.finish()
    assert (status, words in output, "Traceback" in output) == (2, True, False), output


def test_a_terminal_asks_for_details_and_confirmation(screen, lab):
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"p07\n\n\nold\n24\nn\n")
    done = subprocess.run(
        [COMMAND, "run", "protocol.toml"],
        stdin=terminal,
        env=screen,
        capture_output=True,
        text=True,
        timeout=60,
    )
    os.close(keyboard)
    os.close(terminal)
    for words in ('age = "old"', "Participant  p07\nSession      1\nAge          24", "Start?"):
        assert words in done.stdout
    assert (done.returncode, (lab / "data").exists()) == (3, False)
