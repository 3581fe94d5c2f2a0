"""Up-down staircases: that of Ling, Silson and McIntosh (2021), and one for thresholds."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Literal

import numpy as np


class Staircase:
    """A staircase whose level rises when the stimulus is seen and falls when it is not.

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
        self._n_up = n_up
        self._n_down = n_down
        self._min_trials = min_trials
        self._min_reversals = min_reversals
        self._limit = limit
        self._level = self._clamp(start)
        self._trials = 0
        self._last_seen: bool | None = None
        # Equal responses in a row since the last step.
        self._in_a_row = 0
        self._last_step_was_up: bool | None = None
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
        needed_in_a_row = self._n_up if seen else self._n_down
        # Until the first reversal, every response makes a step.
        if not self._reversal_levels or self._in_a_row >= needed_in_a_row:
            self._step(up=seen)

    def _step(self, *, up: bool) -> None:
        """Note a reversal if the direction has changed, and move the level unless that ends it."""
        if self._last_step_was_up is not None and self._last_step_was_up != up:
            self._reversal_levels.append(self._level)
        self._last_step_was_up = up
        self._in_a_row = 0
        if not self.finished:
            size = self._steps[min(len(self._reversal_levels), len(self._steps) - 1)]
            self._level = self._clamp(self._level + (size if up else -size))

    def _clamp(self, level: float) -> float:
        return max(-self._limit, min(self._limit, level))


class _BoundedStaircase(Staircase):
    """A `Staircase` whose level stays between two bounds that need not be symmetric about 0."""

    def __init__(
        self,
        start: float,
        steps: Sequence[float],
        *,
        n_up: int,
        n_down: int,
        min_trials: int,
        min_reversals: int,
        bounds: Sequence[float],
    ) -> None:
        self._lowest, self._highest = sorted(bounds)
        super().__init__(start, steps, n_up, n_down, min_trials, min_reversals)

    def _clamp(self, level: float) -> float:
        return max(self._lowest, min(self._highest, level))


class UpDown:
    """A transformed up-down staircase, which converges on a threshold.

    The level falls after `n_down` correct responses in a row and rises after `n_up` wrong ones.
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
        self._log_scale = scale == "log"
        self._limits = limits
        if max_trials is None:
            # A staircase that sits at a limit never reverses, and would never finish.
            max_trials = max(4 * min_trials, 20 * min_reversals)
        self._trials_left = max_trials
        # A `Staircase` rises after a success, so it tracks difficulty: the negative of the level,
        # or of its logarithm. Its up is therefore our down.
        self._difficulty = _BoundedStaircase(
            self._to_difficulty(start),
            np.ravel(steps).tolist(),
            n_up=n_down,
            n_down=n_up,
            min_trials=min_trials,
            min_reversals=min_reversals,
            bounds=[self._to_difficulty(limit) for limit in limits],
        )

    @property
    def level(self) -> float:
        """The level to present next; once finished, the last one presented."""
        return self._to_level(self._difficulty.level)

    @property
    def finished(self) -> bool:
        """Whether both minimums are met, or `max_trials` is reached."""
        return self._difficulty.finished or self._trials_left <= 0

    @property
    def reversal_levels(self) -> tuple[float, ...]:
        """The level at each reversal so far."""
        return tuple(map(self._to_level, self._difficulty.reversal_levels))

    def record(self, correct: bool) -> None:
        """Record whether the response at `level` was correct, and choose the next level."""
        if self.finished:
            raise RuntimeError("the staircase has finished and takes no more answers")
        self._difficulty.record(correct)
        self._trials_left -= 1

    def threshold(self, last_reversals: int = 6) -> float | None:
        """Return the mean level of the last reversals, or None if there are too few.

        On a log scale it is the geometric mean.
        """
        reversals = self._difficulty.reversal_levels
        if not 0 < last_reversals <= len(reversals):
            return None
        return self._to_level(fmean(reversals[-last_reversals:]))

    def _to_difficulty(self, level: float) -> float:
        if self._log_scale:
            return -math.log10(level) if level > 0 else math.inf
        return -float(level)

    def _to_level(self, difficulty: float) -> float:
        """Invert `_to_difficulty`, rounding so that a level that recurs is the same condition."""
        # Subtracting from 0.0, unlike negating, never gives -0.0.
        level = float(f"{10**-difficulty:.12g}") if self._log_scale else round(0.0 - difficulty, 12)
        lowest, highest = self._limits
        return max(lowest, min(highest, level))
