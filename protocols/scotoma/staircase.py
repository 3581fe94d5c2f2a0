"""A 3-down-1-up staircase in equal log steps. It converges on 79% correct (Levitt 1971)."""

import math

# The level falls after this many correct responses in a row, and rises after each error.
_CORRECT_TO_STEP_DOWN = 3
_FEWEST_REVERSALS = 4
# A staircase has not settled if its later half moves by more than both of these. Without errors
# it falls by a third of a step in each trial, and at its threshold by none.
_MOST_DRIFT_STEPS = 4
_MOST_DRIFT_STEPS_PER_TRIAL = 0.11


class LogStaircase:
    """A staircase on a positive level, such as a contrast or a size, within `least` and `most`.

    `step_log` is the size of a step in log10 units.
    """

    def __init__(self, start: float, step_log: float, least: float, most: float) -> None:
        # The level for the next trial, and that of each trial so far.
        self.level = start
        self.levels: list[float] = []
        # The indices of the trials after which the direction changed.
        self.reversals: list[int] = []
        self._step_factor = 10**step_log
        self._least = least
        self._most = most
        self._correct_in_a_row = 0
        # The direction of the latest step. None before the first.
        self._rising: bool | None = None

    def record(self, correct: bool) -> None:
        """Take the outcome of a trial at the current level, and step if the rule says so."""
        self.levels.append(self.level)
        if not correct:
            self._step(rising=True)
            return
        self._correct_in_a_row += 1
        if self._correct_in_a_row == _CORRECT_TO_STEP_DOWN:
            self._step(rising=False)

    def threshold(self) -> tuple[float | None, str]:
        """Return the threshold and an empty text, or None and the reason why there is none.

        The threshold is the geometric mean of the reversals in the later half of the trials.
        """
        half = len(self.levels) // 2
        reversal_levels = [self.levels[trial] for trial in self.reversals if trial >= half]
        if reason := self._why_no_threshold(half, len(reversal_levels)):
            return None, reason
        if len(reversal_levels) % 2:
            # An even number has as many peaks as troughs.
            del reversal_levels[0]
        return math.exp(sum(map(math.log, reversal_levels)) / len(reversal_levels)), ""

    def _step(self, *, rising: bool) -> None:
        if self._rising is not None and rising != self._rising:
            self.reversals.append(len(self.levels) - 1)
        self._rising = rising
        self._correct_in_a_row = 0
        level = self.level * self._step_factor if rising else self.level / self._step_factor
        self.level = max(self._least, min(self._most, level))

    def _why_no_threshold(self, half: int, reversal_count: int) -> str | None:
        """Return why the trials from index `half` on give no threshold, or None if they do."""
        later_levels = self.levels[half:]
        # A staircase is stuck if over two trials, and a fifth of the later half, are at a limit.
        most_trials_at_limit = max(2, half / 5)
        for limit, name in ((self._least, "lowest"), (self._most, "highest")):
            if later_levels.count(limit) > most_trials_at_limit:
                return f"the staircase stayed at the {name} level that can be shown"
        if reversal_count < _FEWEST_REVERSALS:
            return (
                f"the later half of the trials has {reversal_count} reversals, and needs "
                f"{_FEWEST_REVERSALS}"
            )
        steps_up = round(math.log(later_levels[-1] / later_levels[0], self._step_factor))
        if abs(steps_up) > max(_MOST_DRIFT_STEPS, _MOST_DRIFT_STEPS_PER_TRIAL * len(later_levels)):
            better_start = "higher" if steps_up > 0 else "lower"
            return (
                f"the staircase had not settled, as it moved {abs(steps_up)} steps in the later "
                f"half of the trials. Start {better_start}, or run more trials"
            )
        return None
