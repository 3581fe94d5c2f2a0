"""Tables as people and spreadsheets save them: any usual delimiter, decimal commas, padding."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from .files import UNKNOWN, read_text, unknown_encoding

_TITLE_LINES = 20
# A spreadsheet takes a cell that starts with one of these for a formula.
_FORMULA = ("=", "+", "-", "@", "\t", "\r")
_MISSING = ("", ".", "na", "n/a", "#n/a", "null", "nan", "none")


@dataclass(frozen=True)
class Row:
    """Cells by their column's name in lower case, without padding."""

    place: str
    cells: dict[str, str]
    decimal_comma: bool
    # The columns' names as they were written, and the cells in their order.
    header: list[str]
    values: list[str]

    def text(self, column: str) -> str:
        if UNKNOWN in (cell := self.cells[column]):
            raise unknown_encoding(self.place)
        return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA) else cell

    def error(self, words: str) -> InputError:
        return InputError(f"{self.place}: {words}.")

    def number(self, column: str) -> float:
        """NaN for an empty cell."""
        try:
            return to_number(self.cells[column], decimal_comma=self.decimal_comma)
        except ValueError as error:
            raise self.error(str(error)) from None


def to_number(cell: str, *, decimal_comma: bool) -> float:
    cell = cell.strip()
    if cell.lower() in _MISSING:
        return math.nan
    plain = cell.replace("\u2212", "-")
    try:
        number = float(plain.replace(",", ".") if decimal_comma else plain)
    except ValueError:
        number = math.inf
    if math.isinf(number) or "_" in plain:
        raise ValueError(f'"{cell[:40]}" is not a number')
    return number


def read_rows(
    path: Path,
    is_header: Callable[[list[str]], bool],
    expected: str,
    max_bytes: int,
    max_rows: float = math.inf,
) -> Iterator[Row]:
    """The rows below the header, which may follow a title or a spreadsheet's "sep=" line."""
    lines = read_text(path, max_bytes).split("\n")
    for header_at, line in enumerate(lines[:_TITLE_LINES]):
        bare = re.sub(r'"[^"]*"|\([^()]*\)', "", line)
        if re.search("[;\t]", bare):
            bare = re.sub(r"\d,\d", "", bare)
        delimiter = max(",;\t|", key=bare.count)
        cells = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
        header = [cell.strip() for cell in cells]
        if is_header([name.lower() for name in header]):
            # Counted first, as reading that many would take a minute.
            if len(lines) - lines.count("") - header_at - 1 > max_rows:
                raise InputError(f"{path}: more than the limit of {max_rows} rows.")
            return _rows(path, lines, header_at, header, delimiter)
    raise InputError(f"{path}: expected {expected}.")


def _rows(
    path: Path, lines: list[str], header_at: int, written: list[str], delimiter: str
) -> Iterator[Row]:
    header = [name.lower() for name in written]
    named = [name for name in header if name]
    if twice := [name for name in named if named.count(name) > 1]:
        raise InputError(f"{path}, line {header_at + 1}: two columns are named {twice[0]}.")
    width = max(place for place, name in enumerate(header, 1) if name)
    written = written[:width]
    reader = csv.reader(lines[header_at + 1 :], delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if not any(cells):
                continue
            place = f"{path}, line {header_at + 1 + reader.line_num}"
            if any(cells[width:]):
                raise InputError(f"{place}: more cells than columns.")
            by_name = dict.fromkeys(header, "") | dict(zip(header, cells, strict=False))
            values = cells[:width] + [""] * (width - len(cells))
            yield Row(place, by_name, delimiter != ",", written, values)
    except csv.Error as error:
        raise InputError(f"{path}, line {header_at + 1 + reader.line_num}: {error}.") from None


def to_csv(rows: Iterable[Iterable[object]], delimiter: str = ",") -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(map(_as_text, row) for row in rows)
    return text.getvalue()


def _as_text(cell: object) -> object:
    formula = isinstance(cell, str) and cell.startswith(_FORMULA)
    return f"'{cell}" if formula and not re.fullmatch(r"-\d+(\.\d+)?", str(cell)) else cell
