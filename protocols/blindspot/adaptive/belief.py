"""The contour as a radius for each direction: a Fourier series with a Gaussian posterior."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....engine.geometry import Floats, Point, as_point
from ....engine.steps import Steps
from .start import (
    ANGLES,
    BORDER_SD_DEG,
    FALSE_ALARM_RATE,
    MISS_RATE,
    UNITS,
    Start,
    chance_seen,
    radius_at,
)

_HARMONICS = np.arange(1, 15)
# The SD of each harmonic from the second on. No published map is fine enough to fit these to.
_ROUGHNESS_DEG = 0.25 / _HARMONICS**1.1
_TILT_SD_DEG = 0.1
_MOST_SHIFT_SD_DEG = 0.6
_SWEEPS = 14
_SWEEPS_A_STEP = 5
_LEAST_RADIUS_DEG = 0.05
_erfc = np.vectorize(math.erfc, otypes=[float])


def _basis(angles: Floats) -> Floats:
    turns = angles[:, None] * _HARMONICS
    return np.hstack([np.ones((len(angles), 1)), np.cos(turns), np.sin(turns)])


_RAY_BASIS = _basis(ANGLES)


@dataclass(frozen=True)
class Belief:
    """The radii are `radii_deg` plus a series whose coefficients are `factor` times normals."""

    origin_deg: Point
    radii_deg: Floats
    factor: Floats

    @property
    def contour_deg(self) -> Floats:
        return self.at(0)

    @property
    def sd_deg(self) -> Floats:
        return np.asarray(np.linalg.norm(_RAY_BASIS @ self.factor, axis=1))

    @property
    def precision_deg(self) -> float:
        """The RMS error to expect."""
        return math.sqrt(np.mean(self.sd_deg**2))

    def at(self, sds: float) -> Floats:
        """The contour, moved outward by that many SDs along each ray."""
        radii_deg = np.maximum(self.radii_deg + sds * self.sd_deg, _LEAST_RADIUS_DEG)
        return np.asarray(self.origin_deg + radii_deg[:, None] * UNITS)

    def draw_radii(self, count: int, rng: np.random.Generator) -> Floats:
        normal = rng.standard_normal((count, len(self.factor)))
        radii_deg = self.radii_deg + normal @ (_RAY_BASIS @ self.factor).T
        return np.asarray(np.maximum(radii_deg, _LEAST_RADIUS_DEG))

    def gains(self) -> Floats:
        """How much a probe on the border at each ray would cut the total variance."""
        spread = _RAY_BASIS @ self.factor
        covariance = spread @ spread.T
        return np.asarray((covariance**2).sum(axis=0) / (covariance.diagonal() + BORDER_SD_DEG**2))


def fit(
    start: Start, origin_deg: Point, points_deg: Floats, seen: NDArray[np.bool_]
) -> Steps[Belief]:
    """`origin_deg` is near the centre. A first fit moves it nearer."""
    rough = yield from _fit_about(start, origin_deg, points_deg, seen)
    shift_deg = 2 * (rough.radii_deg - start.radii_deg) @ UNITS / len(UNITS)
    return (yield from _fit_about(start, as_point(origin_deg + shift_deg), points_deg, seen))


def _prior_covariance(start: Start) -> Floats:
    count = len(_HARMONICS)
    sds = np.concatenate([[0], *[start.roughness * _ROUGHNESS_DEG] * 2])
    sds[[1, 1 + count]] = np.minimum(start.center_sd_deg, _MOST_SHIFT_SD_DEG)
    sds[2 + count] = math.hypot(sds[2 + count], start.roughness * _TILT_SD_DEG)
    covariance = np.diag(sds**2)
    # A wider ellipse has more of cos², a higher one more of sin².
    for sign, size_sd_deg in zip((1, -1), start.size_sd_deg, strict=True):
        stretch = np.zeros(len(sds))
        stretch[[0, 2]] = size_sd_deg / 4, sign * size_sd_deg / 4
        covariance += np.outer(stretch, stretch)
    return covariance


def _fit_about(
    start: Start, origin_deg: Point, points_deg: Floats, seen: NDArray[np.bool_]
) -> Steps[Belief]:
    """Expectation propagation (Minka 2001): each answer becomes a Gaussian on its own ray."""
    x, y = (points_deg - origin_deg).T
    angles = np.arctan2(y, x)
    basis, beyond_deg = _basis(angles), np.hypot(x, y) - radius_at(start.radii_deg, angles)
    prior = np.linalg.inv(_prior_covariance(start))
    precisions, pulls = np.zeros((2, len(seen)))
    for sweep in range(_SWEEPS + 1):
        covariance = np.linalg.inv(prior + (basis.T * precisions) @ basis)
        coefficients = covariance @ (basis.T @ pulls)
        if sweep == _SWEEPS:
            break
        variances = ((basis @ covariance) * basis).sum(axis=1)
        # What the other answers say of each ray.
        others = 1 / np.maximum(1 / variances - precisions, 1e-3)
        means = others * (basis @ coefficients / variances - pulls)
        new_means, new_variances = _after_answer(means, others, beyond_deg, seen)
        # An answer that may be a lapse can widen the belief; here it just adds no precision.
        wanted = np.maximum(1 / new_variances - 1 / others, 0)
        # Half steps, or updating all at once would overshoot.
        pulls += 0.5 * (new_means * (wanted + 1 / others) - means / others - pulls)
        precisions += 0.5 * (wanted - precisions)
        if sweep % _SWEEPS_A_STEP == _SWEEPS_A_STEP - 1:
            yield
    yield
    radii_deg = np.maximum(start.radii_deg + _RAY_BASIS @ coefficients, _LEAST_RADIUS_DEG)
    return Belief(origin_deg, radii_deg, np.linalg.cholesky(covariance).astype(float))


def _after_answer(
    means: Floats, variances: Floats, beyond_deg: Floats, seen: NDArray[np.bool_]
) -> tuple[Floats, Floats]:
    """The exact mean and variance of a normal radius, given one answer."""
    sd_deg = np.sqrt(variances + BORDER_SD_DEG**2)
    z = (beyond_deg - means) / sd_deg
    chances = chance_seen(_erfc(-z / math.sqrt(2)) / 2)
    density = (1 - FALSE_ALARM_RATE - MISS_RATE) * np.exp(-z * z / 2) / math.sqrt(math.tau)
    ratio = np.where(seen, density / chances, -density / (1 - chances))
    return (
        means - variances / sd_deg * ratio,
        variances - (variances / sd_deg) ** 2 * ratio * (z + ratio),
    )
