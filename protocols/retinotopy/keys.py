"""The key names under which a scanner's and a button box's characters arrive.

A protocol writes several keys as one text, such as "5t<f5>". Each key in it is a character, or a
name in angle brackets.
"""

import re

from ...engine.config.table import RuleError
from ...engine.system.keyboard import SYMBOL_NAMES

_ONE_KEY = re.compile(r"<[a-z0-9_()]{2,}>|.", re.DOTALL)
# What may stand in angle brackets, besides the names of symbols.
_ALLOWED_NAME = re.compile(
    r"f\d\d?|left|right|up|down|space|return|enter|tab|backspace|page(up|down)|home|end|insert"
    r"|delete|pause|scrolllock|trigger|user_key\(\w+\)"
)
# A further name under which a key may arrive, as from the keypad.
_OTHER_NAMES = {
    " ": "space",
    "+": "add",
    "-": "subtract",
    "*": "multiply",
    "/": "divide",
    ".": "decimal",
    "`": "grave",
    "#": "pound",
    "<return>": "enter",
    "<enter>": "return",
}


def key_names(keys: str) -> frozenset[str]:
    """Return every name under which one of the keys may arrive."""
    names = frozenset(name for key in _ONE_KEY.findall(keys) for name in _names_of(key))
    # A serial port's E has a name of its own.
    return names | {"box_e"} if "e" in names else names


def first_key_name(keys: str) -> str:
    """Return the usual name of the first key, for a simulated device to press."""
    first_key = _ONE_KEY.findall(keys)[0]
    return _names_of(first_key)[0]


def validate_keys(keys: str) -> str:
    """Return the keys in lower case, or raise `RuleError` for one that no box can send."""
    for key in _ONE_KEY.findall(keys.lower()):
        if len(key) == 1:
            allowed = key.isprintable()
        else:
            name = key[1:-1]
            allowed = bool(_ALLOWED_NAME.fullmatch(name)) or name in SYMBOL_NAMES.values()
        if not allowed:
            raise RuleError(
                f"{key!r} is no key that a box can have: expected characters, or names such as "
                "<f5>, <tab> or <return>. Esc is the operator's"
            )
    return keys.lower()


def _names_of(key: str) -> list[str]:
    """Return the names of one key, the usual one first. A letter or a digit is its own name."""
    names = []
    if len(key) > 1:
        names.append(key[1:-1])
    elif key in SYMBOL_NAMES:
        names.append(SYMBOL_NAMES[key])
    if key in _OTHER_NAMES:
        names.append(_OTHER_NAMES[key])
    return names or [key]
