"""What each kind of trigger box must be sent, and how often it can take a code."""

from dataclasses import dataclass, replace

from ..config.rig import MarkersTable


@dataclass(frozen=True)
class MarkerBox:
    baud: int
    pulse_ms: int = 5
    # With the lines at zero, between two pulses. By default as long as a pulse, since an
    # amplifier has to sample both.
    rest_ms: int | None = None
    opening: bytes = b"\0"
    before_code: bytes = b""
    after_code: bytes = b""
    # Ends a pulse, unless the box does that itself.
    reset: bytes = b"\0"
    closing: bytes = b""

    @property
    def rest_s(self) -> float:
        return (self.rest_ms or self.pulse_ms) / 1000

    @property
    def spacing_s(self) -> float:
        """The least time from one code to the next."""
        return self.pulse_ms / 1000 + self.rest_s

    def message(self, code: int) -> bytes:
        return self.before_code + bytes([code]) + self.after_code


_BOXES = {
    "plain": MarkerBox(115_200),
    "triggerbox": MarkerBox(9600, closing=b"\xff"),
    "triggerbox-plus": MarkerBox(2_000_000, closing=b"\xff"),
    "biosemi": MarkerBox(115_200, 8, rest_ms=2, opening=b"", reset=b""),
    "mmbt-s": MarkerBox(9600, 8),
    "cedrus": MarkerBox(115_200, before_code=b"mh", after_code=b"\0", reset=b""),
}


def box_of(table: MarkersTable) -> MarkerBox:
    box = _BOXES[table.kind]
    box = replace(box, baud=table.baud or box.baud, pulse_ms=table.pulse_ms or box.pulse_ms)
    if table.kind == "cedrus":
        return replace(box, opening=b"mp" + box.pulse_ms.to_bytes(4, "little"))
    return box
