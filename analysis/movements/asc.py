"""The samples of an EyeLink ASC file. The tracker's own events are not used."""

import math
import re
from array import array
from pathlib import Path

import numpy as np

from ...engine.errors import InputError, warn
from ...engine.geometry import Floats
from .readers.source import Source, end_to_end
from .readers.text import pieces, warn_cut_off

# Lines that change how the samples after them are read.
_HEADING = re.compile(r"\n((?:START|SAMPLES)\s[^\n]*|MSG[^\n]*(?:GAZE|DISPLAY)_COORDS[^\n]*)")
_COORDS = re.compile(r"MSG\s+\S+\s+(?:-?\d+\s+)?(\w+)_COORDS[\s=]+" + r"(-?\d[\d.,]*)\s+" * 4 + "$")
_NO_SAMPLE = re.compile(r"\n[^0-9\n][^\n]*")
_DOT = re.compile(r"\.(?<=\s\.)(?!\S)")
_FLAGS = re.compile(r"[.A-Z]{3}|[.A-Z]{5}")
_EVENTS = ("SFIX", "EFIX", "SSACC", "ESACC", "SBLINK", "EBLINK", "END", "INPUT", "BUTTON")
_MOST_BETWEEN_EYES_PX = 150

Asc = Source


def read_asc(path: Path) -> Source:
    parser = _Parser(path)
    for piece in pieces(path):
        parser.feed(piece)
    return parser.finish()


