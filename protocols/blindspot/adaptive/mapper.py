"""Chooses the probes of an adaptive map. Its state follows from the trials alone."""

import math

import numpy as np

from ....engine.adaptive.incremental import Computation
from ....engine.frame import Event
from ....engine.geometry import Floats, Point, as_point
from ..settings import AdaptiveTable
from .answers import Answers, Probe
from .closure import blind_outside_deg, gaps_in_reaches, retest_deg, unchecked_deg
from .fitting import Hypothesis, every_account, fit, steady_accounts
from .particles import Particles, Showable, draw, entropy, one_of_the_best
from .posterior import Posterior
from .prior import RAYS, UNITS, Prior

# The search ends once it knows the centre to the first, and begins again beyond the second,
_FOUND_SD_DEG = 0.62
_LOST_SD_DEG = 1.2
# unless this many catch trials inside the blind area have gone unseen.
_PROVING_CATCHES = 3
_MOST_SEARCH_TRIALS = 60
# A search that takes longer than this does not shorten the rest of the run.
_USUAL_SEARCH_TRIALS = 22
_COMPARED_GUESSES = 200
# Catch trials are planned to end by this share of the run, which leaves room to make up for a slip.
_CATCH_BY = 0.8
_LEAST_TURN_RAYS = 6
_JITTER_DEG = 0.05
# This share of the probes lies inside the border by so many SDs, and at least so far.
_INWARD_SHARE = 0.3
_INWARD_SDS = 1.5
_LEAST_INWARD_DEG = 0.5
# A border this soft earns none of the extra trials, and all of them.
_SOFT_DEG = (0.29, 0.42)
# So does an expected error above this, as after a long search for a large blind spot.
_ROUGH_DEG = 0.21
_WEIGH_EVERY = 8
# Beyond the run's length, to rule out guessing and to see that the border closes.
_MOST_CHECK_TRIALS = 20
# That second check begins this long before the end.
_CLOSING_TRIALS = 12
# In perimetry, a probe in plain sight follows this many in a row with no press.
_LONG_SILENCE = 8
_INSIDE_SHARES = (0, 0.4)
_OUTSIDE_DEG = (1.5, 2.5)


