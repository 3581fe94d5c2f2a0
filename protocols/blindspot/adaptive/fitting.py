"""From answers to a belief: several accounts of the observer, each weighed by its evidence.

An account has a softness of the border, an unevenness of the contour, and a head that stays or
moves.
Each is fitted by expectation propagation (Minka 2001), and learns its own lapse rates.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....engine.adaptive.incremental import Computation
from ....engine.geometry import Floats, Point, as_point
from .assumptions import Assumptions
from .posterior import HARMONICS, LEAST_RADIUS_DEG, RAY_BASIS, Posterior, basis_at, normal_cdf
from .prior import BORDER_SD_DEG, FALSE_ALARM_RATE, MISS_RATE, UNITS, Prior, radius_at

# The SD of each harmonic from the second on. No published map is fine enough to fit these to.
_ROUGHNESS_DEG = 0.25 / HARMONICS**1.1
_TILT_SD_DEG = 0.1
_MOST_SHIFT_SD_DEG = 0.6
_SWEEPS = 14
# Enough to choose the next probe.
_FEW_SWEEPS = 6
# Of one account, in a step.
_FITS_A_STEP = 6

# The prior probabilities that the head stays still, and that it moves.
_MOVING = {False: 0.7, True: 0.3}
# A head that rolls by 2 degrees moves the blind spot up or down by 0.56: slowly, or at once.
_MOVE_SDS_DEG = (0.5, 0.25)


class Hypothesis(NamedTuple):
    sd_deg: float = BORDER_SD_DEG
    moving: bool = False
    prior: float = 1.0
    unevenness: float = 1.0


def every_account(assumed: Assumptions) -> list[Hypothesis]:
    return [
        Hypothesis(sd_deg, moving, of_sd * of_moving * of_unevenness, unevenness)
        for (sd_deg, of_sd), (moving, of_moving), (unevenness, of_unevenness) in product(
            assumed.softness_deg.items(), _MOVING.items(), assumed.unevenness.items()
        )
    ]


def steady_accounts(assumed: Assumptions) -> list[Hypothesis]:
    """Those that are enough to tell a soft border from an uneven one during a run."""
    return [one for one in every_account(assumed) if not one.moving and one.unevenness >= 1]


class _Fits(NamedTuple):
    """A row for each account."""

    coefficients: Floats
    covariances: Floats
    log_evidence: Floats
    rate_weights: Floats


def fit(
    start: Prior,
    origin_deg: Point,
    points_deg: Floats,
    seen: NDArray[np.bool_],
    accounts: list[Hypothesis],
    *,
    learns: bool = True,
    roughly: bool = False,
) -> Computation[Posterior]:
    """The contour at the last answer. `origin_deg` is near the centre."""
    if roughly:
        return (
            yield from _fit_about(
                start, origin_deg, points_deg, seen, accounts, learns, _FEW_SWEEPS
            )
        )
    # A first fit moves the origin nearer.
    first = Hypothesis(accounts[len(accounts) // 3].sd_deg)
    rough = yield from _fit_about(start, origin_deg, points_deg, seen, [first], False)
    shift_deg = 2 * (rough.radii_deg - start.radii_deg) @ UNITS / len(UNITS)
    origin_deg = as_point(origin_deg + shift_deg)
    return (yield from _fit_about(start, origin_deg, points_deg, seen, accounts, learns))


def prior_covariance(start: Prior, account: Hypothesis) -> Floats:
    count, roughness = len(HARMONICS), start.roughness
    moves = np.multiply(_MOVE_SDS_DEG, 1 if account.moving else 1e-5)
    sds = np.concatenate([[0], *[roughness * _ROUGHNESS_DEG] * 2, moves])
    # The second harmonic only makes an ellipse.
    sds[3 : 1 + count] *= account.unevenness
    sds[3 + count : 1 + 2 * count] *= account.unevenness
    sds[[1, 1 + count]] = np.minimum(start.center_sd_deg, _MOST_SHIFT_SD_DEG)
    sds[2 + count] = math.hypot(sds[2 + count], roughness * _TILT_SD_DEG)
    covariance = np.diag(sds**2)
    # A wider ellipse has more of cos², a higher one more of sin².
    for sign, size_sd_deg in zip((1, -1), start.size_sd_deg, strict=True):
        stretch = np.zeros(len(sds))
        stretch[[0, 2]] = size_sd_deg / 4, sign * size_sd_deg / 4
        covariance += np.outer(stretch, stretch)
    return covariance


def _fit_about(
    start: Prior,
    origin_deg: Point,
    points_deg: Floats,
    seen: NDArray[np.bool_],
    accounts: list[Hypothesis],
    learns: bool,
    sweeps: int = _SWEEPS,
) -> Computation[Posterior]:
    x, y = (points_deg - origin_deg).T
    angles, ago = np.arctan2(y, x), np.linspace(1, 0, len(seen))
    basis = np.column_stack([basis_at(angles), np.sin(angles) * ago, np.sin(angles) * (ago > 0.5)])
    beyond_deg, parts = np.hypot(x, y) - radius_at(start.radii_deg, angles), []
    for first in range(0, len(accounts), _FITS_A_STEP):
        some = accounts[first : first + _FITS_A_STEP]
        priors = np.array([prior_covariance(start, account) for account in some])
        sds_deg = np.array([[account.sd_deg] for account in some])
        steps = _propagate(
            basis, beyond_deg, seen, priors, sds_deg, start.assumptions, learns, sweeps
        )
        parts.append((yield from steps))
    yield
    fits = _Fits(*map(np.concatenate, zip(*parts, strict=True)))
    return _mixed(start, origin_deg, accounts, fits)


def _propagate(
    basis: Floats,
    beyond_deg: Floats,
    seen: NDArray[np.bool_],
    prior_covariances: Floats,
    sds_deg: Floats,
    assumed: Assumptions,
    learns: bool,
    sweeps: int,
) -> Computation[_Fits]:
    """Each answer becomes a Gaussian on its own ray."""
    priors, count = np.linalg.inv(prior_covariances), len(sds_deg)
    precisions, pulls = np.zeros((2, count, len(seen)))
    alarms, misses = np.full((count, 1), FALSE_ALARM_RATE), np.full((count, 1), MISS_RATE)
    for sweep in range(sweeps + 1):
        covariances = np.linalg.inv(priors + (basis.T * precisions[:, None]) @ basis)
        coefficients = (covariances @ (pulls @ basis)[:, :, None])[:, :, 0]
        fitted, variances = coefficients @ basis.T, ((basis @ covariances) * basis).sum(axis=2)
        # What the other answers say of each ray.
        others = 1 / np.maximum(1 / variances - precisions, 1e-3)
        means = others * (fitted / variances - pulls)
        spread_deg = np.sqrt(others + sds_deg**2)
        z = (beyond_deg - means) / spread_deg
        sensed = normal_cdf(z)
        if sweep == sweeps:
            break
        if learns and sweep % 3 == 2:
            rate_weights, _ = _weigh_rates(sensed, seen, assumed)
            alarms, misses = (rate_weights @ assumed.lapse_rates).T[..., None]
        # The exact mean and variance of a normal radius, given one answer.
        chances = alarms + (1 - alarms - misses) * sensed
        density = (1 - alarms - misses) * np.exp(-z * z / 2) / math.sqrt(math.tau)
        ratio = np.where(seen, density / chances, -density / (1 - chances))
        new_means = means - others / spread_deg * ratio
        new_variances = others - (others / spread_deg) ** 2 * ratio * (z + ratio)
        # An answer that may be a lapse can widen the belief; here it just adds no precision.
        wanted = np.maximum(1 / new_variances - 1 / others, 0)
        # Half steps, or updating all at once would overshoot.
        pulls += 0.5 * (new_means * (wanted + 1 / others) - means / others - pulls)
        precisions += 0.5 * (wanted - precisions)
        if (sweep + 1) % max(1, _FITS_A_STEP // count) == 0:
            yield
    rate_weights, of_answers = _weigh_rates(sensed, seen, assumed)
    of_rays = means**2 / others - fitted**2 / variances + np.log(others / variances)
    of_prior = np.linalg.slogdet(covariances)[1] - np.linalg.slogdet(prior_covariances)[1]
    of_prior += (coefficients * (pulls @ basis)).sum(axis=1)
    evidence = of_answers + (of_rays.sum(axis=1) + of_prior) / 2
    return _Fits(coefficients, covariances, evidence, rate_weights)


def _weigh_rates(
    sensed: Floats, seen: NDArray[np.bool_], assumed: Assumptions
) -> tuple[Floats, Floats]:
    """The posterior of each pair of rates, and the log probability of the answers over them all."""
    alarms, misses = assumed.lapse_rates.T[:, :, None]
    chances = alarms + (1 - alarms - misses) * sensed[:, None]
    logs = np.log(np.where(seen, chances, 1 - chances)).sum(axis=2) + assumed.log_lapse_prior
    total = np.logaddexp.reduce(logs, axis=1)
    return np.exp(logs - total[:, None]), total


def _mixed(start: Prior, origin_deg: Point, accounts: list[Hypothesis], fits: _Fits) -> Posterior:
    """One Gaussian with the mean and the covariance of them all."""
    logs = fits.log_evidence + np.log([account.prior for account in accounts])
    weights, size = np.exp(logs - np.logaddexp.reduce(logs)), RAY_BASIS.shape[1]
    mean = weights @ fits.coefficients[:, :size]
    apart = fits.coefficients[:, :size] - mean
    own = fits.covariances[:, :size, :size] + apart[:, :, None] * apart[:, None, :]
    covariance = np.tensordot(weights, own, 1)
    sds_deg = np.array([account.sd_deg for account in accounts])
    variances = np.trace(own, axis1=1, axis2=2) / np.trace(covariance)
    softness = [
        (sd_deg, share, math.sqrt(weights[which] @ variances[which] / share))
        for sd_deg in dict.fromkeys(sds_deg.tolist())
        if (share := float(weights[which := sds_deg == sd_deg].sum())) > 1e-9
    ]
    assumed = start.assumptions
    rates = (weights @ fits.rate_weights).reshape(len(assumed.false_alarm_rates), -1)
    lapse_rate = float(rates.ravel() @ assumed.lapse_rates.sum(axis=1))
    more_lapses = max(0.0, lapse_rate - FALSE_ALARM_RATE - MISS_RATE)
    widening = assumed.widening * (1 + assumed.widening_by_lapses * more_lapses)
    return Posterior(
        origin_deg,
        np.maximum(start.radii_deg + RAY_BASIS @ mean, LEAST_RADIUS_DEG),
        widening * np.linalg.cholesky(covariance).astype(float),
        np.array(softness),
        np.column_stack([list(assumed.false_alarm_rates), rates.sum(axis=1)]),
        np.column_stack([list(assumed.miss_rates), rates.sum(axis=0)]),
        float(weights @ [account.moving for account in accounts]),
        widening,
    )
