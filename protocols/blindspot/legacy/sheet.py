"""One of the original's tables, to and from its CSV and its JSON form."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ....engine.config.files import UNDECODED, read_json, unknown_encoding
from ....engine.config.sheets import Row, read_rows, to_csv
from ....engine.errors import InputError
from ....engine.recording.folder import to_json
from .literals import parse

MAX_BYTES = 200_000_000
MAX_ROWS = 1_000_000
# A message quotes at most this much of a column's name.
_MAX_QUOTED_CHARACTERS = 40
# Columns of labels, which stay as typed even if they look like numbers.
_TEXT_COLUMNS = ("expname", "date", "session", "participant", "sex", "monitor_name")
# Columns in which the original writes "None" and not an empty cell.
_COLUMNS_WITH_NONE = ("button", "recorded_response")
# Columns that hold lists. In the others, points, sizes and colours are tuples.
_LIST_COLUMNS = ("gaze", "Fix_Pos(pix)", "H_Trials", "V_Trials")
# The first column after the row labels, in a main file and in a tracking file.
_FIRST_COLUMNS = ("expname", "framen")
# True and false as spreadsheets write them in a few languages.
_TRUE_WORDS = ("wahr", "vrai", "verdadero", "vero", "waar")
_FALSE_WORDS = ("falsch", "faux", "falso", "onwaar")
_DECIMAL_COMMA_NUMBER = re.compile(r"[-\u2212]?\d+,\d+([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Sheet:
    """A table with named columns and labelled rows. An empty cell is None."""

    columns: list[str]
    row_labels: Sequence[object]
    rows: Sequence[Sequence[object]]
    # The heading of the column of row labels.
    corner: str = ""
    # The file that it was read from, for messages.
    source: str = ""

    def column(self, name: str) -> list[object]:
        """Return the cells of a column, named in any case. Raise `InputError` if it is missing."""
        names = [column.lower() for column in self.columns]
        if name.lower() not in names:
            raise InputError(f"{self.source}: the column {name} is missing.")
        index = names.index(name.lower())
        return [row[index] for row in self.rows]

    def as_csv(self) -> str:
        """Return the text of a CSV file, with the row labels in its first column."""
        blanks = ["None" if name in _COLUMNS_WITH_NONE else None for name in self.columns]
        lines: list[Sequence[object]] = [[self.corner, *self.columns]]
        for label, row in zip(self.row_labels, self.rows, strict=True):
            cells = [
                blank if cell is None else cell for cell, blank in zip(row, blanks, strict=True)
            ]
            lines.append([label, *cells])
        return to_csv(lines)

    def as_json(self) -> str:
        """Return the text of a JSON file, as pandas writes it: {column: {row label: cell}}."""
        labels = [str(label) for label in self.row_labels]
        cells_by_column = zip(*self.rows, strict=True)
        return to_json(
            {
                name: dict(zip(labels, cells, strict=True))
                for name, cells in zip(self.columns, cells_by_column, strict=False)
            }
        )


class ExpectedHeader(NamedTuple):
    """How to know one kind of table by its header."""

    # Tests a row of names in lower case, of which the first heads the row labels.
    matches: Callable[[list[str]], bool]
    # What follows "expected" in the message about a file that has no such header.
    description: str


def read_sheet(path: Path, header: ExpectedHeader) -> Sheet:
    """Read a CSV or JSON file. Raise `InputError` unless it has that header and some rows."""
    sheet = _read_json_sheet(path) if path.suffix.lower() == ".json" else _read_csv(path, header)
    names = [name.lower() for name in ["", *sheet.columns]]
    if not sheet.rows or not header.matches(names):
        raise InputError(f"{path}: expected {header.description}.")
    return sheet


def parse_cell(text: str) -> object:
    """Return the value that a cell's text spells: None if it is empty, and itself if it is a word.

    Raise `ValueError` if it opens a bracket and cannot be parsed.
    """
    if not text:
        return None
    word = text.lower()
    if word in _TRUE_WORDS:
        return True
    if word in _FALSE_WORDS:
        return False
    try:
        return parse(text)
    except ValueError:
        if text[0] in "([{":
            raise
        return text


def _read_csv(path: Path, header: ExpectedHeader) -> Sheet:
    names = [""]
    rows: list[list[object]] = []
    for row in read_rows(path, header.matches, header.description, MAX_BYTES, MAX_ROWS):
        if not rows:
            names = [_with_decimal_point(name, row) for name in row.header]
        cells = zip(row.header, row.values, strict=True)
        rows.append([_csv_cell(row, column, text) for column, text in cells])
    if names[0].lower() in _FIRST_COLUMNS:
        # The file was saved again without its row labels.
        return Sheet(names, row_labels=range(len(rows)), rows=rows, source=str(path))
    return Sheet(
        columns=names[1:],
        row_labels=[cells[0] for cells in rows],
        rows=[cells[1:] for cells in rows],
        corner=names[0],
        source=str(path),
    )


def _with_decimal_point(text: str, row: Row) -> str:
    """Return "1.5" for "1,5" if the row's file may have decimal commas, and other text as it is."""
    if row.decimal_comma and _DECIMAL_COMMA_NUMBER.fullmatch(text):
        return text.replace(",", ".")
    return text


