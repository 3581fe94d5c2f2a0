"""A window on the desktop: which monitor it is on, its input, and giving the monitor back.

Importing this module loads the window system's libraries, so only a run with a window does.
"""

import time
from contextlib import ExitStack

import pyglet

from ..config.rig import Rig
from ..errors import InputError
from ..geometry import Point
from ..io.inputs import Inputs
from ..system import SYSTEM
from ..system.awake import kept_awake
from ..system.desktop import Area, event_pump, move_window, release_screen, window_area
from ..system.process import kept_signal_handlers
from .events import WindowEvents
from .renderer import fit

# These must be set before pyglet.gl is first used.
pyglet.options.debug_gl = False
pyglet.options.shadow_window = False
pyglet.options.vsync = None

# How long a window manager may take to put the window in its place.
_PLACING_S = 2.0
_PLACING_POLL_S = 0.02


class Surface:
    """An open window on the rig's monitor, whose key and mouse events go to `inputs`.

    A `passive` window is only looked at: it shrinks to fit, and leaves the mouse alone.
    """

    def __init__(
        self, rig: Rig, inputs: Inputs, *, windowed: bool, passive: bool, caption: str
    ) -> None:
        # "real" sizes a window in pixels, but would halve a full screen on a Retina display.
        pyglet.options["dpi_scaling"] = "real" if windowed else "platform"
        screens = _screens()
        self.screen = _choose_screen(screens, rig.display.screen)
        self.screen_px = _size_px(self.screen)
        window_px = rig.display.size_px
        if passive:
            window_px = _shrink_to_fit(window_px, self.screen_px)
        mouse_is_gaze = rig.tracker.kind == "mouse"
        with kept_signal_handlers(), ExitStack() as cleanup:
            if not windowed:
                cleanup.callback(release_screen, self.screen)
            self.window = _open(self.screen, window_px if windowed else None, caption)
            cleanup.callback(self.window.close)
            self._pump_events = event_pump(self.window)
            self._events = WindowEvents(self.window, inputs, rig.display.size_px, passive)
            if mouse_is_gaze:
                self._events.origins_px = list(rig.eye_origins_px.values())
                self._events.signs = rig.display.mirror_signs
            monitors = [Area(screen.x, screen.y, screen.width, screen.height) for screen in screens]
            self._show_on(monitors, rig.display.screen)
            if not passive:
                inputs.warp = self._move_pointer
                cleanup.enter_context(kept_awake())
                # On a desktop of several screens a stray click would land outside the window.
                confine = not windowed and len(screens) > 1
                self._events.take_mouse(confine=confine, visible=mouse_is_gaze)
            self.poll()
            self._cleanup = cleanup.pop_all()

    def poll(self) -> None:
        """Pass the window's waiting key and mouse events to the inputs."""
        self._pump_events()

    def close(self) -> None:
        """Close the window, and give the monitor back to the desktop."""
        self._cleanup.close()

    def _move_pointer(self, point_px: Point) -> None:
        self._events.warp(point_px)
        # This sends the request, and takes in any movement from before it.
        self.poll()

    def _show_on(self, monitors: list[Area], number: int) -> None:
        """Show the window on that monitor. Raises `InputError` if the desktop puts it elsewhere."""
        window = self.window
        wanted = monitors[number]
        primary_height = monitors[0].height
        if len(monitors) > 1:
            area = window_area(window, primary_height)
            x = wanted.x + max(0, wanted.width - area.width) // 2
            y = wanted.y + max(0, wanted.height - area.height) // 2
            move_window(window, x, y, primary_height)
        window.set_visible(True)
        window.activate()
        deadline_s = time.monotonic() + _PLACING_S
        while True:
            area = window_area(window, primary_height)
            if _is_on_monitor(area, wanted, monitors, fullscreen=window.fullscreen):
                return
            if time.monotonic() > deadline_s:
                raise InputError(
                    f"The window belongs on screen {number}, whose corner is at "
                    f"({wanted.x}, {wanted.y}), but the desktop put it at ({area.x}, {area.y}). "
                    "Switch off any rule or tiling of the window manager that places windows, "
                    "or make that monitor the primary one and set display.screen = 0."
                )
            time.sleep(_PLACING_POLL_S)
            self.poll()


def screen_sizes_px() -> list[tuple[int, int]]:
    """Return the width and height of each monitor, in the order that `display.screen` counts."""
    return [_size_px(screen) for screen in _screens()]


def _is_on_monitor(window: Area, wanted: Area, monitors: list[Area], *, fullscreen: bool) -> bool:
    """Return whether a window's area counts as being on the wanted monitor."""
    if fullscreen:
        return (window.x, window.y) == (wanted.x, wanted.y)
    # The top left corner is enough: a window larger than its monitor may lie mostly on the next.
    corner = window._replace(width=1, height=1)
    if corner.overlap(wanted):
        return True
    # Otherwise no other monitor may hold more of the window.
    return window.overlap(wanted) == max(map(window.overlap, monitors))


def _shrink_to_fit(size_px: tuple[int, int], screen_px: tuple[int, int]) -> tuple[int, int]:
    """Return a size of the same shape that fits on the screen, and is no larger than before."""
    scale, _, _ = fit(size_px, screen_px)
    scale = min(1.0, scale)
    return round(size_px[0] * scale), round(size_px[1] * scale)


def _choose_screen(
    screens: "list[pyglet.display.base.Screen]", number: int
) -> "pyglet.display.base.Screen":
    """Return the screen of that number, or raise an `InputError` that lists those there are."""
    if number >= len(screens):
        sizes = ", ".join(
            f"{index} ({screen.width} x {screen.height})" for index, screen in enumerate(screens)
        )
        raise InputError(f"display.screen = {number}: the screens are {sizes}.")
    return screens[number]


def _size_px(screen: "pyglet.display.base.Screen") -> tuple[int, int]:
    """Return a screen's size in pixels, also on a system that measures it in points."""
    scale = screen.get_scale() if SYSTEM.screen_in_points else 1
    return round(screen.width * scale), round(screen.height * scale)


@kept_signal_handlers()
def _screens() -> "list[pyglet.display.base.Screen]":
    """Return the monitors, the primary one first."""
    try:
        display = pyglet.display.get_display()
        primary = display.get_default_screen()
        screens = display.get_screens()
    except Exception as error:
        raise InputError(
            f"There is no display to open a window on ({error}). {SYSTEM.display_cure} "
            "A simulation needs none: add --simulate --headless."
        ) from None
    return sorted(screens, key=lambda screen: (screen.x, screen.y) != (primary.x, primary.y))


def _open(
    screen: "pyglet.display.base.Screen", size_px: tuple[int, int] | None, caption: str
) -> "pyglet.window.BaseWindow":
    """Open a hidden window of that size, or for None on the whole screen in its present mode."""
    width, height = size_px or (None, None)
    try:
        # pyglet marks Config abstract, yet this is its documented use.
        config = pyglet.gl.Config(  # type: ignore[abstract]
            major_version=3, minor_version=3, double_buffer=True
        )
        window: pyglet.window.BaseWindow = pyglet.window.Window(
            width,
            height,
            caption=caption,
            fullscreen=size_px is None,
            screen=screen,
            config=config,
            vsync=True,
            visible=False,
        )
    except Exception as error:
        raise InputError(f"OpenGL 3.3 is not available ({error}). {SYSTEM.opengl_cure}") from None
    return window
