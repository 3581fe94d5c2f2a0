"""Read the gaze samples of an EyeLink ASC file. The tracker's own events are not used.

A sample is a line that starts with its time in ms. Each eye's x, y and pupil size follow, with "."
for a lost value. Other lines start with a keyword, except that a message (MSG) may run on over
several lines, and those may start with a digit too.
"""

import math
import re
from array import array
from pathlib import Path

import numpy as np

from ....engine.errors import InputError, warn
from ....engine.geometry import Floats
from .source import GazeFile, join_recordings
from .text import pieces, warn_cut_off

# A heading is a line that changes how the samples after it are read.
_HEADING = re.compile(r"\n((?:START|SAMPLES)\s[^\n]*|MSG[^\n]*(?:GAZE|DISPLAY)_COORDS[^\n]*)")
# Such as "MSG 1234 GAZE_COORDS 0 0 1279 959 ": captures "GAZE" and the screen's four edges.
_SCREEN_MESSAGE = re.compile(
    r"MSG\s+\S+\s+(?:-?\d+\s+)?(\w+)_COORDS[\s=]+" + r"(-?\d[\d.,]*)\s+" * 4 + "$"
)
_LINE_WITHOUT_TIME = re.compile(r"\n[^0-9\n][^\n]*")
# A dot that stands alone.
_LOST_VALUE = re.compile(r"\.(?<=\s\.)(?!\S)")
# A sample's status flags, such as "...": three for one eye, and five for two.
_FLAGS = re.compile(r"[.A-Z]{3}|[.A-Z]{5}")
_BINOCULAR_FLAG_COUNT = 5
# A line that starts with one of these ends the message before it.
_EVENT_KEYWORDS = ("SFIX", "EFIX", "SSACC", "ESACC", "SBLINK", "EBLINK", "END", "INPUT", "BUTTON")

# x, y and pupil size.
_COLUMNS_PER_EYE = 3
# More columns than any sample has.
_MOST_COLUMNS = 30
# Columns whose positions are usually further apart than this are not those of two eyes.
_MOST_BETWEEN_EYES_PX = 150


def read_asc(path: Path) -> GazeFile:
    """Return each eye's samples in an ASC file, in pixels from the top left of the screen."""
    parser = _Parser(path)
    for piece in pieces(path):
        parser.feed(piece)
    return parser.finish()


