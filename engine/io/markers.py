"""Sends EEG and MEG markers to a trigger box, and records in the journal what became of each.

The frame loop talks to `Markers`. That passes each `Marker` to a `MarkerPort`, which writes it on a
thread of its own so that no frame waits for the port, and hands it back with its outcome.
"""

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
from .marker_boxes import marker_box_of
from .serial import WRITE_LIMIT_S, WritablePort, open_port, require_port

# A code that would be later than this is not sent, as it would be taken for another event's.
_MAX_LATENESS_S = 0.05
# The time between attempts to reopen a lost port.
_RECONNECT_S = 0.25
# Time for the writing thread to take the GIL, which the frame thread would keep a little longer.
_HAND_OVER_S = 0.0002
# The time between checks that what was written has left the computer.
_DRAIN_POLL_S = 0.001
# How long `close` waits for the writing thread.
_CLOSING_S = 1.0
# Flips that are exactly the box's spacing apart must not count as closer through rounding.
_ROUNDING_S = 1e-6
_STUCK = "the port does not take data"


class Marker(NamedTuple):
    """A trigger code, the flip that it marks, and its outcome: the fields of a `MarkerRecord`."""

    code: int
    # The number and the time of the flip.
    frame: int
    t_s: float
    # When the system had taken the code, or else why it did not go out.
    sent_s: float | None = None
    failure: str | None = None


class MarkerPort:
    """An open trigger box, written to on a thread of its own, which reconnects it if it is lost.

    Each marker that is given to `send` comes back exactly once, and in order, from `settled`.
    """

    def __init__(
        self, table: MarkersTable, clock: Clock, delay_s: float, shared: WritablePort | None = None
    ) -> None:
        """Open and initialise the box, or raise `InputError`.

        A code goes out `delay_s` after its flip, which is the display's delay. `shared` is the port
        that is already open, if the same box sends buttons too.
        """
        self._port_name = table.port
        self._box = marker_box_of(table)
        self._clock = clock
        self._delay_s = delay_s
        self._shared = shared
        # From the frame thread to the writing thread, which stops at None.
        self._to_write: SimpleQueue[Marker | None] = SimpleQueue()
        # Back from the writing thread, with their outcomes.
        self._outcomes: deque[Marker] = deque()
        # Given to `send`, and not yet returned by `settled`.
        self._unsettled: deque[Marker] = deque()
        # When the box can take the next code or, while the port is lost, when to try it again.
        self._ready_s = 0.0
        # Why the port was last lost.
        self._failure = _STUCK
        self._closed = False
        # None while the port is lost.
        self._port: WritablePort | None = shared or require_port(
            "markers.port", self._port_name, self._box.baud
        )
        try:
            self._initialize_box(self._port)
        except OSError as error:
            self._disconnect(error)
            raise InputError(
                f'markers.port = "{self._port_name}" opens, but takes no data ({error}). Unplug '
                "the box and plug it in again."
            ) from None
        self._thread = threading.Thread(
            target=self._write_until_closed, name="markers", daemon=True
        )
        self._thread.start()

    def send(self, marker: Marker) -> None:
        """Queue a marker, and pause for a moment so that the writing thread can start on it."""
        self._unsettled.append(marker)
        self._to_write.put(marker)
        # A sleep, because on Windows a wait for a lock can last 16 ms.
        self._clock.wait_until(self._clock.now_s() + _HAND_OVER_S)

    def settled(self) -> list[Marker]:
        """Return the markers that have been sent or given up since the last call.

        After `close`, any that the writing thread has not finished count as failed.
        """
        markers = []
        while self._unsettled and (self._outcomes or self._closed):
            marker = self._unsettled.popleft()
            if self._outcomes:
                markers.append(self._outcomes.popleft())
            else:
                markers.append(marker._replace(failure=_STUCK))
        return markers

    def close(self) -> None:
        """Finish the pulses that are under way. A driver that hangs is left behind."""
        if not self._closed:
            self._to_write.put(None)
            self._thread.join(_CLOSING_S)
            self._closed = True

    def _write_until_closed(self) -> None:
        """Send each queued marker, try now and then to reopen a lost port, and at last close it."""
        while True:
            try:
                marker = self._to_write.get(timeout=None if self._port else _RECONNECT_S)
            except Empty:
                self._reconnect()
                continue
            if marker is None:
                break
            self._outcomes.append(self._send_pulse(marker))
            if not self._port and self._clock.now_s() >= self._ready_s:
                self._reconnect()
        if port := self._port:
            with suppress(OSError):
                self._clock.wait_until(self._ready_s)
                _write_if_any(port, self._box.closing)
            self._disconnect()

    def _send_pulse(self, marker: Marker) -> Marker:
        """Put a code on the lines for one pulse when it is due. Return it with its outcome."""
        port = self._port
        box = self._box
        clock = self._clock
        if not port:
            return marker._replace(failure=self._failure)
        due_s = marker.t_s + self._delay_s
        if self._ready_s > due_s + _MAX_LATENESS_S:
            return marker._replace(failure="the box was busy with earlier codes")
        start_s = max(due_s, self._ready_s)
        if start_s > clock.now_s():
            clock.wait_until(start_s)
        try:
            port.write(box.message(marker.code))
            sent_s = clock.now_s()
            clock.wait_until(sent_s + box.pulse_ms / 1000)
            self._await_empty_buffer(port)
        except OSError as error:
            self._disconnect(error)
            return marker._replace(failure=self._failure)
        self._end_pulse(port, sent_s)
        return marker._replace(sent_s=sent_s)

    def _end_pulse(self, port: WritablePort, sent_s: float) -> None:
        """Reset the lines, unless the box does that itself, and note when it is ready again."""
        box = self._box
        if not box.reset:
            self._ready_s = sent_s + box.spacing_s
            return
        try:
            port.write(box.reset)
            self._ready_s = self._clock.now_s() + box.rest_s
        except OSError as error:
            self._disconnect(error)

    def _await_empty_buffer(self, port: WritablePort) -> None:
        """Wait until what was written has left the computer, or raise `TimeoutError`.

        A write alone proves nothing: the system takes thousands of bytes for a box that is deaf.
        """
        end_s = self._clock.now_s() + WRITE_LIMIT_S
        while port.out_waiting:
            if self._clock.now_s() > end_s and port.out_waiting:
                raise TimeoutError(_STUCK)
            self._clock.wait_until(self._clock.now_s() + _DRAIN_POLL_S)

    def _initialize_box(self, port: WritablePort) -> None:
        _write_if_any(port, self._box.opening)
        self._await_empty_buffer(port)
        self._ready_s = self._clock.now_s() + self._box.rest_s

    def _reconnect(self) -> None:
        """Try once to open and initialise the box again."""
        try:
            self._port = self._shared or open_port(self._port_name, self._box.baud)
            self._initialize_box(self._port)
        # Setting up a port that is half gone raises `termios.error`, which is no OSError.
        except Exception:
            self._disconnect()

    def _disconnect(self, error: OSError | None = None) -> None:
        """Close the port. An `error` becomes the failure of the markers that cannot be sent."""
        port = self._port
        self._port = None
        if error:
            self._failure = str(error)
        if port and error:
            # Or the codes that are stuck would arrive later, at no event's time.
            with suppress(Exception):
                port.reset_output_buffer()
        if port:
            with suppress(OSError):
                port.close()
        self._ready_s = self._clock.now_s() + _RECONNECT_S


