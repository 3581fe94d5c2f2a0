"""The conditions of a list of trials: given as rows, as factors to cross, or as a CSV file."""

import ast
import math
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import islice, product
from numbers import Real
from pathlib import Path

from ..errors import InputError
from .sheets import Row, read_rows, to_number
from .table import MAX_TRIALS

Condition = Mapping[str, object]
Conditions = Mapping[str, Iterable[object]] | Iterable[Condition] | str | os.PathLike[str]
_MAX_BYTES = 10_000_000


def rows_of(conditions: Mapping[str, Iterable[object]] | Iterable[Condition]) -> list[Condition]:
    """Return a row for each condition, from rows or from factors to cross."""
    rows: list[Condition]
    if isinstance(conditions, Mapping):
        levels = [_levels(name, values) for name, values in conditions.items()]
        if math.prod(map(len, levels)) > MAX_TRIALS:
            raise InputError(f"The factors cross to more than the limit of {MAX_TRIALS} trials.")
        rows = [dict(zip(conditions, values, strict=True)) for values in product(*levels)]
    else:
        rows = list(islice(conditions, MAX_TRIALS + 1))
    if not rows or not all(isinstance(row, Mapping) for row in rows):
        raise InputError(
            'conditions: expected factors such as {"side": ["left", "right"]}, rows such as '
            '[{"side": "left"}, {"side": "right"}], or the name of a CSV file, and not none.'
        )
    return rows


def _levels(name: str, values: object) -> list[object]:
    """Return a factor's levels, or one too many of them."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"conditions: {name} = {values!r}: expected a list, such as [{values!r}].")
    if isinstance(values, set | frozenset) and not all(isinstance(v, Real) for v in values):
        # Python orders a set of anything but numbers anew each time that it starts.
        return sorted(values, key=repr)
    return list(islice(values, MAX_TRIALS + 1))


def read_conditions(path: Path) -> list[Condition]:
    """Read a CSV file with a header of names, and a row for each condition."""
    expected = "a header with names such as tilt_deg, and below it a row for each condition"
    rows = read_rows(path, _are_names, expected, _MAX_BYTES)
    return [{name: _value(row, name.lower()) for name in row.header if name} for row in rows]


def _are_names(cells: list[str]) -> bool:
    return any(cells) and all(cell.isidentifier() for cell in cells if cell)


def _value(row: Row, column: str) -> object:
    """Return a cell as a number, True or False, a list, or None if empty. The rest stays text."""
    cell = row.text(column)
    if cell.lower() in ("", "true", "false"):
        return {"true": True, "false": False}.get(cell.lower())
    with suppress(ValueError, SyntaxError):
        if cell[0] in "[(":
            return ast.literal_eval(cell)
        number = to_number(cell, decimal_comma=row.decimal_comma)
        # 007 is a label, and "none" a word.
        if not math.isnan(number) and not re.match(r"0\d", cell):
            return int(number) if re.fullmatch(r"[-+\u2212]?\d+", cell) else number
    return cell
