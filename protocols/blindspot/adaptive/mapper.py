"""The course of an adaptive map: which kind of probe comes next, and when the run ends.

Particles first search for the blind spot. Once they have found it, a posterior over the contour
places the probes on its border, mixed with catch trials and with checks that the border closes.
"""

import math

import numpy as np

from ....engine.adaptive.incremental import Computation
from ....engine.frame import Event
from ....engine.geometry import Point
from ..settings import AdaptiveTable
from .closure import blind_places_outside, place_to_confirm, place_to_retest
from .fitting import Hypothesis, all_hypotheses, fit, still_head_hypotheses
from .particles import particles_for
from .placement import border_probe, inside_catch, outside_catch, search_probe
from .posterior import Posterior
from .prior import Prior
from .responses import Probe, Responses
from .selection import Showable

# The search ends once it knows the centre to this RMS distance, and so many probes went unseen.
_FOUND_SPREAD_DEG = 0.62
_MIN_UNSEEN_PROBES = 2
# It begins again if that distance grows beyond this, unless so many inside catch trials went
# unseen that the blind area is proven.
_LOST_SPREAD_DEG = 1.2
_PROVING_CATCHES = 3
_MAX_SEARCH_TRIALS = 60
# Search trials beyond this many lengthen the run, and so do not shorten the rest of it.
_TYPICAL_SEARCH_TRIALS = 22

# Comparing every softness takes long, so one estimate of it does for this many trials.
_TRIALS_PER_SOFTNESS_UPDATE = 8
# A border as soft as the first earns none of the extra trials, and one as soft as the second all.
_EXTRA_TRIALS_SOFTNESS_DEG = (0.29, 0.42)
# An expected error above this earns them all too, as after a long search for a large blind spot.
_EXTRA_TRIALS_ERROR_DEG = 0.21
# The run may go on for this many more, to rule out guessing and to see that the border closes.
_MAX_CHECK_TRIALS = 20
# The check that the border closes begins this many trials before the planned end.
_CLOSING_TRIALS = 12

# Catch trials are planned to end by this proportion of the run, to leave room for a lapse.
_CATCH_DEADLINE = 0.8
# A run with a precision to reach may end long before its limit, so they are planned for this many.
_TRIALS_TO_REACH_PRECISION = 60
# Once that precision is reached, a trial is a catch trial with at least this probability.
_CATCH_RATE_WHEN_PRECISE = 0.5
# The rarer kind of catch trial is the likelier, and is certain once it lags by more than this.
_MAX_CATCH_IMBALANCE = 1.5
# In perimetry, a probe in plain sight follows this many in a row with no press.
_LONG_SILENCE_PROBES = 8


