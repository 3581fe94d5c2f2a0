"""A simulated scanner, which sends triggers in a dry run."""

from collections.abc import Collection

from ...engine.frame import Event
from ...engine.io.inputs import Inputs
from .keys import first_name
from .settings import ScannerTable

# In TRs: a trigger sooner than this is a bounce, and a gap this near a whole number holds misses.
_SOONEST, NEAR = 0.4, 0.1
_START_UP_S = 1.0


class SimulatedScanner:
    """It starts a second after the participant is ready, and sends a trigger for each volume."""

    def __init__(
        self, table: ScannerTable, tr_error: float = 0, missed: Collection[int] = ()
    ) -> None:
        self._key = first_name(table.trigger_keys)
        self._dummies = table.dummy_volumes
        self._tr_s = table.tr_s * (1 + tr_error)
        self._missed = missed
        self._due_s: list[float] = []

    def observe(self, event: Event) -> None:
        if event["event"] == "ready":
            count = self._dummies + event["volumes"]
            volumes = (n for n in reversed(range(count)) if n - self._dummies not in self._missed)
            self._due_s = [event["t_s"] + _START_UP_S + n * self._tr_s for n in volumes]
        elif event["event"] == "scan_end":
            self._due_s = []

    def act(self, now_s: float, keys: Inputs) -> None:
        if self._due_s and self._due_s[-1] <= now_s:
            keys.press(self._key, age_s=now_s - self._due_s.pop())