def _write_if_any(port: WritablePort, data: bytes) -> None:
    if data:
        port.write(data)


class Markers:
    """The frame loop's side of markers: it sends them, and logs each with any warning about it.

    Without a `port`, as in a dry run, markers are logged and not sent.
    """

    def __init__(
        self, table: MarkersTable | None, port: MarkerPort | None, log: Callable[..., None]
    ) -> None:
        self._port = port
        self._log = log
        self._min_spacing_s = marker_box_of(table).spacing_s if table else 0.0
        self._last_marked_flip_s = -math.inf
        # Markers that are yet to be logged, if there is no port.
        self._unsent: list[Marker] = []
        self._warnings_given: set[str] = set()

    def send(self, code: int, frame: int, flip_s: float) -> None:
        """Send the code that marks the flip with this number and time."""
        marker = Marker(int(code), frame, flip_s)
        if self._port:
            self._port.send(marker)
        else:
            self._unsent.append(marker)

    def journal(self) -> None:
        """Log the markers whose outcome has become known. Call it after each frame."""
        markers = self._port.settled() if self._port else self._unsent
        for marker in markers:
            self._log("marker", **marker._asdict())
            # The spacing is that of the flips, so that a dry run warns of it too.
            if marker.t_s - self._last_marked_flip_s < self._min_spacing_s - _ROUNDING_S:
                self._warn_once(
                    f"Some markers were less than {1000 * self._min_spacing_s:g} ms apart, which "
                    "is closer than the box can take them. Such a code goes out late, or not at "
                    "all."
                )
            self._last_marked_flip_s = marker.t_s
            if marker.failure:
                self._warn_once(f"A marker was not sent: {marker.failure}.")
        markers.clear()

    def close(self) -> None:
        """Close the port, and log the last markers."""
        if self._port:
            self._port.close()
        self.journal()

    def _warn_once(self, text: str) -> None:
        if text not in self._warnings_given:
            self._warnings_given.add(text)
            self._log("warning", text=text)