class _Parser:
    """Collects the samples of an ASC file from pieces of its text, which are fed in order."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._line_number = 0
        # The eyes that samples have at this point in the file. [""] is one eye without a name.
        self._eyes: list[str] = []
        # Whether only the number of columns suggests that there are two eyes.
        self._two_eyes_guessed = False
        # With `edf2asc -s` there is nothing but samples. None until the first piece is seen.
        self._samples_only: bool | None = None
        # Whether the next line may be the continuation of a message.
        self._in_message = False
        # The time may go back only in the first sample after a START or SAMPLES line.
        self._clock_may_restart = False
        self._previous_ms = -math.inf
        self._previous_sample_line = ""
        # The latest screen (left, top, right, bottom) under "GAZE" and under "DISPLAY".
        self._screens: dict[str, tuple[float, ...]] = {}
        # The first screen that had samples. Later samples are fitted to it.
        self._first_screen: tuple[float, ...] | None = None
        # For each start of the clock, each eye's t_ms, x and y, one sample after another.
        self._recordings: list[dict[str, array[float]]] = []

    def feed(self, piece: str) -> None:
        """Read the next piece of the file, which holds whole lines unless it is the last."""
        # From here on a line starts with its line end, which regular expressions find quickly.
        text = "\n" + piece.removesuffix("\n")
        if self._samples_only is None:
            self._samples_only = "\nSTART" not in text and "\nSAMPLES" not in text
        if self._is_cut_off_sample(piece):
            warn_cut_off(self._path, self._line_number + 1)
            return
        try:
            # Splitting on a group puts the headings at the odd indices.
            for index, part in enumerate(_HEADING.split(text)):
                if index % 2:
                    self._read_heading(part)
                elif not self._try_reading_at_once(part):
                    self._read_line_by_line(part)
        except ValueError as error:
            raise InputError(f"{self._path}, line {self._line_number}: {error}.") from None

    def finish(self) -> GazeFile:
        """Return all the samples on one clock, with notes on what had to be assumed."""
        if not self._recordings:
            raise InputError(
                f"{self._path}: holds no samples. Convert the EDF with its samples included."
            )
        samples, notes = join_recordings(self._recordings)
        if self._two_eyes_guessed:
            self._require_two_eyes(samples["left"], samples["right"])
            notes.append("It has no flags or headings. Its columns look like those of two eyes.")
        if self._samples_only:
            notes.append("Its samples are taken as GAZE: without headings, HREF looks the same.")
        screen = self._first_screen or self._current_screen()
        return GazeFile("EyeLink ASC", samples, origin="top-left", screen=screen, notes=notes)

    def _is_cut_off_sample(self, piece: str) -> bool:
        """Return whether a piece is a last line that has fewer columns than the sample before."""
        if piece.endswith("\n") or not piece[0].isdigit():
            return False
        columns = piece.split(maxsplit=_MOST_COLUMNS)
        return len(columns) < len(self._previous_sample_line.split(maxsplit=_MOST_COLUMNS))

    def _read_heading(self, line: str) -> None:
        """Take the screen from a message, or the eyes from a START or SAMPLES line."""
        self._line_number += 1
        words = line.split()
        self._in_message = words[0] == "MSG"
        if match := _SCREEN_MESSAGE.match(line + " "):
            name, *edges = match.groups()
            self._screens[name] = tuple(_parse_number(edge.rstrip(",")) for edge in edges)
        elif not self._in_message:
            if words[0] == "SAMPLES" and "GAZE" not in words:
                kind = words[1] if len(words) > 1 else ""
                raise ValueError(
                    f"these samples are not GAZE but {kind}. Convert with: edf2asc -sg"
                )
            if named_eyes := [eye for eye in ("left", "right") if eye.upper() in words]:
                self._eyes = named_eyes
            self._clock_may_restart = True

    def _try_reading_at_once(self, text: str) -> bool:
        """Read the lines between two headings quickly, with NumPy. Return whether that worked.

        Anything unusual returns False with nothing changed, and is left to `_read_line_by_line`.
        """
        sample_text = _LINE_WITHOUT_TIME.sub("", text).strip()
        if not (self._eyes and sample_text):
            return False
        lines = _LOST_VALUE.sub("nan", sample_text).replace(",", ".").split("\n")
        # A message's second line has no tab after its first number.
        if "\t" in lines[-1] and re.search(r"\n[0-9]+ ", "\n" + sample_text):
            return False
        columns = range(1 + _COLUMNS_PER_EYE * len(self._eyes))
        try:
            table = np.loadtxt(lines, usecols=columns, comments=None, ndmin=2)
        except ValueError:
            return False
        if np.isinf(table).any():
            return False
        times_in_order = (np.diff(table[:, 0], prepend=self._previous_ms) >= 0).all()
        if not times_in_order:
            return False

        self._store(table)
        self._previous_ms = table[-1, 0]
        self._previous_sample_line = lines[-1]
        self._clock_may_restart = False
        self._line_number += text.count("\n")
        last_line = text.rpartition("\n")[2]
        self._in_message = not last_line[:1].isdigit() and not last_line.startswith(_EVENT_KEYWORDS)
        return True

    def _read_line_by_line(self, text: str) -> None:
        """Read the lines between two headings one by one. Raise ValueError at a bad sample."""
        rows: list[list[float]] = []
        for line in text.split("\n")[1:]:
            self._line_number += 1
            if not line[:1].isdigit():
                if line.startswith("MSG"):
                    self._in_message = True
                elif line.startswith(_EVENT_KEYWORDS):
                    self._in_message = False
                continue
            if not (self._eyes or self._samples_only):
                # No recording has started yet.
                continue
            if self._in_message and self._continues_message(line):
                continue

            words = line.split()
            if not self._eyes:
                self._guess_eyes(words)
            row = _parse_sample(words, len(self._eyes))
            if row[0] < self._previous_ms:
                if not self._clock_may_restart:
                    raise ValueError("the time goes back")
                self._recordings.append({})
            rows.append(row)
            self._previous_ms = row[0]
            self._previous_sample_line = line
            self._in_message = False
            self._clock_may_restart = False
        if rows:
            self._store(np.array(rows))

    def _continues_message(self, line: str) -> bool:
        """Return whether a line that starts with a digit is more of a message, and no sample."""
        # Two numbers with a tab after each are the start of a sample.
        if re.match(r"[\d.,]+\t *[-\d.][\d.,]*\t", line):
            return False
        try:
            t_ms = _parse_sample(line.split(), eye_count=1)[0]
        except ValueError:
            return True
        samples_have_tabs = "\t" in self._previous_sample_line
        return t_ms < self._previous_ms or samples_have_tabs

    def _guess_eyes(self, words: list[str]) -> None:
        """Set the eyes of a file without headings, from a sample's flags or else its length."""
        flags = next((word for word in words if _FLAGS.fullmatch(word)), None)
        if flags:
            binocular = len(flags) == _BINOCULAR_FLAG_COUNT
        else:
            binocular = len(words) >= 1 + 2 * _COLUMNS_PER_EYE
            self._two_eyes_guessed = binocular
        self._eyes = ["left", "right"] if binocular else [""]

    def _current_screen(self) -> tuple[float, ...] | None:
        return self._screens.get("GAZE") or self._screens.get("DISPLAY")

    def _store(self, table: Floats) -> None:
        """Add samples, of shape (samples, 1 + 3 * eyes), to each eye of the latest recording."""
        screen = self._current_screen()
        if not self._first_screen:
            self._first_screen = screen
        first_screen = self._first_screen
        if not self._recordings:
            self._recordings.append({})
        for index, eye in enumerate(self._eyes):
            x_column = 1 + _COLUMNS_PER_EYE * index
            rows = table[:, [0, x_column, x_column + 1]]
            # Screens whose edges differ by no more than a pixel count as the same.
            if screen and first_screen and np.abs(np.subtract(screen, first_screen)).max() > 1:
                warn(f"{self._path}: its recordings name different screens. Each is fitted to one.")
                rows[:, 1:] = _rescale(rows[:, 1:], screen, first_screen)
            self._recordings[-1].setdefault(eye, array("d")).frombytes(rows.tobytes())

    def _require_two_eyes(self, left: Floats, right: Floats) -> None:
        """Raise InputError unless most samples of the two supposed eyes lie close together."""
        apart_px = np.abs(left - right).max(axis=1)
        # A sample with lost gaze is NaN, and counts as neither.
        far_count = (apart_px > _MOST_BETWEEN_EYES_PX).sum()
        near_count = (apart_px <= _MOST_BETWEEN_EYES_PX).sum()
        if far_count >= near_count:
            raise InputError(
                f"{self._path}: nothing says what its columns are, and they do not look like "
                "two eyes. Convert again, without -s and -nflags: edf2asc -sg FILE.edf"
            )


