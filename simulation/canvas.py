"""A screen in memory, at the rig's resolution, that redraws only what has changed."""

from collections.abc import Iterable

import numpy as np

from ..engine.display.renderer import Region, Renderer
from ..engine.stimuli import Scene, Stimulus, Text
from .view import Patch, Pixels, View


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
        self._inked: list[Region] = []
        self._only = only and renderer.region(only)
        renderer.prepare(self._framebuffer, stimuli)
        self.view = View((), False, self.read((0, 0, 1, 1))[0, 0])

    def draw(self, scene: Scene) -> None:
        if scene.stimuli == self._scene.stimuli and scene.overlay == self._scene.overlay:
            return
        self._scene = scene
        self._renderer.aim(self._framebuffer, self._renderer.size_px)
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

    def read(self, region: Region | None = None) -> Pixels:
        """Gun values of shape (rows, columns, 3), bottom row first."""
        region = region or (0, 0, *self._renderer.size_px)
        data = self._framebuffer.read(region, components=4)
        return np.frombuffer(data, np.uint8).reshape(region[3], region[2], 4)[..., :3]

    def _regions(self, stimuli: Iterable[Stimulus]) -> list[Region]:
        if self._only:
            return [self._only]
        return [region for region in map(self._renderer.region, stimuli) if region]

    def _patch(self, region: Region) -> Patch:
        width, height = self._renderer.size_px
        return Patch((region[0] + 0.5 - width / 2, region[1] + 0.5 - height / 2), self.read(region))
