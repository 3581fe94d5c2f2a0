"""Read a table of gaze samples: ours, that of Ling et al., or any whose columns the user names."""

import csv
import math
import re
from array import array
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....engine.config.sheets import to_number
from ....engine.errors import InputError, warn
from ....engine.geometry import Floats
from ..replay_samples import LING_LOST_PX
from .source import MS_PER_UNIT, GazeFile, ReadOptions, as_rows
from .text import lines, warn_cut_off

# The time, x and y columns that need no option. Ling et al. keep x and y as a pair in one cell.
_PLAIN_COLUMNS = ("t_ms", "x_px", "y_px")
_LING_COLUMNS = ("global_time", "gaze", "gaze")

_DELIMITERS = ("\t", ";", ",", "|", " ")
# The header is looked for in this many lines, and in this much of each.
_MOST_TITLE_LINES = 100
_LONGEST_HEADER_CHARS = 100_000
# How much of a header a message quotes.
_MOST_QUOTED_NAMES = 60
_LONGEST_QUOTED_NAME = 50


class _Header(NamedTuple):
    """The line that names a table's columns. Names are as `_normalise_name` returns them."""

    line_number: int
    delimiter: str
    names: list[str]
    # The names of the time, x and y columns.
    sample_columns: tuple[str, ...]


def read_table(path: Path, options: ReadOptions) -> GazeFile:
    """Return the samples of one eye from a table, whose delimiter is found from its header."""
    remaining_lines = lines(path)
    header = _find_header(path, remaining_lines, options)
    samples = _read_samples(path, remaining_lines, header, options.valid)
    validity_columns = [name for name in header.names if "valid" in name]
    if validity_columns and not options.valid:
        name = validity_columns[0]
        warn(f'{path}: the column "{name}" is not used. To use it: --valid "{name}=GOOD".')

    is_ling_file = header.sample_columns == _LING_COLUMNS
    time_unit = options.time_unit or ("s" if is_ling_file else "ms")
    samples[:, 0] = np.round(samples[:, 0] * MS_PER_UNIT[time_unit], 6)
    if is_ling_file:
        samples[samples[:, 1] == LING_LOST_PX, 1:] = np.nan
        return GazeFile(
            "a tracking file of Ling et al.",
            {"": samples},
            origin="center",
            may_have_lost_codes=False,
        )
    return GazeFile(f"a table with times in {time_unit}", {"": samples}, unit=options.unit or "px")


def _find_header(path: Path, text_lines: Iterator[str], options: ReadOptions) -> _Header:
    """Consume lines up to the first that names the wanted columns. A title may precede it."""
    if options.columns:
        layouts = [tuple(map(_normalise_name, options.columns))]
    else:
        layouts = [_PLAIN_COLUMNS, _LING_COLUMNS]
    validity_column = [_normalise_name(options.valid[0])] if options.valid else []
    # If no line has the wanted columns, the one with the most cells is probably the header.
    widest_row: list[str] = []
    for line_number, line in enumerate(islice(text_lines, _MOST_TITLE_LINES), 1):
        for delimiter in _DELIMITERS:
            cells = _split_header(line, delimiter)
            if delimiter != " " and len(cells) > len(widest_row):
                widest_row = cells
            names = [_normalise_name(cell) for cell in cells]
            for sample_columns in layouts:
                wanted = [*sample_columns, *validity_column]
                if not set(wanted) <= set(names):
                    continue
                if repeated := [name for name in wanted if names.count(name) > 1]:
                    raise InputError(
                        f"{path}, line {line_number}: two columns are named {repeated[0]}."
                    )
                return _Header(line_number, delimiter, names, sample_columns)
    raise _missing_columns_error(path, options, widest_row)


def _split_header(line: str, delimiter: str) -> list[str]:
    text = line[:_LONGEST_HEADER_CHARS].rstrip()
    return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])


def _missing_columns_error(
    path: Path, options: ReadOptions, likely_header: list[str]
) -> InputError:
    wanted = ", ".join([*(options.columns or _PLAIN_COLUMNS), *options.valid[:1]])
    message = f"{path}: expected the columns {wanted}. Name those of time, x and y with --columns."
    printable = [name for name in likely_header[:_MOST_QUOTED_NAMES] if name.isprintable()]
    if present := ", ".join(name[:_LONGEST_QUOTED_NAME] for name in printable):
        message += f" It has: {present}."
    return InputError(message)


