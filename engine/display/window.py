"""The real window: opening it, swapping, and stamping the swap.

Importing this module loads the window system's libraries, so only a run with a window does.
"""

from collections.abc import Iterable

import moderngl
import pyglet

from ..clock import Clock
from ..config.settings import Settings
from ..io.inputs import Inputs
from ..stimuli.scene import Scene
from ..stimuli.shapes import Stimulus
from ..system.compositor import flip_waiter, inspect_desktop
from .flips import Driver, Flipper
from .stereo import make_renderer
from .surface import Surface
from .swaps import Swaps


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
        self._surface = Surface(
            settings.rig, inputs, windowed=windowed, passive=passive, caption=caption
        )
        self._window = self._surface.window
        self.screen_px = self._surface.screen_px
        # For `Devices.swaps`.
        self.swaps = Swaps(flush=pyglet.gl.glFlush)
        self._refresh_hz = settings.rig.display.refresh_hz
        self._signs = settings.rig.display.mirror_signs
        try:
            moderngl.init_context()
            self.renderer = make_renderer(moderngl.get_context(), settings)
            self._target = self.renderer.context.screen
            self.desktop = inspect_desktop(self._window)
            driver = Driver(
                swap=lambda: self._window.flip(),
                # pyglet's glFinish, unlike moderngl's, lets the other threads run meanwhile.
                finish=pyglet.gl.glFinish,
                touch=lambda: self.renderer.clear(self._target, (0, 0, 1, 1)),
                # XWayland's account of swaps is false.
                await_flip=None if self.desktop.wayland else flip_waiter(self._window, clock),
            )
            self._flipper = Flipper(driver, clock, self.swaps)
            self.present(Scene())
            self.renderer.prepare(self._target, stimuli, many=not passive)
        except BaseException:
            self.close()
            raise

    @property
    def size_px(self) -> tuple[int, int]:
        return self._window.get_framebuffer_size()

    def pace_in_software(self) -> None:
        self._window.set_vsync(False)
        self._flipper.pace(self._refresh_hz)

    def use_driver_stamps(self) -> bool:
        """Return whether the driver has any that can be believed."""
        return self._flipper.try_driver_stamps(lambda: self.present(Scene()))

    def present(self, scene: Scene) -> float:
        renderer, target = self.renderer, self._target
        if renderer.aim(target, self._window.get_framebuffer_size(), self._signs):
            renderer.clear(target)
        renderer.draw(scene.stimuli + scene.overlay)
        swap_s = self._flipper.flip(scene.contingent)
        # Now, so that it is no part of the time from reading gaze to the next swap.
        renderer.clear(target)
        return swap_s

    def poll(self) -> None:
        self._surface.poll()

    def close(self) -> None:
        self._surface.close()
