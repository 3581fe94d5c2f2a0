"""Read a large text file a piece at a time. It may be gzipped, and its encoding is guessed."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ....engine.errors import InputError, warn

MAX_BYTES = 1_000_000_000
# The bytes that are read at a time. No line may be longer.
_PIECE = 1 << 20

_GZIP_MAGIC = b"\x1f\x8b"
_BYTE_ORDER_MARK = "\ufeff"
# What may trail a file's text: the end-of-file character of DOS, zeros and byte order marks.
_PADDING = "\x1a\0" + _BYTE_ORDER_MARK


def require_within_limit(path: Path) -> None:
    """Raise InputError if the file, once unpacked, is larger than `MAX_BYTES`."""
    size = path.stat().st_size
    if size <= MAX_BYTES and _is_gzipped(path):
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
    """Return enough of the text to tell its format. A file that is too large is refused here."""
    try:
        require_within_limit(path)
    except (OSError, zlib.error) as error:
        raise _unreadable_error(path, error) from None
    return next(pieces(path), "")


def pieces(path: Path) -> Iterator[str]:
    """Yield the text in pieces of whole lines, with Unix line ends.

    If the file's last line lacks its end, that line comes as a piece of its own.
    """
    decoder = None
    unfinished_line = ""
    for data in _read_blocks(path):
        if decoder is None:
            characters = codecs.getincrementaldecoder(_guess_encoding(data))(errors="replace")
            decoder = io.IncrementalNewlineDecoder(characters, translate=True)
        text = unfinished_line + decoder.decode(data)
        whole_lines, line_end, unfinished_line = text.rpartition("\n")
        if len(unfinished_line) > _PIECE:
            raise InputError(f"{path}: expected lines of text.")
        if line_end:
            yield whole_lines.lstrip(_BYTE_ORDER_MARK) + line_end
    if decoder is not None:
        unfinished_line += decoder.decode(b"", final=True)
    if last_line := unfinished_line.strip(_PADDING):
        yield last_line


def lines(path: Path) -> Iterator[str]:
    """Yield each line with a Unix line end. Only the file's last line can lack it."""
    for piece in pieces(path):
        yield from io.StringIO(piece)


def warn_cut_off(path: Path, line_number: int) -> None:
    warn(
        f"{path}, line {line_number}: the last line is cut off, and is left out. Is the copy whole?"
    )


def _read_blocks(path: Path) -> Iterator[bytes]:
    """Yield the file's bytes, unpacked. A gzipped file that is cut off ends with a warning."""
    try:
        with gzip.open(path) if _is_gzipped(path) else path.open("rb") as file:
            while data := file.read1(_PIECE):
                yield data
    except EOFError:
        warn(f"{path}: the packed file is cut off, and is read up to there. Is the copy whole?")
    except (OSError, zlib.error) as error:
        raise _unreadable_error(path, error) from None


def _unreadable_error(path: Path, error: Exception) -> InputError:
    reason = getattr(error, "strerror", None) or error
    return InputError(f"{path}: cannot be read: {reason}.")


def _is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_GZIP_MAGIC)) == _GZIP_MAGIC


def _guess_encoding(data: bytes) -> str:
    """Return the name of the encoding that a file with these first bytes most likely has."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # In UTF-16, one byte of each ASCII character is zero.
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        # Only numbers and the names of columns are used, so a wrong guess changes no value.
        return "utf-8" if data.startswith(codecs.BOM_UTF8) else "cp1252"
    return "utf-8"
