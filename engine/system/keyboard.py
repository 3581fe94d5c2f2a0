"""Names a key by what it types, and by its place on a US keyboard.

Places are PC scan codes, which Windows reports and which X11's key codes exceed by 8.
On macOS, pyglet already names keys by place.
"""

from collections.abc import Callable
from typing import Any, NamedTuple


class KeyPress(NamedTuple):
    # What a procedure gets, and what the keyboard's layout made of the key.
    name: str
    typed: str
    # All that the key can stand for, the likeliest first: its place on a US keyboard, or
    # on the keypad its digit and its arrow.
    meanings: tuple[str, ...]


_ROWS = {
    0x02: "1 2 3 4 5 6 7 8 9 0 minus equal",
    0x10: "q w e r t y u i o p bracketleft bracketright",
    0x1E: "a s d f g h j k l semicolon apostrophe quoteleft",
    0x2B: "backslash z x c v b n m comma period slash",
}
_US_NAMES = {first + n: name for first, row in _ROWS.items() for n, name in enumerate(row.split())}
# pyglet's names, and what each place types with Shift on a US keyboard.
_PLAIN = (
    "minus equal bracketleft bracketright semicolon apostrophe quoteleft backslash "
    "comma period slash"
)
_SHIFTED = (
    "exclamation at hash dollar percent asciicircum ampersand asterisk parenleft parenright "
    "underscore plus braceleft braceright colon doublequote asciitilde bar less greater question"
)
_US_SHIFTED = dict(zip([*"1234567890", *_PLAIN.split()], _SHIFTED.split(), strict=True))
SYMBOL_NAMES = dict(
    zip("-=[];'`\\,./!@#$%^&*()_+{}:\"~|<>?", f"{_PLAIN} {_SHIFTED}".split(), strict=True)
)
# With NumLock on, and off.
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

_X_KEY_PRESS, _X_KEY_RELEASE, _X_FOCUS_OUT = 2, 3, 10
_WM_KEYDOWN, _WM_KEYUP, _WM_SYSKEYDOWN, _WM_SYSKEYUP = 0x100, 0x101, 0x104, 0x105
_EXTENDED = 0x100


def name_key(symbol: str, scan_code: int | None, *, shifted: bool) -> KeyPress:
    """`symbol` is pyglet's name in lower case."""
    typed = symbol.removeprefix("num_").lstrip("_")
    if keypad := _KEYPAD.get(scan_code or 0) or _KEYPAD_BY_SYMBOL.get(symbol):
        return KeyPress(typed, typed, (typed, *keypad))
    place = _US_NAMES.get(scan_code or 0)
    if place is None:
        return KeyPress(typed, typed, (typed,))
    # French and Czech keyboards, among others, have their digits on Shift.
    by_place = typed.startswith("user_key") or (place.isdigit() and not shifted)
    # A box that sends "+" presses Shift and the US keyboard's "=", whatever the layout.
    symbols = (_US_SHIFTED[place],) if shifted and place in _US_SHIFTED else ()
    return KeyPress(place if by_place else typed, typed, (*symbols, place, typed))


def report_scan_codes(window: Any) -> None:
    """Make a pyglet window send `on_scan_code` before each press or release, and None after it.

    On X11 the server's time comes with it. It is an event, because pyglet may queue several keys
    before it delivers the first. pyglet drops both, so its private tables are the only way to them.
    """
    if "on_scan_code" not in window.event_types:
        window.register_event_type("on_scan_code")

    def announce(code: int, stamp_ms: int | None, handler: Callable[..., Any], *event: Any) -> Any:
        window.dispatch_event("on_scan_code", code, stamp_ms)
        try:
            return handler(*event)
        finally:
            window.dispatch_event("on_scan_code", None, None)

    if hasattr(window, "_x_display"):
        _hook_x11(window, announce)
    elif hasattr(window, "_hwnd"):
        _hook_windows(window, announce)


def _hook_windows(window: Any, announce: Callable[..., Any]) -> None:
    handlers = window._event_handlers
    on_key = handlers[_WM_KEYDOWN]

    def on_change(message: int, virtual_key: int, details: int) -> Any:
        # The extended bit parts the arrow keys from the keypad's.
        code = details >> 16 & (_EXTENDED | 0xFF)
        return announce(code, None, on_key, message, virtual_key, details)

    for message in (_WM_KEYDOWN, _WM_KEYUP, _WM_SYSKEYDOWN, _WM_SYSKEYUP):
        handlers[message] = on_change


def _hook_x11(window: Any, announce: Callable[..., Any]) -> None:
    # pyglet tells a repeat from a press by the symbol, which Shift can change while a key is down.
    # It then counts one press twice, or loses every later one. The key code does not change.
    held: set[int] = set()
    handlers = window._event_handlers
    on_key, on_focus_out = handlers[_X_KEY_PRESS], handlers[_X_FOCUS_OUT]

    def on_press(event: Any) -> None:
        code = event.xkey.keycode
        if code not in held:
            # Text that was composed from several keys has code 0, and no release.
            held.update([code] if code else [])
            getattr(window, "pressed_keys", set()).clear()
            announce(code - 8, event.xkey.time, on_key, event)

    def on_release(event: Any) -> None:
        held.discard(event.xkey.keycode)
        announce(event.xkey.keycode - 8, event.xkey.time, on_key, event)

    def on_leaving(event: Any) -> None:
        held.clear()
        on_focus_out(event)

    handlers[_X_FOCUS_OUT] = on_leaving
    for table in (handlers, window._view_event_handlers):
        table.update({_X_KEY_PRESS: on_press, _X_KEY_RELEASE: on_release})