class Mapper:
    """The model that chooses the probes of an adaptive map.

    Its state follows from the recorded trials alone, so a run can be resumed or analysed anew.
    """

    def __init__(self, prior: Prior, settings: AdaptiveTable, showable: Showable) -> None:
        self.responses = Responses(settings.gaze_gain)
        self.prior = prior
        self.showable = showable
        self._settings = settings
        self._particles = particles_for(prior)
        # How many of the responses the particles have been weighted by.
        self._absorbed = 0
        # Probes are placed under this one hypothesis, which has the latest estimate of softness.
        self._hypothesis = Hypothesis()
        # What `take_back` restores.
        self._previous_log_likelihoods = self._particles.log_likelihoods
        self._previous_hypothesis = self._hypothesis

    def record(self, trial: Event) -> None:
        """Add an accepted trial. The model takes it in at the next `propose` or `posterior`."""
        self.responses.record(trial)

    def take_back(self) -> None:
        """Forget the last response."""
        self.responses.take_back()
        if self._absorbed > len(self.responses):
            self._absorbed -= 1
            self._particles.log_likelihoods = self._previous_log_likelihoods
            self._hypothesis = self._previous_hypothesis

    def posterior(self, *, learns: bool = True) -> Computation[Posterior | None]:
        """Return the full posterior, or None while the blind spot has not been found.

        With `learns=False`, everyone is taken for the typical observer, as before format 3.
        """
        yield from self._absorb_responses()
        hypotheses = all_hypotheses(self.prior.assumptions) if learns else [Hypothesis()]
        return (yield from self._fit(hypotheses, learns=learns, quick=False))

    def propose(self, rng: np.random.Generator) -> Computation[Probe | None]:
        """Return the next probe, or None if the map is finished or no trial could save it."""
        yield from self._absorb_responses()
        if self.responses.hopeless:
            return None
        posterior = yield from self._fit([self._hypothesis], quick=True)
        if posterior is None:
            search_trials = self.responses.roles.count("search")
            if search_trials >= _MAX_SEARCH_TRIALS or self._overtime() >= 0:
                return None
            return (yield from search_probe(self._particles, self.showable, rng))

        if self._is_precise(posterior):
            # The run may end on this, so the full fit must agree.
            posterior = (yield from self.posterior()) or posterior
        extra_trials = self._extra_trials(posterior)
        # The checks may run over, so that a lapse in one of the last trials does not cost the map.
        if self._overtime() >= extra_trials + _MAX_CHECK_TRIALS:
            return None
        only_checks_left = self._is_precise(posterior) or self._overtime() >= extra_trials
        yield
        return self._next_probe(posterior, rng, only_checks_left=only_checks_left)

    def _absorb_responses(self) -> Computation[None]:
        """Weigh the particles by each new response, and now and then estimate the softness anew.

        Responses are taken one at a time, so that a resumed run comes to the same state.
        """
        responses = self.responses
        while self._absorbed < len(responses):
            self._previous_log_likelihoods = self._particles.log_likelihoods.copy()
            self._previous_hypothesis = self._hypothesis
            trial = self._absorbed
            self._particles.record(responses.points_deg[trial], seen=responses.seen[trial])
            self._absorbed += 1
            yield
            if self._absorbed % _TRIALS_PER_SOFTNESS_UPDATE == 0:
                hypotheses = still_head_hypotheses(self.prior.assumptions)
                posterior = yield from self._fit(hypotheses, quick=True)
                if posterior is not None:
                    self._hypothesis = Hypothesis(posterior.border_sd_deg)

    def _fit(
        self, hypotheses: list[Hypothesis], *, quick: bool, learns: bool = True
    ) -> Computation[Posterior | None]:
        """Fit the contour where the particles put it. Return None if they have not found it."""
        count = self._absorbed
        center_deg, spread_deg = self._particles.estimate_center()
        scales = self._particles.mean_scales
        if not self._is_found(spread_deg):
            return None
        yield
        prior = self.prior.scaled(scales) if learns and self.prior.learns else self.prior
        points_deg = np.array(self.responses.points_deg[:count])
        seen = np.array(self.responses.seen[:count])
        fitting = fit(
            prior, center_deg, points_deg, seen, hypotheses, learn_lapses=learns, quick=quick
        )
        return (yield from fitting)

    def _is_found(self, spread_deg: float) -> bool:
        """Return whether the search is over, now that it knows the centre to that RMS distance."""
        roles = self.responses.roles[: self._absorbed]
        seen = self.responses.seen[: self._absorbed]
        unseen_roles = [role for role, was_seen in zip(roles, seen, strict=True) if not was_seen]
        max_spread_deg = _FOUND_SPREAD_DEG
        if self.prior.learns and "border" in roles:
            # A lapse or two can pass for a small blind spot, so a search may have to begin again.
            # Once the blind area is proven, a vague centre only means that it is no ellipse.
            proven = unseen_roles.count("inside") >= _PROVING_CATCHES or self.prior.format < 4
            max_spread_deg = math.inf if proven else _LOST_SPREAD_DEG
        return spread_deg <= max_spread_deg and len(unseen_roles) >= _MIN_UNSEEN_PROBES

    def _is_precise(self, posterior: Posterior) -> bool:
        """Return whether the contour has reached the precision that was asked for, if any was."""
        return posterior.precision_deg <= (self._settings.precision_deg or 0)

    def _counted_trials(self) -> int:
        """Return the number of trials so far, less those by which the search was unusually long."""
        long_search = max(0, self.responses.roles.count("search") - _TYPICAL_SEARCH_TRIALS)
        return len(self.responses) - long_search

    def _overtime(self) -> int:
        """Return how many trials the run is past its planned end. Before that, it is negative."""
        return self._counted_trials() - self._settings.trials

    def _extra_trials(self, posterior: Posterior) -> int:
        """Return how far past its planned end the run may go on mapping, as things stand."""
        settings = self._settings
        if settings.trials < settings.usual_trials:
            # A run that was cut short stays short.
            return 0
        if posterior.precision_deg > _EXTRA_TRIALS_ERROR_DEG:
            return settings.extra_trials
        # The softer the border, the less a response tells. A mere hint of that earns a few trials.
        softness_deg = self._hypothesis.softness_deg
        earned = np.interp(softness_deg, _EXTRA_TRIALS_SOFTNESS_DEG, (0, settings.extra_trials))
        return round(earned)

    def _next_probe(
        self, posterior: Posterior, rng: np.random.Generator, *, only_checks_left: bool
    ) -> Probe | None:
        """Return the most urgent kind of probe once the blind spot is found, or None at the end."""
        responses = self.responses
        # Other probes come between those outside the contour, so that no one can foresee a repeat.
        if only_checks_left or responses.roles[-1] not in ("beyond", "outside"):
            closing = only_checks_left or self._overtime() >= -_CLOSING_TRIALS
            if place_deg := self._place_beyond(posterior, closing=closing):
                return Probe(place_deg, "beyond")
        if self._may_be_dozing():
            in_plain_sight = outside_catch(posterior, responses, self.showable, rng)
            if in_plain_sight:
                return in_plain_sight
        if only_checks_left and not responses.catches_needed:
            return None
        if rng.random() < self._catch_probability(posterior):
            catch = self._catch_trial(posterior, rng)
            if catch:
                return catch
        return border_probe(posterior, responses, self.showable, rng)

    def _place_beyond(self, posterior: Posterior, *, closing: bool) -> Point | None:
        """Return a place beyond the contour that needs a probe, or None.

        A miss is retested at any time. Unconfirmed stretches are probed only when `closing`.
        """
        # One blind place out there is enough to know that the border is open.
        if blind_places_outside(posterior, self.responses):
            return None
        place_deg = place_to_retest(posterior, self.responses)
        if place_deg is None and closing:
            return place_to_confirm(posterior, self.responses, self.showable)
        return place_deg

    def _may_be_dozing(self) -> bool:
        """Return whether there has been no press for so long that a visible probe is due."""
        if self._settings.task != "perimetry" or "outside" in self.responses.roles[-2:]:
            return False
        return self.responses.unseen_streaks()[-1] >= _LONG_SILENCE_PROBES

    def _catch_probability(self, posterior: Posterior) -> float:
        """Return the rate of catch trials that spreads those still needed over the trials left."""
        planned_trials = self._settings.trials
        if self._settings.precision_deg:
            planned_trials = min(planned_trials, _TRIALS_TO_REACH_PRECISION)
        trials_left = max(1.0, _CATCH_DEADLINE * planned_trials - self._counted_trials())
        probability = self.responses.catches_needed / trials_left
        if self._is_precise(posterior):
            return max(probability, _CATCH_RATE_WHEN_PRECISE)
        return probability

    def _catch_trial(self, posterior: Posterior, rng: np.random.Generator) -> Probe | None:
        """Return a catch trial inside or outside, at random but keeping the two about even."""
        responses = self.responses
        surplus = responses.catch_tally("inside").trials - responses.catch_tally("outside").trials
        if surplus + rng.uniform(-_MAX_CATCH_IMBALANCE, _MAX_CATCH_IMBALANCE) < 0:
            return inside_catch(posterior, self.showable, rng)
        return outside_catch(posterior, responses, self.showable, rng)
