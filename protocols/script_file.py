"""A lab's script as a file, and errors told at its own lines."""

import hashlib
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

from ..engine.config.files import read_text
from ..engine.errors import InputError, RunError

_MAX_BYTES = 1_000_000


def is_script(name: str) -> bool:
    return name.lower().endswith(".py")


class ScriptError(InputError):
    """An error whose message starts with the script's file and line."""


class ScriptRecord(TypedDict):
    """A script as the journal keeps it."""

    name: str
    sha256: str
    text: str


@dataclass(frozen=True)
class Script:
    """A study's Python file, with its text as it was read."""

    path: Path
    text: str

    @classmethod
    def read(cls, path: Path) -> "Script":
        text = read_text(path, _MAX_BYTES)
        if "\0" in text:
            line = text[: text.index("\0")].count("\n") + 1
            raise ScriptError(f"{path}, line {line}: has a null character, which Python refuses.")
        return cls(path, text)

    @property
    def record(self) -> ScriptRecord:
        """Its name, text and hash. The hash is of UTF-8 with Unix line ends, as a run keeps it."""
        digest = hashlib.sha256(self.text.encode()).hexdigest()
        return {"name": self.path.name, "sha256": digest, "text": self.text}

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Turn an error that has passed through the script into a `ScriptError` at that line."""
        try:
            yield
        except (ScriptError, RunError):
            raise
        except (Exception, SystemExit) as error:
            line, words = self._line_and_words(error)
            if words.startswith(f"{self.path}, line "):
                raise ScriptError(words) from error
            if line is None:
                raise
            if "'generator' object" in words:
                words += ". Is a `yield from` missing?"
            raise self.error(line, words) from error

    def error(self, line: int, words: str) -> ScriptError:
        """Return an error that names and quotes that line."""
        quoted = "".join(self.text.split("\n")[line - 1 : line]).strip()
        return ScriptError(f"{self.path}, line {line}: {words}\n  {quoted}")

    def _line_and_words(self, error: BaseException) -> tuple[int | None, str]:
        """Return the script's last line that an error passed through, and what it says."""
        if isinstance(error, SyntaxError) and error.filename == str(self.path):
            return error.lineno or 1, f"{type(error).__name__}: {error.msg}"
        places = traceback.extract_tb(error.__traceback__)
        lines = [place.lineno or 1 for place in places if place.filename == str(self.path)]
        words = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return lines[-1] if lines else None, words
