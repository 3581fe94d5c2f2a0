"""Writes markers to a trigger box on a thread of its own, so that no frame waits for the port."""

import math
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import NamedTuple

from ..clock import Clock
from ..config.rig import MarkersTable
from ..errors import InputError
from .marker_boxes import box_of
from .serial import WRITE_LIMIT_S, Outlet, open_port, require_port

# A later code would be taken for another event's.
_STALE_S = 0.05
_RECONNECT_S = 0.25
# Time for the writer to take the GIL, which the frame thread would keep a little longer.
_HAND_OVER_S = 0.0002
_CLOSING_S = 1.0
_STUCK = "the port does not take data"


class Marker(NamedTuple):
    code: int
    # Of the flip.
    frame: int
    t_s: float
    # When the system had taken the code, or why it did not go out.
    sent_s: float | None = None
    failure: str | None = None


class MarkerPort:
    """Each marker that is given to `send` comes back once from `settled`."""

    def __init__(
        self, table: MarkersTable, clock: Clock, delay_s: float, shared: Outlet | None = None
    ) -> None:
        """`shared` is the open port of a box that sends buttons too."""
        self._shared = shared
        self._name, self._box = table.port, box_of(table)
        self._clock, self._delay_s = clock, delay_s
        self._waiting: SimpleQueue[Marker | None] = SimpleQueue()
        self._done: deque[Marker] = deque()
        self._owed: deque[Marker] = deque()
        self._free_s, self._failure, self._closed = 0.0, _STUCK, False
        self._port: Outlet | None = shared or require_port(
            "markers.port", self._name, self._box.baud
        )
        try:
            self._greet(self._port)
        except OSError as error:
            self._drop(error)
            raise InputError(
                f'markers.port = "{self._name}" opens, but takes no data ({error}). Unplug the '
                "box and plug it in again."
            ) from None
        self._thread = threading.Thread(target=self._serve, name="markers", daemon=True)
        self._thread.start()

    def send(self, marker: Marker) -> None:
        self._owed.append(marker)
        self._waiting.put(marker)
        # A sleep, because on Windows a wait for a lock can last 16 ms.
        self._clock.wait_until(self._clock.now_s() + _HAND_OVER_S)

    def settled(self) -> list[Marker]:
        """Those that have been sent or given up since the last call."""
        markers = []
        while self._owed and (self._done or self._closed):
            owed = self._owed.popleft()
            markers.append(self._done.popleft() if self._done else owed._replace(failure=_STUCK))
        return markers

    def close(self) -> None:
        """Finish the pulses that are under way. A driver that hangs is left behind."""
        if not self._closed:
            self._waiting.put(None)
            self._thread.join(_CLOSING_S)
            self._closed = True

    def _serve(self) -> None:
        while True:
            try:
                marker = self._waiting.get(timeout=None if self._port else _RECONNECT_S)
            except Empty:
                self._reconnect()
                continue
            if marker is None:
                break
            self._done.append(self._pulse(marker))
            if not self._port and self._clock.now_s() >= self._free_s:
                self._reconnect()
        if port := self._port:
            with suppress(OSError):
                self._clock.wait_until(self._free_s)
                self._write(port, self._box.closing)
            self._drop(None)

    def _pulse(self, marker: Marker) -> Marker:
        port, box, clock = self._port, self._box, self._clock
        if not port:
            return marker._replace(failure=self._failure)
        due_s = marker.t_s + self._delay_s
        if self._free_s > due_s + _STALE_S:
            return marker._replace(failure="the box was busy with earlier codes")
        if (start_s := max(due_s, self._free_s)) > clock.now_s():
            clock.wait_until(start_s)
        try:
            port.write(box.message(marker.code))
            sent_s = clock.now_s()
            clock.wait_until(sent_s + box.pulse_ms / 1000)
            self._drain(port)
        except OSError as error:
            self._drop(error)
            return marker._replace(failure=self._failure)
        try:
            self._write(port, box.reset)
            self._free_s = clock.now_s() + box.rest_s if box.reset else sent_s + box.spacing_s
        except OSError as error:
            self._drop(error)
        return marker._replace(sent_s=sent_s)

    def _write(self, port: Outlet, data: bytes) -> None:
        if data:
            port.write(data)

    def _drain(self, port: Outlet) -> None:
        """The system takes thousands of bytes for a box that has stopped listening."""
        end_s = self._clock.now_s() + WRITE_LIMIT_S
        while port.out_waiting:
            if self._clock.now_s() > end_s and port.out_waiting:
                raise TimeoutError(_STUCK)
            self._clock.wait_until(self._clock.now_s() + 0.001)

    def _greet(self, port: Outlet) -> None:
        self._write(port, self._box.opening)
        self._drain(port)
        self._free_s = self._clock.now_s() + self._box.rest_s

    def _reconnect(self) -> None:
        try:
            self._port = self._shared or open_port(self._name, self._box.baud)
            self._greet(self._port)
        # Setting up a port that is half gone raises `termios.error`, which is no OSError.
        except Exception:
            self._drop(None)

    def _drop(self, error: OSError | None) -> None:
        port, self._port = self._port, None
        self._failure = str(error) if error else self._failure
        if port and error:
            # Or the codes that are stuck would arrive later, at no event's time.
            with suppress(Exception):
                port.reset_output_buffer()
        if port:
            with suppress(OSError):
                port.close()
        self._free_s = self._clock.now_s() + _RECONNECT_S


class Markers:
    def __init__(
        self, table: MarkersTable | None, port: MarkerPort | None, log: Callable[..., None]
    ) -> None:
        self._port, self._log = port, log
        self._spacing_s = box_of(table).spacing_s if table else 0.0
        self._latest_s = -math.inf
        self._unsent: list[Marker] = []
        self._said: set[str] = set()

    def send(self, code: int, frame: int, swap_s: float) -> None:
        marker = Marker(int(code), frame, swap_s)
        (self._port.send if self._port else self._unsent.append)(marker)

    def journal(self) -> None:
        """After each frame."""
        markers = self._port.settled() if self._port else self._unsent
        for marker in markers:
            self._log("marker", **marker._asdict())
            # From the flips, so that a dry run tells of it too.
            if marker.t_s - self._latest_s < self._spacing_s - 1e-6:
                self._warn(
                    f"Some markers were less than {1000 * self._spacing_s:g} ms apart, which is "
                    "closer than the box can take them. Such a code goes out late, or not at all."
                )
            self._latest_s = marker.t_s
            if marker.failure:
                self._warn(f"A marker was not sent: {marker.failure}.")
        markers.clear()

    def close(self) -> None:
        if self._port:
            self._port.close()
        self.journal()

    def _warn(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._log("warning", text=text)