class Mapper:
    def __init__(self, start: Prior, table: AdaptiveTable, showable: Showable) -> None:
        self.answers = Answers(table.gaze_gain)
        self.start = start
        self.showable = showable
        self._table = table
        self._guesses = Particles.spread_around(start)
        self._weighed = 0
        self._account = Hypothesis()
        self._before_last = self._guesses.log_likelihoods, self._account

    def record(self, trial: Event) -> None:
        self.answers.record(trial)

    def take_back(self) -> None:
        """Forget the last answer."""
        self.answers.take_back()
        if self._weighed > len(self.answers):
            self._weighed -= 1
            self._guesses.log_likelihoods, self._account = self._before_last

    def belief(self, *, learns: bool = True) -> Computation[Posterior | None]:
        """The posterior, or None while the blind spot has not been found.

        Unless it `learns`, everyone is taken for the usual observer, as before format 3.
        """
        yield from self._weigh()
        accounts = every_account(self.start.assumptions) if learns else [Hypothesis()]
        return (yield from self._fit(accounts, learns=learns, roughly=False))

    def _weigh(self) -> Computation[None]:
        """One answer at a time, so that a resumed run comes to the same state."""
        answers = self.answers
        while self._weighed < len(answers):
            self._before_last = self._guesses.log_likelihoods.copy(), self._account
            self._guesses.record(answers.points_deg[self._weighed], answers.seen[self._weighed])
            self._weighed += 1
            yield
            # Weighing every softness takes longer, and the last one does for a few trials.
            if self._weighed % _WEIGH_EVERY == 0:
                belief = yield from self._fit(steady_accounts(self.start.assumptions))
                if belief:
                    self._account = Hypothesis(belief.border_sd_deg)

    def _fit(
        self, accounts: list[Hypothesis], *, learns: bool = True, roughly: bool = True
    ) -> Computation[Posterior | None]:
        answers, count = self.answers, self._weighed
        (center_deg, spread_deg), scales = self._guesses.center(), self._guesses.scales
        if not self._is_found(spread_deg):
            return None
        yield
        start = self.start.scaled(scales) if learns and self.start.learns else self.start
        points_deg, seen = np.array(answers.points_deg[:count]), np.array(answers.seen[:count])
        return (
            yield from fit(
                start, center_deg, points_deg, seen, accounts, learns=learns, roughly=roughly
            )
        )

    def _is_found(self, spread_deg: float) -> bool:
        """Whether the search is over, now that it knows the centre to that RMS distance."""
        roles, seen = self.answers.roles[: self._weighed], self.answers.seen[: self._weighed]
        most_deg = _FOUND_SD_DEG
        if self.start.learns and "border" in roles:
            # A lapse or two can pass for a small blind spot, so a search may have to begin again.
            # Once the blind area is proven, a vague centre only means that it is no ellipse.
            unseen_inside = list(zip(roles, seen, strict=True)).count(("inside", False))
            proven = unseen_inside >= _PROVING_CATCHES or self.start.format < 4
            most_deg = math.inf if proven else _LOST_SD_DEG
        return spread_deg <= most_deg and seen.count(False) >= 2

    def propose(self, rng: np.random.Generator) -> Computation[Probe | None]:
        """The next probe. None when the map is finished, or no further trial could save it."""
        answers, table = self.answers, self._table
        yield from self._weigh()
        if answers.hopeless:
            return None
        belief = yield from self._fit([self._account])
        searched = answers.roles.count("search")
        overtime = len(answers) - table.trials - max(0, searched - _USUAL_SEARCH_TRIALS)
        if belief is None:
            if searched >= _MOST_SEARCH_TRIALS or overtime >= 0:
                return None
            return (yield from self._search(rng))
        if belief.precision_deg <= (table.precision_deg or 0):
            belief = (yield from self.belief()) or belief
        precise = belief.precision_deg <= (table.precision_deg or 0)
        extra = self._extra_trials(belief)
        done = precise or overtime >= extra
        # The checks may run over, so that a slip in one of the last trials does not cost the map.
        if overtime >= extra + _MOST_CHECK_TRIALS:
            return None
        yield
        # Other probes come in between, so that no one can foresee a repeat.
        if done or answers.roles[-1] not in ("beyond", "outside"):
            closing = done or overtime >= -_CLOSING_TRIALS
            if beyond_deg := self._beyond_deg(belief, closing=closing):
                return Probe(beyond_deg, "beyond")
        if self._may_be_dozing() and (catch := self._catch(belief, rng, inside=False)):
            return catch
        needed = answers.catches_needed
        if done and not needed:
            return None
        # With a precision to reach, the run may be much shorter than its limit.
        planned = min(table.trials, 60) if table.precision_deg else table.trials
        room = max(1.0, _CATCH_BY * planned - (overtime + table.trials))
        if rng.random() < max(needed / room, 0.5 * precise):
            lead = answers.catches("inside")[0] - answers.catches("outside")[0]
            inside = lead + rng.uniform(-1.5, 1.5) < 0
            return self._catch(belief, rng, inside=inside) or self._on_border(belief, rng)
        return self._on_border(belief, rng)

    def _may_be_dozing(self) -> bool:
        """Whether the participant has been silent for so long that an outside catch is due."""
        if self._table.task != "perimetry" or "outside" in self.answers.roles[-2:]:
            return False
        return self.answers.unseen_runs()[-1] >= _LONG_SILENCE

    def _beyond_deg(self, belief: Posterior, *, closing: bool) -> Point | None:
        """Where to probe beyond the contour. One blind place out there is enough to know."""
        if blind_outside_deg(belief, self.answers):
            return None
        place_deg = retest_deg(belief, self.answers)
        if place_deg is None and closing:
            return unchecked_deg(belief, self.answers, self.showable)
        return place_deg

    def _extra_trials(self, belief: Posterior) -> int:
        """How far the run may go beyond `trials`, as things stand."""
        table = self._table
        if table.trials < table.usual_trials:
            # A run that was cut short stays short.
            return 0
        if belief.precision_deg > _ROUGH_DEG:
            return table.extra_trials
        # The softer the border, the less an answer tells. A mere hint of that earns a few trials.
        return round(np.interp(self._account.sd_deg, _SOFT_DEG, (0, table.extra_trials)))

    def _search(self, rng: np.random.Generator) -> Computation[Probe | None]:
        """Where the answer tells most about which guess is right."""
        points_deg = self._guesses.candidates(rng, self.showable)
        if not len(points_deg):
            return None
        which = draw(self._guesses.weights, _COMPARED_GUESSES, rng)
        yield
        chances = self._guesses.chances(points_deg, which)
        information = entropy(chances.mean(axis=1)) - entropy(chances).mean(axis=1)
        return Probe(as_point(points_deg[one_of_the_best(information, rng)]), "search")

    def _on_border(self, belief: Posterior, rng: np.random.Generator) -> Probe | None:
        points_deg = belief.contour_deg + rng.normal(0, _JITTER_DEG, (RAYS, 2))
        if rng.random() < _INWARD_SHARE:
            # On the border itself, a soft one cannot be told from a sharp one.
            depths_deg = _INWARD_SDS * np.hypot(belief.sd_deg, belief.border_sd_deg)
            depths_deg = np.maximum(depths_deg, _LEAST_INWARD_DEG)
            points_deg -= np.minimum(depths_deg, belief.radii_deg)[:, None] * UNITS
        last = np.hypot(*(points_deg - self.answers.points_deg[-1]).T).argmin()
        turn = np.abs((np.arange(RAYS) - last + RAYS // 2) % RAYS - RAYS // 2)
        gains = belief.gains() * np.where(turn < _LEAST_TURN_RAYS, 0.01, 1)
        gains *= self.showable(points_deg)
        return (
            Probe(as_point(points_deg[one_of_the_best(gains, rng)]), "border")
            if gains.any()
            else None
        )

    def _catch(self, belief: Posterior, rng: np.random.Generator, *, inside: bool) -> Probe | None:
        radii_deg: Floats = (
            belief.radii_deg * rng.uniform(*_INSIDE_SHARES)
            if inside
            else belief.radii_deg + rng.uniform(*_OUTSIDE_DEG)
        )
        points_deg = belief.origin_deg + radii_deg[:, None] * UNITS
        scores = np.ones(RAYS)
        if not inside:
            gaps = gaps_in_reaches(belief, self.answers)
            # It also shows that the border closes, so it goes where that is least sure. Once one
            # was missed, it goes where the border is known, so that it is a fair catch trial.
            answered = zip(self.answers.roles, self.answers.seen, strict=True)
            missed = any(role in ("outside", "beyond") and not seen for role, seen in answered)
            scores = 1 / np.maximum(gaps, 0.3) if missed else gaps + 1e-6
        scores *= self.showable(points_deg)
        if not scores.any():
            return None
        point_deg = as_point(points_deg[one_of_the_best(scores, rng)])
        return Probe(point_deg, "inside" if inside else "outside")
