"""The up-down staircase of Ling, Silson and McIntosh (2021)."""

import math
from collections.abc import Sequence


class Staircase:
    """A level that rises when the stimulus is seen and falls when it is not.

    It is 1-up-1-down until the first reversal, then `n_up`-up-`n_down`-down. A reversal is a step
    against the previous step, and already takes the next of `steps`; the last size repeats.
    It finishes when both minimums are met. The level is kept within plus and minus `limit`.

    Examples:
        >>> staircase = Staircase()
        >>> for seen in (False, False, True):
        ...     staircase.record(seen)
        >>> staircase.level
        5
    """

    def __init__(
        self,
        start: float = 50,
        steps: Sequence[float] = (30, 15, 7, 3),
        n_up: int = 1,
        n_down: int = 3,
        min_trials: int = 20,
        min_reversals: int = 4,
        *,
        limit: float = math.inf,
    ) -> None:
        if not math.isfinite(start):
            raise ValueError(f"start = {start}: expected a finite number")
        if len(steps) == 0 or not all(0 < step < math.inf for step in steps):
            raise ValueError(f"steps = {steps}: expected one or more numbers above 0")
        for name, value, least in (
            ("n_up", n_up, 1),
            ("n_down", n_down, 1),
            ("min_trials", min_trials, 1),
            ("min_reversals", min_reversals, 0),
            ("limit", limit, 0),
        ):
            if not value >= least:
                raise ValueError(f"{name} = {value}: expected at least {least}")
        self._steps = tuple(steps)
        self._needed = {True: n_up, False: n_down}
        self._min_trials = min_trials
        self._min_reversals = min_reversals
        self._limit = limit
        self._level = self._limited(start)
        self._trials = 0
        self._last_seen: bool | None = None
        self._in_a_row = 0
        self._rising: bool | None = None
        self._reversal_levels: list[float] = []

    @property
    def level(self) -> float:
        """The level to present next; once finished, the last one presented."""
        return self._level

    @property
    def finished(self) -> bool:
        """Whether both `min_trials` and `min_reversals` are met."""
        enough_reversals = len(self._reversal_levels) >= self._min_reversals
        return enough_reversals and self._trials >= self._min_trials

    @property
    def reversal_levels(self) -> tuple[float, ...]:
        """The levels at which the staircase turned."""
        return tuple(self._reversal_levels)

    def record(self, seen: bool) -> None:
        """Record whether the stimulus at `level` was seen. Raises `RuntimeError` once finished."""
        if self.finished:
            raise RuntimeError("the staircase has finished and takes no more answers")
        seen = bool(seen)
        self._trials += 1
        self._in_a_row = self._in_a_row + 1 if seen == self._last_seen else 1
        self._last_seen = seen
        if self._in_a_row < (self._needed[seen] if self._reversal_levels else 1):
            return
        if self._rising is not None and self._rising != seen:
            self._reversal_levels.append(self._level)
        self._rising = seen
        self._in_a_row = 0
        if not self.finished:
            step = self._steps[min(len(self._reversal_levels), len(self._steps) - 1)]
            self._level = self._limited(self._level + (step if seen else -step))

    def _limited(self, level: float) -> float:
        return max(-self._limit, min(self._limit, level))
