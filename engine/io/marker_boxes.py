"""What each kind of trigger box must be sent, and how often it can take a code."""

from dataclasses import dataclass, replace

from ..config.rig import MarkersTable


@dataclass(frozen=True)
class MarkerBox:
    """The timing of one kind of box, and the bytes that it is sent."""

    baud: int
    pulse_ms: int = 5
    # The time with the lines at zero between two pulses. By default it is as long as a pulse,
    # since an amplifier has to sample both.
    rest_ms: int | None = None
    # Sent when the port has been opened.
    opening: bytes = b"\0"
    # Sent on either side of each code's byte.
    before_code: bytes = b""
    after_code: bytes = b""
    # Sent to end a pulse. It is empty if the box does that itself.
    reset: bytes = b"\0"
    # Sent before the port is closed.
    closing: bytes = b""

    @property
    def rest_s(self) -> float:
        return (self.rest_ms or self.pulse_ms) / 1000

    @property
    def spacing_s(self) -> float:
        """The least time from one code to the next."""
        return self.pulse_ms / 1000 + self.rest_s

    def message(self, code: int) -> bytes:
        """Return the bytes that put a code on the lines."""
        return self.before_code + bytes([code]) + self.after_code


# By `markers.kind`. docs/markers.md names the makers.
_BOXES = {
    "plain": MarkerBox(baud=115_200),
    "triggerbox": MarkerBox(baud=9600, closing=b"\xff"),
    "triggerbox-plus": MarkerBox(baud=2_000_000, closing=b"\xff"),
    "biosemi": MarkerBox(baud=115_200, pulse_ms=8, rest_ms=2, opening=b"", reset=b""),
    "mmbt-s": MarkerBox(baud=9600, pulse_ms=8),
    "cedrus": MarkerBox(baud=115_200, before_code=b"mh", after_code=b"\0", reset=b""),
}


def marker_box_of(table: MarkersTable) -> MarkerBox:
    """Return the rig's kind of box, with the rig's own baud rate and pulse length if given."""
    box = _BOXES[table.kind]
    box = replace(box, baud=table.baud or box.baud, pulse_ms=table.pulse_ms or box.pulse_ms)
    if table.kind == "cedrus":
        # This box ends its pulses itself, so it is told their length: "mp", then the ms.
        return replace(box, opening=b"mp" + box.pulse_ms.to_bytes(4, "little"))
    return box
