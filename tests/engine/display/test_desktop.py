"""A window on a real X server: its monitor, its keys on several layouts, and the screen saver."""

import ctypes
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from desktop import Sitting, two_monitors, xvfb


def needs(*programs):
    there = sys.platform == "linux" and all(map(shutil.which, programs))
    return pytest.mark.skipif(not there, reason=f"needs {', '.join(programs)}")


pytestmark = [pytest.mark.slow, needs("Xvfb", "xdotool", "setxkbmap")]

# For each line, which names the wanted keys, it prints the keys since the line before.
WINDOW = """
import sys, time
from blindspot_engine.engine.config.rig import DisplayTable, Rig
from blindspot_engine.engine.display.surface import Surface
from blindspot_engine.engine.io.inputs import Inputs
display = DisplayTable(size_px=(320, 240), size_cm=(40, 30), distance_cm=57, refresh_hz=60)
inputs = Inputs(display.size_px)
surface = Surface(Rig(display=display), inputs, windowed=False, passive=False, caption="keys")
print(flush=True)
for line in sys.stdin:
    inputs.wanted_keys = frozenset(line.split())
    time.sleep(0.05)
    surface.poll()
    print(*inputs.take()[0], flush=True)
surface.close()
"""
# X11's key codes, by the US key in that place.
FIVE, EQUAL, Q, E, T, Y = 14, 21, 24, 26, 28, 29
SHIFT, NUMLOCK, PAD_4, PAD_5, LEFT = 50, 77, 83, 84, 113


@contextmanager
def window(env):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", WINDOW], env=env, text=True, **pipes) as process:
        assert process.stdout.readline() == "\n"

        def keys(actions, wanted=""):
            subprocess.run(["xdotool", *actions.split()], env=env, check=True)
            print(wanted, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        yield keys


@pytest.mark.parametrize(
    ("layout", "plain"),
    [
        ("us", "5 equal q e t y"),
        ("fr", "5 equal a e t y"),
        ("de", "5 equal q e t z"),
        ("ru", "5 equal q e t y"),
        ("us -variant dvorak", "5 bracketright apostrophe period y f"),
    ],
)
def test_a_box_is_understood_on_any_layout(layout, plain):
    with xvfb((320, 240)) as env:
        subprocess.run(["setxkbmap", *layout.split()], env=env, check=True)
        with window(env) as keys:
            assert keys(f"key {FIVE} {EQUAL} {Q} {E} {T} {Y}") == plain
            assert keys(f"key {FIVE} {EQUAL} {T} {Y}", "5 equal t y z") == "5 equal t y"


def test_the_keypad_and_shift():
    with xvfb((320, 240)) as env, window(env) as keys:
        for plain in ("left begin left", "4 5 left"):
            presses = f"key {PAD_4} {PAD_5} {LEFT}"
            assert keys(presses) == plain
            assert keys(presses, "4 5") == "4 5 left"
            assert keys(f"key {PAD_4}", "left right") == "left"
            keys(f"key {NUMLOCK}")
        shift_up_first = f"keydown {SHIFT} keydown {EQUAL} keyup {SHIFT} keyup {EQUAL} "
        assert keys(2 * shift_up_first) == "lshift plus lshift plus"
        held = f"keydown {SHIFT} keydown {FIVE} keyup {SHIFT} sleep 0.8 keyup {FIVE}"
        assert keys(held, "5") == "lshift 5"


def idle_s(env):
    """The time by which the X server blanks the screen and switches the monitor off."""
    xlib, saver = ctypes.CDLL("libX11.so.6"), ctypes.CDLL("libXss.so.1")
    xlib.XOpenDisplay.restype = ctypes.c_void_p
    display = ctypes.c_void_p(xlib.XOpenDisplay(env["DISPLAY"].encode()))
    info = (ctypes.c_ulong * 8)()
    saver.XScreenSaverQueryInfo(display, ctypes.c_ulong(xlib.XDefaultRootWindow(display)), info)
    xlib.XCloseDisplay(display)
    return info[3] / 1000


def test_the_screen_saver_is_held_off():
    with xvfb((320, 240)) as env, window(env):
        readings, deadline = [idle_s(env)], time.monotonic() + 10
        while readings == sorted(readings):
            assert time.monotonic() < deadline
            time.sleep(0.1)
            readings.append(idle_s(env))


ON_SECOND = ("--unverified-timing", "--set=rig.display.screen=1")
openbox = needs("Xorg", "xrandr", "openbox")


@openbox
@pytest.mark.parametrize(
    ("options", "lit"),
    [
        ((), [False, True]),
        (("--windowed", "--set=rig.display.size_px=[760,570]"), [False, True]),
        (("--set=rig.display.screen=0",), [True, False]),
    ],
)
def test_the_picture_is_on_the_monitor_that_was_named(lab, options, lit):
    with two_monitors() as env:
        # Left to itself, openbox would open it under the pointer.
        subprocess.run(["xdotool", "mousemove", "100" if lit[1] else "900", "9"], env=env)
        with Sitting(env, lab / "run", "protocol.toml", *ON_SECOND, *options) as run:
            run.pass_slides("welcome")
            run.wait_for("slide")
            picture = run.screenshot()
    assert [picture.getpixel((x, 500))[:3] == (128,) * 3 for x in (400, 1200)] == lit


@openbox
def test_a_window_that_is_put_elsewhere_stops_the_run(lab):
    rule = (
        '<application class="*"><position force="yes">'
        "<x>0</x><y>0</y><monitor>1</monitor></position></application>"
    )
    with two_monitors(rule) as env, Sitting(env, lab / "run", "protocol.toml", *ON_SECOND) as run:
        status, output, _ = run.finish()
    assert (status, "belongs on screen 1" in output) == (2, True), output
    assert not (lab / "run").exists()


@pytest.mark.parametrize(
    ("protocol", "names"),
    [("blindspot", ["z", "left", "5"]), ("retinotopy-wedge-cw", ["y", "4", "5"])],
)
def test_an_experiment_gets_its_own_keys(lab, protocol, names):
    with xvfb() as env:
        subprocess.run(["setxkbmap", "de"], env=env, check=True)
        with Sitting(env, lab / "run", protocol, "--rig=rig.toml", "--unverified-timing") as run:
            run.wait_for("slide")
            run.do("key", NUMLOCK, Y, PAD_4, PAD_5)
            assert [run.wait_for("key")["key"] for _ in range(4)] == ["numlock", *names]
