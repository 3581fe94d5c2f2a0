"""The real window: opening it, swapping, and stamping the swap.

Importing this module loads the window system's libraries, so only a run with a window does.
"""

from collections.abc import Iterable

import moderngl
import pyglet

from ..clock import Clock, Pacer
from ..config.settings import Settings
from ..devices import Swaps
from ..inputs import Inputs
from ..stimuli import Scene, Stimulus
from .renderer import Renderer
from .stamps import DriverStamps, glx_reader
from .surface import Surface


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
        self._clock = clock
        self._pacer: Pacer | None = None
        self._stamps: DriverStamps | None = None
        # For `Devices.swaps`.
        self.swaps = Swaps(flush=pyglet.gl.glFlush)
        self._refresh_hz = settings.rig.display.refresh_hz
        try:
            moderngl.init_context()
            self.renderer = Renderer(moderngl.get_context(), settings)
            self._target = self.renderer.context.screen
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
        self._surface.poll()

    def close(self) -> None:
        self._surface.close()