def _read_samples(
    path: Path, text_lines: Iterator[str], header: _Header, valid: tuple[str, ...]
) -> Floats:
    """Return time, x and y of the rows below the header, as written, of shape (samples, 3)."""
    latest_line = "\n"

    def remembered_lines() -> Iterator[str]:
        """Yield the lines and keep the latest, as the CSV reader hides whether it had an end."""
        nonlocal latest_line
        for line in text_lines:
            latest_line = line
            yield line

    parser = _RowParser(header, valid)
    rows = csv.reader(remembered_lines(), delimiter=header.delimiter, skipinitialspace=True)
    values = array("d")
    previous_time = -math.inf
    try:
        for row in rows:
            unfinished = not latest_line.endswith("\n")
            if unfinished and len(row) < parser.column_count and latest_line.strip():
                warn_cut_off(path, header.line_number + rows.line_num)
            elif sample := parser.parse(row):
                # Written so that NaN fails too.
                if not sample[0] >= previous_time:
                    raise ValueError("the time is missing or goes back")
                previous_time = sample[0]
                values.extend(sample)
    except InputError:
        raise
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, line {header.line_number + rows.line_num}: {error}.") from None
    if not values:
        raise InputError(f"{path}: holds no gaze.")
    return as_rows(values)


class _RowParser:
    """Turns the cells of a row into time, x and y. `valid` is that of `ReadOptions`."""

    def __init__(self, header: _Header, valid: tuple[str, ...]) -> None:
        names = header.names
        # Up to the last column that has a name.
        self.column_count = max(number for number, name in enumerate(names, 1) if name)
        self._sample_indices = [names.index(name) for name in header.sample_columns]
        self._gaze_is_pair = self._sample_indices[1] == self._sample_indices[2]
        self._validity_index = names.index(_normalise_name(valid[0])) if valid else None
        self._valid_codes = {_normalise_code(code) for code in valid[1:]}
        # Tobii Pro Lab puts rows for events and the mouse among those of the tracker.
        self._sensor_index = names.index("sensor") if "sensor" in names else None
        self._decimal_comma = header.delimiter != ","
        # Which of "." and "," have been seen inside numbers so far.
        self._separators_seen: set[str] = set()

    def parse(self, row: list[str]) -> list[float] | None:
        """Return time, x and y, with NaN for lost gaze, or None if the row is not a sample.

        Raise ValueError if it cannot be read.
        """
        if len(row) != self.column_count:
            if any(cell.strip() for cell in row[self.column_count :]):
                raise ValueError("more cells than columns")
            row += [""] * (self.column_count - len(row))
        cells = [row[index] for index in self._sample_indices]
        all_text = "".join(cells)
        if not all_text.strip():
            return None
        from_tracker = self._sensor_index is None or "eye" in row[self._sensor_index].lower()
        if not from_tracker and not (cells[1] + cells[2]).strip():
            return None

        if self._gaze_is_pair:
            pair = re.split(r",\s*|\s+", cells[1].strip("[]() "))
            if len(pair) != 2:
                raise ValueError(f'gaze "{cells[1][:40]}" is not a pair of numbers')
            cells[1:] = pair
        elif self._decimal_comma:
            for separator in ".,":
                if re.search(rf"\d[{separator}]\d", all_text):
                    self._separators_seen.add(separator)
            if len(self._separators_seen) > 1:
                raise ValueError(
                    "numbers have both points and commas. Save without thousands marks"
                )

        sample = [to_number(cell, decimal_comma=self._decimal_comma) for cell in cells]
        if (
            self._validity_index is not None
            and _normalise_code(row[self._validity_index]) not in self._valid_codes
        ):
            sample[1:] = math.nan, math.nan
        return sample


def _normalise_name(name: str) -> str:
    """Return a column's name in lower case, with single spaces between its words."""
    return " ".join(name.lower().split())


def _normalise_code(cell: str) -> str:
    """Return a validity code in lower case and without empty decimals, so that 1.0 matches 1."""
    return re.sub(r"(?<=\d)[.,]0+$", "", cell.strip().lower())
