"""A compiled shader program, which draws one stimulus at a time or many instances in one call."""

from collections.abc import Sequence
from operator import is_

import moderngl

from ... import shaders
from ..stimuli.shapes import Stimulus, Uniforms

# The vertices and instances to draw. Most shaders draw one quad. `grid.vert` draws a strip of 64
# pieces along each of four rings and eight spokes.
_ONE_QUAD = (4, 1)
_VERTICES_AND_INSTANCES = {"grid": (2 * (64 + 1), 4 + 8)}
# A buffer cannot be empty.
_MIN_BUFFER_BYTES = 8


class Program:
    """A stimulus's shaders on the graphics card, with a note of what they were last given.

    That note lets it upload only what has changed since the last frame.

    Args:
        context: The OpenGL context.
        name: The name of the `.frag` file.
        screen_uniforms: The values that are the same for every stimulus.
        instance_uniforms: The uniforms whose values come from the rows of `load_instances`, for a
            program that draws many stimuli in one call.
    """

    def __init__(
        self,
        context: moderngl.Context,
        name: str,
        screen_uniforms: Uniforms,
        instance_uniforms: Sequence[str] = (),
    ) -> None:
        linear = screen_uniforms["inverse_gamma"] == (1, 1, 1)
        vertex, fragment = shaders.sources(name, linear=linear)
        row_format = ""
        attributes: list[str] = []
        if instance_uniforms:
            instanced = shaders.instanced(vertex, fragment, instance_uniforms)
            vertex, fragment, row_format, attributes = instanced
        elif name == "dots":
            # `dots.vert` is written for instances, one for each dot.
            row_format = "2f"
            attributes = ["offset_px"]
        program = context.program(vertex_shader=vertex, fragment_shader=fragment)

        self._uniforms: dict[str, moderngl.Uniform] = {}
        for key in program:
            member = program[key]
            if isinstance(member, moderngl.Uniform):
                self._uniforms[key] = member
        # What the graphics card has now: the values of the uniforms, the stimulus that they
        # describe, and the stimuli whose rows are in the instance buffer.
        self._uploaded: Uniforms = {}
        self.last_stimulus: Stimulus | None = None
        self._instanced_stimuli: Sequence[Stimulus] = ()

        self._instance_buffer = context.buffer(reserve=_MIN_BUFFER_BYTES, dynamic=True)
        # "/i" moves on a row for each instance, not for each vertex.
        buffers = [(self._instance_buffer, f"{row_format}/i", *attributes)] if attributes else []
        # Errors are skipped as the compiler drops the attributes that a shader has no use for.
        self.vertex_array = context.vertex_array(
            program, buffers, mode=moderngl.TRIANGLE_STRIP, skip_errors=True
        )
        vertices, instances = _VERTICES_AND_INSTANCES.get(name, _ONE_QUAD)
        self.vertex_array.vertices = vertices
        self.vertex_array.instances = instances
        self.set_uniforms(screen_uniforms)

    def set_uniforms(self, uniforms: Uniforms) -> None:
        """Upload the values that have changed. Ignore those that the compiled shader lacks."""
        uploaded = self._uploaded
        for name, value in uniforms.items():
            if uploaded.get(name) != value and name in self._uniforms:
                self._uniforms[name].value = value
                uploaded[name] = value

    def has_instances_of(self, stimuli: Sequence[Stimulus]) -> bool:
        """Return whether the instance buffer holds the rows of these very objects, in order."""
        loaded = self._instanced_stimuli
        return len(stimuli) == len(loaded) and all(map(is_, stimuli, loaded))

    def load_instances(
        self, rows: memoryview, count: int, stimuli: Sequence[Stimulus] = ()
    ) -> None:
        """Upload `count` rows of 32-bit floats, and note the stimuli that they describe."""
        # Orphaning gives a fresh buffer, so as not to wait for a frame that still reads the old.
        self._instance_buffer.orphan(max(_MIN_BUFFER_BYTES, rows.nbytes))
        self._instance_buffer.write(rows)
        self.vertex_array.instances = count
        self._instanced_stimuli = stimuli
