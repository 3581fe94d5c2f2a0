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

T = TypeVar("T", bound=Table)
Schema = dict[str, Any]

_MAX_PROBLEMS = 10


def validate(
    model: type[T],
    data: Mapping[str, Any],
    source: str,
    folder: Path | None,
    *,
    prefix: str = "",
) -> T:
    """`data` as a `model`. Paths in it start from `folder`; messages name it as `source`."""
    try:
        return model.model_validate(dict(data), context={"folder": folder})
    except ValidationError as error:
        root = model.model_json_schema()
        schema = _inline(root, root.get("$defs", {}))
        problems = [prefix + _explain(item, schema, data) for item in error.errors()]
    problems = list(dict.fromkeys(problems))[:_MAX_PROBLEMS]
    gap = " " if len(problems) == 1 else "\n  "
    raise InputError(f"{source}:{gap}{gap.join(problems)}")


def nearest(word: str, choices: Sequence[str]) -> str:
    """A sentence that proposes the closest choice, or nothing."""
    close = difflib.get_close_matches(word.strip().lower(), choices, n=1, cutoff=0.5)
    return f" Did you mean {close[0]}?" if close else ""


def show(value: Any) -> str:
    """A value as it would be typed."""
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 80 else text[:77] + "..."


def _explain(error: ErrorDetails, schema: Schema, data: Any) -> str:
    keys: list[str] = []
    for part in error["loc"]:
        if "properties" not in schema:
            break
        if part not in schema["properties"]:
            return _unknown(keys, str(part), error["input"], schema)
        keys.append(str(part))
        schema = schema["properties"][part]
        data = data.get(part) if isinstance(data, Mapping) else None
    key = ".".join(keys)
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, RuleError):
        return f"{key}.{cause}." if key else f"{cause}."
    if isinstance(cause, UnquotedError):
        read = show(error["input"]).strip('"')
        return f'{key}: put the label in "quotes". Without them it is read as {read}.'
    if data is None:
        return f"{key} is missing: expected {_accepted(schema)}."
    return f"{key} = {show(data)}: expected {_accepted(schema)}."


def _unknown(keys: list[str], name: str, value: Any, table: Schema) -> str:
    known = list(table["properties"])
    # A key that is right in every way but its table is the likelier mistake.
    deeper = [path for path in _paths(table) if path.endswith(f".{name}")]
    deeper = [path for path in deeper if not path.startswith("rig.")] or deeper
    hint = f" Did you mean {' or '.join(deeper)}?" if deeper else nearest(name, known)
    key = ".".join([*keys, name])
    return f"{key} = {show(value)}: unknown key.{hint} Accepted here: {', '.join(known)}."


def _paths(table: Schema) -> Iterator[str]:
    for name, schema in table.get("properties", {}).items():
        yield name
        yield from (f"{name}.{path}" for path in _paths(schema))


def _inline(node: Any, definitions: Schema) -> Any:
    """The schema with references resolved and `None`, which TOML lacks, taken out."""
    if isinstance(node, list):
        return [_inline(item, definitions) for item in node if item != {"type": "null"}]
    if not isinstance(node, dict):
        return node
    if "$ref" in node:
        return _inline(definitions[node["$ref"].rpartition("/")[2]], definitions)
    node = {key: _inline(value, definitions) for key, value in node.items() if key != "$defs"}
    return node.pop("anyOf")[0] | node if len(node.get("anyOf", ())) == 1 else node


def _accepted(schema: Schema) -> str:
    if "properties" in schema:
        return f"a table with {', '.join(schema.get('required') or schema['properties'])}"
    if "description" in schema:
        return str(schema["description"])
    if "anyOf" in schema:
        return ", or ".join(_accepted(option) for option in schema["anyOf"])
    if "enum" in schema or "const" in schema:
        return " or ".join(show(choice) for choice in schema.get("enum") or [schema["const"]])
    if "prefixItems" in schema:
        items = schema["prefixItems"]
        return f"a list of {len(items)}, each {_accepted(items[0])}"
    if "items" in schema:
        count = f"{schema.get('minItems', 0)} to {schema.get('maxItems', 'any number')}"
        return f"a list of {count}, each {_accepted(schema['items'])}"
    bounds = [
        words.format(schema[key])
        for key, words in (
            ("minimum", "at least {}"),
            ("exclusiveMinimum", "above {}"),
            ("maximum", "at most {}"),
            ("minLength", "not empty"),
            ("maxLength", "at most {} characters"),
        )
        if key in schema
    ]
    noun = {
        "boolean": "true or false",
        "integer": "a whole number",
        "number": "a number",
        "string": "a text in quotes",
    }.get(schema.get("type", ""), "another value")
    return f"{noun}, {' and '.join(bounds)}" if bounds else noun
