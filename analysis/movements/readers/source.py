"""What a reader finds in a gaze file, and what the user says about one."""

import math
from dataclasses import dataclass, field

import numpy as np

from ....engine.geometry import Floats

MS_PER_UNIT = {"s": 1000.0, "ms": 1.0, "us": 1e-3, "ns": 1e-6}
UNITS = ("px", "fraction", "deg")


@dataclass(frozen=True)
class Reading:
    """All but `recording` describe a table."""

    # Time, x and y. One name for both x and y is a column of pairs.
    columns: tuple[str, ...] = ()
    time_unit: str | None = None
    unit: str | None = None
    # A column, and then the values in it that mark a good sample.
    valid: tuple[str, ...] = ()
    recording: int | None = None


@dataclass
class Source:
    name: str
    # For each eye, rows of t_ms, x and y as written. The eye is "" if the file does not name it.
    samples: dict[str, Floats]
    # None if the file does not say.
    origin: str | None = None
    # Left, top, right and bottom of the screen, if the file gives them.
    screen: tuple[float, ...] | None = None
    distance_cm: float | None = None
    unit: str = "px"
    # Whether lost gaze may have been written as a number.
    marked: bool = True
    notes: list[str] = field(default_factory=list)


def end_to_end(recordings: list[dict[str, Floats]]) -> tuple[dict[str, Floats], list[str]]:
    """Recordings on one clock, a second or two apart where theirs started again, and a note."""
    end_ms, moved = -math.inf, []
    for number, recording in enumerate(recordings, 1):
        if (first_ms := min(rows[0, 0] for rows in recording.values())) < end_ms:
            shift_ms = 1000 * math.ceil((end_ms - first_ms) / 1000 + 1)
            moved.append(f"{shift_ms} ms to recording {number}")
            for rows in recording.values():
                rows[:, 0] += shift_ms
        end_ms = max(rows[-1, 0] for rows in recording.values())
    samples = {}
    for eye in sorted({eye for recording in recordings for eye in recording}):
        parts = [recording[eye] for recording in recordings if eye in recording]
        samples[eye] = parts[0] if len(parts) == 1 else np.concatenate(parts)
    note = (
        f"Its {len(recordings)} recordings have clocks of their own, and are laid end to end by "
        f"adding {', '.join(moved[:5])}{' and so on' * (len(moved) > 5)}."
    )
    return samples, [note] if moved else []
