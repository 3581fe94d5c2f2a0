"""Stereo drawing, as an anaglyph or side by side.

Each eye's image is drawn off screen as on a plain display, and the two are then combined.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import moderngl
import numpy as np
from PIL import Image

from ..config.rig import StereoTable
from ..config.settings import Settings
from ..geometry import Point
from ..stimuli.shapes import EYES, Bitmap, ScreenRectangle, Shape, Stimulus, Texture, Uniforms
from .renderer import PixelBox, Renderer, check_eye

# The side of a check in the fusion frame, as a proportion of the image's height, and its minimum.
_CHECK_PROPORTION = 1 / 80
_MIN_CHECK_PX = 4


def make_renderer(context: moderngl.Context, settings: Settings) -> Renderer:
    """Return a `StereoRenderer` if the rig is a stereo one, and otherwise a plain `Renderer`."""
    if settings.rig.stereo:
        return StereoRenderer(context, settings)
    return Renderer(context, settings)


def anaglyph_mix(stereo: StereoTable) -> Uniforms:
    """Return the light for black in both eyes and what white in each adds, for `anaglyph.frag`.

    They cancel crosstalk: each eye's colour is dimmed by as much as the other's image leaks through
    its filter. Black is raised to leave room for that, so that no image is ever clipped.
    """
    left_color = np.divide(stereo.left_color, 255)
    right_color = np.divide(stereo.right_color, 255)
    leak_into_left, leak_into_right = stereo.left_ghost, stereo.right_ghost
    # The proportion of its colour's range that is left to each eye's own image.
    left_range = (1 - leak_into_left) / (1 - leak_into_left * leak_into_right)
    right_range = (1 - leak_into_right) / (1 - leak_into_left * leak_into_right)
    black = leak_into_left * right_range * left_color + leak_into_right * left_range * right_color
    left_gain = left_range * (left_color - leak_into_right * right_color)
    right_gain = right_range * (right_color - leak_into_left * left_color)
    return {
        "black": tuple(black.tolist()),
        "left_gain": tuple(left_gain.tolist()),
        "right_gain": tuple(right_gain.tolist()),
    }


def fusion_frame(size_px: tuple[int, int]) -> list[Texture]:
    """Return four strips of black and white checks that frame an eye's image, to help fusion.

    The checks are random, so that the two eyes' frames fuse in one way only.
    """
    width, height = size_px
    check_px = max(_MIN_CHECK_PX, round(_CHECK_PROPORTION * height))
    # A fixed seed, so that the frame is the same in every run.
    rng = np.random.default_rng(0)

    def strip(center_px: Point, strip_px: tuple[int, int]) -> Texture:
        columns, rows = strip_px[0] // check_px, strip_px[1] // check_px
        checks = 255 * rng.integers(2, size=(rows, columns), dtype=np.uint8)
        image = Image.fromarray(checks).resize(strip_px, Image.Resampling.NEAREST)
        return Texture(center_px, strip_px, Bitmap(image.convert("RGB")))

    right_px = (width - check_px) / 2
    top_px = (height - check_px) / 2
    horizontal_px = (width, check_px)
    vertical_px = (check_px, height - 2 * check_px)
    return [
        strip((0, top_px), horizontal_px),
        strip((0, -top_px), horizontal_px),
        strip((right_px, 0), vertical_px),
        strip((-right_px, 0), vertical_px),
    ]


def _overlaps_any(box: PixelBox, others: list[PixelBox]) -> bool:
    left, bottom, width, height = box
    for other_left, other_bottom, other_width, other_height in others:
        if (
            -other_width < other_left - left < width
            and -other_height < other_bottom - bottom < height
        ):
            return True
    return False


@dataclass(frozen=True, slots=True)
class _EyeCopy(Shape):
    """A box of whole pixels, copied to the screen from one eye's image."""

    shader = "half"
    size_px: Point
    # The shader's uniforms.
    values: Uniforms

    def box_px(self) -> Point:
        # Take off the pixel that is added on each side for an antialiased edge.
        return self.size_px[0] - 2, self.size_px[1] - 2

    def uniforms(self) -> Uniforms:
        return dict(self.values)


@dataclass(frozen=True, slots=True)
class _AnaglyphCopy(_EyeCopy):
    """A box of whole pixels, mixed onto the screen from both eyes' images."""

    shader = "anaglyph"


