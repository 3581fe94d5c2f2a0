"""The one list of the names under which keys, buttons and a scanner's trigger arrive."""

import re
from collections.abc import Sequence
from numbers import Integral

from ..config.messages import did_you_mean
from ..config.rig import BoxTable, box_keys
from ..errors import InputError, warn
from ..system.keyboard import SYMBOL_NAMES

TRIGGER = "trigger"
# The experimenter's: E sets up the tracker, and Esc stops the run.
_RESERVED = ("e", "escape")
# Those of a keyboard are pyglet's, in lower case and with no mark of the keypad.
KEY_NAMES = (
    *("space", "enter", "left", "right", "up", "down"),
    *"1234567890abcdefghijklmnopqrstuvwxyz",
    *("backspace", "tab", "escape", "insert", "delete", "home", "end", "pageup", "pagedown"),
    *(f"f{number}" for number in range(1, 25)),
    *SYMBOL_NAMES.values(),
    *("grave", "pound", "add", "subtract", "multiply", "divide", "decimal", "separator"),
    *(side + key for key in ("shift", "ctrl", "alt", "meta") for side in "lr"),
    *(side + key for key in ("windows", "command", "option") for side in "lr"),
    *("capslock", "numlock", "scrolllock", "pause", "print", "menu", "page_up", "page_down"),
    *("begin", "break", "cancel", "clear", "execute", "find", "help", "linefeed", "modeswitch"),
    *("function", "redo", "scriptswitch", "select", "sysreq", "undo", TRIGGER),
)
# Those that a participant can press on a keyboard, without stopping the run.
PARTICIPANTS_KEYS = tuple(name for name in KEY_NAMES if name not in (*_RESERVED, TRIGGER))
# A letter outside ASCII, and a key that has no name.
_UNLISTED = re.compile(r"[^\x00-\x7f]|user_key\(\w+\)")
# A serial box's letter E, its other bytes and its input lines.
_OF_A_PORT = re.compile(r"box_e|byte_\d+|input\d+_\d")
# A second name under which a character of a box can arrive, as from the keypad.
_SECOND_NAMES = {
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


def usual_name(name: str) -> str:
    """Return the name under which that key arrives. PsychoPy calls Enter "return"."""
    return "enter" if name == "return" else name


class KeyName(str):
    """A key's name that equals each name for that key, as "enter" equals "return" and "1" 1."""

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, str | Integral):
            return NotImplemented
        return usual_name(str(self)) == usual_name(str(other))

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__


class _Return(KeyName):
    """Enter, for a script that calls it "return" and may look it up by that name in a set."""

    def __hash__(self) -> int:
        return hash("return")


class HeldKeys(frozenset[str]):
    """The names of the keys that are down, among which Enter is found under both of its names."""

    def __contains__(self, name: object) -> bool:
        return super().__contains__("enter" if name == "return" else name)


def as_asked(name: str, asked: Sequence[str]) -> str:
    """Return the name for a response to a wait for those keys."""
    if usual_name(name) == "enter" and "return" in asked and "enter" not in asked:
        return _Return("enter")
    return as_arriving(name)


def as_arriving(name: str) -> str:
    """Return the name for a frame's `keys`, where a script may look for either name of Enter."""
    return KeyName("enter") if name in ("enter", "return") else name


def checked_names(given: Sequence[object], box: BoxTable | None, *, endless: bool) -> list[str]:
    """Return the names that a script waits for as texts, and warn of any that cannot arrive.

    `box` is the rig's. If no name can arrive and the wait is `endless`, with no time-out, that is
    an error: it would leave the participant waiting for ever.
    """
    names = [_as_text(name) for name in given]
    problems = [problem for name in names if (problem := _why_it_never_comes(name, box))]
    if endless and problems and len(problems) == len(names):
        raise InputError(f"This wait cannot end: {problems[0]}")
    for problem in problems:
        warn(problem)
    return names


def _as_text(name: object) -> str:
    if isinstance(name, Integral):
        name = str(name)
    if not isinstance(name, str) or name != name.lower() or name.strip() in ("", *_RESERVED):
        raise InputError(
            f'key {name!r}: expected one name in lower case, such as "left", "space" or "1". '
            'The engine keeps "e" and "escape" for the operator.'
        )
    return str(name)


def _why_it_never_comes(name: str, box: BoxTable | None) -> str | None:
    if name == TRIGGER and not trigger_names(box):
        return (
            'the rig does not say which key is the scanner\'s "trigger". Give its [box] table '
            "trigger_keys, or run `blindspot-engine doctor --box`."
        )
    if _OF_A_PORT.fullmatch(name):
        return None if box and box.port else f'"{name}" comes only from a [box] that has a port.'
    if usual_name(name) in KEY_NAMES or _UNLISTED.fullmatch(name):
        return None
    meant = SYMBOL_NAMES.get(name) or name.removeprefix("num_")
    return f'"{name}" may be the name of no key.{did_you_mean(meant, list(KEY_NAMES))}'


def trigger_names(box: BoxTable | None) -> frozenset[str]:
    """Return the names under which the scanner's trigger arrives. Empty if the rig has none."""
    if box is None or not (box.trigger_keys or box.kind in ("forp", "syncbox")):
        return frozenset()
    return key_names(box.trigger_keys or "") | {TRIGGER}


def key_names(characters: str) -> frozenset[str]:
    """Return every name under which a box's characters, such as "5t<f5>", can arrive."""
    names = frozenset(name for key in box_keys(characters) for name in names_of(key))
    # A serial port's E has a name of its own.
    return names | {"box_e"} if "e" in names else names


def names_of(character: str) -> list[str]:
    """Return the names of one character, or of a name such as <f5>, with the usual one first."""
    first = character[1:-1] if len(character) > 1 else SYMBOL_NAMES.get(character)
    names = [name for name in (first, _SECOND_NAMES.get(character)) if name]
    return names or [character]
