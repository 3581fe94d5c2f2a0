"""Names a key by what it types, and by its place on a US keyboard.

Places are PC scan codes, which Windows reports and which X11's key codes exceed by 8.
On macOS, pyglet already names keys by place.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, TypeGuard, TypeVarTuple

from .desktop import is_on_x11

if TYPE_CHECKING:
    from pyglet.libs.x11.xlib import XEvent
    from pyglet.window import BaseWindow
    from pyglet.window.win32 import Win32Window
    from pyglet.window.xlib import XlibWindow

_Arguments = TypeVarTuple("_Arguments")


class KeyPress(NamedTuple):
    """The names that one press of a key can go by."""

    # What a procedure gets.
    name: str
    # What the keyboard's layout made of the key.
    typed: str
    # All that the key can stand for, the likeliest first: its place on a US keyboard, or
    # on the keypad its digit and its arrow.
    meanings: tuple[str, ...]


# The rows of a US keyboard in pyglet's names, by the scan code of their first key.
_US_ROWS = {
    0x02: "1 2 3 4 5 6 7 8 9 0 minus equal",
    0x10: "q w e r t y u i o p bracketleft bracketright",
    0x1E: "a s d f g h j k l semicolon apostrophe quoteleft",
    0x2B: "backslash z x c v b n m comma period slash",
}
_US_NAMES_BY_SCAN_CODE = {
    scan_code: name
    for first_code, row in _US_ROWS.items()
    for scan_code, name in enumerate(row.split(), first_code)
}
# pyglet's name for each punctuation mark.
SYMBOL_NAMES = {
    "-": "minus",
    "=": "equal",
    "[": "bracketleft",
    "]": "bracketright",
    ";": "semicolon",
    "'": "apostrophe",
    "`": "quoteleft",
    "\\": "backslash",
    ",": "comma",
    ".": "period",
    "/": "slash",
    "!": "exclamation",
    "@": "at",
    "#": "hash",
    "$": "dollar",
    "%": "percent",
    "^": "asciicircum",
    "&": "ampersand",
    "*": "asterisk",
    "(": "parenleft",
    ")": "parenright",
    "_": "underscore",
    "+": "plus",
    "{": "braceleft",
    "}": "braceright",
    ":": "colon",
    '"': "doublequote",
    "~": "asciitilde",
    "|": "bar",
    "<": "less",
    ">": "greater",
    "?": "question",
}
# For the name of each digit and mark of a US keyboard, the name of what it types with Shift.
_US_SHIFTED_NAMES = {
    SYMBOL_NAMES.get(plain, plain): SYMBOL_NAMES[shifted]
    for plain, shifted in zip("1234567890-=[];'`\\,./", '!@#$%^&*()_+{}:"~|<>?', strict=True)
}
# The keypad's names with NumLock on and off, by scan code and by pyglet's symbol.
_KEYPAD = {
    0x47: ("7", "home"),
    0x48: ("8", "up"),
    0x49: ("9", "pageup"),
    0x4B: ("4", "left"),
    0x4C: ("5", "begin"),
    0x4D: ("6", "right"),
    0x4F: ("1", "end"),
    0x50: ("2", "down"),
    0x51: ("3", "pagedown"),
    0x52: ("0", "insert"),
    0x53: ("decimal", "delete"),
}
_KEYPAD_BY_SYMBOL = {f"num_{names[0]}": names for names in _KEYPAD.values()}

# X11's types of event, and the amount by which its key codes exceed scan codes.
_X_KEY_PRESS = 2
_X_KEY_RELEASE = 3
_X_FOCUS_OUT = 10
_X_KEY_CODE_OFFSET = 8
# Windows' key messages, and the bit of a scan code that parts the arrow keys from the keypad's.
_WM_KEYDOWN = 0x100
_WM_KEYUP = 0x101
_WM_SYSKEYDOWN = 0x104
_WM_SYSKEYUP = 0x105
_EXTENDED_KEY_BIT = 0x100


def name_key(symbol: str, scan_code: int | None, *, shifted: bool) -> KeyPress:
    """Return a key's names, from pyglet's name for it in lower case and from its scan code.

    A key is named by what it types, unless it is on the row of digits without Shift, or pyglet has
    no name for it. Then it is named by its place.
    """
    typed = symbol.removeprefix("num_").lstrip("_")
    if keypad_names := _KEYPAD.get(scan_code or 0) or _KEYPAD_BY_SYMBOL.get(symbol):
        return KeyPress(typed, typed, (typed, *keypad_names))
    us_name = _US_NAMES_BY_SCAN_CODE.get(scan_code or 0)
    if us_name is None:
        return KeyPress(typed, typed, (typed,))
    # French and Czech keyboards, among others, have their digits on Shift.
    named_by_place = typed.startswith("user_key") or (us_name.isdigit() and not shifted)
    name = us_name if named_by_place else typed
    # A box that sends "+" presses Shift and the US keyboard's "=", whatever the layout.
    if shifted and us_name in _US_SHIFTED_NAMES:
        return KeyPress(name, typed, (_US_SHIFTED_NAMES[us_name], us_name, typed))
    return KeyPress(name, typed, (us_name, typed))


def report_scan_codes(window: "BaseWindow") -> None:
    """Make a pyglet window send `on_scan_code(code, timestamp_ms)` before each press or release.

    After the key it sends the same with None for both. The timestamp is the X server's, and None
    elsewhere. This has to be an event, because pyglet may queue several keys before it delivers the
    first. pyglet drops both values, so its private tables are the only way to them.
    """
    if "on_scan_code" not in window.event_types:
        window.register_event_type("on_scan_code")
    if is_on_x11(window):
        _hook_x11(window)
    elif _is_on_windows(window):
        _hook_windows(window)


def _is_on_windows(window: "BaseWindow") -> TypeGuard["Win32Window"]:
    return hasattr(window, "_hwnd")


def _handle_with_scan_code(
    window: "BaseWindow",
    scan_code: int,
    timestamp_ms: int | None,
    handler: Callable[[*_Arguments], object],
    *arguments: *_Arguments,
) -> object:
    """Call pyglet's own handler of a key between the two `on_scan_code` events."""
    window.dispatch_event("on_scan_code", scan_code, timestamp_ms)
    try:
        return handler(*arguments)
    finally:
        window.dispatch_event("on_scan_code", None, None)


