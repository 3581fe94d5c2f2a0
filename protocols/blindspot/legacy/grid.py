"""One of the original's tables, to and from its CSV and its JSON form."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ....engine.config.files import UNKNOWN, read_json, unknown_encoding
from ....engine.config.sheets import Row, read_rows, to_csv
from ....engine.errors import InputError
from ....engine.recording.folder import to_json
from .literals import parse

MAX_BYTES = 200_000_000
MAX_ROWS = 1_000_000
# Labels, which stay as typed even if they look like numbers.
_TEXTS = ("expname", "date", "session", "participant", "sex", "monitor_name")
# Where the original writes "None" and not an empty cell.
_WRITTEN_NONE = ("button", "recorded_response")
# The words of spreadsheets in a few languages.
_TRUTH = dict.fromkeys(["wahr", "vrai", "verdadero", "vero", "waar"], True) | dict.fromkeys(
    ["falsch", "faux", "falso", "onwaar"], False
)


@dataclass(frozen=True)
class Grid:
    """`corner` heads the column of row labels. An empty cell is None."""

    source: str
    columns: list[str]
    index: list[Any]
    rows: list[list[Any]]
    corner: str = ""

    def column(self, name: str) -> list[Any]:
        names = [column.lower() for column in self.columns]
        if name.lower() not in names:
            raise InputError(f"{self.source}: the column {name} is missing.")
        at = names.index(name.lower())
        return [row[at] for row in self.rows]

    def csv(self) -> str:
        empty = ["None" if name in _WRITTEN_NONE else None for name in self.columns]
        rows = (
            [
                label,
                *(blank if cell is None else cell for cell, blank in zip(row, empty, strict=True)),
            ]
            for label, row in zip(self.index, self.rows, strict=True)
        )
        return to_csv([[self.corner, *self.columns], *rows])

    def json(self) -> str:
        """By column and then by row label, as pandas writes a table."""
        labels = list(map(str, self.index))
        columns = zip(self.columns, zip(*self.rows, strict=True), strict=False)
        return to_json({name: dict(zip(labels, cells, strict=True)) for name, cells in columns})


def read_grid(path: Path, is_header: Callable[[list[str]], bool], expected: str) -> Grid:
    grid = (
        _from_json(path) if path.suffix.lower() == ".json" else _from_csv(path, is_header, expected)
    )
    if not grid.rows or not is_header([name.lower() for name in ["", *grid.columns]]):
        raise InputError(f"{path}: expected {expected}.")
    return grid


def _from_csv(path: Path, is_header: Callable[[list[str]], bool], expected: str) -> Grid:
    header: list[str] = [""]
    rows: list[list[Any]] = []
    for row in read_rows(path, is_header, expected, MAX_BYTES, MAX_ROWS):
        if not rows:
            header = [_pointed(name, row) for name in row.header]
        rows.append([_cell(row, *pair) for pair in zip(row.header, row.values, strict=True)])
    if header[0].lower() in ("expname", "framen"):
        # Saved again without the row labels.
        return Grid(str(path), header, list(range(len(rows))), rows)
    return Grid(str(path), header[1:], [r[0] for r in rows], [r[1:] for r in rows], header[0])


def _pointed(text: str, row: Row) -> str:
    decimal = row.decimal_comma and re.fullmatch(r"[-\u2212]?\d+,\d+([eE][-+]?\d+)?", text)
    return text.replace(",", ".") if decimal else text


def _cell(row: Row, column: str, text: str) -> Any:
    if column.lower() in _TEXTS:
        return row.text(column.lower())
    if UNKNOWN in text:
        raise unknown_encoding(row.place)
    try:
        return value_of(_pointed(text, row))
    except ValueError as error:
        raise row.error(f"{column[:40]}: {error}") from None


def value_of(text: str) -> Any:
    """What a cell stands for. One that does not begin like a value is a word."""
    if not text or text.lower() in _TRUTH:
        return _TRUTH.get(text.lower())
    try:
        return parse(text)
    except ValueError:
        if text[0] in "([{":
            raise
        return text


def _from_json(path: Path) -> Grid:
    """By column, by row, or as a list of rows: the manual does not say which the original has."""
    data = read_json(path, MAX_BYTES)
    if isinstance(data, list):
        data = _turned({str(number): row for number, row in enumerate(data)}, path)
    if not isinstance(data, dict) or not data:
        raise InputError(f"{path}: expected a table.")
    if not all(isinstance(cells, dict) for cells in data.values()):
        data = {name: {"0": value} for name, value in data.items()}
    elif "0" in data or "visible" in data:
        data = _turned(data, path)
    labels = list(dict.fromkeys(label for cells in data.values() for label in cells))
    if len(labels) > MAX_ROWS:
        raise InputError(f"{path}: more than the limit of {MAX_ROWS} rows.")
    try:
        rows = [
            [_typed(name, cells.get(label)) for name, cells in data.items()] for label in labels
        ]
        return Grid(str(path), list(data), list(map(value_of, labels)), rows)
    except ValueError as error:
        raise InputError(f"{path}: {error}.") from None


def _turned(by_row: dict[str, Any], path: Path) -> dict[str, dict[str, Any]]:
    by_column: dict[str, dict[str, Any]] = {}
    for label, row in by_row.items():
        if not isinstance(row, dict):
            raise InputError(f"{path}: expected a table.")
        for name, value in row.items():
            by_column.setdefault(name, {})[label] = value
    return by_column


def _typed(column: str, value: Any) -> Any:
    """JSON has no tuples, and the original's points, sizes and colours are tuples."""
    if column.lower() in _TEXTS:
        return None if value is None else str(value).strip()
    if isinstance(value, str):
        return value_of(value.strip())
    if isinstance(value, dict):
        return {key: _typed("", item) for key, item in value.items()}
    if not isinstance(value, list):
        return value
    if column in ("gaze", "Fix_Pos(pix)", "H_Trials", "V_Trials"):
        return value
    nested = any(isinstance(item, list) for item in value)
    return [_typed("", item) for item in value] if nested or not value else tuple(value)
