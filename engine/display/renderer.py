"""Draws stimuli with their shaders into a window or a canvas."""

import math
from collections.abc import Iterable
from typing import Any

import moderngl
from PIL import Image

from ... import shaders
from ..config.settings import Settings
from ..geometry import Point
from ..stimuli import (
    Bitmap,
    Bullseye,
    Disc,
    Line,
    NoiseEllipse,
    Picture,
    Rectangle,
    Stimulus,
    Text,
    unit_color,
)
from .typeset import Typesetter

Region = tuple[int, int, int, int]

_GL_DITHER = 0x0BD0
_PASSING_TEXTURES = 32


def fit(picture_px: tuple[int, int], frame_px: tuple[int, int]) -> tuple[float, int, int]:
    """Scale, left and bottom that centre a picture in a frame, keeping its shape."""
    scale = max(1e-3, min(frame_px[0] / picture_px[0], frame_px[1] / picture_px[1]))
    left = round((frame_px[0] - picture_px[0] * scale) / 2)
    bottom = round((frame_px[1] - picture_px[1] * scale) / 2)
    return scale, left, bottom


class _Shader:
    def __init__(self, context: moderngl.Context, name: str, fixed: dict[str, Any]) -> None:
        vertex, fragment = shaders.sources(name)
        program = context.program(vertex_shader=vertex, fragment_shader=fragment)
        self._uniforms: dict[str, Any] = {key: program[key] for key in program}
        self._quad = context.vertex_array(program, [])
        self._values: dict[str, Any] = {}
        self._set(fixed)

    def draw(self, uniforms: dict[str, Any]) -> None:
        self._set(uniforms)
        self._quad.render(moderngl.TRIANGLE_STRIP, 4)

    def _set(self, uniforms: dict[str, Any]) -> None:
        for key, value in uniforms.items():
            if self._values.get(key) != value:
                self._uniforms[key].value = self._values[key] = value


class Renderer:
    def __init__(self, context: moderngl.Context, settings: Settings) -> None:
        self.context = context
        self.size_px = settings.rig.display.size_px
        background = unit_color(settings.background)
        inverse_gamma = tuple(1 / exponent for exponent in settings.rig.gamma.per_channel)
        red, green, blue = (
            float(level**power) for level, power in zip(background, inverse_gamma, strict=True)
        )
        self.background_guns = red, green, blue
        fixed = {
            "screen_px": self.size_px,
            "background": background,
            "inverse_gamma": inverse_gamma,
        }
        self._shaders = {name: _Shader(context, name, fixed) for name in shaders.names()}
        self._typesetter = Typesetter(self.size_px, settings.font)
        self._loaded: dict[Text | Bitmap, moderngl.Texture] = {}
        self._passing: dict[Text | Bitmap, moderngl.Texture] = {}
        self._picture = (0.0, 0.0, 1.0)
        context.enable(moderngl.BLEND)
        context.blend_func = moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA
        context.disable_direct(_GL_DITHER)

    def load(self, texts: Iterable[Text]) -> None:
        self._loaded |= {text: self._upload(text) for text in texts}

    def aim(self, target: moderngl.Framebuffer, target_px: tuple[int, int]) -> None:
        """Draw into `target` from now on, scaled to fit if its size is not the rig's."""
        scale, left, bottom = fit(self.size_px, target_px)
        width, height = round(self.size_px[0] * scale), round(self.size_px[1] * scale)
        target.viewport = left, bottom, width, height
        target.scissor = 0, 0, *target_px
        target.use()
        self._picture = left + width / 2, bottom + height / 2, scale

    def warm_up(self, target: moderngl.Framebuffer) -> None:
        """Draw each stimulus once, unseen: drivers finish compiling a shader at its first use."""
        at = (0.0, 0.0)
        self.aim(target, self.size_px)
        self.draw(
            [
                Bullseye(at, 8),
                Disc(at, 8),
                Line(at, (4, 4), 1),
                NoiseEllipse(at, (8, 8), 2, 0),
                Picture(at, (8, 8), Bitmap(Image.new("RGB", (2, 2)))),
                Rectangle(at, (8, 8)),
                Text(at, "."),
            ]
        )
        self.clear(target)
        self.context.finish()

    def clear(self, target: moderngl.Framebuffer, region: Region | None = None) -> None:
        target.clear(*self.background_guns, 1.0, viewport=region)

    def draw(self, stimuli: Iterable[Stimulus]) -> None:
        for stimulus in stimuli:
            if isinstance(stimulus, Text):
                self._texture(stimulus).use()
                shader, uniforms = "text", {"color": unit_color(stimulus.color)}
            else:
                if isinstance(stimulus, Picture):
                    self._texture(stimulus.bitmap).use()
                shader, uniforms = stimulus._shader, stimulus._uniforms()
            box_px = (*stimulus.center_px, *self._box_px(stimulus))
            self._shaders[shader].draw(uniforms | {"box_px": box_px, "picture": self._picture})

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
        return self._texture(stimulus).size if isinstance(stimulus, Text) else stimulus._box_px()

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
