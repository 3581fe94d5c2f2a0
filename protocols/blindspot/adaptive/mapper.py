"""Chooses the probes of an adaptive map. Its state follows from the trials alone."""

import numpy as np

from ....engine.frame import Event
from ....engine.geometry import Floats, as_point
from ....engine.steps import Steps
from ..settings import AdaptiveTable
from .answers import Answers, Probe
from .belief import Belief
from .fitting import EVERY, STEADY, Account, fit
from .guesses import Guesses, Showable, draw, entropy, one_of_the_best
from .start import RAYS, UNITS, Start

_FOUND_SD_DEG = 0.62
_MOST_SEARCH_TRIALS = 36
_COMPARED_GUESSES = 200
# Catch trials are planned to end by this share of the run, which leaves room to make up for a slip.
_CATCH_BY = 0.8
_LEAST_TURN_RAYS = 6
_JITTER_DEG = 0.05
_INWARD_SHARE, _INWARD_SDS = 0.2, 1.4
_SOFT_DEG, _USUAL_TRIALS = 0.28, 80
_WEIGH_EVERY = 8
_MOST_EXTRA_TRIALS = 14
_INSIDE_SHARES = (0, 0.4)
_OUTSIDE_DEG = (1.5, 2.5)


class Mapper:
    def __init__(self, start: Start, table: AdaptiveTable, showable: Showable) -> None:
        self.answers = Answers(table.gaze_gain)
        self.start = start
        self._table = table
        self._showable = showable
        self._guesses = Guesses.spread_around(start)
        self._weighed = 0
        self._account = Account()

    def record(self, trial: Event) -> None:
        self.answers.record(trial)

    def belief(
        self, accounts: list[Account] = EVERY, *, learns: bool = True
    ) -> Steps[Belief | None]:
        """None while the blind spot has not been found."""
        yield from self._weigh()
        return (yield from self._fit(accounts, learns))

    def _weigh(self) -> Steps[None]:
        """One answer at a time, so that a resumed run comes to the same state."""
        answers = self.answers
        while self._weighed < len(answers):
            self._guesses.record(answers.points_deg[self._weighed], answers.seen[self._weighed])
            self._weighed += 1
            yield
            # Weighing every softness takes longer, and the last one does for a few trials.
            if self._weighed % _WEIGH_EVERY == 0 and (belief := (yield from self._fit(STEADY))):
                self._account = Account(belief.border_sd_deg)

    def _fit(self, accounts: list[Account], learns: bool = True) -> Steps[Belief | None]:
        answers, count = self.answers, self._weighed
        (center_deg, spread_deg), scales = self._guesses.center(), self._guesses.scales
        begun = self.start.learns and "border" in answers.roles[:count]
        if not (spread_deg <= _FOUND_SD_DEG or begun) or answers.seen[:count].count(False) < 2:
            return None
        yield
        start = self.start.scaled(scales) if learns and self.start.learns else self.start
        points_deg, seen = np.array(answers.points_deg[:count]), np.array(answers.seen[:count])
        roughly = learns and accounts is not EVERY
        return (
            yield from fit(
                start, center_deg, points_deg, seen, accounts, learns=learns, roughly=roughly
            )
        )

    def propose(self, rng: np.random.Generator) -> Steps[Probe | None]:
        """None when the map is finished, or no further trial could save it."""
        answers, table = self.answers, self._table
        yield from self._weigh()
        overtime = len(answers) - table.trials
        # A slip in one of the last catch trials must not cost the map.
        extra = _MOST_EXTRA_TRIALS if answers.catches_needed else 0
        # The softer the border, the less an answer tells. A run that was cut short stays short.
        if self._account.sd_deg > _SOFT_DEG and table.trials >= _USUAL_TRIALS:
            extra = max(extra, table.extra_trials)
        if overtime >= extra or answers.hopeless:
            return None
        belief = yield from self._fit([self._account])
        if belief is None:
            if answers.roles.count("search") >= _MOST_SEARCH_TRIALS or overtime >= 0:
                return None
            return (yield from self._search(rng))
        if belief.precision_deg <= (table.precision_deg or 0):
            belief = (yield from self._fit(EVERY)) or belief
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
        if rng.random() < _INWARD_SHARE:
            # On the border itself, a soft one cannot be told from a sharp one.
            depths_deg = _INWARD_SDS * np.hypot(belief.sd_deg, belief.border_sd_deg)
            points_deg -= np.minimum(depths_deg, belief.radii_deg)[:, None] * UNITS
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
