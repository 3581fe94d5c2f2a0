"""GLSL sources. A stimulus's `.frag` file defines `shade`; `common.glsl` does the rest."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

_FOLDER = Path(__file__).parent
# GLSL has no #include. A shader that makes one of these calls gets the file that defines it.
_CALLS_BY_LIBRARY = {
    "field.glsl": r"field_deg\(",
    "aperture.glsl": r"= aperture\(p\)|look_at\(p\)",
}
_FLOATS_BY_TYPE = {"float": 1, "vec2": 2, "vec3": 3, "vec4": 4, "mat3": 9}


class InstancedSources(NamedTuple):
    """Shaders that draw many stimuli in one call, from a buffer with a row for each stimulus."""

    vertex: str
    fragment: str
    # The columns of a row: their format in moderngl's notation, such as "4f 3f", and their names.
    row_format: str
    attributes: list[str]


def sources(name: str, *, linear: bool) -> tuple[str, str]:
    """Return the source of a stimulus's vertex shader and of its fragment shader.

    `linear` says that the rig's gamma is 1, so that the shader can skip gamma correction.
    """
    own_source = _read(f"{name}.frag")
    header = f"#version 330 core\nconst bool LINEAR = {str(linear).lower()};\n"
    libraries = _read("common.glsl")
    for file, calls in _CALLS_BY_LIBRARY.items():
        if re.search(calls, own_source):
            libraries += _read(file)
    vertex_file = f"{name}.vert" if (_FOLDER / f"{name}.vert").exists() else "quad.vert"
    return _read(vertex_file), header + libraries + own_source


def instanced(vertex: str, fragment: str, uniforms: Sequence[str]) -> InstancedSources:
    """Rewrite a pair of shaders so that the named uniforms have a value for each instance.

    Each becomes an attribute `own_<name>`, which the vertex shader hands on under the old name.
    """
    declarations = re.findall(r"^uniform (\w+) (\w+);", fragment, re.M)
    types = {name: glsl_type for glsl_type, name in declarations}
    new_declarations = ""
    assignments = ""
    for name in uniforms:
        glsl_type = types[name]
        old_declaration = f"uniform {glsl_type} {name};"
        fragment = fragment.replace(old_declaration, f"flat in {glsl_type} {name};")
        vertex = vertex.replace(old_declaration, "")
        new_declarations += f"in {glsl_type} own_{name}; flat out {glsl_type} {name};\n"
        assignments += f"{name} = own_{name};\n"
    vertex = vertex.replace("void main() {", f"{new_declarations}void main() {{\n{assignments}")
    row_format = " ".join(f"{_FLOATS_BY_TYPE[types[name]]}f" for name in uniforms)
    return InstancedSources(vertex, fragment, row_format, [f"own_{name}" for name in uniforms])


def _read(file: str) -> str:
    return (_FOLDER / file).read_text(encoding="utf-8")
