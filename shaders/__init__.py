"""GLSL sources. A stimulus's `.frag` file defines `shade`; `common.glsl` does the rest."""

import re
from pathlib import Path

_FOLDER = Path(__file__).parent
# A shader that makes one of these calls gets the file that defines it.
_USES = {"field.glsl": r"field_deg\(", "aperture.glsl": r"= aperture\(p\)|look_at\(p\)"}


def sources(name: str, *, linear: bool) -> tuple[str, str]:
    """The vertex and the fragment shader of a stimulus."""
    own = _read(f"{name}.frag")
    head = f"#version 330 core\nconst bool LINEAR = {str(linear).lower()};\n"
    shared = _read("common.glsl") + "".join(
        _read(file) for file, calls in _USES.items() if re.search(calls, own)
    )
    vertex = f"{name}.vert" if (_FOLDER / f"{name}.vert").exists() else "quad.vert"
    return _read(vertex), head + shared + own


def _read(file: str) -> str:
    return (_FOLDER / file).read_text(encoding="utf-8")
