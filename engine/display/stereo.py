"""A picture for each eye: each is drawn as on a plain screen, and the two are then put together."""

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

# Of the picture's height.
_FRAME_WIDTH = 1 / 80


def make_renderer(context: moderngl.Context, settings: Settings) -> Renderer:
    return (StereoRenderer if settings.rig.stereo else Renderer)(context, settings)


def anaglyph_mix(stereo: StereoTable) -> Uniforms:
    """The light for black in both eyes, and what white in each eye adds.

    Each eye's colour is dimmed by as much as the other's picture leaks through its filter. Black
    is raised to leave room for that, so that no picture is ever clipped.
    """
    left, right = np.divide(stereo.left_color, 255), np.divide(stereo.right_color, 255)
    into_left, into_right = stereo.left_ghost, stereo.right_ghost
    left_range = (1 - into_left) / (1 - into_left * into_right)
    right_range = (1 - into_right) / (1 - into_left * into_right)
    mix = {
        "black": into_left * right_range * left + into_right * left_range * right,
        "left_gain": left_range * (left - into_right * right),
        "right_gain": right_range * (right - into_left * left),
    }
    return {name: tuple(light.tolist()) for name, light in mix.items()}


def fusion_frame(size_px: tuple[int, int]) -> list[Texture]:
    """Black and white checks round the edge. They are random, so that they fuse in one way only."""
    width, height = size_px
    side = max(4, round(_FRAME_WIDTH * height))
    rng = np.random.default_rng(0)

    def strip(center_px: Point, columns: int, rows: int) -> Texture:
        checks = 255 * rng.integers(2, size=(rows // side, columns // side), dtype=np.uint8)
        image = Image.fromarray(checks).resize((columns, rows), Image.Resampling.NEAREST)
        return Texture(center_px, (columns, rows), Bitmap(image.convert("RGB")))

    return [
        *(strip((0, sign * (height - side) / 2), width, side) for sign in (1, -1)),
        *(strip((sign * (width - side) / 2, 0), side, height - 2 * side) for sign in (1, -1)),
    ]


def _meets(box: PixelBox, regions: list[PixelBox]) -> bool:
    x, y, width, height = box
    return any(-w < left - x < width and -h < bottom - y < height for left, bottom, w, h in regions)


@dataclass(frozen=True, slots=True)
class _Half(Shape):
    """Whole pixels of the screen, taken from what was drawn for the eyes."""

    shader = "half"
    size_px: Point
    values: Uniforms

    def box_px(self) -> Point:
        # Without the pixel that is added on each side for an antialiased edge.
        return self.size_px[0] - 2, self.size_px[1] - 2

    def uniforms(self) -> Uniforms:
        return dict(self.values)


@dataclass(frozen=True, slots=True)
class _Anaglyph(_Half):
    shader = "anaglyph"


class StereoRenderer(Renderer):
    """Only the stimuli's boxes are worked on, so a frame costs in proportion to its ink."""

    def __init__(self, context: moderngl.Context, settings: Settings) -> None:
        super().__init__(context, settings)
        rig, stereo = settings.rig, settings.rig.stereo
        assert stereo
        size_px = rig.geometry.size_px
        # It draws the `pictures`, in the pixels that procedures use.
        self.inner = Renderer(context, settings, size_px)
        self.inner.on_one_eye = lambda: None
        self._textures = {eye: context.texture(size_px, 4) for eye in EYES}
        for texture in self._textures.values():
            texture.filter = moderngl.NEAREST, moderngl.NEAREST
        self.pictures = {eye: context.framebuffer([self._textures[eye]]) for eye in EYES}
        self._origins_px = rig.eye_origins_px
        strips = fusion_frame(size_px) if rig.side_by_side and stereo.fusion_frame else []
        # It goes straight to the screen, and into the pictures only where a stimulus meets it.
        self._frame = {strip: box for strip in strips if (box := self.inner.region(strip))}
        self._frame_on_screen = [
            replace(strip, center_px=(x + strip.center_px[0], y + strip.center_px[1]))
            for strip in strips
            for x, y in self._origins_px.values()
        ]
        self._mix: Uniforms | None = None
        if not rig.side_by_side:
            self._mix = anaglyph_mix(stereo) | {"left_pixels": 0, "right_pixels": 1}
        self._match_background()

    def prepare(
        self, target: moderngl.Framebuffer, stimuli: Iterable[Stimulus], *, many: bool = False
    ) -> None:
        stimuli = [*self._frame, *stimuli]
        for picture in self.pictures.values():
            self.inner.prepare(picture, stimuli, many=many)
        self.aim(target, self.size_px)
        target.use()
        self.draw([ScreenRectangle((0, 0), (8, 8))])
        self._put_together([(0, 0, 8, 8)])
        self.clear(target)
        self.context.finish()

    def draw(self, stimuli: Iterable[Stimulus]) -> None:
        """A whole frame: a second call would not add to the first."""
        seen: list[Stimulus] = []
        on_screen: list[Stimulus] = []
        for stimulus in stimuli:
            (on_screen if isinstance(stimulus, ScreenRectangle) else seen).append(stimulus)
        super().draw(self._frame_on_screen)
        self._put_together(self.draw_pictures(seen))
        super().draw(on_screen)

    def draw_pictures(
        self, stimuli: Iterable[Stimulus], only: PixelBox | None = None
    ) -> list[PixelBox]:
        """Return the parts of the `pictures` that are now up to date: the boxes, or `only`."""
        seen = list(stimuli)
        for stimulus in seen:
            check_eye(stimulus.eye)
        boxes = [only] if only else [self.inner.region(stimulus) for stimulus in seen]
        # Both eyes get every box: where an anaglyph mixes them, each must be up to date.
        regions = [box for box in dict.fromkeys(boxes) if box]
        seen[:0] = [strip for strip, box in self._frame.items() if _meets(box, regions)]
        for eye, picture in self.pictures.items():
            self.inner.aim(picture, self.inner.size_px)
            picture.scissor = only or (0, 0, *self.inner.size_px)
            for region in regions:
                self.inner.clear(picture, region)
            self.inner.draw(stimulus for stimulus in seen if stimulus.eye in (None, eye))
        if self._aimed:
            self._aimed[0].use()
        return regions

    def _put_together(self, regions: list[PixelBox]) -> None:
        if self._mix:
            for unit, eye in enumerate(EYES):
                self._textures[eye].use(unit)
            self._copy(_Anaglyph, regions, (0, 0), self._mix)
        else:
            for eye, origin_px in self._origins_px.items():
                self._textures[eye].use()
                self._copy(_Half, regions, origin_px, {"origin_px": origin_px})

    def _copy(
        self, kind: type[_Half], regions: list[PixelBox], origin_px: Point, values: Uniforms
    ) -> None:
        x, y = (at - side / 2 for at, side in zip(origin_px, self.inner.size_px, strict=True))
        super().draw(
            kind((x + left + width / 2, y + bottom + height / 2), (width, height), values)
            for left, bottom, width, height in regions
        )

    def _match_background(self) -> None:
        """Clear to the very levels that the shader makes of it, or each box would show."""
        for picture in self.pictures.values():
            self.inner.clear(picture)
        # Never released, as programs are kept by a target's number, which would be used again.
        trial = self.context.framebuffer([self.context.texture(self.size_px, 4)])
        self.aim(trial, self.size_px)
        width, height = self.inner.size_px
        self._put_together([(width // 2 - 2, height // 2 - 2, 4, 4)])
        x, y = np.add(self._origins_px["left"], np.divide(self.size_px, 2)).astype(int).tolist()
        red, green, blue = (level / 255 for level in trial.read((x, y, 1, 1)))
        self.background_guns = red, green, blue
