"""A screen in memory, at the rig's resolution, that redraws only what has changed."""

from collections.abc import Iterable

import moderngl
import numpy as np

from ..engine.display.renderer import PixelBox, Renderer
from ..engine.display.stereo import StereoRenderer
from ..engine.geometry import Point
from ..engine.stimuli.scene import Scene
from ..engine.stimuli.shapes import Stimulus, Text
from .view import Pixels, Region, View


class Canvas:
    """Its `view` is the pixels that a simulated participant looks at."""

    def __init__(
        self, renderer: Renderer, stimuli: Iterable[Stimulus] = (), only: Stimulus | None = None
    ) -> None:
        """With `only`, nothing is drawn or seen outside that stimulus's box."""
        context = renderer.context
        self._framebuffer = context.framebuffer([context.texture(renderer.size_px, 4)])
        self._renderer = renderer
        self._scene = Scene()
        self._inked: list[PixelBox] = []
        self._stereo = stereo = renderer if isinstance(renderer, StereoRenderer) else None
        # What draws in the pixels that procedures use.
        self._inner = stereo.inner if stereo else renderer
        self._only = self._inner.region(only) if only else None
        self._screen_stale = stereo is not None
        renderer.prepare(self._framebuffer, stimuli)
        background = np.round(np.multiply(self._inner.background_guns, 255)).astype(np.uint8)
        self.view = View(
            (), has_text=False, background=background if stereo else self.read((0, 0, 1, 1))[0, 0]
        )

    def draw(self, scene: Scene) -> None:
        if scene.stimuli == self._scene.stimuli and scene.overlay == self._scene.overlay:
            return
        self._scene = scene
        self._renderer.aim(self._framebuffer, self._renderer.size_px)
        if self._stereo:
            self._look_with_each_eye(self._stereo, scene)
            return
        if self._only:
            self._framebuffer.scissor = self._only
        for region in self._inked:
            self._renderer.clear(self._framebuffer, region)
        self._renderer.draw(scene.stimuli)
        shapes = [stimulus for stimulus in scene.stimuli if not isinstance(stimulus, Text)]
        patches = tuple(self._patch(region) for region in self._regions(shapes))
        self.view = View(patches, len(shapes) < len(scene.stimuli), self.view.background)
        self._renderer.draw(scene.overlay)
        self._inked = self._regions(scene.stimuli + scene.overlay)

    def read(self, region: PixelBox | None = None) -> Pixels:
        """Gun values of shape (rows, columns, 3), bottom row first."""
        if self._screen_stale:
            self._screen_stale = False
            self._renderer.aim(self._framebuffer, self._renderer.size_px)
            self._renderer.clear(self._framebuffer)
            self._renderer.draw(self._scene.stimuli + self._scene.overlay)
        return _read(self._framebuffer, region or (0, 0, *self._renderer.size_px))

    def _look_with_each_eye(self, stereo: StereoRenderer, scene: Scene) -> None:
        """As through perfect filters or mirrors. The screen itself is drawn when it is read."""
        self._screen_stale = True
        stereo.draw_pictures(scene.stimuli, self._only)
        shapes = [stimulus for stimulus in scene.stimuli if not isinstance(stimulus, Text)]
        parts = dict.fromkeys((r, shape.eye) for shape in shapes for r in self._regions([shape]))
        patches = tuple(
            Region(self._origin_px(region), _read(stereo.pictures[eye or "right"], region), eye)
            for region, eye in parts
        )
        self.view = View(patches, len(shapes) < len(scene.stimuli), self.view.background)

    def _regions(self, stimuli: Iterable[Stimulus]) -> list[PixelBox]:
        if self._only:
            return [self._only]
        return [region for region in map(self._inner.region, stimuli) if region]

    def _patch(self, region: PixelBox) -> Region:
        return Region(self._origin_px(region), self.read(region))

    def _origin_px(self, region: PixelBox) -> Point:
        width, height = self._inner.size_px
        return region[0] + 0.5 - width / 2, region[1] + 0.5 - height / 2


def _read(framebuffer: moderngl.Framebuffer, region: PixelBox) -> Pixels:
    data = framebuffer.read(region, components=4)
    return np.frombuffer(data, np.uint8).reshape(region[3], region[2], 4)[..., :3]
