"""Turns a window's key and mouse events into `Inputs`, in the rig's pixels.

The rig's pixels count from the screen's centre, and a window's from its bottom left. In both, y
points up.
"""

import pyglet

from ..geometry import Point
from ..io.inputs import Inputs
from ..system.key_times import key_age
from ..system.keyboard import name_key, report_scan_codes
from .renderer import fit


class WindowEvents:
    """The handlers for one window's events. pyglet calls each `on_` method by its name.

    In a `passive` window, such as a simulated participant's, only Esc and D get through.
    """

    def __init__(
        self,
        window: "pyglet.window.BaseWindow",
        inputs: Inputs,
        rig_px: tuple[int, int],
        passive: bool,
    ) -> None:
        self._window = window
        self._inputs = inputs
        self._rig_px = rig_px
        self._passive = passive
        # The pointer is held in the window, and reports only its movements.
        self._confined = False
        # The centre of the picture, or of each eye's in side-by-side stereo, from left to right. A
        # visible pointer's position counts from the centre of the picture that it is over.
        self.origins_px: list[Point] = [(0, 0)]
        # -1 for each of x and y that is mirrored. A visible pointer means what it is over, so it is
        # mirrored too. A hidden one follows the hand, unmirrored.
        self.signs = 1, 1
        # The physical key and the system's timestamp of the key event that is being handled.
        self._scan_code: int | None = None
        self._stamp_ms: int | None = None
        # The name under which each key went down. Shift, or what is wanted, may change meanwhile.
        self._names_of_keys_down: dict[tuple[str, int | None], str] = {}
        self._age_of_stamp = key_age(window)
        inputs.key_stamps = "event" if self._age_of_stamp else "frame"
        report_scan_codes(window)
        if passive:
            window.push_handlers(self.on_scan_code, self.on_key_press, self.on_close)
            window.push_handlers(self.on_key_release)
        else:
            window.push_handlers(self)

    def take_mouse(self, *, confine: bool, visible: bool) -> None:
        """Show or hide the pointer, and confine it to the window if it is hidden and `confine`."""
        self._confined = confine and not visible
        self._window.set_mouse_visible(visible)
        if self._confined:
            self._window.set_exclusive_mouse(True)

    def on_scan_code(self, code: int | None, stamp_ms: int | None) -> None:
        """Note the physical key and the timestamp of the press or release that comes next."""
        self._scan_code = code
        self._stamp_ms = stamp_ms

    def on_key_press(self, symbol: int | None, modifiers: int) -> bool:
        key = pyglet.window.key
        name = key.symbol_string(symbol).lower() if symbol else "unknown"
        press = name_key(name, self._scan_code, shifted=bool(modifiers & key.MOD_SHIFT))
        if not self._passive or press.name in ("escape", "d"):
            bits = {"shift": key.MOD_SHIFT, "ctrl": key.MOD_CTRL, "alt": key.MOD_ALT}
            held = tuple(modifier for modifier, bit in bits.items() if modifiers & bit)
            pressed_as = self._inputs.strike(press, held, self._event_age_s())
            self._names_of_keys_down[self._key_identity(symbol)] = pressed_as
            # Text that was composed from several keys has no key of its own to come up.
            is_composed = self._scan_code is not None and self._scan_code < 0
            if is_composed:
                self.on_key_release(symbol, modifiers)
        # Handled, or pyglet would close the window on Esc.
        return True

    def on_text(self, text: str) -> None:
        self._inputs.retype(text.lower())

    def on_key_release(self, symbol: int | None, modifiers: int) -> None:
        """Release the key under the name it was pressed as, unless another of that name is down."""
        name = self._names_of_keys_down.pop(self._key_identity(symbol), None)
        if name and name not in self._names_of_keys_down.values():
            self._inputs.release(name, self._event_age_s())

    def _key_identity(self, symbol: int | None) -> tuple[str, int | None]:
        """Return what matches a release with its press: the scan code, or else the symbol."""
        return ("symbol", symbol) if self._scan_code is None else ("place", self._scan_code)

    def _event_age_s(self) -> float | None:
        """Return how long ago the key event happened, or None if the system does not say."""
        return self._age_of_stamp(self._stamp_ms) if self._age_of_stamp else None

    def warp(self, point_px: Point) -> None:
        """Move the system's pointer to a point in the rig's pixels, unless it is confined."""
        if self._confined:
            return
        scale, left, bottom = fit(self._rig_px, self._window.get_framebuffer_size())
        width, height = self._rig_px
        origin_px = self.origins_px[0]
        x_px = self.signs[0] * (point_px[0] + origin_px[0])
        y_px = self.signs[1] * (point_px[1] + origin_px[1])
        x = round(left + (x_px + width / 2) * scale)
        y = round(bottom + (y_px + height / 2) * scale)
        # Every system's window has this method, though their base class does not.
        self._window.set_mouse_position(x, y)  # type: ignore[attr-defined]

    def on_close(self) -> bool:
        """Treat closing the window as Esc, and keep pyglet from closing it."""
        self._inputs.press("escape")
        return True

    def on_activate(self) -> None:
        self._inputs.set_focus(focused=True)

    def on_deactivate(self) -> None:
        self._names_of_keys_down.clear()
        self._inputs.set_focus(focused=False)

    def on_mouse_motion(self, x: float, y: float, dx: float, dy: float) -> None:
        """Move the pointer of `Inputs`. The arguments are in the window's pixels."""
        scale, left, bottom = fit(self._rig_px, self._window.get_framebuffer_size())
        if self._confined:
            x_px, y_px = self._inputs.pointer_px
            self._inputs.move_to(x_px + dx / scale, y_px + dy / scale)
        else:
            width, height = self._rig_px
            x_px, y_px = (x - left) / scale - width / 2, (y - bottom) / scale - height / 2
            x_px, y_px = self.signs[0] * x_px, self.signs[1] * y_px
            # The centre of the right picture or of the left one. Without stereo they are the same.
            origin_px = self.origins_px[-1] if x_px >= 0 else self.origins_px[0]
            self._inputs.move_to(x_px - origin_px[0], y_px - origin_px[1])

    def on_mouse_drag(self, x: float, y: float, dx: float, dy: float, *_: int) -> None:
        self.on_mouse_motion(x, y, dx, dy)

    def on_mouse_press(self, x: float, y: float, button: int, modifiers: int) -> None:
        self.on_mouse_motion(x, y, 0, 0)
        if button == pyglet.window.mouse.LEFT:
            self._inputs.left_button_down = True
            self._inputs.click()
        elif button == pyglet.window.mouse.RIGHT:
            self._inputs.right_button_down = True

    def on_mouse_release(self, x: float, y: float, button: int, modifiers: int) -> None:
        if button == pyglet.window.mouse.LEFT:
            self._inputs.left_button_down = False
        elif button == pyglet.window.mouse.RIGHT:
            self._inputs.right_button_down = False
