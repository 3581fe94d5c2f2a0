"""The original's cells are written like Python values. They are parsed here, never evaluated."""

import math
import re

from ....engine.config.files import MAX_NESTING

_CONSTANTS = {"true": True, "false": False, "none": None, "nan": math.nan}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_MAX_NUMBER_LENGTH = 40
# A quoted text, a bracket, comma or colon, or a run of any other characters but spaces.
_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|[][(){},:]|[^][(){},:\s]+""")
# NumPy 2 writes its numbers with their type, as in np.float64(1.5).
_NUMPY_NUMBER = re.compile(r"np\.\w+\(([^()]*)\)")
_MINUS_SIGN = "\u2212"
_CLOSING_BRACKETS = {"(": ")", "[": "]", "{": "}"}


def parse(text: str) -> object:
    """Return the number, boolean, None, quoted text, tuple, list or dict that a text spells.

    Raise `ValueError`, with a phrase that says what is wrong, if it spells none.
    """
    text = _NUMPY_NUMBER.sub(r"\1", text).replace(_MINUS_SIGN, "-")
    tokens = _TOKEN.findall(text)
    stack = tokens[::-1]
    try:
        value = _pop_value(stack, depth=0)
        if stack and stack[-1] == ",":
            # Settings such as "1280, 960" go without brackets, so read it again as a tuple.
            bracketed = ["(", *tokens, ")"]
            return _pop_value(bracketed[::-1], depth=0)
    except IndexError:
        raise ValueError("it ends too soon") from None
    if stack:
        raise ValueError(f'"{stack[-1][:20]}" is unexpected')
    return value


def _pop_value(stack: list[str], depth: int) -> object:
    """Take one value's tokens off the stack, whose last item is the next token, and return it."""
    token = stack.pop()
    if token in _CLOSING_BRACKETS:
        return _pop_container(stack, token, depth + 1)
    if token[0] in "'\"":
        return token[1:-1]
    if token.lower() in _CONSTANTS:
        return _CONSTANTS[token.lower()]
    if len(token) > _MAX_NUMBER_LENGTH or not _NUMBER.fullmatch(token) or math.isinf(float(token)):
        raise ValueError(f'"{token[:20]}" is not a number')
    return int(token) if token.lstrip("+-").isdigit() else float(token)


def _pop_container(stack: list[str], opening: str, depth: int) -> object:
    """Take the rest of a tuple, list or dict off the stack, after its opening bracket."""
    if depth > MAX_NESTING:
        raise ValueError(f"it is nested more than {MAX_NESTING} deep")
    closing = _CLOSING_BRACKETS[opening]
    items: list[object] = []
    entries: dict[str, object] = {}
    while stack[-1] != closing:
        if opening == "{":
            name = _pop_value(stack, depth)
            if stack.pop() != ":" or not isinstance(name, str):
                raise ValueError("expected 'name': value")
            entries[name] = _pop_value(stack, depth)
        else:
            items.append(_pop_value(stack, depth))
        if stack[-1] != closing and stack.pop() != ",":
            raise ValueError("a comma is missing")
    stack.pop()
    if opening == "{":
        return entries
    return tuple(items) if opening == "(" else items


def whole_as_int(value: object) -> object:
    """Return a value with its whole floats as ints, and its lists as tuples.

    A spreadsheet may have made 20.00 of 20.
    """
    if isinstance(value, list | tuple):
        return tuple(whole_as_int(item) for item in value)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value
