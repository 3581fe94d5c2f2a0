"""Turns a window's key and mouse events into `Inputs`, in the rig's pixels."""

import pyglet

from ..geometry import Point
from ..io.inputs import Inputs
from ..system.key_times import key_age
from ..system.keyboard import name_key, report_scan_codes
from .renderer import fit


class WindowEvents:
    """In a passive window, such as a simulated participant's, only Esc and D get through."""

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
        self._confined = False
        # Side by side, a pointer that is seen counts from the centre of the picture it is over.
        self.origins_px: list[Point] = [(0, 0)]
        # A pointer that is seen means what it is over. A hidden one follows the hand, unmirrored.
        self.signs = 1, 1
        self._scan_code: int | None = None
        self._stamp_ms: int | None = None
        # The name under which each key went down. Shift, or what is wanted, may change meanwhile.
        self._down: dict[tuple[str, int | None], str] = {}
        self._age = key_age(window)
        inputs.key_stamps = "event" if self._age else "frame"
        report_scan_codes(window)
        if passive:
            window.push_handlers(self.on_scan_code, self.on_key_press, self.on_close)
            window.push_handlers(self.on_key_release)
        else:
            window.push_handlers(self)

    def take_mouse(self, *, confine: bool, visible: bool) -> None:
        # A confined pointer is always hidden.
        self._confined = confine and not visible
        self._window.set_mouse_visible(visible)
        if self._confined:
            self._window.set_exclusive_mouse(True)

    def on_scan_code(self, code: int | None, stamp_ms: int | None) -> None:
        self._scan_code, self._stamp_ms = code, stamp_ms

    def on_key_press(self, symbol: int | None, modifiers: int) -> bool:
        key = pyglet.window.key
        name = key.symbol_string(symbol).lower() if symbol else "unknown"
        press = name_key(name, self._scan_code, shifted=bool(modifiers & key.MOD_SHIFT))
        if not self._passive or press.name in ("escape", "d"):
            held = {"shift": key.MOD_SHIFT, "ctrl": key.MOD_CTRL, "alt": key.MOD_ALT}
            words = tuple(word for word, bit in held.items() if modifiers & bit)
            self._down[self._which(symbol)] = self._inputs.strike(press, words, self._age_s())
            # Text that was composed from several keys has no key of its own to come up.
            if (self._scan_code or 0) < 0:
                self.on_key_release(symbol, modifiers)
        # Handled, or pyglet would close the window on Esc.
        return True

    def on_text(self, text: str) -> None:
        self._inputs.retype(text.lower())

    def on_key_release(self, symbol: int | None, modifiers: int) -> None:
        name = self._down.pop(self._which(symbol), None)
        if name and name not in self._down.values():
            self._inputs.release(name, self._age_s())

    def _which(self, symbol: int | None) -> tuple[str, int | None]:
        return ("symbol", symbol) if self._scan_code is None else ("place", self._scan_code)

    def _age_s(self) -> float | None:
        return self._age(self._stamp_ms) if self._age else None

    def warp(self, point_px: Point) -> None:
        # A confined pointer reports only its movements.
        if not self._confined:
            scale, left, bottom = fit(self._rig_px, self._window.get_framebuffer_size())
            point_px = point_px[0] + self.origins_px[0][0], point_px[1] + self.origins_px[0][1]
            x = round(left + (self.signs[0] * point_px[0] + self._rig_px[0] / 2) * scale)
            y = round(bottom + (self.signs[1] * point_px[1] + self._rig_px[1] / 2) * scale)
            # Every system's window has it, though their base class does not.
            self._window.set_mouse_position(x, y)  # type: ignore[attr-defined]

    def on_close(self) -> bool:
        self._inputs.press("escape")
        return True

    def on_activate(self) -> None:
        self._inputs.set_focus(focused=True)

    def on_deactivate(self) -> None:
        self._down.clear()
        self._inputs.set_focus(focused=False)

    def on_mouse_motion(self, x: float, y: float, dx: float, dy: float) -> None:
        scale, left, bottom = fit(self._rig_px, self._window.get_framebuffer_size())
        if self._confined:
            x_px, y_px = self._inputs.pointer_px
            self._inputs.move_to(x_px + dx / scale, y_px + dy / scale)
        else:
            width, height = self._rig_px
            x_px, y_px = (x - left) / scale - width / 2, (y - bottom) / scale - height / 2
            x_px, y_px = self.signs[0] * x_px, self.signs[1] * y_px
            origin_px = self.origins_px[-1 if x_px >= 0 else 0]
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
