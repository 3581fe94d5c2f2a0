"""A large text file, gzipped or not, a piece at a time."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ....engine.errors import InputError, warn

MAX_BYTES = 1_000_000_000
_PIECE = 1 << 20


def require_within_limit(path: Path) -> None:
    size = path.stat().st_size
    if size <= MAX_BYTES and _is_packed(path):
        size = 0
        with gzip.open(path) as file, suppress(EOFError):
            while size <= MAX_BYTES and (data := file.read(_PIECE)):
                size += len(data)
    if size > MAX_BYTES:
        raise InputError(
            f"{path}: larger than the limit of {MAX_BYTES // 10**6} MB, counted unpacked. Split "
            "it, or export fewer columns."
        )


def first_piece(path: Path) -> str:
    """Enough of the text to tell its format. A file past the limit is refused here."""
    try:
        require_within_limit(path)
    except (OSError, zlib.error) as error:
        raise _unreadable(path, error) from None
    return next(pieces(path), "")


def pieces(path: Path) -> Iterator[str]:
    """Whole lines with Unix ends. Only the file's last line can lack its end."""
    rest, decoder = "", None
    for data in _blocks(path):
        if decoder is None:
            plain = codecs.getincrementaldecoder(_encoding(data))("replace")
            decoder = io.IncrementalNewlineDecoder(plain, translate=True)
        whole, end, rest = (rest + decoder.decode(data)).rpartition("\n")
        if len(rest) > _PIECE:
            raise InputError(f"{path}: expected lines of text.")
        if end:
            yield whole.lstrip("\ufeff") + end
    if rest := (rest + (decoder.decode(b"", True) if decoder else "")).strip("\x1a\0\ufeff"):
        yield rest


def lines(path: Path) -> Iterator[str]:
    for piece in pieces(path):
        yield from io.StringIO(piece)


def warn_cut_off(path: Path, number: int) -> None:
    warn(f"{path}, line {number}: the last line is cut off, and is left out. Is the copy whole?")


def _blocks(path: Path) -> Iterator[bytes]:
    try:
        with gzip.open(path) if _is_packed(path) else path.open("rb") as file:
            while data := file.read1(_PIECE):
                yield data
    except EOFError:
        warn(f"{path}: the packed file is cut off, and is read up to there. Is the copy whole?")
    except (OSError, zlib.error) as error:
        raise _unreadable(path, error) from None


def _unreadable(path: Path, error: Exception) -> InputError:
    return InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}.")


def _is_packed(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        # Only numbers and the names of columns are used, so a wrong guess changes no value.
        return "utf-8" if data.startswith(codecs.BOM_UTF8) else "cp1252"
    return "utf-8"
