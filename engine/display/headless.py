"""A display with no window: a renderer for a `Canvas`, and a refresh on the clock it is given."""

import os

import moderngl

from ..clock import Clock, Pacer
from ..config.settings import Settings
from ..errors import InputError
from ..stimuli.scene import Scene
from ..system import SYSTEM
from .flip_info import FlipInfo
from .stereo import make_renderer


class HeadlessDisplay:
    """A display for simulations, which keeps time like a monitor but shows nothing."""

    def __init__(self, settings: Settings, clock: Clock) -> None:
        # Mesa's software renderer spends longer waking its threads than drawing a probe.
        os.environ.setdefault("LP_NUM_THREADS", "0")
        try:
            context = moderngl.create_context(
                require=330, standalone=True, **SYSTEM.headless_options
            )
        except Exception as error:
            raise InputError(
                f"OpenGL 3.3 is not available ({error}). {SYSTEM.opengl_cure}"
            ) from None
        self.renderer = make_renderer(context, settings)
        self.flip_info = FlipInfo()
        self._clock = clock
        self._pacer = Pacer(clock, settings.rig.display.refresh_hz)

    def present(self, scene: Scene) -> float:
        """Wait for the next refresh and return its time, without drawing the scene."""
        self.flip_info.drawn_s = self._clock.now_s()
        self._pacer.wait()
        return self._clock.now_s()

    def poll(self) -> None:
        pass

    def close(self) -> None:
        self.renderer.context.release()
