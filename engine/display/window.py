"""The real window: opening it, swapping, and stamping the swap.

Importing this module loads the window system's libraries, so only a run with a window does.
"""

from collections.abc import Iterable

import moderngl
import pyglet

from ..clock import Clock, Pacer
from ..config.settings import Settings
from ..devices import Swaps
from ..errors import InputError
from ..inputs import Inputs
from ..stimuli import Scene, Stimulus
from ..system import SYSTEM, event_pump
from .events import WindowEvents
from .renderer import Renderer, fit
from .stamps import DriverStamps, glx_reader

# These must be set before pyglet.gl is first used.
pyglet.options.debug_gl = False
pyglet.options.shadow_window = False
pyglet.options.vsync = None


class WindowDisplay:
    def __init__(
        self,
        settings: Settings,
        clock: Clock,
        inputs: Inputs,
        *,
        windowed: bool,
        passive: bool = False,
        caption: str = "blindspot-engine",
        stimuli: Iterable[Stimulus] = (),
    ) -> None:
        """A `passive` window is only looked at: it shrinks to fit, and leaves the mouse alone."""
        rig = settings.rig
        # "real" sizes a window in pixels, but would halve a full screen on a Retina display.
        pyglet.options["dpi_scaling"] = "real" if windowed else "platform"
        screens = _screens()
        if rig.display.screen >= len(screens):
            sizes = ", ".join(f"{n} ({s.width} x {s.height})" for n, s in enumerate(screens))
            raise InputError(f"display.screen = {rig.display.screen}: the screens are {sizes}.")
        screen = screens[rig.display.screen]
        self.screen_px = _size_px(screen)
        self._clock = clock
        self._pacer: Pacer | None = None
        self._stamps: DriverStamps | None = None
        # For `Devices.swaps`.
        self.swaps = Swaps(flush=pyglet.gl.glFlush)
        self._refresh_hz = rig.display.refresh_hz
        width, height = rig.display.size_px
        shrink = min(1.0, fit((width, height), self.screen_px)[0]) if passive else 1.0
        window_px = round(width * shrink), round(height * shrink)
        self._window = _open(screen, window_px if windowed else None, caption)
        try:
            moderngl.init_context()
            self.renderer = Renderer(moderngl.get_context(), settings)
            self._target = self.renderer.context.screen
            self._pump = event_pump(self._window)
            self._events = WindowEvents(self._window, inputs, rig.display.size_px, passive)
            if not passive:
                # On a desktop of several screens a stray click would land outside the window.
                self._events.take_mouse(
                    confine=not windowed and len(screens) > 1, visible=rig.tracker.kind == "mouse"
                )
            self.poll()
            self.present(Scene())
            self.renderer.prepare(self._target, stimuli)
        except BaseException:
            self.close()
            raise

    @property
    def size_px(self) -> tuple[int, int]:
        return self._window.get_framebuffer_size()

    def pace_in_software(self) -> None:
        self._window.set_vsync(False)
        self._pacer = Pacer(self._clock, self._refresh_hz)

    def use_driver_stamps(self) -> bool:
        """Return whether the driver has any that can be believed."""
        if read := glx_reader(self._window):
            stamps = DriverStamps(read, self._clock, self._refresh_hz)
            self._stamps = stamps if stamps.prove(lambda: self.present(Scene())) else None
        return self._stamps is not None

    def present(self, scene: Scene) -> float:
        renderer, target = self.renderer, self._target
        if renderer.aim(target, self._window.get_framebuffer_size()):
            renderer.clear(target)
        renderer.draw(scene.stimuli + scene.overlay)
        swap_s = self._swap(scene.contingent)
        if self._stamps:
            swap_s = self._stamps.stamp(swap_s)
            self.swaps.count = self._stamps.count
        # Now, so that it is no part of the time from reading gaze to the next swap.
        renderer.clear(target)
        return swap_s

    def _swap(self, measured: bool) -> float:
        if self._pacer or measured:
            pyglet.gl.glFinish()
            self.swaps.drawn_s = self._clock.now_s()
        if self._pacer:
            self._pacer.wait()
        self._window.flip()
        if not self._pacer:
            # A swap is only a request. Touching the new back buffer makes glFinish wait for it.
            self.renderer.clear(self._target, (0, 0, 1, 1))
        # pyglet's glFinish, unlike moderngl's, lets the other threads run meanwhile.
        pyglet.gl.glFinish()
        return self._clock.now_s()

    def poll(self) -> None:
        self._pump()

    def close(self) -> None:
        self._window.close()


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
