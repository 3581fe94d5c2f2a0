"""A short retest of whether the safe zone of an earlier map still hides a stimulus that fills it.

Particles stand for the ways in which the blind spot may have moved, and under some of them the zone
still holds. The responses decide among three outcomes: it holds, it has shifted, or the participant
is guessing.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ....engine.adaptive.incremental import Computation
from ....engine.frame import Event, Result
from ....engine.geometry import Floats, as_point
from ..settings import RecheckTable
from .particles import Particles, resample
from .prior import Prior
from .responses import Probe, Responses
from .selection import Showable, binary_entropy, choose_among_best
from .zone_claim import HeadMovements, ZoneClaim

_PRIOR_PROBABILITY_GUESSING = 0.15
# A verdict other than "unclear" needs this posterior probability.
_SURE = 0.9
# The information in a probe is estimated from this many particles for each outcome.
_COMPARED_PARTICLES = 120
# Information about the verdict counts this many times as much as that about the particle.
_VERDICT_WEIGHT = 6
# Added to every weight, so that an outcome that has none left can still be resampled.
_TINY_WEIGHT = 1e-300

# The rest are for a journal that does not hold the zone, where the shift alone is judged.
_SHIFT_ONLY_TOLERANCE_DEG = 0.5
_SHIFT_ONLY_PARTICLES = 9000
# The particles take these in turn: half have hardly moved, and the others widely.
_SHIFT_ONLY_SDS_DEG = (0.15, 0.15, 0.15, 0.7, 0.7, 1.8)
# The border's softness, together with the earlier map's own error.
_SHIFT_ONLY_BORDER_SD_DEG = 0.25


class Rechecker:
    """The model that chooses the probes of a recheck, and gives its verdict.

    `prior` is the earlier map's contour, and `claim` its safe zone. If there is no claim, the map
    holds as long as the blind spot's shift is within a tolerance.
    """

    def __init__(
        self,
        prior: Prior,
        settings: RecheckTable,
        gaze_gain: float,
        showable: Showable,
        claim: ZoneClaim | None,
    ) -> None:
        self.responses = Responses(gaze_gain)
        self._settings = settings
        self._showable = showable
        self._claim = claim
        self._particles: Particles
        # For each particle, whether the earlier map holds if that particle is right.
        self._holds: NDArray[np.bool_]
        # Set-up that takes too long for one frame. The first `propose` or `verdict` finishes it.
        self._set_up_steps: Iterator[None] = iter(())
        if claim:
            movements = HeadMovements(prior, claim)
            self._particles = movements
            self._set_up_steps = self._judge_particles(prior, movements, claim)
        else:
            self._particles = _shift_only_particles(prior)
            self._tolerance_deg = settings.tolerance_deg or _SHIFT_ONLY_TOLERANCE_DEG
            self._holds = self._shift_sizes_deg() <= self._tolerance_deg

    def _judge_particles(
        self, prior: Prior, movements: HeadMovements, claim: ZoneClaim
    ) -> Computation[None]:
        """Work out under which particles the claim holds, within any tolerance that was set."""
        set_tolerance_deg = self._settings.tolerance_deg
        self._tolerance_deg = set_tolerance_deg or round(claim.tolerated_shift_deg(prior), 2)
        self._zone_rates_seen = yield from movements.zone_rates_seen()
        self._holds = self._zone_rates_seen <= claim.max_rate_seen
        if set_tolerance_deg:
            self._holds &= self._shift_sizes_deg() <= set_tolerance_deg

    def _shift_sizes_deg(self) -> Floats:
        x, y = self._particles.shifts_deg.T
        return np.asarray(np.hypot(x, y))

    def record(self, trial: Event) -> None:
        """Add an accepted trial, and weigh the particles by its response."""
        self.responses.record(trial)
        self._previous_log_likelihoods = self._particles.log_likelihoods.copy()
        self._particles.record(self.responses.points_deg[-1], seen=trial["seen"])

    def take_back(self) -> None:
        """Forget the last response."""
        self.responses.take_back()
        self._particles.log_likelihoods = self._previous_log_likelihoods

    def propose(self, rng: np.random.Generator) -> Computation[Probe | None]:
        """Return a probe that tells most about the verdict and the shift, or None at the end."""
        yield from self._set_up_steps
        if len(self.responses) >= self._settings.trials:
            return None
        yield
        points_deg = self._particles.candidate_points(rng, self._showable)
        if not len(points_deg):
            return None
        scores = yield from self._score(points_deg, rng)
        return Probe(as_point(points_deg[choose_among_best(scores, rng)]), "border")

    def _score(self, points_deg: Floats, rng: np.random.Generator) -> Computation[Floats]:
        """Return the information to expect from a probe at each point, the verdict's above all."""
        p_outcomes = self._outcome_probabilities()
        weights = self._particles.weights
        # Both have a row for each outcome. The last stays that of guessing: a toss of a coin.
        mean_p_seen = np.full((3, len(points_deg)), 0.5)
        mean_entropies = np.full((3, len(points_deg)), math.log(2))
        for outcome, members in enumerate((self._holds, ~self._holds)):
            yield
            member_weights = np.where(members, weights, 0) + _TINY_WEIGHT
            which = resample(member_weights, _COMPARED_PARTICLES, rng)
            p_seen = self._particles.probability_seen(points_deg, which)
            mean_p_seen[outcome] = p_seen.mean(axis=1)
            mean_entropies[outcome] = binary_entropy(p_seen).mean(axis=1)

        # The mutual information of the response with the particle, and with the outcome.
        response_entropy = binary_entropy(p_outcomes @ mean_p_seen)
        about_particle = response_entropy - p_outcomes @ mean_entropies
        about_verdict = response_entropy - p_outcomes @ binary_entropy(mean_p_seen)
        return np.asarray(about_particle + _VERDICT_WEIGHT * about_verdict)

    def verdict(self) -> Result:
        """Return the verdict and the estimated shift, as keys of `recheck` in result.json."""
        # A run that is read from its journal has proposed nothing, so the set-up is still to do.
        for _ in self._set_up_steps:
            pass
        p_holds, p_shifted, p_guessing = self._outcome_probabilities().tolist()
        if p_holds >= _SURE:
            verdict = "holds"
        elif p_shifted >= _SURE:
            verdict = "shifted"
        else:
            verdict = "unclear"
        shifts_deg = self._particles.shifts_deg
        weights = self._particles.weights
        x_interval_deg, y_interval_deg = _credible_interval(shifts_deg, weights).T
        return {
            "verdict": verdict,
            "trials": len(self.responses),
            "tolerance_deg": self._tolerance_deg,
            "probability_holds": p_holds,
            "probability_guessing": p_guessing,
            "shift_deg": as_point(weights @ shifts_deg),
            "shift_x_interval_deg": as_point(x_interval_deg),
            "shift_y_interval_deg": as_point(y_interval_deg),
            "zone_seen": self._zone_seen(),
        }

    def _zone_seen(self) -> Result | None:
        """Return how often a stimulus that fills the zone is seen now, or None with no claim."""
        if not self._claim:
            return None
        weights = self._particles.weights
        return {
            "value": float(weights @ self._zone_rates_seen),
            "interval": as_point(_credible_interval(self._zone_rates_seen, weights)),
            "limit": self._claim.max_rate_seen,
        }

    def _outcome_probabilities(self) -> Floats:
        """Return the posterior probabilities of the outcomes: holds, shifted, and guessing."""
        # Each particle's likelihood over that of tossing a coin, times its share of the prior.
        ratios = np.exp(self._particles.log_likelihoods + len(self.responses) * math.log(2))
        ratios /= len(ratios)
        guessing_odds = _PRIOR_PROBABILITY_GUESSING / (1 - _PRIOR_PROBABILITY_GUESSING)
        odds = np.array([ratios[self._holds].sum(), ratios[~self._holds].sum(), guessing_odds])
        return np.asarray(odds / odds.sum())


def _shift_only_particles(prior: Prior) -> Particles:
    """Return particles that are the earlier contour, shifted and otherwise unchanged."""
    count = _SHIFT_ONLY_PARTICLES
    shifts_deg = np.random.default_rng(0).standard_normal((count, 2))
    shifts_deg *= np.resize(_SHIFT_ONLY_SDS_DEG, count)[:, None]
    return Particles(prior, shifts_deg, np.ones((count, 2)), _SHIFT_ONLY_BORDER_SD_DEG)


def _credible_interval(values: Floats, weights: Floats) -> Floats:
    """Return the ends of the central 95% of the particles' values, along the first axis."""
    ends = np.quantile(values, [0.025, 0.975], axis=0, weights=weights, method="inverted_cdf")
    return np.asarray(ends)
