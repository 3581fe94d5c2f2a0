"""The contour as a radius for each direction: a Fourier series with a Gaussian posterior."""

import math
from dataclasses import dataclass, field

import numpy as np

from ....engine.geometry import Floats, Point
from .prior import ANGLES, BORDER_SD_DEG, FALSE_ALARM_RATE, MISS_RATE, UNITS

HARMONICS = np.arange(1, 15)
LEAST_RADIUS_DEG = 0.05
_SURELY_MOVED = 0.7
# BLAS shares a larger product among threads, and waiting for one of them can cost frames.
_ROWS_A_PRODUCT = 96
_erfc = np.vectorize(math.erfc, otypes=[float])


def normal_cdf(z: Floats) -> Floats:
    """SciPy takes too long to load between two frames."""
    return np.asarray(_erfc(-z / math.sqrt(2)) / 2)


def basis_at(angles: Floats) -> Floats:
    turns = angles[:, None] * HARMONICS
    return np.hstack([np.ones((len(angles), 1)), np.cos(turns), np.sin(turns)])


RAY_BASIS = basis_at(ANGLES)


@dataclass(frozen=True)
class Posterior:
    """The radii are `radii_deg` plus a series whose coefficients are `factor` times normals."""

    origin_deg: Point
    radii_deg: Floats
    factor: Floats
    # Rows of a border's SD, its probability, and how much less sure the contour is with it.
    softness: Floats = field(default_factory=lambda: np.array([[BORDER_SD_DEG, 1, 1]]))
    # Rows of a rate and its probability.
    false_alarms: Floats = field(default_factory=lambda: np.array([[FALSE_ALARM_RATE, 1]]))
    misses: Floats = field(default_factory=lambda: np.array([[MISS_RATE, 1]]))
    chance_moved: float = 0.0
    # `factor` holds this allowance for people whom the model fits less well than it thinks.
    widening: float = 1.0

    @property
    def border_sd_deg(self) -> float:
        return math.exp(np.log(self.softness[:, 0]) @ self.softness[:, 1])

    @property
    def head_moved(self) -> bool:
        return self.chance_moved > _SURELY_MOVED

    @property
    def contour_deg(self) -> Floats:
        return self.at(0)

    @property
    def sd_deg(self) -> Floats:
        return np.asarray(np.linalg.norm(RAY_BASIS @ self.factor, axis=1))

    @property
    def precision_deg(self) -> float:
        """The RMS error to expect."""
        return float(math.sqrt(np.mean(self.sd_deg**2)) / self.widening)

    def at(self, sds: float) -> Floats:
        """The contour, moved outward by that many SDs along each ray."""
        radii_deg = np.maximum(self.radii_deg + sds * self.sd_deg, LEAST_RADIUS_DEG)
        return np.asarray(self.origin_deg + radii_deg[:, None] * UNITS)

    def draw_radii(self, count: int, rng: np.random.Generator, scale: Floats | float = 1) -> Floats:
        normal = scale * rng.standard_normal((count, len(self.factor)))
        spread = (RAY_BASIS @ self.factor).T
        parts = np.split(normal, range(_ROWS_A_PRODUCT, count, _ROWS_A_PRODUCT))
        radii_deg = self.radii_deg + np.vstack([part @ spread for part in parts])
        return np.asarray(np.maximum(radii_deg, LEAST_RADIUS_DEG))

    def gains(self) -> Floats:
        """How much a probe on the border at each ray would cut the total variance."""
        spread = RAY_BASIS @ self.factor
        covariance = spread @ spread.T
        return np.asarray(
            (covariance**2).sum(axis=0) / (covariance.diagonal() + self.border_sd_deg**2)
        )