class _Parser:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.line = 0
        self.eyes: list[str] = []
        # With `edf2asc -s` there is nothing but samples.
        self.bare: bool | None = None
        self.eyes_guessed = False
        self.in_message = False
        self.may_restart = False
        self.last_ms = -math.inf
        self.last_sample = ""
        self.screens: dict[str, tuple[float, ...]] = {}
        self.screen: tuple[float, ...] | None = None
        self.clocks: list[dict[str, array[float]]] = []

    def feed(self, piece: str) -> None:
        # From here on a line starts with its line end, which regular expressions find quickly.
        text = "\n" + piece.removesuffix("\n")
        if self.bare is None:
            self.bare = "\nSTART" not in text and "\nSAMPLES" not in text
        fewer = len(piece.split(None, 30)) < len(self.last_sample.split(None, 30))
        if not piece.endswith("\n") and piece[0].isdigit() and fewer:
            warn_cut_off(self.path, self.line + 1)
            return
        try:
            for place, part in enumerate(_HEADING.split(text)):
                if place % 2:
                    self._heading(part)
                elif not self._at_once(part):
                    self._line_by_line(part)
        except ValueError as error:
            raise InputError(f"{self.path}, line {self.line}: {error}.") from None

    def _heading(self, line: str) -> None:
        self.line += 1
        words = line.split()
        self.in_message = words[0] == "MSG"
        if found := _COORDS.match(line + " "):
            self.screens[found[1]] = tuple(_number(word.rstrip(",")) for word in found.groups()[1:])
        elif not self.in_message:
            if words[0] == "SAMPLES" and "GAZE" not in words:
                kind = " ".join(words[1:2])
                raise ValueError(
                    f"these samples are not GAZE but {kind}. Convert with: edf2asc -sg"
                )
            self.eyes = [eye for eye in ("left", "right") if eye.upper() in words] or self.eyes
            self.may_restart = True

    def _at_once(self, text: str) -> bool:
        """Whether numpy could read it. What is unusual is left to `_line_by_line`."""
        body = _NO_SAMPLE.sub("", text).strip()
        if not (self.eyes and body):
            return False
        rows = _DOT.sub("nan", body).replace(",", ".").split("\n")
        # A message's second line has no tab after its first number.
        if "\t" in rows[-1] and re.search(r"\n[0-9]+ ", "\n" + body):
            return False
        try:
            table = np.loadtxt(rows, usecols=range(1 + 3 * len(self.eyes)), comments=None, ndmin=2)
        except ValueError:
            return False
        if np.isinf(table).any() or not (np.diff(table[:, 0], prepend=self.last_ms) >= 0).all():
            return False
        self._store(table)
        self.last_ms, self.last_sample, self.may_restart = table[-1, 0], rows[-1], False
        self.line += text.count("\n")
        last = text.rpartition("\n")[2]
        self.in_message = not last[:1].isdigit() and not last.startswith(_EVENTS)
        return True

    def _line_by_line(self, text: str) -> None:
        rows: list[list[float]] = []
        for line in text.split("\n")[1:]:
            self.line += 1
            if not line[:1].isdigit():
                self.in_message |= line.startswith("MSG")
                self.in_message &= not line.startswith(_EVENTS)
            elif (self.eyes or self.bare) and not (self.in_message and self._is_words(line)):
                self.eyes = self.eyes or self._eyes_of(line.split())
                row = _sample(line.split(), len(self.eyes))
                if row[0] < self.last_ms:
                    if not self.may_restart:
                        raise ValueError("the time goes back")
                    self.clocks.append({})
                rows.append(row)
                self.last_ms, self.last_sample = row[0], line
                self.in_message = self.may_restart = False
        if rows:
            self._store(np.array(rows))

    def _is_words(self, line: str) -> bool:
        """Whether a line that starts with a digit goes on with the message above it."""
        if re.match(r"[\d.,]+\t *[-\d.][\d.,]*\t", line):
            return False
        try:
            return _sample(line.split(), 1)[0] < self.last_ms or "\t" in self.last_sample
        except ValueError:
            return True

    def _eyes_of(self, words: list[str]) -> list[str]:
        """There are three flags for one eye, and five for two."""
        flags = next((word for word in words if _FLAGS.fullmatch(word)), None)
        both = len(flags) == 5 if flags else len(words) >= 7
        self.eyes_guessed = both and not flags
        return ["left", "right"] if both else [""]

    def _store(self, table: Floats) -> None:
        screen = self.screens.get("GAZE") or self.screens.get("DISPLAY")
        self.screen = self.screen or screen
        self.clocks = self.clocks or [{}]
        for place, eye in enumerate(self.eyes):
            rows = table[:, [0, 1 + 3 * place, 2 + 3 * place]]
            if screen and self.screen and np.abs(np.subtract(screen, self.screen)).max() > 1:
                warn(f"{self.path}: its recordings name different screens. Each is fitted to one.")
                (start, end), (to_start, to_end) = np.reshape([screen, self.screen], (2, 2, 2))
                scale = (to_end - to_start) / np.maximum(end - start, 1)
                rows[:, 1:] = to_start + (rows[:, 1:] - start) * scale
            self.clocks[-1].setdefault(eye, array("d")).frombytes(rows.tobytes())

    def finish(self) -> Source:
        if not self.clocks:
            raise InputError(
                f"{self.path}: holds no samples. Convert the EDF with its samples included."
            )
        samples, notes = end_to_end(
            [
                {eye: np.frombuffer(rows).reshape(-1, 3) for eye, rows in clock.items()}
                for clock in self.clocks
            ]
        )
        if self.eyes_guessed:
            apart_px = np.abs(samples["left"] - samples["right"]).max(axis=1)
            if (apart_px > _MOST_BETWEEN_EYES_PX).sum() >= (
                apart_px <= _MOST_BETWEEN_EYES_PX
            ).sum():
                raise InputError(
                    f"{self.path}: nothing says what its columns are, and they do not look like "
                    "two eyes. Convert again, without -s and -nflags: edf2asc -sg FILE.edf"
                )
            notes.append("It has no flags or headings. Its columns look like those of two eyes.")
        if self.bare:
            notes.append("Its samples are taken as GAZE: without headings, HREF looks the same.")
        screen = self.screen or self.screens.get("GAZE") or self.screens.get("DISPLAY")
        return Source("EyeLink ASC", samples, "top-left", screen, notes=notes)


def _sample(words: list[str], eyes: int) -> list[float]:
    """Each eye has x, y and pupil. Velocity, flags and a remote tracker's target follow them."""
    if len(words) < 1 + 3 * eyes:
        raise ValueError(f"a sample needs a time, and x, y and pupil for {eyes} eye(s)")
    values = words[1 : 1 + 3 * eyes]
    return [
        _number(words[0]),
        *(math.nan if w.lower() in (".", "nan") else _number(w) for w in values),
    ]


def _number(word: str) -> float:
    try:
        number = float(word.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f'"{word[:40]}" is not a number')
    return number