def _rescale(points_px: Floats, screen: tuple[float, ...], to_screen: tuple[float, ...]) -> Floats:
    """Return points of one screen in the pixels of another. Each is (left, top, right, bottom)."""
    top_left, bottom_right = np.reshape(screen, (2, 2))
    to_top_left, to_bottom_right = np.reshape(to_screen, (2, 2))
    scale = (to_bottom_right - to_top_left) / np.maximum(bottom_right - top_left, 1)
    return np.asarray(to_top_left + (points_px - top_left) * scale)


def _parse_sample(words: list[str], eye_count: int) -> list[float]:
    """Return a sample's time, and then each eye's x, y and pupil size, with NaN where lost.

    The words after those (velocity, flags, a remote tracker's target) are ignored.
    """
    column_count = 1 + _COLUMNS_PER_EYE * eye_count
    if len(words) < column_count:
        raise ValueError(f"a sample needs a time, and x, y and pupil for {eye_count} eye(s)")
    sample = [_parse_number(words[0])]
    for word in words[1:column_count]:
        sample.append(math.nan if word.lower() in (".", "nan") else _parse_number(word))
    return sample


def _parse_number(word: str) -> float:
    """Return a finite number, which may have a decimal comma, or raise ValueError."""
    try:
        number = float(word.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f'"{word[:40]}" is not a number')
    return number
