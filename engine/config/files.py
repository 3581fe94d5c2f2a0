"""The one place that turns a user's file into text, TOML or JSON."""

import codecs
import errno
import json
import locale
import os
import re
import time
import tomllib
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from ..errors import InputError, warn

MAX_TOML_BYTES = 1_000_000
MAX_NESTING = 20
UNKNOWN = "\ufffd"
# A virus scanner or a sync client lets go of a file within this time.
PATIENCE_S = 2.0
RETRY_S = 0.05

_T = TypeVar("_T")

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class SpeltInt(int):
    """A whole number that was typed in another way than it prints, such as 1_01 or 0x1F."""

    typed: str


def is_held(error: OSError) -> bool:
    """Whether another program may have the file open, on Windows or on a drive that it shares."""
    return isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY)


def patiently(action: Callable[[], _T]) -> _T:
    """Do something to a file, which another program may hold for a moment."""
    end_s = time.monotonic() + PATIENCE_S
    while True:
        try:
            return action()
        except OSError as error:
            if not is_held(error) or time.monotonic() >= end_s:
                raise
        time.sleep(RETRY_S)


def expand_home(name: str) -> Path:
    """A path with ~ expanded, or as typed if there is no such home."""
    try:
        return Path(name).expanduser()
    except RuntimeError:
        return Path(name)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with patiently(lambda: path.open("rb")) as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe has no size.
            data = file.read(size + 1 if size else max_bytes + 1) if size <= max_bytes else None
    except OSError as error:
        held = is_held(error) and path.is_file()
        hint = " If another program has it open, close it there." if held else ""
        raise InputError(f"{path}: cannot be read: {error.strerror}.{hint}") from None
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
        warn(
            f"{path} is not UTF-8, and was read as {code_page}: {shown}. "
            "If that looks wrong, save it as UTF-8."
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
        return _checked(path, text, parse_toml(text))
    except RecursionError:
        raise _too_deep(path) from None
    except tomllib.TOMLDecodeError as error:
        _require_known(path, text)
        raise InputError(f"{path}: not valid TOML: {error}.{_culprit(text, error)}") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from None


def parse_toml(text: str) -> dict[str, Any]:
    """Whole numbers keep their spelling, as one may be meant as a label."""
    data = tomllib.loads(text)
    if re.search(r"(?<![\w.])(\d+_\d|0[xob]|\+\d|-0(?![.\d]))", text):
        import tomlkit

        _keep_spelling(data, tomlkit.parse(text))
    return data


def _keep_spelling(holder: Any, written: Any) -> None:
    for key, value in list(holder.items() if isinstance(holder, dict) else enumerate(holder)):
        if isinstance(value, dict | list):
            _keep_spelling(value, written[key])
        elif type(value) is int and (typed := written[key].as_string()) != str(value):
            holder[key] = SpeltInt(value)
            holder[key].typed = typed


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
    elif re.search(r"\b(participant|session|sex|name|device)\s*=\s*[^\s\"']", line):
        hint = 'Put text in "quotes".'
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
