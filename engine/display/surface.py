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


class Surface:
    def __init__(
        self, rig: Rig, inputs: Inputs, *, windowed: bool, passive: bool, caption: str
    ) -> None:
        """A `passive` window is only looked at: it shrinks to fit, and leaves the mouse alone."""
        # "real" sizes a window in pixels, but would halve a full screen on a Retina display.
        pyglet.options["dpi_scaling"] = "real" if windowed else "platform"
        screens = _screens()
        if rig.display.screen >= len(screens):
            sizes = ", ".join(f"{n} ({s.width} x {s.height})" for n, s in enumerate(screens))
            raise InputError(f"display.screen = {rig.display.screen}: the screens are {sizes}.")
        self.screen = screen = screens[rig.display.screen]
        self.screen_px = _size_px(screen)
        width, height = rig.display.size_px
        shrink = min(1.0, fit((width, height), self.screen_px)[0]) if passive else 1.0
        window_px = round(width * shrink), round(height * shrink)
        with kept_signal_handlers(), ExitStack() as stack:
            if not windowed:
                stack.callback(release_screen, screen)
            self.window = _open(screen, window_px if windowed else None, caption)
            stack.callback(self.window.close)
            self._pump = event_pump(self.window)
            self._events = WindowEvents(self.window, inputs, rig.display.size_px, passive)
            if rig.tracker.kind == "mouse":
                self._events.origins_px = list(rig.eye_origins_px.values())
                self._events.signs = rig.display.mirror_signs
            self._show([Area(s.x, s.y, s.width, s.height) for s in screens], rig.display.screen)
            if not passive:
                inputs.warp = self._warp
                stack.enter_context(kept_awake())
                # On a desktop of several screens a stray click would land outside the window.
                self._events.take_mouse(
                    confine=not windowed and len(screens) > 1, visible=rig.tracker.kind == "mouse"
                )
            self.poll()
            self._closing = stack.pop_all()

    def poll(self) -> None:
        self._pump()

    def _warp(self, point_px: Point) -> None:
        self._events.warp(point_px)
        # This sends the request, and takes in any movement from before it.
        self.poll()

    def close(self) -> None:
        self._closing.close()

    def _show(self, monitors: list[Area], number: int) -> None:
        """Show the window on that monitor, and make sure that it is there."""
        window, wanted, primary_height = self.window, monitors[number], monitors[0].height
        if len(monitors) > 1:
            area = window_area(window, primary_height)
            x = wanted.x + max(0, wanted.width - area.width) // 2
            y = wanted.y + max(0, wanted.height - area.height) // 2
            move_window(window, x, y, primary_height)
        window.set_visible(True)
        window.activate()
        deadline_s = time.monotonic() + _PLACING_S
        while not _is_on(
            area := window_area(window, primary_height), wanted, monitors, whole=window.fullscreen
        ):
            if time.monotonic() > deadline_s:
                raise InputError(
                    f"The window belongs on screen {number}, whose corner is at "
                    f"({wanted.x}, {wanted.y}), but the desktop put it at ({area.x}, {area.y}). "
                    "Switch off any rule or tiling of the window manager that places windows, "
                    "or make that monitor the primary one and set display.screen = 0."
                )
            time.sleep(0.02)
            self.poll()


def _is_on(area: Area, wanted: Area, monitors: list[Area], *, whole: bool) -> bool:
    if whole:
        return (area.x, area.y) == (wanted.x, wanted.y)
    # A window may be larger than its monitor, and so lie mostly on the next.
    corner = area._replace(width=1, height=1)
    return bool(corner.overlap(wanted)) or area.overlap(wanted) == max(map(area.overlap, monitors))


def screen_sizes_px() -> list[tuple[int, int]]:
    return [_size_px(screen) for screen in _screens()]


def _size_px(screen: "pyglet.display.base.Screen") -> tuple[int, int]:
    scale = screen.get_scale() if SYSTEM.screen_in_points else 1
    return round(screen.width * scale), round(screen.height * scale)


@kept_signal_handlers()
def _screens() -> "list[pyglet.display.base.Screen]":
    """The monitors, the primary one first."""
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
    """A hidden window of that size, or for None the whole screen in its present mode."""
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
