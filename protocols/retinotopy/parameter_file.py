"""Parses a parameter file of the CMRR retinotopy package. It is Python, but is never run."""

import ast
import warnings
from dataclasses import dataclass, field
from pathlib import Path

from ...engine.config.files import MAX_TOML_BYTES, read_text
from ...engine.errors import InputError


@dataclass
class ParameterFile:
    """What a parameter file assigns. The values are Python literals, not yet validated."""

    # From `scanDict`.
    values: dict[str, object] = field(default_factory=dict)
    # From `scanSeq`: each scan's name, by its index.
    scan_names: dict[int, object] = field(default_factory=dict)


def read_parameter_file(path: Path) -> ParameterFile:
    """Return the file's values, with keys in lower case and without spaces, and its scans."""
    text = read_text(path, MAX_TOML_BYTES)
    try:
        with warnings.catch_warnings(action="ignore"):
            statements = ast.parse(text).body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        line = f", line {error.lineno}" if isinstance(error, SyntaxError) and error.lineno else ""
        raise InputError(f"{path}{line}: not a parameter file: {error}.") from None

    parsed = ParameterFile()
    for statement in statements:
        try:
            _read_statement(statement, parsed)
        except (ValueError, TypeError, RecursionError):
            raise InputError(
                f"{path}, line {statement.lineno}: expected scanDict = {{...}} or scanSeq[0] = "
                "'name', with plain numbers, texts and lists. The file is read, and never run."
            ) from None
    if not parsed.values:
        raise InputError(f"{path}: has no scanDict, so it is no retinotopy parameter file.")
    parsed.values = {key.lower().replace(" ", ""): value for key, value in parsed.values.items()}
    return parsed


def _read_statement(statement: ast.stmt, parsed: ParameterFile) -> None:
    """Add what a statement assigns to `parsed`. Raise `ValueError` for an unknown kind."""
    match statement:
        # A docstring.
        case ast.Expr(ast.Constant()):
            pass
        # scanDict = {'Tr': 2, ...}
        case ast.Assign([ast.Name("scanDict")], ast.Dict() as literal):
            for key, value in ast.literal_eval(literal).items():
                parsed.values[str(key)] = value
        # scanDict['Tr'] = 2
        case ast.Assign([ast.Subscript(ast.Name("scanDict"), ast.Constant(str(key)))], literal):
            parsed.values[key] = ast.literal_eval(literal)
        # scanSeq = [0] * scanDict['numScans'], which only makes room.
        case ast.Assign([ast.Name("scanSeq")], ast.BinOp(ast.List())):
            pass
        # scanSeq = ['cw wedge', ...]
        case ast.Assign([ast.Name("scanSeq")], ast.List() as literal):
            parsed.scan_names.update(enumerate(ast.literal_eval(literal)))
        # scanSeq[0] = 'cw wedge'
        case ast.Assign([ast.Subscript(ast.Name("scanSeq"), ast.Constant(int(index)))], literal):
            parsed.scan_names[index] = ast.literal_eval(literal)
        case _:
            raise ValueError
