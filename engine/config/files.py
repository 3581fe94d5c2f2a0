"""The one place that turns a user's file into text, TOML or JSON.

Whatever is wrong with a file is raised as an `InputError` that names it.
"""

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
# Unicode's replacement character, which stands for one that could not be decoded.
UNDECODED = "\ufffd"
# A virus scanner or a sync client lets go of a file within this time.
PATIENCE_S = 2.0
RETRY_S = 0.05

_T = TypeVar("_T")

# UTF-32 first: its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# UTF-8's byte order mark, or a plain letter followed by an accented one in UTF-8.
_SIGNS_OF_UTF8 = rb"^\xef\xbb\xbf|[a-zA-Z]\xc3[\x80-\xbf]"
_WINDOWS_CODE_PAGE = r"cp(125\d|874|9\d\d)"
_WESTERN_CODE_PAGE = "cp1252"
# Western text has single accents among plain letters. Other scripts come out as runs of them.
_RUN_OF_ACCENTS = r"[^\0-\x7f\xa0]{3}|(?<![a-zA-Z])[\xc0-\xff]{2}"
_NON_ASCII_WORD = r"\w{0,20}[^\0-\x7f]\w{0,20}"
# A whole number that does not print as it was typed: 1_01, 0x1F, +5 or -0.
_ODDLY_SPELT_INT = r"(?<![\w.])(\d+_\d|0[xob]|\+\d|-0(?![.\d]))"
# Common slips in a line of TOML, each with its hint. The first that matches is given.
_TOML_HINTS = (
    ("[\u201c\u201d\u2018\u2019]", 'Use straight quotes (").'),
    (r"[^\S \t]", "The line holds a no-break space or the like: type its spaces again."),
    (r"\b(participant|session|sex|name|device)\s*=\s*[^\s\"']", 'Put text in "quotes".'),
    (r"\\", "Write a Windows path with / or in single quotes."),
    (r"=\s*-?\d+,\d", "Use a decimal point, and put a list in [brackets]."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true or false in lower case."),
    (r"=\s*([^\W\d]|0\d)", 'Put text in "quotes".'),
)


class SpeltInt(int):
    """A whole number that was typed in another way than it prints, such as 1_01 or 0x1F."""

    typed: str


def is_held(error: OSError) -> bool:
    """Whether the error may mean that another program has the file open.

    That stops us only on Windows, or on a drive that Windows shares.
    """
    return isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY)


def retry_while_held(action: Callable[[], _T]) -> _T:
    """Call `action`, and retry for up to `PATIENCE_S` while another program holds its file."""
    end_s = time.monotonic() + PATIENCE_S
    while True:
        try:
            return action()
        except OSError as error:
            if not is_held(error) or time.monotonic() >= end_s:
                raise
        time.sleep(RETRY_S)


def expand_home(name: str) -> Path:
    """Return the path with ~ expanded, or as typed if there is no such home."""
    try:
        return Path(name).expanduser()
    except RuntimeError:
        return Path(name)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """Return the content of a file or a pipe, and refuse one of more than `max_bytes`."""
    try:
        with retry_while_held(lambda: path.open("rb")) as file:
            size = os.fstat(file.fileno()).st_size
            if size > max_bytes:
                raise _too_large(path, max_bytes)
            # A pipe has no size. One byte more than the limit shows that it is too large.
            data = file.read((size or max_bytes) + 1)
    except OSError as error:
        held = is_held(error) and path.is_file()
        hint = " If another program has it open, close it there." if held else ""
        raise InputError(f"{path}: cannot be read: {error.strerror}.{hint}") from None
    if len(data) > max_bytes:
        raise _too_large(path, max_bytes)
    return data


def read_text(path: Path, max_bytes: int) -> str:
    """Return a file's text with Unix line ends, whether it is in Unicode or a Windows code page.

    Characters that cannot be decoded become `UNDECODED`.
    """
    data = read_bytes(path, max_bytes)
    encoding = _unicode_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8" or re.search(_SIGNS_OF_UTF8, data):
            text = data.decode(encoding, "replace")
        else:
            text = _decode_code_page(path, data)
    # These are a byte order mark, and the Ctrl+Z with which DOS ended a file.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return re.sub(r"\r\n?", "\n", text)


def unknown_encoding(place: str) -> InputError:
    """Return the error for an `UNDECODED` character at a place such as "rig.toml, line 3"."""
    return InputError(f"{place}: holds a character in an unknown encoding. Save the file as UTF-8.")