class StereoRenderer(Renderer):
    """Draws an image for each eye, and combines the two on the screen.

    Only the boxes around the stimuli are cleared and copied, so the cost of a frame is in
    proportion to their area.
    """

    def __init__(self, context: moderngl.Context, settings: Settings) -> None:
        super().__init__(context, settings)
        rig = settings.rig
        assert rig.stereo
        image_px = rig.geometry.size_px
        # This renderer draws the eyes' images, in the pixels that procedures use.
        self.inner = Renderer(context, settings, image_px)
        self.inner.on_one_eye = lambda: None
        self._eye_textures = {eye: context.texture(image_px, components=4) for eye in EYES}
        for texture in self._eye_textures.values():
            texture.filter = moderngl.NEAREST, moderngl.NEAREST
        # Each eye's image.
        self.pictures = {eye: context.framebuffer([self._eye_textures[eye]]) for eye in EYES}
        self._eye_origins_px = rig.eye_origins_px

        # The fusion frame goes straight to the screen, and into the eyes' images only where a
        # stimulus overlaps it.
        self._fusion_boxes: dict[Texture, PixelBox] = {}
        self._fusion_on_screen: list[Texture] = []
        if rig.side_by_side and rig.stereo.fusion_frame:
            self._add_fusion_frame()

        self._anaglyph_uniforms: Uniforms | None = None
        if not rig.side_by_side:
            texture_units: Uniforms = {"left_pixels": 0, "right_pixels": 1}
            self._anaglyph_uniforms = anaglyph_mix(rig.stereo) | texture_units
        self._match_background()

    def prepare(
        self, target: moderngl.Framebuffer, stimuli: Iterable[Stimulus], *, many: bool = False
    ) -> None:
        stimuli = [*self._fusion_boxes, *stimuli]
        for image in self.pictures.values():
            self.inner.prepare(image, stimuli, many=many)
        # Then the shaders that draw on the screen itself. Any small box will do.
        self.aim(target, self.size_px)
        target.use()
        self.draw([ScreenRectangle((0, 0), (8, 8))])
        self._combine_eyes([(0, 0, 8, 8)])
        self.clear(target)
        self.context.finish()

    def draw(self, stimuli: Iterable[Stimulus]) -> None:
        """Draw a whole frame. Unlike on a plain screen, a second call does not add to the first."""
        for_eyes: list[Stimulus] = []
        for_screen: list[Stimulus] = []
        for stimulus in stimuli:
            if isinstance(stimulus, ScreenRectangle):
                for_screen.append(stimulus)
            else:
                for_eyes.append(stimulus)
        super().draw(self._fusion_on_screen)
        self._combine_eyes(self.draw_pictures(for_eyes))
        super().draw(for_screen)

    def draw_pictures(
        self, stimuli: Iterable[Stimulus], only: PixelBox | None = None
    ) -> list[PixelBox]:
        """Draw the stimuli into each eye's image, and return the regions that are now up to date.

        Those are the boxes around the stimuli, or `only` if that is given.
        """
        stimuli = list(stimuli)
        for stimulus in stimuli:
            check_eye(stimulus.eye)
        boxes = [only] if only else [self.inner.region(stimulus) for stimulus in stimuli]
        # Both eyes get every box: where an anaglyph mixes them, each must be up to date.
        regions = [box for box in dict.fromkeys(boxes) if box]
        strips = [strip for strip, box in self._fusion_boxes.items() if _overlaps_any(box, regions)]
        stimuli = [*strips, *stimuli]
        for eye, image in self.pictures.items():
            self.inner.aim(image, self.inner.size_px)
            image.scissor = only or (0, 0, *self.inner.size_px)
            for region in regions:
                self.inner.clear(image, region)
            self.inner.draw(stimulus for stimulus in stimuli if stimulus.eye in (None, eye))
        if self._target is not None:
            self._target.use()
        return regions

    def _add_fusion_frame(self) -> None:
        """Note each strip's box in an eye's image, and its place on the screen for each eye."""
        for strip in fusion_frame(self.inner.size_px):
            if box := self.inner.region(strip):
                self._fusion_boxes[strip] = box
            x, y = strip.center_px
            for origin_x, origin_y in self._eye_origins_px.values():
                center_px = origin_x + x, origin_y + y
                self._fusion_on_screen.append(replace(strip, center_px=center_px))

    def _combine_eyes(self, regions: list[PixelBox]) -> None:
        """Put those regions of the eyes' images on the screen, mixed or side by side."""
        if self._anaglyph_uniforms:
            for texture_unit, eye in enumerate(EYES):
                self._eye_textures[eye].use(texture_unit)
            self._copy_regions(_AnaglyphCopy, regions, (0, 0), self._anaglyph_uniforms)
        else:
            for eye, origin_px in self._eye_origins_px.items():
                self._eye_textures[eye].use()
                self._copy_regions(_EyeCopy, regions, origin_px, {"origin_px": origin_px})

    def _copy_regions(
        self, kind: type[_EyeCopy], regions: list[PixelBox], origin_px: Point, values: Uniforms
    ) -> None:
        """Copy regions of the bound images to the screen.

        The images' centre goes to `origin_px`, which counts from the screen's centre with y up.
        `values` are the uniforms for the shader of `kind`.
        """
        image_width, image_height = self.inner.size_px
        image_left = origin_px[0] - image_width / 2
        image_bottom = origin_px[1] - image_height / 2
        copies = []
        for left, bottom, width, height in regions:
            center_px = image_left + left + width / 2, image_bottom + bottom + height / 2
            copies.append(kind(center_px, (width, height), values))
        super().draw(copies)

    def _match_background(self) -> None:
        """Set the screen's background to the very levels that a copied background comes out at.

        Otherwise the edge of each copied box would show.
        """
        for image in self.pictures.values():
            self.inner.clear(image)
        # Never released, as programs are kept by a target's number, which would be used again.
        test_screen = self.context.framebuffer([self.context.texture(self.size_px, components=4)])
        self.aim(test_screen, self.size_px)
        # Copy a few pixels from the middle of the images, and read one of the left eye's back.
        width, height = self.inner.size_px
        self._combine_eyes([(width // 2 - 2, height // 2 - 2, 4, 4)])
        left_center_px = np.add(self._eye_origins_px["left"], np.divide(self.size_px, 2))
        x, y = left_center_px.astype(int).tolist()
        red, green, blue = (level / 255 for level in test_screen.read((x, y, 1, 1)))
        self.background_guns = red, green, blue
