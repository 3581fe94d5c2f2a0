"""The names under which a scanner's and a button box's characters arrive."""

import re

from ...engine.config.table import RuleError
from ...engine.system.keyboard import SYMBOL_NAMES

_KEY = re.compile(r"<[a-z0-9_()]{2,}>|.", re.DOTALL)
_NAMED = re.compile(
    r"f\d\d?|left|right|up|down|space|return|enter|tab|backspace|page(up|down)|home|end|insert"
    r"|delete|pause|scrolllock|trigger|user_key\(\w+\)"
)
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


def split_keys(keys: str) -> list[str]:
    """Each is a character, or a name such as <f5>."""
    return _KEY.findall(keys)


def key_names(keys: str) -> frozenset[str]:
    names = frozenset(name for key in split_keys(keys) for name in _names_of(key))
    # A serial port's E has a name of its own.
    return names | {"box_e"} if "e" in names else names


def first_name(keys: str) -> str:
    return _names_of(split_keys(keys)[0])[0]


def _names_of(key: str) -> list[str]:
    names = [key[1:-1] if len(key) > 1 else SYMBOL_NAMES.get(key), _OTHER_NAMES.get(key)]
    return [name for name in names if name] or [key]


def checked_keys(keys: str) -> str:
    for key in split_keys(keys.lower()):
        name = key[1:-1]
        known = _NAMED.fullmatch(name) or name in SYMBOL_NAMES.values()
        if not (known if name else key.isprintable()):
            raise RuleError(
                f"{key!r} is no key that a box can have: expected characters, or names such as "
                "<f5>, <tab> or <return>. Esc is the operator's"
            )
    return keys.lower()
