"""Draws stimuli with their shaders into a window or a canvas."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import moderngl

from ... import shaders
from ..config.settings import Settings
from ..geometry import Point
from ..patterns import Dots
from ..stimuli import (
    EYES,
    Bitmap,
    Bullseye,
    Disc,
    Rectangle,
    Stimulus,
    Text,
    Uniforms,
    unit_color,
)
from .typeset import Typesetter

Region = tuple[int, int, int, int]

_GL_DITHER = 0x0BD0
_PASSING_TEXTURES = 32
# Shaders that read a texture or a buffer.
_SAMPLING = frozenset(["text", "picture", "dots", "patch"])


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


class _Shader:
    """It uploads only the uniforms that have changed."""

    def __init__(self, context: moderngl.Context, name: str, fixed: Uniforms) -> None:
        vertex, fragment = shaders.sources(name, linear=set(fixed["inverse_gamma"]) == {1})
        program = context.program(vertex_shader=vertex, fragment_shader=fragment)
        self._uniforms: dict[str, Any] = {key: program[key] for key in program}
        self._values: Uniforms = {}
        self.last: Stimulus | None = None
        self.instances = context.buffer(reserve=8, dynamic=True) if name == "dots" else None
        content = [(self.instances, "2f/i", "offset_px")] if self.instances else []
        self.quad = context.vertex_array(program, content, mode=moderngl.TRIANGLE_STRIP)
        self.quad.vertices = 4
        # The compiler drops what a shader has no use for.
        self.set({key: value for key, value in fixed.items() if key in self._uniforms})

    def set(self, uniforms: Uniforms) -> None:
        values = self._values
        for key, value in uniforms.items():
            if values.get(key) != value:
                self._uniforms[key].value = values[key] = value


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
        self._shaders_by_target: dict[int, dict[str, _Shader]] = {}
        self._shaders: dict[str, _Shader] = {}
        self._typesetter = Typesetter(self.size_px, settings.font)
        self._loaded: dict[Text | Bitmap, moderngl.Texture] = {}
        self._passing: dict[Text | Bitmap, moderngl.Texture] = {}
        self._aimed: tuple[moderngl.Framebuffer, tuple[int, int], Point] | None = None
        context.enable(moderngl.BLEND)
        context.blend_func = moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA
        context.disable_direct(_GL_DITHER)

    def prepare(self, target: moderngl.Framebuffer, stimuli: Iterable[Stimulus]) -> None:
        """Keep their textures, and draw each kind unseen: drivers compile at the first use."""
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
            source = stimulus if isinstance(stimulus, Text) else stimulus.texture
            if source and source not in self._loaded:
                self._loaded[source] = self._upload(source)
        self.aim(target, self.size_px)
        self.draw(kinds.values())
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
        self._shaders = self._shaders_by_target.setdefault(target.glo, {})
        picture: Uniforms = {
            "picture": (left + width / 2, bottom + height / 2, signs[0] * scale, signs[1] * scale),
            "screen_px": (signs[0] * self.size_px[0], signs[1] * self.size_px[1]),
        }
        self._fixed |= picture
        for shader in self._shaders.values():
            shader.set(picture)
        return True

    def clear(self, target: moderngl.Framebuffer, region: Region | None = None) -> None:
        target.clear(*self.background_guns, 1.0, viewport=region)

    def draw(self, stimuli: Iterable[Stimulus]) -> None:
        for stimulus in stimuli:
            name = stimulus.shader
            shader = self._shaders.get(name) or self._compile(name)
            if name in _SAMPLING:
                self._bind(shader, stimulus)
            if stimulus is not shader.last:
                if stimulus.eye is not None:
                    check_eye(stimulus.eye)
                    self.on_one_eye()
                shader.last, uniforms = stimulus, stimulus.uniforms()
                uniforms["box_px"] = (*stimulus.center_px, *self._box_px(stimulus))
                shader.set(uniforms)
            shader.quad.render()

    def _compile(self, name: str) -> _Shader:
        self._shaders[name] = shader = _Shader(self.context, name, self._fixed)
        return shader

    def _bind(self, shader: _Shader, stimulus: Stimulus) -> None:
        if isinstance(stimulus, Text):
            self._texture(stimulus).use()
        elif bitmap := stimulus.texture:
            self._texture(bitmap).use()
        elif isinstance(stimulus, Dots) and shader.instances and stimulus is not shader.last:
            shader.instances.orphan(max(8, stimulus.offsets_px.nbytes))
            shader.instances.write(stimulus.offsets_px)
            shader.quad.instances = len(stimulus.offsets_px)

    def region(self, stimulus: Stimulus) -> Region | None:
        """The pixels it may touch, as left, bottom, width, height; None if it is off the screen."""
        (x, y), (width, height) = stimulus.center_px, self._box_px(stimulus)
        screen_x, screen_y = self.size_px
        left = max(0, math.floor(x + (screen_x - width) / 2 - 1))
        bottom = max(0, math.floor(y + (screen_y - height) / 2 - 1))
        right = min(screen_x, math.ceil(x + (screen_x + width) / 2 + 1))
        top = min(screen_y, math.ceil(y + (screen_y + height) / 2 + 1))
        return (left, bottom, right - left, top - bottom) if left < right and bottom < top else None

    def _box_px(self, stimulus: Stimulus) -> Point:
        return self._texture(stimulus).size if isinstance(stimulus, Text) else stimulus.box_px()

    def _texture(self, source: Text | Bitmap) -> moderngl.Texture:
        if texture := self._loaded.get(source):
            return texture
        # Put back at the end, so that the one longest unused goes first.
        texture = self._passing.pop(source, None) or self._upload(source)
        self._passing[source] = texture
        if len(self._passing) > _PASSING_TEXTURES:
            self._passing.pop(next(iter(self._passing))).release()
        return texture

    def _upload(self, source: Text | Bitmap) -> moderngl.Texture:
        image = self._typesetter.render(source) if isinstance(source, Text) else source.image
        texture = self.context.texture(image.size, len(image.getbands()), image.tobytes())
        texture.repeat_x = texture.repeat_y = False
        return texture
