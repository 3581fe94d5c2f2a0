"""Reads a scanner interface or a button box on a serial port, and delivers its bytes as keys.

A `Decoder` knows what the bytes of one kind of box mean. `ButtonBox` runs one on a thread of its
own, which times each key as it arrives, and hands the keys to the frame thread. docs/boxes.md
lists the kinds and their keys.
"""

import re
import threading
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from ..clock import Clock
from ..config.rig import BoxTable, box_keys
from ..system.keyboard import SYMBOL_NAMES
from .inputs import Inputs, KeyChange
from .keys import TRIGGER
from .serial import SharedPort

# A key's name, and True for a press or False for a release.
DecodedKey = tuple[str, bool]

_CHARACTERS_BY_KEY = {
    **{name: character for character, name in SYMBOL_NAMES.items()},
    "add": "+",
    "subtract": "-",
    "multiply": "*",
    "divide": "/",
    "decimal": ".",
    "grave": "`",
    "pound": "#",
    "box_e": "e",
}
# Keys that type nothing, and that a rig file writes as <name>.
_NAMED_KEY = re.compile(
    r"f\d\d?|left|right|up|down|return|enter|tab|page(up|down)|home|end|insert|delete"
)

_IGNORED_BYTES = b"\0\r\n"
_SYNCBOX_KEYS = {ord("s"): TRIGGER} | {ord(letter): letter for letter in "abcd"}
# By the value of each line's bit in a fORP's byte.
_FORP_KEYS_BY_BIT = {16: TRIGGER, 1: "1", 2: "2", 4: "3", 8: "4"}
_XID_PACKET_BYTES = 6

# The time between attempts to reopen a lost port.
_RECONNECT_S = 0.25
# How long `close` waits for the reading thread.
_CLOSING_S = 1.0


def key_of(byte: int) -> str:
    """Return the name of the key that types this byte, or "byte_N" if it is nothing visible.

    The name is never an experimenter's key: E is "box_e", and Esc, Backspace and Space are bytes.
    """
    if not ord(" ") < byte <= ord("~"):
        return f"byte_{byte}"
    character = chr(byte).lower()
    return "box_e" if character == "e" else SYMBOL_NAMES.get(character, character)


def character_of(key: str) -> str | None:
    """Return how a rig file writes a key, such as "+" or "<f5>", or None if it cannot."""
    if key.startswith("byte_"):
        return chr(int(key.removeprefix("byte_")))
    if _NAMED_KEY.fullmatch(key):
        return f"<{key}>"
    return key if len(key) == 1 else _CHARACTERS_BY_KEY.get(key)


class Decoder(Protocol):
    """Turns the bytes of one kind of box into presses and releases."""

    def feed(self, data: bytes) -> Iterator[DecodedKey]:
        """Yield the presses and releases in the next bytes, which may end inside a packet."""


class _CharacterDecoder:
    """Decodes a box that sends one byte for each press. It has no releases, so one is added."""

    def __init__(self, keys_by_byte: dict[int, str]) -> None:
        self._keys_by_byte = keys_by_byte

    def feed(self, data: bytes) -> Iterator[DecodedKey]:
        for byte in data:
            if key := self._keys_by_byte.get(byte):
                yield key, True
                yield key, False


class _ForpDecoder:
    """Decodes a fORP. Each byte is the state of all lines, whether streamed or sent on a change."""

    def __init__(self) -> None:
        self._lines = 0

    def feed(self, data: bytes) -> Iterator[DecodedKey]:
        for lines in data:
            changed = lines ^ self._lines
            self._lines = lines
            for bit, key in _FORP_KEYS_BY_BIT.items():
                if changed & bit:
                    yield key, bool(lines & bit)


class _CedrusDecoder:
    """Decodes a Cedrus box's XID packets: "k", a byte for the key, and four of the box's time."""

    def __init__(self) -> None:
        self._packet = b""

    def feed(self, data: bytes) -> Iterator[DecodedKey]:
        for byte in data:
            if self._packet or byte == ord("k"):
                self._packet += bytes([byte])
            if len(self._packet) == _XID_PACKET_BYTES:
                key_byte = self._packet[1]
                self._packet = b""
                yield _decode_xid_key(key_byte)


