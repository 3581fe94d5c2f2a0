"""Reads triggers and buttons on a thread of its own, so that each has the time it arrived."""

import threading
from collections import deque
from collections.abc import Callable

from .box_keys import decoder_of
from .clock import Clock
from .config.rig import BoxTable
from .inputs import Inputs, KeyChange
from .ports import SharedPort

_RECONNECT_S = 0.25
_CLOSING_S = 1.0


class BoxPort:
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
