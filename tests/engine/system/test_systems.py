"""The branches for macOS and Windows. The stand-ins follow pyglet 2.1's source."""

import ctypes
import os
import signal
import subprocess
import sys
from types import SimpleNamespace

import pyglet
import pytest
from blindspot_engine.engine.config.rig import DisplayTable, Rig
from blindspot_engine.engine.display import surface
from blindspot_engine.engine.errors import InputError
from blindspot_engine.engine.io.inputs import Inputs
from blindspot_engine.engine.system import SYSTEM, awake
from blindspot_engine.engine.system.keyboard import name_key
from blindspot_engine.engine.system.process import pipe_ended

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")


class CocoaScreen(SimpleNamespace):
    """display/cocoa.py: y runs down from the top of the main screen."""

    captured = False

    def get_scale(self):
        return 1

    def release_display(self):
        self.captured = False


class NSWindow:
    """Borderless, and with y up from the bottom of the main screen."""

    def __init__(self, width, height):
        self.size = SimpleNamespace(width=width, height=height)

    def frame(self):
        return SimpleNamespace(origin=SimpleNamespace(x=self.x, y=self.y), size=self.size)

    def contentRectForFrameRect_(self, frame):
        return frame

    def setFrameOrigin_(self, point):
        self.x, self.y = point.x, point.y


class CocoaWindow(pyglet.event.EventDispatcher):
    """A full screen of window/cocoa, which leaves the display captured when it closes."""

    event_types = ["on_key_press", "on_key_release", "on_close"]  # noqa: RUF012
    fullscreen = True

    def __init__(self, screen):
        # app/cocoa.py
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: os._exit(0))
        screen.captured = True
        self._nswindow = NSWindow(screen.width, screen.height)
        self._nswindow.x, self._nswindow.y = screen.x, screen.y

    def ignore(self, *_):
        pass

    close = activate = set_visible = dispatch_events = ignore
    set_mouse_visible = set_exclusive_mouse = ignore


@pytest.fixture
def mac(monkeypatch):
    """A laptop, and a taller monitor on its right with their tops level."""
    screens = [
        CocoaScreen(x=0, y=0, width=1440, height=900),
        CocoaScreen(x=1440, y=0, width=1920, height=1080),
    ]
    children = []

    def start(command, **_):
        children.append(command)
        return SimpleNamespace(terminate=lambda: children.remove(command), wait=lambda: 0)

    monkeypatch.setattr(surface, "_screens", lambda: screens)
    monkeypatch.setattr(surface, "_open", lambda screen, *_: CocoaWindow(screen))
    monkeypatch.setattr(surface, "_PLACING_S", 0)
    monkeypatch.setattr(awake, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(subprocess, "Popen", start)
    size = {"size_px": (1920, 1080), "size_cm": (48, 27), "distance_cm": 57}
    rig = Rig(display=DisplayTable(**size, refresh_hz=60, screen=1))

    def show(passive=False):
        inputs = Inputs(rig.display.size_px)
        return surface.Surface(rig, inputs, windowed=False, passive=passive, caption="")

    return SimpleNamespace(show=show, monitor=screens[1], children=children)


def test_a_macs_second_monitor_is_covered_and_given_back(mac):
    shown = mac.show()
    assert (shown.window._nswindow.x, shown.window._nswindow.y) == (1440, -180)
    assert mac.monitor.captured
    shown.close()
    assert not mac.monitor.captured


def test_a_mac_that_will_not_move_the_window_is_refused(mac, monkeypatch):
    monkeypatch.setattr(NSWindow, "setFrameOrigin_", lambda *_: None)
    with pytest.raises(InputError, match=r"put it at \(1440, -180\)"):
        mac.show()
    assert not mac.monitor.captured


def test_a_macs_window_leaves_the_signal_handlers(mac):
    before = signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)
    mac.show()
    assert (signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)) == before


def test_a_mac_stays_awake_for_a_participant_only(mac):
    mac.show(passive=True)
    assert not mac.children
    shown = mac.show()
    assert mac.children == [["/usr/bin/caffeinate", "-d", "-i", "-w", str(os.getpid())]]
    shown.close()
    assert not mac.children


def test_a_macs_keypad_has_arrows_and_the_operator_can_see_what_arrives():
    inputs = Inputs((800, 600))
    inputs.wanted_keys = frozenset(["left", "right"])
    for symbol in ("num_4", "_4", "num_5"):
        inputs.strike(name_key(symbol, None, shifted=False))
    assert inputs.take()[0] == ("left", "4", "5")
    assert (inputs.arrived[0].name, inputs.arrived[0].typed) == ("left", "4")


def test_a_pipes_end_is_noticed_without_waiting():
    read_end, write_end = os.pipe()
    assert not pipe_ended(read_end)
    os.close(write_end)
    assert pipe_ended(read_end)
    os.close(read_end)


def test_the_watch_process_can_import_scipy_while_its_parent_lives():
    script = """
import time
from blindspot_engine.session.watch import window as watch
def charts(folder, screen, on_open, ended):
    time.sleep(0.1)
    import scipy.linalg
    print(ended(), flush=True)
    while not ended():
        time.sleep(0.01)
watch.watch = charts
watch._serve(None, 0)
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as process:
        assert process.stdout.readline().strip() == b"False"
    assert process.returncode == 0


@on_windows
def test_windows_stays_awake_and_waits_whole_milliseconds():
    def state():
        set_state = ctypes.windll.kernel32.SetThreadExecutionState
        set_state(found := set_state(ctypes.c_uint32(0x80000000)))
        return found & 3

    # Wine starts with every flag set.
    ctypes.windll.kernel32.SetThreadExecutionState(ctypes.c_uint32(0x80000000))
    with awake.kept_awake():
        assert state() == 3
    assert (state(), SYSTEM.switch_interval_s) == (0, 0.001)


@on_windows
def test_windows_keys_are_known_by_their_scan_codes():
    display = DisplayTable(size_px=(320, 240), size_cm=(40, 30), distance_cm=57, refresh_hz=60)
    inputs = Inputs(display.size_px)
    try:
        shown = surface.Surface(
            Rig(display=display), inputs, windowed=True, passive=False, caption=""
        )
    except InputError:
        pytest.skip("needs OpenGL 3.3")
    inputs.wanted_keys = frozenset("45y")
    # WM_KEYDOWN: a German Z, the keypad's 4 and 5 without NumLock, and the left arrow.
    for virtual_key, scan_code in ((0x5A, 0x15), (0x25, 0x4B), (0x0C, 0x4C), (0x25, 0x14B)):
        handle = ctypes.c_void_p(shown.window._hwnd)
        ctypes.windll.user32.PostMessageW(handle, 0x100, virtual_key, scan_code << 16 | 1)
    shown.poll()
    shown.close()
    assert inputs.take()[0] == ("y", "4", "5", "left")
