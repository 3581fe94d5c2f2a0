"""Compiled shaders: one that draws a stimulus at a time, and one that draws many in one call."""

from collections.abc import Sequence
from operator import is_
from typing import Any

import moderngl

from ... import shaders
from ..stimuli.shapes import Stimulus, Uniforms

# The vertices and the instances of what is not one quad.
_STRIPS = {"grid": (130, 12)}


class Program:
    """It uploads only the uniforms that have changed."""

    def __init__(
        self, context: moderngl.Context, name: str, fixed: Uniforms, each: Sequence[str] = ()
    ) -> None:
        """The uniforms named in `each` come from a row of `instances`, one for each stimulus."""
        linear = set(fixed["inverse_gamma"]) == {1}
        vertex, fragment = shaders.sources(name, linear=linear)
        layout, attributes = "2f", ["offset_px"] * (name == "dots")
        if each:
            vertex, fragment, layout, attributes = shaders.instanced(vertex, fragment, each)
        program = context.program(vertex_shader=vertex, fragment_shader=fragment)
        self._uniforms: dict[str, Any] = {key: program[key] for key in program}
        self._values: Uniforms = {}
        # What its uniforms or its instances now describe.
        self.last: Stimulus | None = None
        self._last_run: Sequence[Stimulus] = ()
        self._instances = context.buffer(reserve=8, dynamic=True)
        content = [(self._instances, f"{layout}/i", *attributes)] if attributes else []
        # The compiler drops the attributes and uniforms that a shader has no use for.
        self.quad = context.vertex_array(
            program, content, mode=moderngl.TRIANGLE_STRIP, skip_errors=True
        )
        self.quad.vertices, self.quad.instances = _STRIPS.get(name, (4, 1))
        self.set(fixed)

    def set(self, uniforms: Uniforms) -> None:
        values = self._values
        for key, value in uniforms.items():
            if values.get(key) != value and key in self._uniforms:
                self._uniforms[key].value = values[key] = value

    def holds(self, run: Sequence[Stimulus]) -> bool:
        return len(run) == len(self._last_run) and all(map(is_, run, self._last_run))

    def load(self, rows: memoryview, count: int, run: Sequence[Stimulus] = ()) -> None:
        # A fresh buffer, so as not to wait for a frame that still reads the old one.
        self._instances.orphan(max(8, rows.nbytes))
        self._instances.write(rows)
        self.quad.instances, self._last_run = count, run
