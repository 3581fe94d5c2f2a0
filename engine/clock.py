"""The one clock that timestamps flips, gaze, keys and sound, in seconds."""

import math
import time
from typing import ClassVar, Protocol


class Clock(Protocol):
    """A source of time, which is real in a run and may be virtual in a simulation or a test."""

    # Whether its time passes while the computer works.
    real: ClassVar[bool]

    def now_s(self) -> float: ...

    def wait_until(self, t_s: float) -> None:
        """Return once the clock reads `t_s`, or at once if that time has passed."""


class RealClock:
    """The computer's high-resolution clock, set to read `start_s` when this object is made."""

    real: ClassVar[bool] = True

    def __init__(self, start_s: float = 0) -> None:
        self._zero_s = time.perf_counter() - start_s

    def now_s(self) -> float:
        return time.perf_counter() - self._zero_s

    def wait_until(self, t_s: float) -> None:
        # Sleeping, unlike spinning, leaves the GIL to the gaze and sound threads.
        time.sleep(max(0.0, t_s - self.now_s()))


class VirtualClock:
    """A clock that stands still, and jumps ahead whenever someone waits for a later time."""

    real: ClassVar[bool] = False

    def __init__(self, start_s: float = 0) -> None:
        self._now_s = float(start_s)

    def now_s(self) -> float:
        return self._now_s

    def wait_until(self, t_s: float) -> None:
        self._now_s = max(self._now_s, t_s)


class Pacer:
    """Imitates a monitor's refresh in software, with a tick at each multiple of the period."""

    def __init__(self, clock: Clock, refresh_hz: float) -> None:
        self._clock = clock
        self._refresh_hz = refresh_hz
        self._tick = math.floor(clock.now_s() * refresh_hz)

    def wait(self) -> None:
        """Wait for the next tick. Ticks that were missed are skipped, as on a monitor."""
        first_not_missed = math.ceil(self._clock.now_s() * self._refresh_hz)
        self._tick = max(self._tick + 1, first_not_missed)
        self._clock.wait_until(self._tick / self._refresh_hz)
