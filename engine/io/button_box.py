"""What the bytes of each kind of scanner interface or button box mean, as keys."""

import re
import threading
from collections import deque
from collections.abc import Callable, Iterator
from typing import Protocol

from ..clock import Clock
from ..config.rig import BoxTable, box_keys
from ..system.keyboard import SYMBOL_NAMES
from .inputs import Inputs, KeyChange
from .serial import SharedPort

TRIGGER = "trigger"
# A key's name, and whether it went down.
Change = tuple[str, bool]

_CHARACTERS = {name: character for character, name in SYMBOL_NAMES.items()} | {
    **{"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "decimal": "."},
    **{"grave": "`", "pound": "#", "box_e": "e"},
}
_NAMED = re.compile(
    r"f\d\d?|left|right|up|down|return|enter|tab|page(up|down)|home|end|insert|delete"
)
_PADDING = b"\0\r\n"
_FORP_BITS = {16: TRIGGER, 1: "1", 2: "2", 4: "3", 8: "4"}
_SYNCBOX = {ord("s"): TRIGGER} | {ord(letter): letter for letter in "abcd"}
_XID_BYTES = 6


def key_of(byte: int) -> str:
    """Never a key of the operator's: E is "box_e", and Esc, Backspace and Space are bytes."""
    if not ord(" ") < byte <= ord("~"):
        return f"byte_{byte}"
    character = chr(byte).lower()
    return "box_e" if character == "e" else SYMBOL_NAMES.get(character, character)


def character_of(key: str) -> str | None:
    """How a rig names that key, if it can."""
    if key.startswith("byte_"):
        return chr(int(key.removeprefix("byte_")))
    if _NAMED.fullmatch(key):
        return f"<{key}>"
    return key if len(key) == 1 else _CHARACTERS.get(key)


class Decoder(Protocol):
    def feed(self, data: bytes) -> Iterator[Change]: ...


class _Characters:
    """These boxes say nothing of a release, so each key comes up at once."""

    def __init__(self, keys: dict[int, str]) -> None:
        self._keys = keys

    def feed(self, data: bytes) -> Iterator[Change]:
        for byte in data:
            if key := self._keys.get(byte):
                yield from ((key, True), (key, False))


class _Forp:
    """Each byte is the state of all lines, whether streamed or sent on a change."""

    def __init__(self) -> None:
        self._state = 0

    def feed(self, data: bytes) -> Iterator[Change]:
        for byte in data:
            changed, self._state = byte ^ self._state, byte
            yield from ((key, bool(byte & bit)) for bit, key in _FORP_BITS.items() if changed & bit)


class _Cedrus:
    """An XID packet is `k`, a byte of port, direction and key, and four bytes of the box's time."""

    def __init__(self) -> None:
        self._packet = b""

    def feed(self, data: bytes) -> Iterator[Change]:
        for byte in data:
            if self._packet or byte == ord("k"):
                self._packet += bytes([byte])
            if len(self._packet) == _XID_BYTES:
                facts, self._packet = self._packet[1], b""
                port, key = facts & 0x0F, facts >> 5 or 8
                # The other ports are light sensors and input lines, which are no buttons.
                yield f"input{port}_{key}" if port else str(key), bool(facts & 0x10)


def decoder_of(table: BoxTable) -> Decoder:
    if table.kind == "forp":
        return _Forp()
    if table.kind == "cedrus":
        return _Cedrus()
    if table.kind == "syncbox":
        return _Characters(_SYNCBOX)
    keys = {byte: key_of(byte) for byte in range(256) if byte not in _PADDING}
    # A trigger that no key types would otherwise have no name that an experiment knows.
    for byte in (ord(key) for key in box_keys(table.trigger_keys) if len(key) == 1):
        if byte < 256 and key_of(byte).startswith(("byte_", "box_")):
            keys[byte] = TRIGGER
    return _Characters(keys)


_RECONNECT_S = 0.25
_CLOSING_S = 1.0


class ButtonBox:
    """`greeting` is sent whenever the box is plugged in again."""

    def __init__(self, table: BoxTable, clock: Clock, greeting: bytes = b"") -> None:
        assert table.port
        self.port = SharedPort("box.port", table.port, table.port_baud)
        self._table, self._clock, self._greeting = table, clock, greeting
        self._changes: deque[KeyChange] = deque()
        # When the port was lost (True) or came back.
        self._news: deque[tuple[float, bool]] = deque()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="box", daemon=True)
        self._thread.start()

    def discard(self) -> None:
        """What came before the run triggers and answers nothing."""
        self._changes.clear()

    def deliver(self, inputs: Inputs, log: Callable[..., None]) -> None:
        """On the frame thread. It never touches the port."""
        while self._changes:
            inputs.receive(self._changes.popleft())
        while self._news:
            t_s, lost = self._news.popleft()
            box = f"The box on {self._table.port}"
            if lost:
                log("notice", text=f"{box} is disconnected. Plug it in again.")
                words = "was disconnected {}. Triggers and buttons were lost while it was away."
            else:
                log("notice", text=f"{box} is connected again.", good=True)
                words = "was connected again {}."
            log("warning", text=f"{box} {words.format(f'{t_s:.1f} s into the run')}")

    def close(self) -> None:
        """A driver that hangs is left behind."""
        self._closing.set()
        self._thread.join(_CLOSING_S)

    def _serve(self) -> None:
        while not self._closing.is_set():
            self._listen()
            self.port.disconnect()
            while not self._closing.wait(_RECONNECT_S):
                if self.port.reconnect(self._greeting):
                    self._news.append((self._clock.now_s(), False))
                    break
        self.port.disconnect()

    def _listen(self) -> None:
        """Until the run ends or the port fails."""
        decoder, held = decoder_of(self._table), set[str]()
        try:
            while not self._closing.is_set():
                data = self.port.read()
                t_s = self._clock.now_s()
                for key, pressed in decoder.feed(data):
                    self._changes.append(KeyChange(key, pressed, t_s))
                    (held.add if pressed else held.discard)(key)
        except OSError:
            t_s = self._clock.now_s()
            self._changes.extend([KeyChange(key, False, t_s, True) for key in sorted(held)])
            self._news.append((t_s, True))
