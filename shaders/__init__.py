"""GLSL sources. A stimulus's `.frag` file defines `shade`; `common.glsl` does the rest."""

from pathlib import Path

_FOLDER = Path(__file__).parent


def names() -> list[str]:
    return sorted(file.stem for file in _FOLDER.glob("*.frag"))


def sources(name: str) -> tuple[str, str]:
    """The vertex and the fragment shader of a stimulus."""
    vertex, common, own = (
        (_FOLDER / file).read_text(encoding="utf-8")
        for file in ("quad.vert", "common.glsl", f"{name}.frag")
    )
    return vertex, common + own
