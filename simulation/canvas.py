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
    """Draws scenes in memory. Its `view` holds the pixels that a simulated participant looks at.

    If `only` is given, nothing is drawn or seen outside that stimulus's box. `stimuli` are
    prepared ahead of their first frame. A box is left, bottom, width and height, in pixels from the
    bottom left of the screen.
    """

    def __init__(
        self, renderer: Renderer, stimuli: Iterable[Stimulus] = (), only: Stimulus | None = None
    ) -> None:
        context = renderer.context
        self._framebuffer = context.framebuffer([context.texture(renderer.size_px, components=4)])
        self._renderer = renderer
        self._scene = Scene()
        # What the last scene drew on, and so what the next must clear.
        self._drawn_boxes: list[PixelBox] = []
        self._stereo = renderer if isinstance(renderer, StereoRenderer) else None
        # The renderer whose pixels are those that procedures use. In stereo, that is one eye's.
        self._eye_renderer = self._stereo.inner if self._stereo else renderer
        self._only_box = self._eye_renderer.region(only) if only else None
        # In stereo, the screen that combines both eyes' pictures is drawn only when it is read.
        self._screen_stale = self._stereo is not None
        renderer.prepare(self._framebuffer, stimuli)
        self.view = View(patches=(), has_text=False, background=self._background())

    def draw(self, scene: Scene) -> None:
        """Draw the scene, unless it is unchanged, and update `view`. The overlay is not in view."""
        if scene.stimuli == self._scene.stimuli and scene.overlay == self._scene.overlay:
            return
        self._scene = scene
        self._renderer.aim(self._framebuffer, self._renderer.size_px)
        if self._stereo:
            self._draw_for_each_eye(self._stereo, scene)
            return
        if self._only_box:
            self._framebuffer.scissor = self._only_box
        for box in self._drawn_boxes:
            self._renderer.clear(self._framebuffer, box)
        self._renderer.draw(scene.stimuli)
        shapes = [stimulus for stimulus in scene.stimuli if not isinstance(stimulus, Text)]
        patches = tuple(Region(self._origin_px(box), self.read(box)) for box in self._boxes(shapes))
        has_text = len(shapes) < len(scene.stimuli)
        self.view = View(patches, has_text, self.view.background)
        self._renderer.draw(scene.overlay)
        self._drawn_boxes = self._boxes(scene.stimuli + scene.overlay)

    def read(self, region: PixelBox | None = None) -> Pixels:
        """Return a box or the whole screen, of shape (rows, columns, 3), bottom row first."""
        if self._screen_stale:
            self._screen_stale = False
            self._renderer.aim(self._framebuffer, self._renderer.size_px)
            self._renderer.clear(self._framebuffer)
            self._renderer.draw(self._scene.stimuli + self._scene.overlay)
        return _read_box(self._framebuffer, region or (0, 0, *self._renderer.size_px))

    def _background(self) -> Pixels:
        """Return the red, green and blue of the blank screen, as one eye gets them."""
        if self._stereo:
            return np.round(np.multiply(self._eye_renderer.background_guns, 255)).astype(np.uint8)
        corner_pixel: Pixels = self.read((0, 0, 1, 1))[0, 0]
        return corner_pixel

    def _draw_for_each_eye(self, stereo: StereoRenderer, scene: Scene) -> None:
        """Draw each eye's picture, and view them as through perfect filters or mirrors."""
        self._screen_stale = True
        stereo.draw_pictures(scene.stimuli, self._only_box)
        shapes = [stimulus for stimulus in scene.stimuli if not isinstance(stimulus, Text)]
        boxes_and_eyes = dict.fromkeys(
            (box, shape.eye) for shape in shapes for box in self._boxes([shape])
        )
        # What both eyes get is read from the right eye's picture.
        patches = tuple(
            Region(self._origin_px(box), _read_box(stereo.pictures[eye or "right"], box), eye)
            for box, eye in boxes_and_eyes
        )
        has_text = len(shapes) < len(scene.stimuli)
        self.view = View(patches, has_text, self.view.background)

    def _boxes(self, stimuli: Iterable[Stimulus]) -> list[PixelBox]:
        """Return the box of each stimulus that is on the screen, or just that of `only`."""
        if self._only_box:
            return [self._only_box]
        return [box for box in map(self._eye_renderer.region, stimuli) if box]

    def _origin_px(self, box: PixelBox) -> Point:
        """Return the centre of the box's bottom left pixel, from the centre of the screen."""
        left, bottom, _, _ = box
        width, height = self._eye_renderer.size_px
        return left + 0.5 - width / 2, bottom + 0.5 - height / 2


def _read_box(framebuffer: moderngl.Framebuffer, box: PixelBox) -> Pixels:
    _, _, width, height = box
    rgba = framebuffer.read(box, components=4)
    return np.frombuffer(rgba, np.uint8).reshape(height, width, 4)[..., :3]
