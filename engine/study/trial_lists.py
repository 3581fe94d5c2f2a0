"""The order of a list of trials, which must come out the same when a run is resumed."""

import os
from collections import defaultdict
from collections.abc import Sequence
from numbers import Integral
from pathlib import Path

from ..config.conditions import Conditions, read_conditions, rows_of
from ..config.settings import Settings
from ..config.table import MAX_TRIALS
from ..errors import InputError
from ..frame import Event
from ..loop.state import RunState
from ..recording.folder import to_json
from .randomness import seeded
from .trials import Labels, require_storable


class TrialLists:
    """Numbers a run's lists of trials, journals their conditions, and shuffles them."""

    def __init__(self, settings: Settings, state: RunState) -> None:
        self._settings = settings
        self._state = state
        self._count = 0

    def next_order(self, conditions: Conditions, repeats: int) -> list[Labels]:
        """Return the labels of the next list's trials, shuffled within each repetition."""
        if not isinstance(repeats, Integral) or repeats < 1:
            raise InputError(f"repeats = {repeats!r}: expected a whole number, at least 1.")
        self._count += 1
        rows = self._rows(conditions, repeats)
        # The first list's stream has no number, as stored runs have it.
        name = "order" if self._count == 1 else f"order {self._count}"
        rng = seeded(self._settings.seed or 0, name)
        return [rows[index] for _ in range(repeats) for index in rng.permutation(len(rows))]

    def _rows(self, conditions: Conditions, repeats: int) -> Sequence[Labels]:
        """Return the conditions as rows: as the journal has them, if this list began before."""
        journalled = [event for event in self._state.past.events if event["event"] == "conditions"]
        stored = next((event for event in journalled if event["number"] == self._count), None)
        file = None
        if isinstance(conditions, str | os.PathLike):
            file = str(Path(conditions))
            conditions = stored["rows"] if stored else self._read(file, journalled)
        rows = rows_of(conditions)
        if len(rows) * repeats > MAX_TRIALS:
            raise InputError(
                f"{len(rows)} conditions with repeats = {repeats} are more than the limit of "
                f"{MAX_TRIALS} trials."
            )
        for row in rows:
            require_storable(row)
        if stored:
            return _in_order_of(stored["rows"], rows)
        self._state.log("conditions", number=self._count, file=file, rows=list(map(dict, rows)))
        return rows

    def _read(self, file: str, journalled: list[Event]) -> Sequence[Labels]:
        """Read a file from beside the script. If it has gone, take the rows that it had."""
        beside = Path(self._settings.script_folder or "") / file
        path = beside if beside.is_file() else Path(file)
        earlier = [event["rows"] for event in journalled if event["file"] == file]
        return earlier[-1] if earlier and not path.exists() else read_conditions(path)


def _in_order_of(stored: Sequence[Labels], rows: Sequence[Labels]) -> Sequence[Labels]:
    """Return the rows in the stored order, if they are the same ones.

    Rows that a script makes from a set come in another order each time that Python starts.
    """
    by_text = defaultdict(list)
    for row in rows:
        by_text[_as_text(row)].append(row)
    texts = list(map(_as_text, stored))
    if sorted(texts) != sorted(map(_as_text, rows)):
        return rows
    return [by_text[text].pop(0) for text in texts]


def _as_text(row: Labels) -> str:
    return to_json(sorted(row.items()))
