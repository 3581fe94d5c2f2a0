"""The original's cells are written like Python values. They are parsed here, never evaluated."""

import math
import re
from typing import Any

from ....engine.config.files import MAX_NESTING

_WORDS = {"true": True, "false": False, "none": None, "nan": math.nan}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|[][(){},:]|[^][(){},:\s]+""")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


def parse(text: str) -> Any:
    """A number, truth value, None, or nested tuples, lists and dicts. Raises `ValueError`."""
    # NumPy 2 writes its numbers with their type.
    text = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", text).replace("\u2212", "-")
    tokens = _TOKEN.findall(text)[::-1]
    try:
        value = _value(tokens, 0)
        if tokens and tokens[-1] == ",":
            # Settings such as "1280, 960" go without brackets.
            return _value([")", *_TOKEN.findall(text)[::-1], "("], 0)
    except IndexError:
        raise ValueError("it ends too soon") from None
    if tokens:
        raise ValueError(f'"{tokens[-1][:20]}" is unexpected')
    return value


def _value(tokens: list[str], depth: int) -> Any:
    token = tokens.pop()
    if token in _CLOSERS:
        return _items(tokens, token, depth + 1)
    if token[0] in "'\"":
        return token[1:-1]
    if token.lower() in _WORDS:
        return _WORDS[token.lower()]
    if len(token) > 40 or not _NUMBER.fullmatch(token) or math.isinf(float(token)):
        raise ValueError(f'"{token[:20]}" is not a number')
    return int(token) if token.lstrip("+-").isdigit() else float(token)


def _items(tokens: list[str], opener: str, depth: int) -> Any:
    if depth > MAX_NESTING:
        raise ValueError(f"it is nested more than {MAX_NESTING} deep")
    items: list[Any] = []
    while tokens[-1] != _CLOSERS[opener]:
        item = _value(tokens, depth)
        if opener == "{":
            if tokens.pop() != ":" or not isinstance(item, str):
                raise ValueError("expected 'name': value")
            item = item, _value(tokens, depth)
        items.append(item)
        if tokens[-1] != _CLOSERS[opener] and tokens.pop() != ",":
            raise ValueError("a comma is missing")
    tokens.pop()
    return dict(items) if opener == "{" else tuple(items) if opener == "(" else items


def whole(value: Any) -> Any:
    """A spreadsheet may have made 20.00 of 20."""
    if isinstance(value, list | tuple):
        return tuple(map(whole, value))
    return int(value) if isinstance(value, float) and value.is_integer() else value
