"""The one clock that stamps frames, gaze, keys and sound, in seconds."""

import math
import time
from typing import ClassVar, Protocol


class Clock(Protocol):
    # Whether its time passes while the computer works.
    real: ClassVar[bool]

    def now_s(self) -> float: ...

    def wait_until(self, t_s: float) -> None: ...


class RealClock:
    real: ClassVar[bool] = True

    def __init__(self, start_s: float = 0) -> None:
        self._zero_s = time.perf_counter() - start_s

    def now_s(self) -> float:
        return time.perf_counter() - self._zero_s

    def wait_until(self, t_s: float) -> None:
        # Sleeping, unlike spinning, leaves the GIL to the gaze and sound threads.
        time.sleep(max(0.0, t_s - self.now_s()))


class VirtualClock:
    """Time that passes only when someone waits for it."""

    real: ClassVar[bool] = False

    def __init__(self, start_s: float = 0) -> None:
        self._now_s = float(start_s)

    def now_s(self) -> float:
        return self._now_s

    def wait_until(self, t_s: float) -> None:
        self._now_s = max(self._now_s, t_s)


class Pacer:
    """A refresh in software: ticks on a fixed grid, and a missed tick is gone."""

    def __init__(self, clock: Clock, refresh_hz: float) -> None:
        self._clock = clock
        self._refresh_hz = refresh_hz
        self._tick = math.floor(clock.now_s() * refresh_hz)

    def wait(self) -> None:
        self._tick = max(self._tick + 1, math.ceil(self._clock.now_s() * self._refresh_hz))
        self._clock.wait_until(self._tick / self._refresh_hz)
