"""Validation, with failures put into the words of someone who edits a TOML file."""

import difflib
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ..errors import InputError
from .table import RuleError, Table, UnquotedError

_TableT = TypeVar("_TableT", bound=Table)
# A JSON schema as pydantic makes it, or the part of one that describes a key.
Schema = dict[str, Any]

_MAX_PROBLEMS = 10
_MAX_SHOWN_CHARACTERS = 80
# The words for a schema's types and bounds.
_TYPE_WORDS = {
    "boolean": "true or false",
    "integer": "a whole number",
    "number": "a number",
    "string": "a text in quotes",
}
_BOUND_WORDS = {
    "minimum": "at least {}",
    "exclusiveMinimum": "above {}",
    "maximum": "at most {}",
    "minLength": "not empty",
    "maxLength": "at most {} characters",
}


def validate(
    model: type[_TableT],
    data: Mapping[str, object],
    source: str,
    folder: Path | None,
    *,
    prefix: str = "",
) -> _TableT:
    """Return `data` as a `model`, or raise an `InputError` that lists what is wrong.

    Args:
        model: The table that the data should fit.
        data: Keys and values, as read from TOML.
        source: Where the data came from, which opens the message.
        folder: Where relative paths in the data start. None leaves them as they are.
        prefix: Put before each key in the message, such as "rig.".
    """
    try:
        return model.model_validate(dict(data), context={"folder": folder})
    except ValidationError as error:
        root = model.model_json_schema()
        schema = _inline(root, root.get("$defs", {}))
        problems = [prefix + _explain(details, schema, data) for details in error.errors()]
    problems = list(dict.fromkeys(problems))[:_MAX_PROBLEMS]
    separator = " " if len(problems) == 1 else "\n  "
    raise InputError(f"{source}:{separator}{separator.join(problems)}")


def did_you_mean(word: str, choices: Sequence[str]) -> str:
    """Return " Did you mean ...?" with the choice closest to the word, or "" if none is close."""
    close = difflib.get_close_matches(word.strip().lower(), choices, n=1, cutoff=0.5)
    return f" Did you mean {close[0]}?" if close else ""


def as_typed(value: object) -> str:
    """Return a value as it would be typed in a file, cut short if it is long."""
    text = json.dumps(value, ensure_ascii=False, default=str)
    if len(text) <= _MAX_SHOWN_CHARACTERS:
        return text
    return text[: _MAX_SHOWN_CHARACTERS - len("...")] + "..."


def _explain(error: ErrorDetails, schema: Schema, data: object) -> str:
    """Return a sentence on one of pydantic's errors: the key, its value and what is accepted."""
    # Follow the error's location down through the tables, in both the schema and the data.
    keys: list[str] = []
    value = data
    for part in error["loc"]:
        if "properties" not in schema:
            break
        if part not in schema["properties"]:
            return _explain_unknown_key(keys, str(part), error["input"], schema)
        keys.append(str(part))
        schema = schema["properties"][part]
        value = value.get(part) if isinstance(value, Mapping) else None
    key = ".".join(keys)

    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, RuleError):
        return f"{key}.{cause}." if key else f"{cause}."
    if isinstance(cause, UnquotedError):
        read_as = as_typed(error["input"]).strip('"')
        return f'{key}: put the label in "quotes". Without them it is read as {read_as}.'
    if value is None:
        return f"{key} is missing: expected {_describe(schema)}."
    return f"{key} = {as_typed(value)}: expected {_describe(schema)}."


def _explain_unknown_key(table_keys: list[str], name: str, value: object, table: Schema) -> str:
    """Return a sentence on a key that the table at `table_keys` lacks, with a likely one."""
    known = list(table["properties"])
    # A key that is right in every way but its table is a likelier mistake than a misspelling.
    nested = [path for path in _dotted_keys(table) if path.endswith(f".{name}")]
    outside_rig = [path for path in nested if not path.startswith("rig.")]
    if nested:
        hint = f" Did you mean {' or '.join(outside_rig or nested)}?"
    else:
        hint = did_you_mean(name, known)
    key = ".".join([*table_keys, name])
    return f"{key} = {as_typed(value)}: unknown key.{hint} Accepted here: {', '.join(known)}."


def _dotted_keys(table: Schema) -> Iterator[str]:
    """Yield every key of a table and of the tables in it, such as "display.size_px"."""
    for name, schema in table.get("properties", {}).items():
        yield name
        yield from (f"{name}.{path}" for path in _dotted_keys(schema))


def _inline(node: object, definitions: Schema) -> Any:
    """Return any part of a schema with references resolved and null, which TOML lacks, left out."""
    if isinstance(node, list):
        return [_inline(item, definitions) for item in node if item != {"type": "null"}]
    if not isinstance(node, dict):
        return node
    if "$ref" in node:
        name = node["$ref"].rpartition("/")[2]
        return _inline(definitions[name], definitions)
    inlined = {key: _inline(value, definitions) for key, value in node.items() if key != "$defs"}
    # Without null, an optional key has only one alternative left.
    if len(inlined.get("anyOf", ())) == 1:
        (alternative,) = inlined.pop("anyOf")
        return alternative | inlined
    return inlined


def _describe(schema: Schema) -> str:
    """Return what a schema accepts in words, such as "a number, at least 0 and at most 1"."""
    if "properties" in schema:
        return f"a table with {', '.join(schema.get('required') or schema['properties'])}"
    if "description" in schema:
        return str(schema["description"])
    if "anyOf" in schema:
        return ", or ".join(_describe(option) for option in schema["anyOf"])
    if "enum" in schema or "const" in schema:
        return " or ".join(as_typed(choice) for choice in schema.get("enum") or [schema["const"]])
    if "prefixItems" in schema:
        items = schema["prefixItems"]
        return f"a list of {len(items)}, each {_describe(items[0])}"
    if "items" in schema:
        count = f"{schema.get('minItems', 0)} to {schema.get('maxItems', 'any number')}"
        return f"a list of {count}, each {_describe(schema['items'])}"
    noun = _TYPE_WORDS.get(schema.get("type", ""), "another value")
    bounds = [words.format(schema[key]) for key, words in _BOUND_WORDS.items() if key in schema]
    return f"{noun}, {' and '.join(bounds)}" if bounds else noun