def _decode_xid_key(byte: int) -> DecodedKey:
    """Decode bits 0 to 3 as the port, bit 4 as a press, and bits 5 to 7 as the key, 0 being 8."""
    port = byte & 0x0F
    pressed = bool(byte & 0x10)
    number = (byte >> 5) or 8
    # Only port 0 has buttons. The others are light sensors and input lines.
    name = f"input{port}_{number}" if port else str(number)
    return name, pressed


def decoder_of(table: BoxTable) -> Decoder:
    """Return a new decoder for the rig's kind of box."""
    if table.kind == "forp":
        return _ForpDecoder()
    if table.kind == "cedrus":
        return _CedrusDecoder()
    if table.kind == "syncbox":
        return _CharacterDecoder(_SYNCBOX_KEYS)
    keys_by_byte = {byte: key_of(byte) for byte in range(256) if byte not in _IGNORED_BYTES}
    # A trigger that no key types would otherwise have no name that an experiment knows.
    trigger_bytes = [ord(key) for key in box_keys(table.trigger_keys) if len(key) == 1]
    for byte in trigger_bytes:
        if byte < 256 and key_of(byte).startswith(("byte_", "box_")):
            keys_by_byte[byte] = TRIGGER
    return _CharacterDecoder(keys_by_byte)


class _ConnectionChange(NamedTuple):
    t_s: float
    connected: bool


class ButtonBox:
    """An open box, read on a thread of its own, which reconnects it after it was unplugged.

    `greeting` is sent each time that it is reconnected, for a box that also takes markers.
    """

    def __init__(self, table: BoxTable, clock: Clock, greeting: bytes = b"") -> None:
        assert table.port
        self.port = SharedPort("box.port", table.port, table.port_baud)
        self._table = table
        self._clock = clock
        self._greeting = greeting
        # The reading thread appends to these two, and the frame thread takes from them.
        self._changes: deque[KeyChange] = deque()
        self._news: deque[_ConnectionChange] = deque()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._read_until_closed, name="box", daemon=True)
        self._thread.start()

    def discard(self) -> None:
        """Drop the keys so far, so that none from before the run is a trigger or a response."""
        self._changes.clear()

    def deliver(self, inputs: Inputs, log: Callable[..., None]) -> None:
        """Pass new keys to `inputs`, and log any loss or return of the port.

        This runs on the frame thread, and never touches the port.
        """
        while self._changes:
            inputs.receive(self._changes.popleft())
        while self._news:
            self._log_connection(self._news.popleft(), log)

    def close(self) -> None:
        """Stop reading and close the port. A driver that hangs is left behind."""
        self._closing.set()
        self._thread.join(_CLOSING_S)

    def _log_connection(self, change: _ConnectionChange, log: Callable[..., None]) -> None:
        """Log a notice for the experimenter's window, and a warning for the result."""
        box = f"The box on {self._table.port}"
        when = f"{change.t_s:.1f} s into the run"
        if change.connected:
            log("notice", text=f"{box} is connected again.", good=True)
            log("warning", text=f"{box} was connected again {when}.")
        else:
            lost = "Triggers and buttons were lost while it was away."
            log("notice", text=f"{box} is disconnected. Plug it in again.")
            log("warning", text=f"{box} was disconnected {when}. {lost}")

    def _read_until_closed(self) -> None:
        while not self._closing.is_set():
            self._read_keys()
            self.port.disconnect()
            self._await_reconnection()
        self.port.disconnect()

    def _read_keys(self) -> None:
        """Queue keys until `close` or until the port fails, which releases any that are down."""
        decoder = decoder_of(self._table)
        held: set[str] = set()
        try:
            while not self._closing.is_set():
                data = self.port.read()
                t_s = self._clock.now_s()
                for key, pressed in decoder.feed(data):
                    self._changes.append(KeyChange(key, pressed, t_s))
                    if pressed:
                        held.add(key)
                    else:
                        held.discard(key)
        except OSError:
            t_s = self._clock.now_s()
            self._changes.extend(
                [KeyChange(key, pressed=False, t_s=t_s, assumed=True) for key in sorted(held)]
            )
            self._news.append(_ConnectionChange(t_s, connected=False))

    def _await_reconnection(self) -> None:
        """Try to open the port again, until that works or until `close`."""
        while not self._closing.wait(_RECONNECT_S):
            if self.port.reconnect(self._greeting):
                self._news.append(_ConnectionChange(self._clock.now_s(), connected=True))
                return
