"""A 3-down-1-up staircase in equal log steps. It aims at 79% correct (Levitt 1971)."""

import math

_DOWN_AFTER = 3
_FEWEST_REVERSALS = 4
# Steps a trial. With no mistake it falls by a third, and at its threshold by none.
_MOST_DRIFT, _HARMLESS_STEPS = 0.11, 4


class ContrastStaircase:
    def __init__(self, start: float, step_log: float, least: float, most: float) -> None:
        self.level = start
        self.levels: list[float] = []
        # The numbers of the trials at which it turned.
        self.reversals: list[int] = []
        self._factor = 10**step_log
        self._limits = least, most
        self._streak = 0
        self._rising: bool | None = None

    def record(self, correct: bool) -> None:
        self.levels.append(self.level)
        self._streak = self._streak + 1 if correct else 0
        if 0 < self._streak < _DOWN_AFTER:
            return
        if self._rising == correct:
            self.reversals.append(len(self.levels) - 1)
        self._rising, self._streak = not correct, 0
        wanted = self.level / self._factor if correct else self.level * self._factor
        self.level = max(self._limits[0], min(self._limits[1], wanted))

    def threshold(self) -> tuple[float | None, str]:
        """The geometric mean of the later half's reversals, or the reason why there is none."""
        half = len(self.levels) // 2
        turns = [self.levels[trial] for trial in self.reversals if trial >= half]
        for limit, name in zip(self._limits, ("lowest", "highest"), strict=True):
            if self.levels[half:].count(limit) > max(2, half / 5):
                return None, f"the staircase stayed at the {name} level that can be shown"
        if len(turns) < _FEWEST_REVERSALS:
            return None, (
                f"the later half of the trials has {len(turns)} reversals, and needs "
                f"{_FEWEST_REVERSALS}"
            )
        steps = round(math.log(self.levels[-1] / self.levels[half], self._factor))
        if abs(steps) > max(_HARMLESS_STEPS, _MOST_DRIFT * (len(self.levels) - half)):
            return None, (
                f"the staircase had not settled, as it moved {abs(steps)} steps in the later half "
                f"of the trials. Start {'higher' if steps > 0 else 'lower'}, or run more trials"
            )
        # As many peaks as troughs.
        turns = turns[len(turns) % 2 :]
        return math.exp(sum(map(math.log, turns)) / len(turns)), ""
