"""A simulated scanner, which sends triggers in a dry run."""

from collections.abc import Collection

from ...engine.frame import Event
from ...engine.io.inputs import Inputs
from .keys import first_key_name
from .settings import ScannerTable

_START_UP_S = 1.0


class SimulatedScanner:
    """Starts a second after the participant is ready, and sends a trigger for each volume.

    Its TR is too long by the proportion `tr_error`. The `missed_volumes` send no trigger: they
    count from 0 at the first volume after the dummies.
    """

    def __init__(
        self, table: ScannerTable, tr_error: float = 0, missed_volumes: Collection[int] = ()
    ) -> None:
        self._trigger_key = first_key_name(table.trigger_keys)
        self._dummy_volumes = table.dummy_volumes
        self._tr_s = table.tr_s * (1 + tr_error)
        self._missed_volumes = missed_volumes
        # The times of the triggers still to send. The next one is last.
        self._due_s: list[float] = []

    def observe(self, event: Event) -> None:
        """Plan the triggers when the journal says that a scan is ready, and stop at its end."""
        if event["event"] == "ready":
            first_s = event["t_s"] + _START_UP_S
            self._due_s = [
                first_s + index * self._tr_s
                for index in reversed(range(self._dummy_volumes + event["volumes"]))
                if index - self._dummy_volumes not in self._missed_volumes
            ]
        elif event["event"] == "scan_end":
            self._due_s = []

    def act(self, now_s: float, keys: Inputs) -> None:
        """Send the next trigger if it is due, with its exact time."""
        if self._due_s and self._due_s[-1] <= now_s:
            due_s = self._due_s.pop()
            keys.press(self._trigger_key, age_s=now_s - due_s)