def _csv_cell(row: Row, column: str, text: str) -> object:
    """Return the value of a CSV cell, or raise an `InputError` that says where it is."""
    if column.lower() in _TEXT_COLUMNS:
        return row.text(column.lower())
    if UNDECODED in text:
        raise unknown_encoding(row.place)
    try:
        return parse_cell(_with_decimal_point(text, row))
    except ValueError as error:
        raise row.error(f"{column[:_MAX_QUOTED_CHARACTERS]}: {error}") from None


def _read_json_sheet(path: Path) -> Sheet:
    columns = _by_column(read_json(path, MAX_BYTES), path)
    labels = list(dict.fromkeys(label for cells in columns.values() for label in cells))
    if len(labels) > MAX_ROWS:
        raise InputError(f"{path}: more than the limit of {MAX_ROWS} rows.")
    try:
        rows = [
            [_json_cell(name, cells.get(label)) for name, cells in columns.items()]
            for label in labels
        ]
        row_labels = [parse_cell(label) for label in labels]
    except ValueError as error:
        raise InputError(f"{path}: {error}.") from None
    return Sheet(list(columns), row_labels, rows, source=str(path))


def _by_column(data: object, path: Path) -> dict[str, dict[str, object]]:
    """Return a JSON table as {column: {row label: cell}}.

    The table may be by column, by row, a list of rows or a single row, since the manual does not
    say which the original writes.
    """
    if isinstance(data, list):
        data = _transposed({str(number): row for number, row in enumerate(data)}, path)
    if not isinstance(data, dict) or not data:
        raise InputError(f"{path}: expected a table.")
    is_single_row = not all(isinstance(cells, dict) for cells in data.values())
    if is_single_row:
        return {name: {"0": cell} for name, cell in data.items()}
    # These are row labels: that of a first row, and that of Scaling's only row.
    is_by_row = "0" in data or "visible" in data
    return _transposed(data, path) if is_by_row else data


def _transposed(by_row: Mapping[str, object], path: Path) -> dict[str, dict[str, object]]:
    """Turn {row label: {column: cell}} into {column: {row label: cell}}."""
    by_column: dict[str, dict[str, object]] = {}
    for label, row in by_row.items():
        if not isinstance(row, dict):
            raise InputError(f"{path}: expected a table.")
        for name, cell in row.items():
            by_column.setdefault(name, {})[label] = cell
    return by_column


def _json_cell(column: str, value: object) -> object:
    """Return a JSON cell as the value that the same cell has in the CSV file."""
    if column.lower() in _TEXT_COLUMNS:
        return None if value is None else str(value).strip()
    if isinstance(value, list) and column in _LIST_COLUMNS:
        return value
    return _with_tuples(value)


def _with_tuples(value: object) -> object:
    """Return a JSON value with its texts parsed and its innermost lists as tuples.

    JSON has no tuples, and the original's points, sizes and colours are tuples.
    """
    if isinstance(value, str):
        return parse_cell(value.strip())
    if isinstance(value, dict):
        return {key: _with_tuples(item) for key, item in value.items()}
    if not isinstance(value, list) or not value:
        return value
    if any(isinstance(item, list) for item in value):
        return [_with_tuples(item) for item in value]
    return tuple(value)
