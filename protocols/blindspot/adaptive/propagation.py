"""Expectation propagation (Minka 2001) for the contour, under several hypotheses at once.

A response says on which side of the contour its probe lay, give or take the border's softness and
the lapses. Its likelihood is replaced by a Gaussian in the radius at that probe's angle, called a
site. Each sweep refines every site against the cavity: what all the other responses say there.

Radii here are departures from the prior's contour, in degrees.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....engine.adaptive.incremental import Computation
from ....engine.geometry import Floats
from .assumptions import Assumptions
from .posterior import normal_cdf
from .prior import FALSE_ALARM_RATE, MISS_RATE

# One step of the computation has time for one sweep of this many hypotheses, or more of fewer.
HYPOTHESES_PER_STEP = 6
_SWEEPS_PER_LAPSE_UPDATE = 3
_MIN_CAVITY_PRECISION = 1e-3
# A site moves only this part of the way, or updating all of them at once would overshoot.
_DAMPING = 0.5


class Observations(NamedTuple):
    """The trials, as the linear model takes them."""

    # What each coefficient adds to the radius at each probe, of shape (trials, coefficients).
    basis: Floats
    # How far each probe lay outside the prior's contour.
    beyond_deg: Floats
    seen: NDArray[np.bool_]


class Fits(NamedTuple):
    """The posterior under each hypothesis. The first axis of every array is the hypothesis."""

    # The mean and the covariance of the coefficients.
    coefficients: Floats
    covariances: Floats
    # The log probability of the responses.
    log_evidence: Floats
    # The probability of each row of `Assumptions.lapse_rates`.
    lapse_weights: Floats


class _Sites(NamedTuple):
    """The Gaussian that stands for each response. Arrays have shape (hypotheses, trials)."""

    precisions: Floats
    # Each site's mean times its precision.
    weighted_means: Floats


class _Approximation(NamedTuple):
    """The Gaussian posterior that the sites give, and what it predicts of each trial."""

    coefficients: Floats
    covariances: Floats
    # The rest have shape (hypotheses, trials). First, the radius at each probe given all responses.
    means: Floats
    variances: Floats
    # The same, given all responses but that probe's own.
    cavity_means: Floats
    cavity_variances: Floats
    # The cavity's SD and the border's softness together, and how many of those the probe lay out.
    total_sds: Floats
    z: Floats
    # The probability that the probe was detected, before any lapse.
    p_detected: Floats


def propagate(
    observations: Observations,
    prior_covariances: Floats,
    softness_deg: Floats,
    assumptions: Assumptions,
    *,
    learn_lapses: bool,
    sweeps: int,
) -> Computation[Fits]:
    """Fit the contour's coefficients under each of a few hypotheses.

    `prior_covariances` has shape (hypotheses, coefficients, coefficients), and `softness_deg` has
    shape (hypotheses, 1). Unless `learn_lapses` is set, the sites use the typical lapse rates.
    """
    count = len(softness_deg)
    sweeps_per_step = max(1, HYPOTHESES_PER_STEP // count)
    prior_precisions = np.asarray(np.linalg.inv(prior_covariances), dtype=float)
    false_alarm_rates = np.full((count, 1), FALSE_ALARM_RATE)
    miss_rates = np.full((count, 1), MISS_RATE)
    shape = count, len(observations.seen)
    sites = _Sites(precisions=np.zeros(shape), weighted_means=np.zeros(shape))

    for sweep in range(1, sweeps + 1):
        current = _approximate(observations, sites, prior_precisions, softness_deg)
        if learn_lapses and sweep % _SWEEPS_PER_LAPSE_UPDATE == 0:
            lapse_weights, _ = _weigh_lapse_rates(current, observations.seen, assumptions)
            false_alarm_rates, miss_rates = (lapse_weights @ assumptions.lapse_rates).T[..., None]
        sites = _refine_sites(sites, current, observations.seen, false_alarm_rates, miss_rates)
        if sweep % sweeps_per_step == 0:
            yield

    final = _approximate(observations, sites, prior_precisions, softness_deg)
    lapse_weights, log_likelihoods = _weigh_lapse_rates(final, observations.seen, assumptions)
    log_evidence = log_likelihoods + _log_normalisers(final, sites, observations, prior_covariances)
    return Fits(final.coefficients, final.covariances, log_evidence, lapse_weights)


def _approximate(
    observations: Observations, sites: _Sites, prior_precisions: Floats, softness_deg: Floats
) -> _Approximation:
    """Multiply the prior by the sites, and then divide each site out again to get its cavity."""
    basis = observations.basis
    precisions = prior_precisions + (basis.T * sites.precisions[:, None]) @ basis
    covariances = np.asarray(np.linalg.inv(precisions), dtype=float)
    coefficients = (covariances @ (sites.weighted_means @ basis)[:, :, None])[:, :, 0]
    means = coefficients @ basis.T
    variances = ((basis @ covariances) * basis).sum(axis=2)

    cavity_variances = 1 / np.maximum(1 / variances - sites.precisions, _MIN_CAVITY_PRECISION)
    cavity_means = cavity_variances * (means / variances - sites.weighted_means)
    total_sds = np.sqrt(cavity_variances + softness_deg**2)
    z = (observations.beyond_deg - cavity_means) / total_sds
    return _Approximation(
        coefficients=coefficients,
        covariances=covariances,
        means=means,
        variances=variances,
        cavity_means=cavity_means,
        cavity_variances=cavity_variances,
        total_sds=total_sds,
        z=z,
        p_detected=normal_cdf(z),
    )


def _refine_sites(
    sites: _Sites,
    current: _Approximation,
    seen: NDArray[np.bool_],
    false_alarm_rates: Floats,
    miss_rates: Floats,
) -> _Sites:
    """Return the sites, each moved toward the Gaussian that has its response's exact effect."""
    z = current.z
    cavity_means, cavity_variances = current.cavity_means, current.cavity_variances

    # The psychometric function, its slope in z, and the slope of the response's log likelihood.
    amplitude = 1 - false_alarm_rates - miss_rates
    p_seen = false_alarm_rates + amplitude * current.p_detected
    density = amplitude * np.exp(-z * z / 2) / math.sqrt(math.tau)
    log_slope = np.where(seen, density / p_seen, -density / (1 - p_seen))

    # The exact mean and variance of the radius, given the cavity and this one response.
    gain = cavity_variances / current.total_sds
    exact_means = cavity_means - gain * log_slope
    exact_variances = cavity_variances - gain**2 * log_slope * (z + log_slope)

    # A response that may be a lapse can widen the posterior. Here it just adds no precision.
    target_precisions = np.maximum(1 / exact_variances - 1 / cavity_variances, 0)
    target_weighted_means = (
        exact_means * (target_precisions + 1 / cavity_variances) - cavity_means / cavity_variances
    )
    precisions, weighted_means = sites
    return _Sites(
        precisions=precisions + _DAMPING * (target_precisions - precisions),
        weighted_means=weighted_means + _DAMPING * (target_weighted_means - weighted_means),
    )


