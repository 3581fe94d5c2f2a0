"""`init`: writes ready-made protocols as commented files."""

from pathlib import Path

from ..engine.config.files import read_toml
from ..engine.config.messages import did_you_mean
from ..engine.errors import InputError
from ..protocols import presets


def preset_titles() -> dict[str, str]:
    """Return each preset's title, which is the comment on its first line, by its name."""
    return {name: _lines(file)[0].lstrip("# ") for name, file in presets().items()}


def write_preset(name: str, out: Path) -> None:
    """Write a preset to a new file, with every key of its experiment and their comments.

    A preset holds only its differences from the longest in its folder, which has all keys. So that
    one is the template, and gets this one's title and values.
    """
    import tomlkit

    paths = presets()
    if name not in paths:
        raise InputError(
            f"{name}: no such ready-made protocol.{did_you_mean(name, list(paths))} "
            f"They are {', '.join(paths)}."
        )
    path = paths[name]
    differences = read_toml(path)
    template_lines = max(map(_lines, path.parent.glob("*.toml")), key=len)
    title_line = _lines(path)[0]
    document = tomlkit.parse("\n".join([title_line, *template_lines[1:]]) + "\n")
    for key, value in differences.items():
        if isinstance(value, dict):
            document.setdefault(key, {}).update(value)
        else:
            document[key] = value
    write_new(out, document.as_string())


def write_new(out: Path, text: str) -> None:
    """Write text to a new file. Raises `InputError` if it exists or cannot be written."""
    try:
        with out.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{out} exists and is left as it is. Give --out a new name.") from None
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}.") from None


def _lines(file: Path) -> list[str]:
    return file.read_text(encoding="utf-8").splitlines()
