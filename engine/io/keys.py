"""The names of keys."""

import re

from ..errors import InputError, warn

_USUAL_NAME = re.compile(
    r"[a-z0-9]|f\d\d?|left|right|up|down|space|return|enter|tab|backspace|comma|period|slash|minus"
    r"|equal|semicolon|apostrophe|bracket(left|right)|[lr](shift|ctrl|alt)|page(up|down)|home|end"
    r"|trigger|box_e"
)


def check_key_names(names: tuple[str, ...]) -> None:
    """A key that can never come would leave the participant waiting for ever."""
    for name in names:
        if not isinstance(name, str) or name != name.lower() or name.strip() in ("", "e", "escape"):
            raise InputError(
                f'key {name!r}: expected one name in lower case, such as "left", "space" or "1". '
                'The engine keeps "e" and "escape" for the operator.'
            )
        if not _USUAL_NAME.fullmatch(name):
            warn(f'"{name}" may be the name of no key.')
