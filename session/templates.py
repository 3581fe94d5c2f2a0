"""`init`: ready-made protocols as commented files."""

from pathlib import Path

from ..engine.config.files import read_toml
from ..engine.config.messages import nearest
from ..engine.errors import InputError
from ..protocols import presets


def preset_titles() -> dict[str, str]:
    return {name: _lines(file)[0].lstrip("# ") for name, file in presets().items()}


def write_preset(name: str, out: Path) -> None:
    """A preset holds only its differences from the longest of its kind, which has all keys."""
    import tomlkit

    ready = presets()
    if name not in ready:
        raise InputError(
            f"{name}: no such ready-made protocol.{nearest(name, list(ready))} "
            f"They are {', '.join(ready)}."
        )
    own = read_toml(ready[name])
    fullest = max(map(_lines, ready[name].parent.glob("*.toml")), key=len)
    lines = [_lines(ready[name])[0], *fullest[1:]]
    document = tomlkit.parse("\n".join(lines) + "\n")
    for table, values in own.items():
        if isinstance(values, dict):
            document.setdefault(table, {}).update(values)
        else:
            document[table] = values
    write_new(out, document.as_string())


def write_new(out: Path, text: str) -> None:
    try:
        with out.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{out} exists and is left as it is. Give --out a new name.") from None
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}.") from None


def _lines(file: Path) -> list[str]:
    return file.read_text(encoding="utf-8").splitlines()
