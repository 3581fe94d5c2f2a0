"""Hands each marked frame's code to the port, if there is one, and journals what became of it."""

import math
from collections.abc import Callable

from .boxes import box_of
from .config.rig import MarkersTable
from .marker_port import Marker, MarkerPort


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
