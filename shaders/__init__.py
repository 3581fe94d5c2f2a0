"""GLSL sources. A stimulus's `.frag` file defines `shade`; `common.glsl` does the rest."""

from pathlib import Path

_FOLDER = Path(__file__).parent


def sources(name: str, *, linear: bool) -> tuple[str, str]:
    """The vertex and the fragment shader of a stimulus."""
    own = _read(f"{name}.frag")
    head = f"#version 330 core\nconst bool LINEAR = {str(linear).lower()};\n"
    shared = _read("common.glsl") + (_read("field.glsl") if "field_deg(" in own else "")
    vertex = f"{name}.vert" if (_FOLDER / f"{name}.vert").exists() else "quad.vert"
    return _read(vertex), head + shared + own


def _read(file: str) -> str:
    return (_FOLDER / file).read_text(encoding="utf-8")
