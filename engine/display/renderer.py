"""Draws stimuli with their shaders into a framebuffer, which is a window's or a canvas's."""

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
from ..stimuli.placed import PatchBatch
from ..stimuli.shapes import (
    EYES,
    MIN_BATCH_SIZE,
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

# Left, bottom, width and height, in whole pixels from the bottom left of a framebuffer.
PixelBox = tuple[int, int, int, int]

# OpenGL's number for dithering, which is switched off.
_GL_DITHER = 0x0BD0
# Keeps the scale above 0 for a frame that has no area.
_MIN_SCALE = 1e-3
# Of the textures that `prepare` was not given, this many stay on the graphics card.
_MAX_RECENT_TEXTURES = 32
# The shaders that read a texture or a buffer.
_SHADERS_WITH_DATA = frozenset(["picture", "dots", "patch"])
# Any run may show these, so their shaders are always prepared. The sizes are arbitrary.
_COMMON_STIMULI = (
    Bullseye((0.0, 0.0), 8),
    Disc((0.0, 0.0), 8),
    Rectangle((0.0, 0.0), (8, 8)),
    Text((0.0, 0.0), "."),
)


def fit(picture_px: tuple[int, int], frame_px: tuple[int, int]) -> tuple[float, int, int]:
    """Return the scale, left and bottom that centre a picture in a frame, keeping its shape."""
    scale = max(_MIN_SCALE, min(frame_px[0] / picture_px[0], frame_px[1] / picture_px[1]))
    left = round((frame_px[0] - picture_px[0] * scale) / 2)
    bottom = round((frame_px[1] - picture_px[1] * scale) / 2)
    return scale, left, bottom


def check_eye(eye: object) -> None:
    """Raise `ValueError` unless a stimulus's `eye` is "left", "right" or None."""
    if eye is not None and eye not in EYES:
        raise ValueError(f'eye = {eye!r}: expected "left" or "right", or None for both eyes.')


def _refuse_one_eye() -> None:
    raise ValueError(
        "This stimulus is for one eye, but the rig has no [stereo] table, so both would see it. "
        'Add [stereo] with mode = "anaglyph" or "side-by-side" to the rig, or leave out eye=.'
    )


class Renderer:
    """Draws stimuli with gamma correction, and keeps their compiled shaders and their textures.

    `aim` chooses the framebuffer, and `clear` and `draw` then make a frame. Stimuli are in the
    pixels of a screen of `size_px`, which by default is the rig's.
    """

    def __init__(
        self, context: moderngl.Context, settings: Settings, size_px: tuple[int, int] | None = None
    ) -> None:
        self.context = context
        self.size_px = size_px or settings.rig.display.size_px
        # Called before a stimulus for one eye is drawn into this image, which both eyes would see.
        self.on_one_eye: Callable[[], None] = _refuse_one_eye
        background = unit_color(settings.background)
        inverse_gamma = tuple(1 / exponent for exponent in settings.rig.gamma.per_channel)
        red, green, blue = (
            float(level**power) for level, power in zip(background, inverse_gamma, strict=True)
        )
        # The background as it is sent to the monitor, after gamma correction, from 0 to 1.
        self.background_guns = red, green, blue
        self._screen_uniforms: Uniforms = {
            "screen_px": self.size_px,
            "background": background,
            "inverse_gamma": inverse_gamma,
            # The x and y of the centre, and the scale along each. `aim` sets the real values.
            "picture": (0.0, 0.0, 1.0, 1.0),
        }
        # Each target has programs of its own. Mesa stores a window's rows top first and a canvas's
        # bottom first, and hides that from gl_FragCoord with a constant of the program. When the
        # target changes but no uniform does, that constant can stay stale, and mirror the stimulus.
        self._programs_by_target: dict[int, dict[str, Program]] = {}
        # The present target's programs, by "<shader>" or "<shader> instanced".
        self._programs: dict[str, Program] = {}
        self._atlas = atlas.Atlas(context, Typesetter(self.size_px, settings.font), self.size_px[0])
        self._prepared_textures: dict[Bitmap, moderngl.Texture] = {}
        # In the order of their last use.
        self._recent_textures: dict[Bitmap, moderngl.Texture] = {}
        # The arguments of the latest `aim`.
        self._target: moderngl.Framebuffer | None = None
        self._target_px = (0, 0)
        self._mirror_signs: Point = (1, 1)
        # Shaders give colours that are already weighted by their opacity.
        context.enable(moderngl.BLEND)
        context.blend_func = moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA
        context.disable_direct(_GL_DITHER)

    def prepare(
        self, target: moderngl.Framebuffer, stimuli: Iterable[Stimulus], *, many: bool = False
    ) -> None:
        """Load the stimuli's textures and glyphs and compile their shaders, before they are shown.

        Drivers compile at the first use, so one of each kind is drawn and then wiped. `many` does
        the same for the programs that draw many of a kind in one call.
        """
        examples: dict[type, Stimulus] = {}
        for stimulus in (*_COMMON_STIMULI, *stimuli):
            examples[type(stimulus)] = replace(stimulus, eye=None) if stimulus.eye else stimulus
            if isinstance(stimulus, Text):
                self._atlas.layout(stimulus)
            elif (bitmap := stimulus.texture) and bitmap not in self._prepared_textures:
                self._prepared_textures[bitmap] = self._upload(bitmap)
        self.aim(target, self.size_px)
        self.draw(examples.values())
        if many:
            repeated: list[Stimulus] = []
            for example in examples.values():
                if isinstance(example, Shape) and example.instance_row():
                    repeated += [example] * MIN_BATCH_SIZE
            self.draw(repeated)
        self.clear(target)
        self.context.finish()

    def aim(
        self, target: moderngl.Framebuffer, target_px: tuple[int, int], signs: Point = (1, 1)
    ) -> bool:
        """Draw into `target` from now on, scaled to fit. Return whether that is a change.

        `signs` are for x and y, and -1 mirrors that axis.
        """
        if target is self._target and target_px == self._target_px and signs == self._mirror_signs:
            return False
        self._target = target
        self._target_px = target_px
        self._mirror_signs = signs
        scale, left, bottom = fit(self.size_px, target_px)
        width, height = round(self.size_px[0] * scale), round(self.size_px[1] * scale)
        target.viewport = left, bottom, width, height
        target.scissor = 0, 0, *target_px
        target.use()
        self._programs = self._programs_by_target.setdefault(target.glo, {})
        sign_x, sign_y = signs
        # `picture` is the screen's centre in the target's pixels, from the bottom left, and then
        # the scale along x and y.
        placement: Uniforms = {
            "picture": (left + width / 2, bottom + height / 2, sign_x * scale, sign_y * scale),
            "screen_px": (sign_x * self.size_px[0], sign_y * self.size_px[1]),
        }
        self._screen_uniforms |= placement
        for program in self._programs.values():
            program.set_uniforms(placement)
        return True

    def clear(self, target: moderngl.Framebuffer, region: PixelBox | None = None) -> None:
        """Fill the target, or a region of it, with the background."""
        target.clear(*self.background_guns, 1.0, viewport=region)

    def draw(self, stimuli: Iterable[Stimulus]) -> None:
        """Draw stimuli in order, later ones on top. A long series of one kind takes one call."""
        for kind, group in groupby(stimuli, type):
            # All are of type `kind`, which a type checker cannot see.
            series: list[Any] = list(group)
            for stimulus in series:
                if stimulus.eye is not None:
                    check_eye(stimulus.eye)
                    self.on_one_eye()
            if issubclass(kind, Text):
                self._draw_texts(series)
            elif kind is PatchBatch:
                self._draw_batches(series)
            elif len(series) < MIN_BATCH_SIZE or not self._try_drawing_together(series):
                self._draw_one_by_one(series)

    def region(self, stimulus: Stimulus) -> PixelBox | None:
        """Return the pixels that a stimulus may touch, or None if it is off the screen."""
        x, y = stimulus.center_px
        if isinstance(stimulus, Text):
            size_px: Point = self._atlas.layout(stimulus).size_px
        else:
            size_px = stimulus.box_px()
        width, height = size_px
        screen_width, screen_height = self.size_px
        # The antialiased edge adds a pixel on each side.
        left = max(0, math.floor(x + (screen_width - width) / 2 - 1))
        bottom = max(0, math.floor(y + (screen_height - height) / 2 - 1))
        right = min(screen_width, math.ceil(x + (screen_width + width) / 2 + 1))
        top = min(screen_height, math.ceil(y + (screen_height + height) / 2 + 1))
        if left < right and bottom < top:
            return left, bottom, right - left, top - bottom
        return None

    def _draw_one_by_one(self, shapes: Sequence[Shape]) -> None:
        """Draw shapes of one kind, with a call for each."""
        shader = shapes[0].shader
        program = self._programs.get(shader) or self._compile(shader)
        for shape in shapes:
            if shader in _SHADERS_WITH_DATA:
                self._bind_data(program, shape)
            if shape is not program.last_stimulus:
                uniforms = shape.uniforms()
                program.last_stimulus = shape
                uniforms["box_px"] = (*shape.center_px, *shape.box_px())
                program.set_uniforms(uniforms)
            program.vertex_array.render()

    def _try_drawing_together(self, shapes: Sequence[Shape]) -> bool:
        """Draw shapes of one kind in one call. Draw nothing and return False if one has no row."""
        shader = shapes[0].shader
        program = self._programs.get(f"{shader} instanced")
        if program is None or not program.has_instances_of(shapes):
            numbers: list[float] = []
            for shape in shapes:
                row = shape.instance_row()
                if not row:
                    return False
                numbers += row
            if program is None:
                program = self._compile(shader, ("box_px", *shapes[0].instance_uniforms))
            program.load_instances(memoryview(array("f", numbers)), len(shapes), shapes)
        program.vertex_array.render()
        return True

    def _draw_batches(self, batches: Sequence[PatchBatch]) -> None:
        for batch in batches:
            shader = batch.kind.shader
            program = self._programs.get(f"{shader} instanced")
            if program is None:
                program = self._compile(shader, ("box_px", *batch.kind.instance_uniforms))
            if not program.has_instances_of((batch,)):
                program.load_instances(batch.rows.data, len(batch.rows), (batch,))
            program.vertex_array.render()

    def _draw_texts(self, texts: Sequence[Text]) -> None:
        """Draw texts in one call, with an instance for each glyph."""
        program = self._programs.get("text instanced")
        if program is None:
            program = self._compile("text", atlas.INSTANCE_UNIFORMS)
        if self._atlas.empty_if_full():
            self._forget_loaded_texts()
        if not program.has_instances_of(texts):
            rows = self._atlas.instance_rows(texts)
            program.load_instances(rows.data, len(rows), texts)
        self._atlas.texture.use()
        program.vertex_array.render()

    def _forget_loaded_texts(self) -> None:
        """Drop every target's rows of glyphs, which point into an atlas that has been emptied."""
        for programs in self._programs_by_target.values():
            if program := programs.get("text instanced"):
                program.load_instances(memoryview(b""), 0)

    def _compile(self, shader: str, instance_uniforms: Sequence[str] = ()) -> Program:
        """Compile a program for the present target, and keep it."""
        program = Program(self.context, shader, self._screen_uniforms, instance_uniforms)
        self._programs[f"{shader} instanced" if instance_uniforms else shader] = program
        return program

    def _bind_data(self, program: Program, shape: Shape) -> None:
        """Give the program a shape's texture, or the positions of its dots."""
        if bitmap := shape.texture:
            self._texture_of(bitmap).use()
        elif isinstance(shape, DotCloud) and shape is not program.last_stimulus:
            program.load_instances(shape.offsets_px.data, len(shape.offsets_px))

    def _texture_of(self, bitmap: Bitmap) -> moderngl.Texture:
        """Return a bitmap's texture, uploading it unless it was prepared or used recently."""
        if texture := self._prepared_textures.get(bitmap):
            return texture
        # Taking it out and putting it back moves it to the end.
        texture = self._recent_textures.pop(bitmap, None) or self._upload(bitmap)
        self._recent_textures[bitmap] = texture
        if len(self._recent_textures) > _MAX_RECENT_TEXTURES:
            longest_unused = next(iter(self._recent_textures))
            self._recent_textures.pop(longest_unused).release()
        return texture

    def _upload(self, bitmap: Bitmap) -> moderngl.Texture:
        image = bitmap.image
        texture = self.context.texture(image.size, len(image.getbands()), image.tobytes())
        texture.repeat_x = texture.repeat_y = False
        return texture
