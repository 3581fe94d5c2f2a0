"""A table of samples: ours, the original tool's, or any whose columns the user names."""

import csv
import math
import re
from array import array
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ....engine.config.sheets import to_number
from ....engine.errors import InputError, warn
from .source import MS_PER_UNIT, Reading, Source
from .text import lines, warn_cut_off

_PLAIN = ("t_ms", "x_px", "y_px")
_LING = ("global_time", "gaze", "gaze")
_TITLE_LINES = 100


def read_table(path: Path, reading: Reading) -> Source:
    text = lines(path)
    number, delimiter, header, columns = _find_header(path, text, reading)
    original = columns == _LING
    time_unit = reading.time_unit or ("s" if original else "ms")
    cells = _Cells(header, columns, reading.valid, decimal_comma=delimiter != ",")
    values, last, line = array("d"), -math.inf, "\n"
    rows = csv.reader((line := one for one in text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in rows:
            if not line.endswith("\n") and len(row) < cells.width and line.strip():
                warn_cut_off(path, number + rows.line_num)
            elif sample := cells.sample(row):
                if not last <= (last := sample[0]):
                    raise ValueError("the time is missing or goes back")
                values.extend(sample)
    except InputError:
        raise
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, line {number + rows.line_num}: {error}.") from None
    if not values:
        raise InputError(f"{path}: holds no gaze.")
    if not reading.valid and (unused := [name for name in header if "valid" in name]):
        warn(
            f'{path}: the column "{unused[0]}" is not used. To use it: --valid "{unused[0]}=GOOD".'
        )
    samples = np.frombuffer(values).reshape(-1, 3)
    samples[:, 0] = np.round(samples[:, 0] * MS_PER_UNIT[time_unit], 6)
    if original:
        samples[samples[:, 1] == 99999, 1:] = np.nan
        return Source("a tracking file of Ling et al.", {"": samples}, "center", marked=False)
    return Source(f"a table with times in {time_unit}", {"": samples}, unit=reading.unit or "px")


def _plain(name: str) -> str:
    return " ".join(name.lower().split())


def _find_header(
    path: Path, text: Iterator[str], reading: Reading
) -> tuple[int, str, list[str], tuple[str, ...]]:
    """Its line, the delimiter, its names and those of time, x and y. It may follow a title."""
    choices = [tuple(map(_plain, reading.columns))] if reading.columns else [_PLAIN, _LING]
    valid = [_plain(name) for name in reading.valid[:1]]
    seen: list[str] = []
    for number, line in enumerate(islice(text, _TITLE_LINES), 1):
        for delimiter in "\t;,| ":
            bare = line[:100_000].rstrip()
            cells = next(csv.reader([bare], delimiter=delimiter, skipinitialspace=True), [])
            header = [_plain(cell) for cell in cells]
            if delimiter != " " and len(cells) > len(seen):
                seen = cells
            for columns in choices:
                if {*columns, *valid} <= set(header):
                    if twice := [n for n in chain(columns, valid) if header.count(n) > 1]:
                        raise InputError(
                            f"{path}, line {number}: two columns are named {twice[0]}."
                        )
                    return number, delimiter, header, columns
    wanted = ", ".join([*(reading.columns or _PLAIN), *reading.valid[:1]])
    found = ", ".join(name[:50] for name in seen[:60] if name.isprintable())
    raise InputError(
        f"{path}: expected the columns {wanted}. Name those of time, x and y with --columns."
        + f" It has: {found}." * bool(found)
    )


class _Cells:
    """Turns a row into time, x and y."""

    def __init__(
        self,
        header: list[str],
        columns: tuple[str, ...],
        valid: tuple[str, ...],
        *,
        decimal_comma: bool,
    ) -> None:
        self.width = max(place for place, name in enumerate(header, 1) if name)
        self.places = [header.index(name) for name in columns]
        self.valid_at = header.index(_plain(valid[0])) if valid else None
        self.good = {_code(value) for value in valid[1:]}
        # Tobii Pro Lab puts rows for events and the mouse among those of the tracker.
        self.sensor_at = header.index("sensor") if "sensor" in header else None
        self.decimal_comma = decimal_comma
        self.marks: set[str] = set()

    def sample(self, row: list[str]) -> list[float] | None:
        if len(row) != self.width:
            if any(cell.strip() for cell in row[self.width :]):
                raise ValueError("more cells than columns")
            row += [""] * (self.width - len(row))
        cells = [row[place] for place in self.places]
        if not (joined := "".join(cells)).strip():
            return None
        sensor = "eye" if self.sensor_at is None else row[self.sensor_at].lower()
        if "eye" not in sensor and not (cells[1] + cells[2]).strip():
            return None
        if self.places[1] == self.places[2]:
            if len(pair := re.split(r",\s*|\s+", cells[1].strip("[]() "))) != 2:
                raise ValueError(f'gaze "{cells[1][:40]}" is not a pair of numbers')
            cells[1:] = pair
        elif self.decimal_comma:
            self.marks.update(mark for mark in ".," if re.search(rf"\d[{mark}]\d", joined))
            if len(self.marks) > 1:
                raise ValueError(
                    "numbers have both points and commas. Save without thousands marks"
                )
        sample = [to_number(cell, decimal_comma=self.decimal_comma) for cell in cells]
        if self.valid_at is not None and _code(row[self.valid_at]) not in self.good:
            sample[1:] = math.nan, math.nan
        return sample


def _code(cell: str) -> str:
    """1.0 is 1."""
    return re.sub(r"(?<=\d)[.,]0+$", "", cell.strip().lower())
