"""From responses to a posterior: several hypotheses about the observer, weighted by their evidence.

A hypothesis has a softness of the border, an unevenness of the contour, and a head that stays still
or moves. Each is fitted by expectation propagation, and learns its own lapse rates.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....engine.adaptive.incremental import Computation
from ....engine.geometry import Floats, Point, as_point
from .assumptions import Assumptions
from .posterior import HARMONICS, MIN_RADIUS_DEG, RAY_BASIS, Posterior, fourier_basis
from .prior import (
    BORDER_SD_DEG,
    FALSE_ALARM_RATE,
    MISS_RATE,
    RAY_COUNT,
    RAY_DIRECTIONS,
    Prior,
    radius_at,
)
from .propagation import HYPOTHESES_PER_STEP, Fits, Observations, propagate

# The coefficients are those of `fourier_basis`, followed by two for the movement of the head.
_CONTOUR_COEFFICIENTS = RAY_BASIS.shape[1]
_MEAN_RADIUS = 0
# The first harmonic shifts the contour. The second makes an ellipse: upright, or oblique.
_COS_1, _COS_2, _COS_3 = 1, 2, 3
_SIN_1, _SIN_2, _SIN_3 = (index + len(HARMONICS) for index in (_COS_1, _COS_2, _COS_3))

# The SD of each harmonic from the second on. No published map is fine enough to fit these to.
_HARMONIC_SDS_DEG = 0.25 / HARMONICS**1.1
_TILT_SD_DEG = 0.1
_MAX_SHIFT_SD_DEG = 0.6

# The prior probabilities that the head stays still, and that it moves.
_HEAD_MOVES_PRIOR = {False: 0.7, True: 0.3}
# The SDs of a slow and of a sudden vertical movement. A head that rolls by 2 degrees moves the
# blind spot up or down by 0.56.
_MOVEMENT_SDS_DEG = (0.5, 0.25)
# A still head has this proportion of those SDs. With 0, the covariance could not be inverted.
_STILL_HEAD_SCALE = 1e-5

_FULL_SWEEPS = 14
# Enough to choose the next probe.
_QUICK_SWEEPS = 6
_NEGLIGIBLE_PROBABILITY = 1e-9


class Hypothesis(NamedTuple):
    """One possible kind of observer. The defaults are those of the typical one."""

    softness_deg: float = BORDER_SD_DEG
    head_moves: bool = False
    # Scales the harmonics that make the contour depart from an ellipse.
    unevenness: float = 1.0
    prior_probability: float = 1.0


def all_hypotheses(assumptions: Assumptions) -> list[Hypothesis]:
    """Return every combination of softness, head movement and unevenness, by rising softness."""
    hypotheses = []
    for softness_deg, p_softness in assumptions.softness_deg.items():
        for head_moves, p_head in _HEAD_MOVES_PRIOR.items():
            for unevenness, p_unevenness in assumptions.unevenness.items():
                probability = p_softness * p_head * p_unevenness
                hypotheses.append(Hypothesis(softness_deg, head_moves, unevenness, probability))
    return hypotheses


def still_head_hypotheses(assumptions: Assumptions) -> list[Hypothesis]:
    """Return the few hypotheses that are enough to tell a soft border from an uneven one."""
    return [
        hypothesis
        for hypothesis in all_hypotheses(assumptions)
        if not hypothesis.head_moves and hypothesis.unevenness >= 1
    ]


def prior_covariance(prior: Prior, hypothesis: Hypothesis) -> Floats:
    """Return the prior covariance of the coefficients, in square degrees.

    The coefficients are those of `fourier_basis`, then a slow and a sudden movement of the head.
    """
    harmonic_sds_deg = prior.roughness * _HARMONIC_SDS_DEG
    movement_scale = 1 if hypothesis.head_moves else _STILL_HEAD_SCALE
    movement_sds_deg = np.multiply(_MOVEMENT_SDS_DEG, movement_scale)
    sds_deg = np.concatenate([[0], harmonic_sds_deg, harmonic_sds_deg, movement_sds_deg])
    # Unevenness begins at the third harmonic, as the second only makes an ellipse.
    sds_deg[_COS_3:_SIN_1] *= hypothesis.unevenness
    sds_deg[_SIN_3:_CONTOUR_COEFFICIENTS] *= hypothesis.unevenness
    sds_deg[[_COS_1, _SIN_1]] = np.minimum(prior.center_sd_deg, _MAX_SHIFT_SD_DEG)
    sds_deg[_SIN_2] = math.hypot(sds_deg[_SIN_2], prior.roughness * _TILT_SD_DEG)
    covariance = np.diag(sds_deg**2)

    # An ellipse that is wider by d adds d/2 cos² = d/4 (1 + cos 2a) to the radius at angle a. One
    # that is higher by d adds d/2 sin² = d/4 (1 - cos 2a).
    for sign, size_sd_deg in zip((1, -1), prior.size_sd_deg, strict=True):
        stretch = np.zeros(len(sds_deg))
        stretch[_MEAN_RADIUS] = size_sd_deg / 4
        stretch[_COS_2] = sign * size_sd_deg / 4
        covariance += np.outer(stretch, stretch)
    return covariance


def fit(
    prior: Prior,
    origin_deg: Point,
    points_deg: Floats,
    seen: NDArray[np.bool_],
    hypotheses: list[Hypothesis],
    *,
    learn_lapses: bool,
    quick: bool,
) -> Computation[Posterior]:
    """Return the posterior of the contour, as it lay at the time of the last response.

    `origin_deg` is a point near the centre, and `points_deg` has shape (trials, 2). A `quick` fit
    is good enough to choose the next probe. A full one first moves the origin nearer to the centre.
    """
    if not quick:
        origin_deg = yield from _recenter(prior, origin_deg, points_deg, seen, hypotheses)
    observations = _observations(prior, origin_deg, points_deg, seen)
    sweeps = _QUICK_SWEEPS if quick else _FULL_SWEEPS
    fits = yield from _fit_each(prior, observations, hypotheses, sweeps, learn_lapses=learn_lapses)
    return _average(prior, origin_deg, hypotheses, fits)


def _recenter(
    prior: Prior,
    origin_deg: Point,
    points_deg: Floats,
    seen: NDArray[np.bool_],
    hypotheses: list[Hypothesis],
) -> Computation[Point]:
    """Return an origin nearer to the contour's centre, from a fit with one middling softness."""
    middling = [Hypothesis(hypotheses[len(hypotheses) // 3].softness_deg)]
    observations = _observations(prior, origin_deg, points_deg, seen)
    fits = yield from _fit_each(prior, observations, middling, _FULL_SWEEPS, learn_lapses=False)
    radii_deg = _average(prior, origin_deg, middling, fits).radii_deg
    # The first harmonic of the change in radius is a shift of the whole contour.
    shift_deg = 2 * (radii_deg - prior.radii_deg) @ RAY_DIRECTIONS / RAY_COUNT
    return as_point(origin_deg + shift_deg)


def _observations(
    prior: Prior, origin_deg: Point, points_deg: Floats, seen: NDArray[np.bool_]
) -> Observations:
    """Express the probes in polar coordinates about the origin, against the prior's contour."""
    x, y = (points_deg - origin_deg).T
    angles = np.arctan2(y, x)
    # A vertical shift adds to the radius in proportion to the sine of the angle. Movements count
    # back from the last trial, which has age 0: a steady drift, and a jump halfway through the run.
    age = np.linspace(1, 0, len(seen))
    slow_movement = np.sin(angles) * age
    sudden_movement = np.sin(angles) * (age > 0.5)
    return Observations(
        basis=np.column_stack([fourier_basis(angles), slow_movement, sudden_movement]),
        beyond_deg=np.hypot(x, y) - radius_at(prior.radii_deg, angles),
        seen=seen,
    )


def _fit_each(
    prior: Prior,
    observations: Observations,
    hypotheses: list[Hypothesis],
    sweeps: int,
    *,
    learn_lapses: bool,
) -> Computation[Fits]:
    """Fit every hypothesis, in batches that are small enough for a step."""
    batch_fits = []
    for first in range(0, len(hypotheses), HYPOTHESES_PER_STEP):
        batch = hypotheses[first : first + HYPOTHESES_PER_STEP]
        fits = yield from propagate(
            observations,
            np.array([prior_covariance(prior, hypothesis) for hypothesis in batch]),
            np.array([[hypothesis.softness_deg] for hypothesis in batch]),
            prior.assumptions,
            learn_lapses=learn_lapses,
            sweeps=sweeps,
        )
        batch_fits.append(fits)
    yield
    return Fits(
        coefficients=np.concatenate([fits.coefficients for fits in batch_fits]),
        covariances=np.concatenate([fits.covariances for fits in batch_fits]),
        log_evidence=np.concatenate([fits.log_evidence for fits in batch_fits]),
        lapse_weights=np.concatenate([fits.lapse_weights for fits in batch_fits]),
    )


def _average(
    prior: Prior, origin_deg: Point, hypotheses: list[Hypothesis], fits: Fits
) -> Posterior:
    """Return one Gaussian with the mean and the covariance of the mixture of all the fits."""
    log_priors = np.log([hypothesis.prior_probability for hypothesis in hypotheses])
    log_weights = fits.log_evidence + log_priors
    weights = np.exp(log_weights - np.logaddexp.reduce(log_weights))

    # The head's movement is left out, as it is zero at the last trial.
    contour = slice(_CONTOUR_COEFFICIENTS)
    mean = weights @ fits.coefficients[:, contour]
    offsets = fits.coefficients[:, contour] - mean
    # Each hypothesis's covariance about the mixture's mean, not about its own.
    covariances = fits.covariances[:, contour, contour] + offsets[:, :, None] * offsets[:, None, :]
    covariance = np.tensordot(weights, covariances, 1)
    relative_variances = np.trace(covariances, axis1=1, axis2=2) / np.trace(covariance)

    assumptions = prior.assumptions
    # Shape (false-alarm rates, miss rates).
    lapse_weights = (weights @ fits.lapse_weights).reshape(len(assumptions.false_alarm_rates), -1)
    widening = _widening(assumptions, lapse_weights)
    return Posterior(
        origin_deg=origin_deg,
        radii_deg=np.maximum(prior.radii_deg + RAY_BASIS @ mean, MIN_RADIUS_DEG),
        factor=widening * np.linalg.cholesky(covariance).astype(float),
        softness=_softness_table(hypotheses, weights, relative_variances),
        false_alarms=np.column_stack(
            [list(assumptions.false_alarm_rates), lapse_weights.sum(axis=1)]
        ),
        misses=np.column_stack([list(assumptions.miss_rates), lapse_weights.sum(axis=0)]),
        chance_moved=float(weights @ [hypothesis.head_moves for hypothesis in hypotheses]),
        widening=widening,
    )


def _softness_table(
    hypotheses: list[Hypothesis], weights: Floats, relative_variances: Floats
) -> Floats:
    """Return `Posterior.softness`, by pooling the hypotheses that have the same softness."""
    softness_deg = np.array([hypothesis.softness_deg for hypothesis in hypotheses])
    rows = []
    for sd_deg in dict.fromkeys(softness_deg.tolist()):
        same = softness_deg == sd_deg
        probability = float(weights[same].sum())
        if probability > _NEGLIGIBLE_PROBABILITY:
            sd_scale = math.sqrt(weights[same] @ relative_variances[same] / probability)
            rows.append((sd_deg, probability, sd_scale))
    return np.array(rows)


def _widening(assumptions: Assumptions, lapse_weights: Floats) -> float:
    """Return the factor on the posterior SD, which grows for an observer with many lapses."""
    lapse_rate = float(lapse_weights.ravel() @ assumptions.lapse_rates.sum(axis=1))
    excess_rate = max(0.0, lapse_rate - FALSE_ALARM_RATE - MISS_RATE)
    return assumptions.widening * (1 + assumptions.widening_by_lapses * excess_rate)