def _weigh_lapse_rates(
    current: _Approximation, seen: NDArray[np.bool_], assumptions: Assumptions
) -> tuple[Floats, Floats]:
    """Return the posterior of each pair of lapse rates, and the responses' log likelihood.

    The first has shape (hypotheses, pairs). The second is over all pairs, one for each hypothesis.
    """
    false_alarm_rates, miss_rates = assumptions.lapse_rates.T[:, :, None]
    # Shape (hypotheses, pairs, trials).
    p_seen = false_alarm_rates + (1 - false_alarm_rates - miss_rates) * current.p_detected[:, None]
    log_joint = np.log(np.where(seen, p_seen, 1 - p_seen)).sum(axis=2) + assumptions.log_lapse_prior
    log_total = np.logaddexp.reduce(log_joint, axis=1)
    return np.exp(log_joint - log_total[:, None]), log_total


def _log_normalisers(
    final: _Approximation, sites: _Sites, observations: Observations, prior_covariances: Floats
) -> Floats:
    """Return the part of each hypothesis's log evidence that comes from normalising Gaussians."""
    site_terms = (
        final.cavity_means**2 / final.cavity_variances
        - final.means**2 / final.variances
        + np.log(final.cavity_variances / final.variances)
    )
    log_determinant_ratios = (
        np.linalg.slogdet(final.covariances).logabsdet
        - np.linalg.slogdet(prior_covariances).logabsdet
    )
    quadratic_terms = (final.coefficients * (sites.weighted_means @ observations.basis)).sum(axis=1)
    prior_terms = log_determinant_ratios + quadratic_terms
    return np.asarray((site_terms.sum(axis=1) + prior_terms) / 2)
