"""The contour as a radius for each direction: a Fourier series with a Gaussian posterior."""

import math
from dataclasses import dataclass, field

import numpy as np

from ....engine.geometry import Floats, Point
from .prior import BORDER_SD_DEG, FALSE_ALARM_RATE, MISS_RATE, RAY_ANGLES, RAY_DIRECTIONS

HARMONICS = np.arange(1, 15)
MIN_RADIUS_DEG = 0.05
# The head is reported to have moved if the posterior probability of that is higher than this.
_HEAD_MOVED_PROBABILITY = 0.7
# BLAS shares a larger matrix product among threads, and waiting for one of them can drop frames.
_ROWS_PER_PRODUCT = 96
_erfc = np.vectorize(math.erfc, otypes=[float])


def normal_cdf(z: Floats) -> Floats:
    """Return the standard normal CDF. SciPy's takes too long to load between two frames."""
    return np.asarray(_erfc(-z / math.sqrt(2)) / 2)


def fourier_basis(angles: Floats) -> Floats:
    """Return the terms of the series at each angle in radians, of shape (angles, coefficients).

    The columns are a constant, then the cosine of each harmonic, then the sine of each.
    """
    phases = angles[:, None] * HARMONICS
    return np.hstack([np.ones((len(angles), 1)), np.cos(phases), np.sin(phases)])


RAY_BASIS = fourier_basis(RAY_ANGLES)


@dataclass(frozen=True)
class Posterior:
    """What the responses say of the contour, of the border's softness and of the lapse rates.

    The fields are stored under these names as `belief` in result.json.
    """

    # The point that the rays start from, and the mean radius on each ray.
    origin_deg: Point
    radii_deg: Floats
    # The Cholesky factor of the covariance of the Fourier coefficients. A possible contour has the
    # radii `radii_deg + RAY_BASIS @ factor @ z`, for standard normal z.
    factor: Floats
    # A row for each softness: the border's SD in degrees, its probability, and the factor by which
    # the contour's SD is larger if that softness is the true one.
    softness: Floats = field(default_factory=lambda: np.array([[BORDER_SD_DEG, 1, 1]]))
    # A row for each rate: the rate and its probability.
    false_alarms: Floats = field(default_factory=lambda: np.array([[FALSE_ALARM_RATE, 1]]))
    misses: Floats = field(default_factory=lambda: np.array([[MISS_RATE, 1]]))
    # The probability that the head moved during the run.
    chance_moved: float = 0.0
    # `factor` has been multiplied by this, for people whom the model fits less well than it thinks.
    widening: float = 1.0

    @property
    def border_sd_deg(self) -> float:
        """The border's softness: the geometric mean of its posterior."""
        sds_deg, probabilities, _ = self.softness.T
        return math.exp(np.log(sds_deg) @ probabilities)

    @property
    def head_moved(self) -> bool:
        return self.chance_moved > _HEAD_MOVED_PROBABILITY

    @property
    def contour_deg(self) -> Floats:
        """The points of the mean contour, of shape (rays, 2)."""
        return self.contour_at(sds=0)

    @property
    def radius_sds_deg(self) -> Floats:
        """The posterior SD of the radius on each ray."""
        return np.asarray(np.linalg.norm(RAY_BASIS @ self.factor, axis=1))

    @property
    def precision_deg(self) -> float:
        """The RMS error to expect of the contour, without the widening."""
        return float(math.sqrt(np.mean(self.radius_sds_deg**2)) / self.widening)

    def contour_at(self, *, sds: float) -> Floats:
        """Return the contour moved outward by that many SDs on each ray, of shape (rays, 2)."""
        radii_deg = np.maximum(self.radii_deg + sds * self.radius_sds_deg, MIN_RADIUS_DEG)
        return np.asarray(self.origin_deg + radii_deg[:, None] * RAY_DIRECTIONS)

    def sample_radii(
        self, count: int, rng: np.random.Generator, sd_scale: Floats | float = 1
    ) -> Floats:
        """Draw contours from the posterior, and return their radii, of shape (count, rays).

        `sd_scale` multiplies the posterior SD. It is one number, or of shape (count, 1).
        """
        normal = sd_scale * rng.standard_normal((count, len(self.factor)))
        to_radii_deg = (RAY_BASIS @ self.factor).T
        batches = np.split(normal, range(_ROWS_PER_PRODUCT, count, _ROWS_PER_PRODUCT))
        radii_deg = self.radii_deg + np.vstack([batch @ to_radii_deg for batch in batches])
        return np.asarray(np.maximum(radii_deg, MIN_RADIUS_DEG))

    def variance_reductions(self) -> Floats:
        """Return how much a probe on the border at each ray would cut the total variance."""
        ray_factor = RAY_BASIS @ self.factor
        covariance = ray_factor @ ray_factor.T
        measurement_variances = covariance.diagonal() + self.border_sd_deg**2
        return np.asarray((covariance**2).sum(axis=0) / measurement_variances)
