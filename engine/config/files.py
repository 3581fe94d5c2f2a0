"""The one place that turns a user's file into text, TOML or JSON."""

import codecs
import json
import locale
import os
import re
import tomllib
import warnings
from collections import Counter
from pathlib import Path
from typing import Any, TypeVar

from ..errors import InputError, InputWarning

MAX_TOML_BYTES = 1_000_000
MAX_NESTING = 20
UNKNOWN = "\ufffd"

_T = TypeVar("_T")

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


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe has no size.
            data = file.read(size + 1 if size else max_bytes + 1) if size <= max_bytes else None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if data is None or len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes // 10**6} MB.")
    return data


def read_text(path: Path, max_bytes: int) -> str:
    """The file's text with Unix line ends. Characters that cannot be told become `UNKNOWN`."""
    data = read_bytes(path, max_bytes)
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        marked = encoding != "utf-8" or re.search(rb"^\xef\xbb\xbf|[a-zA-Z]\xc3[\x80-\xbf]", data)
        text = data.decode(encoding, "replace") if marked else _from_code_page(path, data)
    return re.sub(r"\r\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def unknown_encoding(place: str) -> InputError:
    return InputError(f"{place}: holds a character in an unknown encoding. Save the file as UTF-8.")


def _from_code_page(path: Path, data: bytes) -> str:
    """A file does not say which it has, so the guess is shown."""
    code_page = locale.getencoding()
    if not re.fullmatch(r"cp(125\d|874|9\d\d)", code_page):
        code_page = "cp1252"
    text = data.decode(code_page, "replace")
    # Western text has single accents among plain letters. Other scripts come out as runs of them.
    if code_page == "cp1252" and re.search(r"[^\0-\x7f\xa0]{3}|(?<![a-zA-Z])[\xc0-\xff]{2}", text):
        return data.decode("ascii", "replace")
    if words := re.findall(r"\w{0,20}[^\0-\x7f]\w{0,20}", text[:100_000]):
        shown = ", ".join(list(dict.fromkeys(words))[:5])
        warnings.warn(
            f"{path} is not UTF-8, and was read as {code_page}: {shown}. "
            "If that looks wrong, save it as UTF-8.",
            InputWarning,
            stacklevel=1,
        )
    return text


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
        return _checked(path, text, tomllib.loads(text))
    except RecursionError:
        raise _too_deep(path) from None
    except tomllib.TOMLDecodeError as error:
        _require_known(path, text)
        raise InputError(f"{path}: not valid TOML: {error}.{_culprit(text, error)}") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from None


def read_json(path: Path, max_bytes: int) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            raise ValueError(f'"{Counter(key for key, _ in pairs).most_common(1)[0][0]}" is twice')
        return found

    text = read_text(path, max_bytes)
    try:
        data = json.loads(text, object_pairs_hook=unique)
    except RecursionError:
        raise _too_deep(path) from None
    except ValueError as error:
        _require_known(path, text)
        hint = ' Use straight quotes (").' if re.search("[\u201c\u201d]", text) else ""
        raise InputError(f"{path}: not valid JSON: {error}.{hint}") from None
    return _checked(path, text, data)


def _checked(path: Path, text: str, data: _T) -> _T:
    level: list[Any] = [data]
    for _ in range(MAX_NESTING + 1):
        for value in level:
            if isinstance(value, str) and UNKNOWN in value:
                at = text.find(value[: value.index(UNKNOWN) + 1].rpartition("\n")[2])
                line = text.count("\n", 0, at if at >= 0 else text.find(UNKNOWN)) + 1
                raise unknown_encoding(f"{path}, line {line}")
        holders = (value for value in level if isinstance(value, dict | list))
        level = [item for h in holders for item in (h.values() if isinstance(h, dict) else h)]
    if level:
        raise _too_deep(path)
    return data


def _require_known(path: Path, text: str) -> None:
    """In Japanese and Chinese code pages, half of a character can be a backslash."""
    if (at := text.find(UNKNOWN + "\\")) >= 0:
        raise unknown_encoding(f"{path}, line {len(text[: at + 1].splitlines())}")


def _too_deep(path: Path) -> InputError:
    return InputError(f"{path}: nested too deeply: the limit is {MAX_NESTING} levels.")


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
