"""The one place that turns a user's file into text or TOML."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from ..errors import InputError

MAX_TOML_BYTES = 1_000_000

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def expand_home(name: str) -> Path:
    """A path with ~ expanded, or as typed if there is no such home."""
    try:
        return Path(name).expanduser()
    except RuntimeError:
        return Path(name)


def read_text(path: Path, max_bytes: int) -> str:
    """The file's text with Unix line ends. A code page is refused, as it cannot be told."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes // 10**6} MB.")
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: holds a character in an unknown encoding. "
            "Save the file as UTF-8."
        ) from None
    return re.sub(r"\r\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_TOML_BYTES)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: nested too deeply to be a settings file.") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}.{_culprit(text, error)}") from None


def _culprit(text: str, error: ValueError) -> str:
    found = re.search(r"at line (\d+)", str(error))
    line = text.rstrip().split("\n")[-1] if not found else text.split("\n")[int(found[1]) - 1]
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        hint = 'Use straight quotes (").'
    elif re.search(r"[^\S \t]", line):
        hint = "The line holds a no-break space or the like: type its spaces again."
    elif "\\" in line:
        hint = "Write a Windows path with / or in single quotes."
    elif re.search(r"=\s*-?\d+,\d", line):
        hint = "Use a decimal point, and put a list in [brackets]."
    elif re.search(r"=\s*(True|False|TRUE|FALSE)\b", line):
        hint = "Write true or false in lower case."
    elif re.search(r"=\s*([^\W\d]|0\d)", line):
        hint = 'Put text in "quotes".'
    else:
        hint = ""
    return f"\n  {line.strip()[:200]}\n{hint}".rstrip()
