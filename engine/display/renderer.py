"""Draws stimuli with their shaders into a window or a canvas."""

import math
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import moderngl

from ..config.settings import Settings
from ..geometry import Point
from ..stimuli.patterns import DotCloud
from ..stimuli.placed import Crowd
from ..stimuli.shapes import (
    EYES,
    MANY,
    Bitmap,
    Bullseye,
    Disc,
    Rectangle,
    Shape,
    Stimulus,
    Text,
    Uniforms,
    unit_color,
)
from . import atlas
from .programs import Program
from .typeset import Typesetter

PixelBox = tuple[int, int, int, int]

_GL_DITHER = 0x0BD0
_PASSING_TEXTURES = 32
# Shaders that read a texture or a buffer.
_SAMPLING = frozenset(["picture", "dots", "patch"])


def fit(picture_px: tuple[int, int], frame_px: tuple[int, int]) -> tuple[float, int, int]:
    """Scale, left and bottom that centre a picture in a frame, keeping its shape."""
    scale = max(1e-3, min(frame_px[0] / picture_px[0], frame_px[1] / picture_px[1]))
    left = round((frame_px[0] - picture_px[0] * scale) / 2)
    bottom = round((frame_px[1] - picture_px[1] * scale) / 2)
    return scale, left, bottom


def check_eye(eye: object) -> None:
    if eye is not None and eye not in EYES:
        raise ValueError(f'eye = {eye!r}: expected "left" or "right", or None for both eyes.')


def _refuse_one_eye() -> None:
    raise ValueError(
        "This stimulus is for one eye, but the rig has no [stereo] table, so both would see it. "
        'Add [stereo] with mode = "anaglyph" or "side-by-side" to the rig, or leave out eye=.'
    )


