"""The keys of a scanner and a button box, as a protocol gives them.

A protocol writes several keys as one text, such as "5t<f5>". Each key in it is a character, or a
name in angle brackets.
"""

import re

from ...engine.config.rig import box_keys
from ...engine.config.table import RuleError
from ...engine.io.keys import names_of
from ...engine.system.keyboard import SYMBOL_NAMES

# What may stand in angle brackets, besides the names of symbols.
_ALLOWED_NAME = re.compile(
    r"f\d\d?|left|right|up|down|space|return|enter|tab|backspace|page(up|down)|home|end|insert"
    r"|delete|pause|scrolllock|trigger|user_key\(\w+\)"
)


def first_key_name(keys: str) -> str:
    """Return the usual name of the first key, for a simulated device to press."""
    first_key = box_keys(keys)[0]
    return names_of(first_key)[0]


def validate_keys(keys: str) -> str:
    """Return the keys in lower case, or raise `RuleError` for one that no box can send."""
    for key in box_keys(keys):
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
