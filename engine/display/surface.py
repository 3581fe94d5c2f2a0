"""A window on the desktop: which monitor it is on, its input, and giving the monitor back.

Importing this module loads the window system's libraries, so only a run with a window does.
"""

import pyglet

from ..config.rig import Rig
from ..errors import InputError
from ..inputs import Inputs
from ..system import SYSTEM, event_pump
from .events import WindowEvents
from .renderer import fit

# These must be set before pyglet.gl is first used.
pyglet.options.debug_gl = False
pyglet.options.shadow_window = False
pyglet.options.vsync = None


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
        self.window = _open(screen, window_px if windowed else None, caption)
        try:
            self._pump = event_pump(self.window)
            self._events = WindowEvents(self.window, inputs, rig.display.size_px, passive)
            if not passive:
                # On a desktop of several screens a stray click would land outside the window.
                self._events.take_mouse(
                    confine=not windowed and len(screens) > 1, visible=rig.tracker.kind == "mouse"
                )
            self.poll()
        except BaseException:
            self.close()
            raise

    def poll(self) -> None:
        self._pump()

    def close(self) -> None:
        self.window.close()


def screen_sizes_px() -> list[tuple[int, int]]:
    return [_size_px(screen) for screen in _screens()]


def _size_px(screen: "pyglet.display.base.Screen") -> tuple[int, int]:
    scale = screen.get_scale() if SYSTEM.screen_in_points else 1
    return round(screen.width * scale), round(screen.height * scale)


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
    """A window of that size, or for None the whole screen in its present mode."""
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
        )
    except Exception as error:
        raise InputError(f"OpenGL 3.3 is not available ({error}). {SYSTEM.opengl_cure}") from None
    if size_px and (screen.x, screen.y) != (0, 0):
        window.set_location(screen.x, screen.y)
    window.activate()
    return window