def _hook_windows(window: "Win32Window") -> None:
    """Wrap pyglet's handler of Windows' key messages."""
    handlers = window._event_handlers
    pyglet_on_key = handlers[_WM_KEYDOWN]

    def on_key(message: int, virtual_key: int, l_param: int) -> object:
        # Bits 16 to 23 are the scan code, and bit 24 marks an extended key.
        scan_code = (l_param >> 16) & (_EXTENDED_KEY_BIT | 0xFF)
        return _handle_with_scan_code(
            window, scan_code, None, pyglet_on_key, message, virtual_key, l_param
        )

    for message in (_WM_KEYDOWN, _WM_KEYUP, _WM_SYSKEYDOWN, _WM_SYSKEYUP):
        handlers[message] = on_key


def _hook_x11(window: "XlibWindow") -> None:
    """Wrap pyglet's handlers of X11's key events, and drop a held key's repeats by its key code.

    pyglet tells a repeat from a press by the symbol, which Shift can change while a key is down.
    It then counts one press twice, or loses every later one. The key code does not change.
    """
    held_codes: set[int] = set()
    handlers = window._event_handlers
    pyglet_on_key = handlers[_X_KEY_PRESS]
    pyglet_on_focus_out = handlers[_X_FOCUS_OUT]

    def on_press(event: "XEvent") -> None:
        key_code = event.xkey.keycode
        if key_code in held_codes:
            return
        # Text that was composed from several keys has code 0, and no release.
        if key_code:
            held_codes.add(key_code)
        # This keeps pyglet from taking the press for a repeat.
        getattr(window, "pressed_keys", set()).clear()
        scan_code = key_code - _X_KEY_CODE_OFFSET
        _handle_with_scan_code(window, scan_code, event.xkey.time, pyglet_on_key, event)

    def on_release(event: "XEvent") -> None:
        key_code = event.xkey.keycode
        held_codes.discard(key_code)
        scan_code = key_code - _X_KEY_CODE_OFFSET
        _handle_with_scan_code(window, scan_code, event.xkey.time, pyglet_on_key, event)

    def on_focus_out(event: "XEvent") -> None:
        held_codes.clear()
        pyglet_on_focus_out(event)

    handlers[_X_FOCUS_OUT] = on_focus_out
    for table in (handlers, window._view_event_handlers):
        table.update({_X_KEY_PRESS: on_press, _X_KEY_RELEASE: on_release})
