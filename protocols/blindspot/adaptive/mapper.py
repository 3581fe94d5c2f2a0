"""Chooses the probes of an adaptive map. Its state follows from the trials alone."""

import numpy as np

from ....engine.frame import Event
from ....engine.geometry import Floats, as_point
from ....engine.steps import Steps
from ..settings import AdaptiveTable
from .answers import Answers, Probe
from .belief import Belief, fit
from .guesses import Guesses, Showable, draw, entropy, one_of_the_best
from .start import RAYS, UNITS, Start

_FOUND_SD_DEG = 0.62
_MOST_SEARCH_TRIALS = 36
_COMPARED_GUESSES = 200
# Catch trials are planned to end by this share of the run, which leaves room to make up for a slip.
_CATCH_BY = 0.8
_LEAST_TURN_RAYS = 6
_JITTER_DEG = 0.05
_INSIDE_SHARES = (0, 0.4)
_OUTSIDE_DEG = (1.5, 2.5)


class Mapper:
    def __init__(self, start: Start, table: AdaptiveTable, showable: Showable) -> None:
        self.answers = Answers(table.gaze_gain)
        self._start = start
        self._table = table
        self._showable = showable
        self._guesses = Guesses.spread_around(start)
        self._weighed = 0

    def record(self, trial: Event) -> None:
        self.answers.record(trial)

    def belief(self) -> Steps[Belief | None]:
        """None while the blind spot has not been found."""
        answers = self.answers
        while self._weighed < len(answers):
            self._guesses.record(answers.points_deg[self._weighed], answers.seen[self._weighed])
            self._weighed += 1
            yield
        center_deg, spread_deg = self._guesses.center()
        if spread_deg > _FOUND_SD_DEG or answers.seen.count(False) < 2:
            return None
        yield
        points_deg, seen = np.array(answers.points_deg), np.array(answers.seen)
        return (yield from fit(self._start, center_deg, points_deg, seen))

    def propose(self, rng: np.random.Generator) -> Steps[Probe | None]:
        """None when the map is finished, or no further trial could save it."""
        answers, table = self.answers, self._table
        if len(answers) >= table.trials or answers.hopeless:
            return None
        belief = yield from self.belief()
        if belief is None:
            if answers.roles.count("search") >= _MOST_SEARCH_TRIALS:
                return None
            return (yield from self._search(rng))
        precise, needed = belief.precision_deg <= (table.precision_deg or 0), answers.catches_needed
        if precise and not needed:
            return None
        # With a precision to reach, the run may be much shorter than its limit.
        planned = min(table.trials, 60) if table.precision_deg else table.trials
        room = max(1.0, _CATCH_BY * planned - len(answers))
        if rng.random() < max(needed / room, 0.5 * precise):
            return self._catch(belief, rng) or self._on_border(belief, rng)
        return self._on_border(belief, rng)

    def _search(self, rng: np.random.Generator) -> Steps[Probe | None]:
        """Where the answer tells most about which guess is right."""
        points_deg = self._guesses.candidates(rng, self._showable)
        if not len(points_deg):
            return None
        which = draw(self._guesses.weights, _COMPARED_GUESSES, rng)
        yield
        chances = self._guesses.chances(points_deg, which)
        information = entropy(chances.mean(axis=1)) - entropy(chances).mean(axis=1)
        return Probe(as_point(points_deg[one_of_the_best(information, rng)]), "search")

    def _on_border(self, belief: Belief, rng: np.random.Generator) -> Probe | None:
        points_deg = belief.contour_deg + rng.normal(0, _JITTER_DEG, (RAYS, 2))
        last = np.hypot(*(points_deg - self.answers.points_deg[-1]).T).argmin()
        turn = np.abs((np.arange(RAYS) - last + RAYS // 2) % RAYS - RAYS // 2)
        gains = belief.gains() * np.where(turn < _LEAST_TURN_RAYS, 0.01, 1)
        gains *= self._showable(points_deg)
        return (
            Probe(as_point(points_deg[one_of_the_best(gains, rng)]), "border")
            if gains.any()
            else None
        )

    def _catch(self, belief: Belief, rng: np.random.Generator) -> Probe | None:
        lead = self.answers.catches("inside")[0] - self.answers.catches("outside")[0]
        inside = lead + rng.uniform(-1.5, 1.5) < 0
        radii_deg: Floats = (
            belief.radii_deg * rng.uniform(*_INSIDE_SHARES)
            if inside
            else belief.radii_deg + rng.uniform(*_OUTSIDE_DEG)
        )
        points_deg = belief.origin_deg + radii_deg[:, None] * UNITS
        points_deg = points_deg[self._showable(points_deg)]
        if not len(points_deg):
            return None
        return Probe(as_point(rng.choice(points_deg)), "inside" if inside else "outside")