def _unicode_encoding(data: bytes) -> str:
    """Return the encoding that the first bytes point to, which by default is UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def _decode_code_page(path: Path, data: bytes) -> str:
    """Decode with this computer's Windows code page, or else with the Western one.

    A file does not say which it has, so a warning shows some words as they were read. Text that is
    plainly not Western gets `UNDECODED` for all but its ASCII.
    """
    code_page = locale.getencoding()
    if not re.fullmatch(_WINDOWS_CODE_PAGE, code_page):
        code_page = _WESTERN_CODE_PAGE
    text = data.decode(code_page, "replace")
    if code_page == _WESTERN_CODE_PAGE and re.search(_RUN_OF_ACCENTS, text):
        return data.decode("ascii", "replace")
    if words := re.findall(_NON_ASCII_WORD, text[:100_000]):
        examples = ", ".join(list(dict.fromkeys(words))[:5])
        warn(
            f"{path} is not UTF-8, and was read as {code_page}: {examples}. "
            "If that looks wrong, save it as UTF-8."
        )
    return text


def read_toml(path: Path) -> dict[str, Any]:
    """Return a TOML file's keys. The error for bad syntax quotes the line, with a hint."""
    text = read_text(path, MAX_TOML_BYTES)
    try:
        data = parse_toml(text)
    except RecursionError:
        raise _too_deep(path) from None
    except tomllib.TOMLDecodeError as error:
        _refuse_split_character(path, text)
        raise InputError(f"{path}: not valid TOML: {error}.{_quote_line(text, error)}") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from None
    _check_values(path, text, data)
    return data


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML. An oddly spelt whole number becomes a `SpeltInt`, as it may be a label."""
    data = tomllib.loads(text)
    if re.search(_ODDLY_SPELT_INT, text):
        import tomlkit

        _restore_spelling(data, tomlkit.parse(text))
    return data


def _restore_spelling(container: Any, written: Any) -> None:
    """Put a `SpeltInt` for each oddly spelt number in a dict or list, at any depth.

    `written` is the same container as tomlkit parses it, which keeps each value's source text.
    """
    keys = list(container) if isinstance(container, dict) else range(len(container))
    for key in keys:
        value = container[key]
        if isinstance(value, dict | list):
            _restore_spelling(value, written[key])
        elif type(value) is int and written[key].as_string() != str(value):
            spelt = SpeltInt(value)
            spelt.typed = written[key].as_string()
            container[key] = spelt


def read_json(path: Path, max_bytes: int) -> Any:
    """Return a JSON file's value. A key that occurs twice in one object is refused."""
    text = read_text(path, max_bytes)
    try:
        data = json.loads(text, object_pairs_hook=_dict_of_unique_keys)
    except RecursionError:
        raise _too_deep(path) from None
    except ValueError as error:
        _refuse_split_character(path, text)
        hint = ' Use straight quotes (").' if re.search("[\u201c\u201d]", text) else ""
        raise InputError(f"{path}: not valid JSON: {error}.{hint}") from None
    _check_values(path, text, data)
    return data


def _dict_of_unique_keys(pairs: list[tuple[str, object]]) -> dict[str, object]:
    values = dict(pairs)
    if len(values) < len(pairs):
        repeated_key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise ValueError(f'"{repeated_key}" is twice')
    return values


def _check_values(path: Path, text: str, data: object) -> None:
    """Refuse data, parsed from `text`, that is nested too deeply or holds `UNDECODED`."""
    level = [data]
    for _ in range(MAX_NESTING + 1):
        next_level: list[object] = []
        for value in level:
            if isinstance(value, str) and UNDECODED in value:
                raise unknown_encoding(f"{path}, line {_line_of_unknown(value, text)}")
            if isinstance(value, dict):
                next_level += value.values()
            elif isinstance(value, list):
                next_level += value
        level = next_level
    if level:
        raise _too_deep(path)


def _line_of_unknown(value: str, text: str) -> int:
    """Return the number of the line of `text` on which this value has its first `UNDECODED`."""
    up_to_unknown = value[: value.index(UNDECODED) + 1].rpartition("\n")[2]
    # A value with escapes is not in the text as it stands.
    position = text.find(up_to_unknown if up_to_unknown in text else UNDECODED)
    return text.count("\n", 0, position) + 1


def _refuse_split_character(path: Path, text: str) -> None:
    """Blame a syntax error on the encoding if a backslash follows an `UNDECODED`.

    In Japanese and Chinese code pages, half of a character can be a backslash.
    """
    before, found, _ = text.partition(UNDECODED + "\\")
    if found:
        line = len((before + UNDECODED).splitlines())
        raise unknown_encoding(f"{path}, line {line}")


def _quote_line(text: str, error: ValueError) -> str:
    """Return the line that a TOML error names, or else the last, with a hint if one fits."""
    if named := re.search(r"at line (\d+)", str(error)):
        line = text.split("\n")[int(named[1]) - 1]
    else:
        line = text.rstrip().split("\n")[-1]
    hint = next((hint for slip, hint in _TOML_HINTS if re.search(slip, line)), "")
    return f"\n  {line.strip()[:200]}\n{hint}".rstrip()


def _too_large(path: Path, max_bytes: int) -> InputError:
    return InputError(f"{path}: larger than the limit of {max_bytes // 10**6} MB.")


def _too_deep(path: Path) -> InputError:
    return InputError(f"{path}: nested too deeply: the limit is {MAX_NESTING} levels.")
