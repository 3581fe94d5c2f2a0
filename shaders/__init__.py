"""GLSL sources. A stimulus's `.frag` file defines `shade`; `common.glsl` does the rest."""

import re
from collections.abc import Sequence
from pathlib import Path

_FOLDER = Path(__file__).parent
# A shader that makes one of these calls gets the file that defines it.
_USES = {"field.glsl": r"field_deg\(", "aperture.glsl": r"= aperture\(p\)|look_at\(p\)"}
_FLOATS = {"float": 1, "vec2": 2, "vec3": 3, "vec4": 4, "mat3": 9}


def sources(name: str, *, linear: bool) -> tuple[str, str]:
    """The vertex and the fragment shader of a stimulus."""
    own = _read(f"{name}.frag")
    head = f"#version 330 core\nconst bool LINEAR = {str(linear).lower()};\n"
    shared = _read("common.glsl") + "".join(
        _read(file) for file, calls in _USES.items() if re.search(calls, own)
    )
    vertex = f"{name}.vert" if (_FOLDER / f"{name}.vert").exists() else "quad.vert"
    return _read(vertex), head + shared + own


def instanced(vertex: str, fragment: str, each: Sequence[str]) -> tuple[str, str, str, list[str]]:
    """The shaders with those uniforms given for each instance, and a row's format and names."""
    kinds = {name: kind for kind, name in re.findall(r"^uniform (\w+) (\w+);", fragment, re.M)}
    declared = copied = ""
    for name in each:
        uniform = f"uniform {kinds[name]} {name};"
        fragment = fragment.replace(uniform, f"flat in {kinds[name]} {name};")
        vertex = vertex.replace(uniform, "")
        declared += f"in {kinds[name]} own_{name}; flat out {kinds[name]} {name};\n"
        copied += f"{name} = own_{name};\n"
    vertex = vertex.replace("void main() {", f"{declared}void main() {{\n{copied}")
    layout = " ".join(f"{_FLOATS[kinds[name]]}f" for name in each)
    return vertex, fragment, layout, [f"own_{name}" for name in each]


def _read(file: str) -> str:
    return (_FOLDER / file).read_text(encoding="utf-8")
