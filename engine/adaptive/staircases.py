"""The up-down staircase of Ling, Silson and McIntosh (2021)."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any, Literal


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


class _Bounded(Staircase):
    def __init__(self, bounds: Sequence[float], *args: Any) -> None:
        self._lowest, self._highest = sorted(bounds)
        super().__init__(*args)

    def _limited(self, level: float) -> float:
        return max(self._lowest, min(self._highest, level))


class UpDown:
    """A level that falls after `n_down` correct answers in a row and rises after `n_up` wrong ones.

    As in PsychoPy, it is 1-up-1-down until the first reversal, each reversal takes the next of
    `steps`, and it finishes when both minimums are met. With `scale="log"`, steps are log10 units.

    Examples:
        >>> stairs = UpDown(10, steps=(2, 1))
        >>> for correct in (True, True, False):
        ...     stairs.record(correct)
        >>> stairs.level
        7.0

    Args:
        start: The first level.
        steps: One step size, or a size for each reversal in turn. The last one repeats.
        n_down: Correct responses in a row that lower the level. The defaults converge on 79%
            correct.
        n_up: Wrong responses in a row that raise it.
        min_trials: The fewest trials before it finishes.
        min_reversals: The fewest reversals before it finishes.
        max_trials: It finishes here in any case. The default is four times `min_trials` or twenty
            times `min_reversals`, whichever is more.
        limits: The lowest and the highest level.
        scale: Whether steps are added to the level or to its logarithm.
    """

    def __init__(
        self,
        start: float,
        steps: float | Sequence[float],
        *,
        n_down: int = 3,
        n_up: int = 1,
        min_trials: int = 30,
        min_reversals: int = 8,
        max_trials: int | None = None,
        limits: tuple[float, float] = (-math.inf, math.inf),
        scale: Literal["linear", "log"] = "linear",
    ) -> None:
        if scale not in ("linear", "log") or (scale == "log" and not start > 0):
            raise ValueError(f'scale = {scale!r}: expected "linear", or "log" with a start above 0')
        if not limits[0] <= start <= limits[1]:
            raise ValueError(f"start = {start}: expected a level within the limits {limits}")
        if min(n_down, n_up) < 1:
            raise ValueError(f"n_down = {n_down} and n_up = {n_up}: expected at least 1")
        self._log, self._limits = scale == "log", limits
        # One that sits at a limit never reverses.
        self._trials_left = (
            4 * max(min_trials, 5 * min_reversals) if max_trials is None else max_trials
        )
        sizes = steps if isinstance(steps, Sequence) else [steps]
        bounds = [self._hardness(limit) for limit in limits]
        self._inner = _Bounded(
            bounds, self._hardness(start), sizes, n_down, n_up, min_trials, min_reversals
        )

    @property
    def level(self) -> float:
        """The level to present next; once finished, the last one presented."""
        return self._level(self._inner.level)

    @property
    def finished(self) -> bool:
        """Whether both minimums are met, or `max_trials` is reached."""
        return self._inner.finished or self._trials_left <= 0

    @property
    def reversal_levels(self) -> tuple[float, ...]:
        """The level at each reversal so far."""
        return tuple(map(self._level, self._inner.reversal_levels))

    def record(self, correct: bool) -> None:
        """Record whether the response at `level` was correct, and choose the next level."""
        if self.finished:
            raise RuntimeError("the staircase has finished and takes no more answers")
        self._inner.record(correct)
        self._trials_left -= 1

    def threshold(self, last_reversals: int = 6) -> float | None:
        """The mean of the last reversals, geometric on a log scale. None if there are too few."""
        turns = self._inner.reversal_levels
        if not 0 < last_reversals <= len(turns):
            return None
        return self._level(fmean(turns[-last_reversals:]))

    def _hardness(self, level: float) -> float:
        if self._log:
            return -math.log10(level) if level > 0 else math.inf
        return -float(level)

    def _level(self, hardness: float) -> float:
        # Rounded, so that a level that comes again is the same condition.
        level = float(f"{10**-hardness:.12g}") if self._log else round(0.0 - hardness, 12)
        return max(self._limits[0], min(self._limits[1], level))
