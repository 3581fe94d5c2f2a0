"""The display in a real window, which draws each scene, flips, and timestamps the flip.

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
from .flip_info import FlipInfo
from .flips import Driver, Flipper
from .stereo import make_renderer
from .surface import Surface


class WindowDisplay:
    """A window on the rig's screen that shows scenes.

    Args:
        settings: The experiment's settings, with the rig.
        clock: The clock on which flips are timestamped.
        inputs: Where the window's key and mouse events go.
        windowed: Whether to open an ordinary window in place of the full screen.
        passive: Whether it is only looked at. It then shrinks to fit, and leaves the mouse alone.
        caption: The window's title.
        stimuli: Stimuli whose shaders and textures are loaded before the first frame.
    """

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
        self._surface = Surface(
            settings.rig, inputs, windowed=windowed, passive=passive, caption=caption
        )
        self._window = self._surface.window
        self.screen_px = self._surface.screen_px
        # The frame loop reads this as `Devices.flip_info`.
        self.flip_info = FlipInfo(flush=pyglet.gl.glFlush)
        self._refresh_hz = settings.rig.display.refresh_hz
        self._mirror_signs = settings.rig.display.mirror_signs
        try:
            moderngl.init_context()
            self.renderer = make_renderer(moderngl.get_context(), settings)
            self._target = self.renderer.context.screen
            self.desktop = inspect_desktop(self._window)
            self._flipper = Flipper(self._make_driver(clock), clock, self.flip_info)
            self.present(Scene())
            self.renderer.prepare(self._target, stimuli, many=not passive)
        except BaseException:
            self.close()
            raise

    @property
    def size_px(self) -> tuple[int, int]:
        """The size that the window really has, which may differ from the rig's."""
        return self._window.get_framebuffer_size()

    def pace_in_software(self) -> None:
        """Switch vsync off, and time flips by the clock at the rig's refresh rate."""
        self._window.set_vsync(False)
        self._flipper.pace(self._refresh_hz)

    def use_driver_stamps(self) -> bool:
        """Use the driver's flip times if they pass a test on blank frames. Return whether so."""
        return self._flipper.try_driver_stamps(lambda: self.present(Scene()))

    def present(self, scene: Scene) -> float:
        """Draw a scene, wait for its flip, and return the time of the flip."""
        renderer = self.renderer
        target = self._target
        target_changed = renderer.aim(
            target, self._window.get_framebuffer_size(), self._mirror_signs
        )
        if target_changed:
            renderer.clear(target)
        renderer.draw(scene.stimuli + scene.overlay)
        flip_s = self._flipper.flip(measured=scene.contingent)
        # Clear for the next frame now, so that it is no part of the time from gaze to that flip.
        renderer.clear(target)
        return flip_s

    def poll(self) -> None:
        """Pass the window's waiting key and mouse events to the inputs."""
        self._surface.poll()

    def close(self) -> None:
        self._surface.close()

    def _make_driver(self, clock: Clock) -> Driver:
        return Driver(
            swap=lambda: self._window.flip(),
            # pyglet's glFinish, unlike moderngl's, lets the other threads run meanwhile.
            finish=pyglet.gl.glFinish,
            touch=lambda: self.renderer.clear(self._target, (0, 0, 1, 1)),
            # What XWayland reports about flips is false.
            await_flip=None if self.desktop.wayland else flip_waiter(self._window, clock),
        )
