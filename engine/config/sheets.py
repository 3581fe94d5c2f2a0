"""Reads and writes CSV files.

They are read as people and spreadsheets save them: any usual delimiter, decimal commas, padding.
"""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from .files import UNDECODED, read_text, unknown_encoding

# The header is looked for in this many lines.
_TITLE_LINES = 20
_MAX_HEADER_CHARACTERS = 100_000
# A message quotes at most this much of a cell.
_MAX_QUOTED_CHARACTERS = 40
_DELIMITERS = ",;\t|"
# A spreadsheet takes a cell that starts with one of these for a formula, unless "'" comes first.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MISSING_VALUES = ("", ".", "na", "n/a", "#n/a", "null", "nan", "none")
_UNICODE_MINUS = "\u2212"


@dataclass(frozen=True)
class Row:
    """One row of a CSV file, with its cells stripped of padding."""

    # The file and line, for messages.
    place: str
    # By their column's name in lower case.
    cells: dict[str, str]
    # Whether a comma in a number is its decimal mark.
    decimal_comma: bool
    # The columns' names as they were written, and the cells in their order.
    header: list[str]
    values: list[str]

    def text(self, column: str) -> str:
        """Return a cell's text, without the "'" that keeps it from being taken for a formula."""
        cell = self.cells[column]
        if UNDECODED in cell:
            raise unknown_encoding(self.place)
        if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS):
            return cell[1:]
        return cell

    def error(self, words: str) -> InputError:
        """Return an error that names this row's file and line."""
        return InputError(f"{self.place}: {words}.")

    def number(self, column: str) -> float:
        """Return a cell's number, or NaN if it is empty or marked as missing."""
        try:
            return to_number(self.cells[column], decimal_comma=self.decimal_comma)
        except ValueError as error:
            raise self.error(str(error)) from None


def to_number(cell: str, *, decimal_comma: bool) -> float:
    """Return the finite number in a cell, or NaN for a missing value. Else raise `ValueError`."""
    cell = cell.strip()
    if cell.lower() in _MISSING_VALUES:
        return math.nan
    plain = cell.replace(_UNICODE_MINUS, "-")
    if decimal_comma:
        plain = plain.replace(",", ".")
    try:
        number = float(plain)
    except ValueError:
        number = None
    # Python also reads "inf" and "1_000", which no spreadsheet means as numbers.
    if number is None or math.isinf(number) or "_" in plain:
        raise ValueError(f'"{cell[:_MAX_QUOTED_CHARACTERS]}" is not a number')
    return number


def read_rows(
    path: Path,
    is_header: Callable[[list[str]], bool],
    expected: str,
    max_bytes: int,
    max_rows: float = math.inf,
) -> Iterator[Row]:
    """Return the rows below the header, which may follow a title or a spreadsheet's "sep=" line.

    `is_header` recognises the header by its cells in lower case. If no line passes, the error says
    that `expected` was expected. Empty rows are left out.
    """
    lines = read_text(path, max_bytes).split("\n")
    for header_index, line in enumerate(lines[:_TITLE_LINES]):
        delimiter = _guess_delimiter(line)
        start = line[:_MAX_HEADER_CHARACTERS]
        cells = next(csv.reader([start], delimiter=delimiter, skipinitialspace=True), [])
        header = [cell.strip() for cell in cells]
        if is_header([name.lower() for name in header]):
            # Counted first, as reading too many would take a minute.
            row_count = len(lines) - lines.count("") - header_index - 1
            if row_count > max_rows:
                raise InputError(f"{path}: more than the limit of {max_rows} rows.")
            return _rows_below(path, lines, header_index, header, delimiter)
    raise InputError(f"{path}: expected {expected}.")


def _guess_delimiter(line: str) -> str:
    """Return the line's commonest delimiter, not counting any in quotes or brackets."""
    bare = re.sub(r'"[^"]*"|\([^()]*\)', "", line)
    # Beside semicolons or tabs, a comma between digits is a decimal comma.
    if re.search("[;\t]", bare):
        bare = re.sub(r"\d,\d", "", bare)
    return max(_DELIMITERS, key=bare.count)


def _rows_below(
    path: Path, lines: list[str], header_index: int, header: list[str], delimiter: str
) -> Iterator[Row]:
    """Yield the rows after `lines[header_index]`, with short ones padded by empty cells."""
    header_line = header_index + 1
    columns = [name.lower() for name in header]
    named = [name for name in columns if name]
    if repeated := [name for name in named if named.count(name) > 1]:
        raise InputError(f"{path}, line {header_line}: two columns are named {repeated[0]}.")
    # The table ends at the last column that has a name.
    width = max(number for number, name in enumerate(columns, 1) if name)
    header = header[:width]
    decimal_comma = delimiter != ","

    reader = csv.reader(lines[header_index + 1 :], delimiter=delimiter, skipinitialspace=True)
    try:
        for padded_cells in reader:
            cells = [cell.strip() for cell in padded_cells]
            if not any(cells):
                continue
            place = f"{path}, line {header_line + reader.line_num}"
            if any(cells[width:]):
                raise InputError(f"{place}: more cells than columns.")
            by_column = dict.fromkeys(columns, "") | dict(zip(columns, cells, strict=False))
            values = cells[:width] + [""] * (width - len(cells))
            yield Row(place, by_column, decimal_comma, header, values)
    except csv.Error as error:
        raise InputError(f"{path}, line {header_line + reader.line_num}: {error}.") from None


def to_csv(rows: Iterable[Iterable[object]], delimiter: str = ",") -> str:
    """Return the rows as CSV text with CRLF line ends, in which no cell acts as a formula."""
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(map(_escape_formula, row) for row in rows)
    return text.getvalue()


def _escape_formula(cell: object) -> object:
    """Put "'" before a text that starts like a formula, unless it is a negative number."""
    if not isinstance(cell, str) or not cell.startswith(_FORMULA_STARTS):
        return cell
    is_negative_number = re.fullmatch(r"-\d+(\.\d+)?", str(cell))
    return cell if is_negative_number else f"'{cell}"
