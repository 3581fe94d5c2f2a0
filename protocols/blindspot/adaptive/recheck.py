"""Whether the safe zone of an earlier map still hides a stimulus that fills it."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ....engine.adaptive.incremental import Computation
from ....engine.frame import Event, Result
from ....engine.geometry import Floats, as_point
from ..settings import RecheckTable
from .answers import Answers, Probe
from .particles import Particles, Showable, draw, entropy, one_of_the_best
from .prior import Prior
from .zone_claim import Moves, ZoneClaim

# These four are for a journal that does not hold the zone, where the shift alone is judged.
_TOLERANCE_DEG = 0.5
_COUNT = 9000
# Half of the guesses have hardly moved, and the others widely.
_SHIFT_SDS_DEG = (0.15, 0.15, 0.15, 0.7, 0.7, 1.8)
# The border's softness, and the earlier map's own error.
_SD_DEG = 0.25

_PRIOR_GUESSING = 0.15
_SURE = 0.9
_COMPARED_GUESSES = 120


class Rechecker:
    def __init__(
        self,
        start: Prior,
        table: RecheckTable,
        gaze_gain: float,
        showable: Showable,
        promise: ZoneClaim | None,
    ) -> None:
        self.answers = Answers(gaze_gain)
        self._table = table
        self._showable = showable
        self._promise = promise
        self._guesses: Particles
        self._near: NDArray[np.bool_]
        self._setting_up: Iterator[None] = iter(())
        if promise:
            self._guesses = moves = Moves(start, promise)
            self._setting_up = self._judge(start, moves, promise)
        else:
            shifts_deg = np.random.default_rng(0).standard_normal((_COUNT, 2))
            shifts_deg *= np.resize(_SHIFT_SDS_DEG, _COUNT)[:, None]
            self._guesses = Particles(start, shifts_deg, np.ones((_COUNT, 2)), _SD_DEG)
            self._tolerance_deg = table.tolerance_deg or _TOLERANCE_DEG
            self._near = np.hypot(*shifts_deg.T) <= self._tolerance_deg

    def _judge(self, start: Prior, moves: Moves, promise: ZoneClaim) -> Computation[None]:
        """Which guesses keep the promise. This takes too long for one frame."""
        self._tolerance_deg = self._table.tolerance_deg or round(promise.room_deg(start), 2)
        self._rates = yield from moves.rates_seen()
        self._near = self._rates <= promise.limit
        if self._table.tolerance_deg:
            self._near &= np.hypot(*moves.shifts_deg.T) <= self._table.tolerance_deg

    def record(self, trial: Event) -> None:
        self.answers.record(trial)
        self._before_last = self._guesses.log_likelihoods.copy()
        self._guesses.record(self.answers.points_deg[-1], trial["seen"])

    def take_back(self) -> None:
        """Forget the last answer."""
        self.answers.take_back()
        self._guesses.log_likelihoods = self._before_last

    def propose(self, rng: np.random.Generator) -> Computation[Probe | None]:
        """Where the answer tells most about the verdict, and about the shift."""
        yield from self._setting_up
        if len(self.answers) >= self._table.trials:
            return None
        yield
        guesses, shares = self._guesses, self._shares()
        points_deg, weights = guesses.candidates(rng, self._showable), guesses.weights
        if not len(points_deg):
            return None
        # Rows: the map holds, it has shifted, the participant guesses.
        means, entropies = (np.full((3, len(points_deg)), value) for value in (0.5, math.log(2)))
        for row, members in enumerate((self._near, ~self._near)):
            yield
            which = draw(weights * members + 1e-300, _COMPARED_GUESSES, rng)
            chances = guesses.chances(points_deg, which)
            means[row], entropies[row] = chances.mean(axis=1), entropy(chances).mean(axis=1)
        unknown = entropy(shares @ means)
        scores = unknown - shares @ entropies + 6 * (unknown - shares @ entropy(means))
        return Probe(as_point(points_deg[one_of_the_best(scores, rng)]), "border")

    def verdict(self) -> Result:
        # A run that is read from its journal has proposed nothing.
        list(self._setting_up)
        holds, shifted, guessing = self._shares().tolist()
        shifts_deg, weights = self._guesses.shifts_deg, self._guesses.weights
        interval = np.quantile(
            shifts_deg, [0.025, 0.975], axis=0, weights=weights, method="inverted_cdf"
        )
        return {
            "verdict": "holds" if holds >= _SURE else "shifted" if shifted >= _SURE else "unclear",
            "trials": len(self.answers),
            "tolerance_deg": self._tolerance_deg,
            "probability_holds": holds,
            "probability_guessing": guessing,
            "shift_deg": as_point(weights @ shifts_deg),
            "shift_x_interval_deg": as_point(interval[:, 0]),
            "shift_y_interval_deg": as_point(interval[:, 1]),
            "zone_seen": self._zone_seen(),
        }

    def _zone_seen(self) -> Result | None:
        if not self._promise:
            return None
        weights = self._guesses.weights
        interval = np.quantile(self._rates, [0.025, 0.975], weights=weights, method="inverted_cdf")
        return {
            "value": float(weights @ self._rates),
            "interval": as_point(interval),
            "limit": self._promise.limit,
        }

    def _shares(self) -> Floats:
        # Against tossing a coin.
        ratios = np.exp(self._guesses.log_likelihoods + len(self.answers) * math.log(2))
        ratios /= len(ratios)
        odds = _PRIOR_GUESSING / (1 - _PRIOR_GUESSING)
        shares = np.array([ratios[self._near].sum(), ratios[~self._near].sum(), odds])
        return np.asarray(shares / shares.sum())