class Renderer:
    def __init__(
        self, context: moderngl.Context, settings: Settings, size_px: tuple[int, int] | None = None
    ) -> None:
        self.context = context
        self.size_px = size_px or settings.rig.display.size_px
        # Called before a stimulus for one eye is drawn into this one picture.
        self.on_one_eye: Callable[[], None] = _refuse_one_eye
        background = unit_color(settings.background)
        inverse_gamma = tuple(1 / exponent for exponent in settings.rig.gamma.per_channel)
        red, green, blue = (
            float(level**power) for level, power in zip(background, inverse_gamma, strict=True)
        )
        self.background_guns = red, green, blue
        self._fixed = {
            "screen_px": self.size_px,
            "background": background,
            "inverse_gamma": inverse_gamma,
            "picture": (0.0, 0.0, 1.0, 1.0),
        }
        # Each target has programs of its own. Mesa stores a window's rows top first and a canvas's
        # bottom first, and hides that from gl_FragCoord with a constant of the program. When the
        # target changes but no uniform does, that constant can stay stale, and mirror the stimulus.
        self._programs_by_target: dict[int, dict[str, Program]] = {}
        self._programs: dict[str, Program] = {}
        self._atlas = atlas.Atlas(context, Typesetter(self.size_px, settings.font), self.size_px[0])
        self._loaded: dict[Bitmap, moderngl.Texture] = {}
        self._passing: dict[Bitmap, moderngl.Texture] = {}
        self._aimed: tuple[moderngl.Framebuffer, tuple[int, int], Point] | None = None
        context.enable(moderngl.BLEND)
        context.blend_func = moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA
        context.disable_direct(_GL_DITHER)

    def prepare(
        self, target: moderngl.Framebuffer, stimuli: Iterable[Stimulus], *, many: bool = False
    ) -> None:
        """Keep their textures, and draw each kind unseen: drivers compile at the first use.

        With `many`, the same for the programs that draw many of a kind at once.
        """
        at = (0.0, 0.0)
        kinds: dict[type, Stimulus] = {}
        for stimulus in (
            Bullseye(at, 8),
            Disc(at, 8),
            Rectangle(at, (8, 8)),
            Text(at, "."),
            *stimuli,
        ):
            kinds[type(stimulus)] = replace(stimulus, eye=None) if stimulus.eye else stimulus
            if isinstance(stimulus, Text):
                self._atlas.setting(stimulus)
            elif (source := stimulus.texture) and source not in self._loaded:
                self._loaded[source] = self._upload(source)
        self.aim(target, self.size_px)
        self.draw(kinds.values())
        if many:
            rowed = [one for one in kinds.values() if isinstance(one, Shape) and one.row()]
            self.draw(one for one in rowed for _ in range(MANY))
        self.clear(target)
        self.context.finish()

    def aim(
        self, target: moderngl.Framebuffer, target_px: tuple[int, int], signs: Point = (1, 1)
    ) -> bool:
        """Draw into `target` from now on, scaled to fit. Return whether that is a change.

        A sign of -1 mirrors that axis.
        """
        if self._aimed and self._aimed[0] is target and self._aimed[1:] == (target_px, signs):
            return False
        self._aimed = target, target_px, signs
        scale, left, bottom = fit(self.size_px, target_px)
        width, height = round(self.size_px[0] * scale), round(self.size_px[1] * scale)
        target.viewport = left, bottom, width, height
        target.scissor = 0, 0, *target_px
        target.use()
        self._programs = self._programs_by_target.setdefault(target.glo, {})
        picture: Uniforms = {
            "picture": (left + width / 2, bottom + height / 2, signs[0] * scale, signs[1] * scale),
            "screen_px": (signs[0] * self.size_px[0], signs[1] * self.size_px[1]),
        }
        self._fixed |= picture
        for program in self._programs.values():
            program.set(picture)
        return True

    def clear(self, target: moderngl.Framebuffer, region: PixelBox | None = None) -> None:
        target.clear(*self.background_guns, 1.0, viewport=region)

    def draw(self, stimuli: Iterable[Stimulus]) -> None:
        """In order. Those of a kind that follow each other are drawn in one call."""
        for kind, group in groupby(stimuli, type):
            run: list[Any] = list(group)
            for stimulus in run:
                if stimulus.eye is not None:
                    check_eye(stimulus.eye)
                    self.on_one_eye()
            if issubclass(kind, Text):
                self._draw_texts(run)
            elif kind is Crowd:
                self._draw_crowds(run)
            elif len(run) < MANY or not self._draw_many(run):
                self._draw_each(run)

    def _draw_each(self, shapes: Sequence[Shape]) -> None:
        name = shapes[0].shader
        program = self._programs.get(name) or self._compile(name)
        for shape in shapes:
            if name in _SAMPLING:
                self._bind(program, shape)
            if shape is not program.last:
                program.last, uniforms = shape, shape.uniforms()
                uniforms["box_px"] = (*shape.center_px, *shape.box_px())
                program.set(uniforms)
            program.quad.render()

    def _draw_many(self, shapes: Sequence[Shape]) -> bool:
        """Return whether they could be drawn together."""
        name, each = shapes[0].shader, shapes[0].each
        program = self._programs.get(f"{name} each")
        if not (program and program.holds(shapes)):
            numbers: list[float] = []
            for shape in shapes:
                if not (row := shape.row()):
                    return False
                numbers += row
            program = program or self._compile(name, ("box_px", *each))
            program.load(memoryview(array("f", numbers)), len(shapes), shapes)
        program.quad.render()
        return True

    def _draw_crowds(self, crowds: Sequence[Crowd]) -> None:
        for crowd in crowds:
            name, each = crowd.kind.shader, ("box_px", *crowd.kind.each)
            program = self._programs.get(f"{name} each") or self._compile(name, each)
            if not program.holds((crowd,)):
                program.load(crowd.rows.data, len(crowd.rows), (crowd,))
            program.quad.render()

    def _draw_texts(self, texts: Sequence[Text]) -> None:
        program = self._programs.get("text each") or self._compile("text", atlas.EACH)
        if self._atlas.make_room():
            for programs in self._programs_by_target.values():
                if stale := programs.get("text each"):
                    stale.load(memoryview(b""), 0)
        if not program.holds(texts):
            rows = self._atlas.rows(texts)
            program.load(rows.data, len(rows), texts)
        self._atlas.texture.use()
        program.quad.render()

    def _compile(self, name: str, each: Sequence[str] = ()) -> Program:
        program = Program(self.context, name, self._fixed, each)
        self._programs[f"{name} each" if each else name] = program
        return program

    def _bind(self, program: Program, shape: Shape) -> None:
        if bitmap := shape.texture:
            self._texture(bitmap).use()
        elif isinstance(shape, DotCloud) and shape is not program.last:
            program.load(shape.offsets_px.data, len(shape.offsets_px))

    def region(self, stimulus: Stimulus) -> PixelBox | None:
        """The pixels it may touch, as left, bottom, width, height; None if it is off the screen."""
        (x, y), (width, height) = stimulus.center_px, self._box_px(stimulus)
        screen_x, screen_y = self.size_px
        left = max(0, math.floor(x + (screen_x - width) / 2 - 1))
        bottom = max(0, math.floor(y + (screen_y - height) / 2 - 1))
        right = min(screen_x, math.ceil(x + (screen_x + width) / 2 + 1))
        top = min(screen_y, math.ceil(y + (screen_y + height) / 2 + 1))
        return (left, bottom, right - left, top - bottom) if left < right and bottom < top else None

    def _box_px(self, stimulus: Stimulus) -> Point:
        if isinstance(stimulus, Text):
            return self._atlas.setting(stimulus).size_px
        return stimulus.box_px()

    def _texture(self, source: Bitmap) -> moderngl.Texture:
        if texture := self._loaded.get(source):
            return texture
        # Put back at the end, so that the one longest unused goes first.
        texture = self._passing.pop(source, None) or self._upload(source)
        self._passing[source] = texture
        if len(self._passing) > _PASSING_TEXTURES:
            self._passing.pop(next(iter(self._passing))).release()
        return texture

    def _upload(self, source: Bitmap) -> moderngl.Texture:
        image = source.image
        texture = self.context.texture(image.size, len(image.getbands()), image.tobytes())
        texture.repeat_x = texture.repeat_y = False
        return texture
