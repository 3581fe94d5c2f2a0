"""A crowd of shifted and stretched copies of one contour, each weighted by the answers.

It can hold several places at once, so it finds the blind spot. It knows nothing of finer shape.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ....engine.geometry import Floats, Point, as_point, extent
from .. import norms
from .prior import RAYS, UNITS, Prior, chance_seen, radius_at

# Which of some points in degrees a probe can be shown at.
Showable = Callable[[Floats], NDArray[np.bool_]]
_COUNT = 12_000
_LARGE = 1500
_CANDIDATES = 96
# A copy's border is this far from the true one.
_SEARCH_SD_DEG = 0.42
# In a search, that is a share of the copy's diameter.
_SEARCH_SD_SHARE = 0.065
_LEAST_SEARCH_SD_DEG = 0.3
# The number of guesses for each kind of surprise.
_SURPRISES = 1300
# No guess is narrower than the first. The small and the large surprises have the other sizes.
_SMALLEST_DEG = 2.0
_SMALL_DEG = (2.2, 3.6)
_LARGE_DEG = (7.0, 14.0)
# The range of the true viewing distance over the one that the rig states.
_DISTANCE_RATIOS = (0.62, 1.5)


class Particles:
    def __init__(
        self, start: Prior, shifts_deg: Floats, scales: Floats, sd_deg: Floats | float
    ) -> None:
        self.shifts_deg = shifts_deg
        self.log_likelihoods = np.zeros(len(shifts_deg))
        self._start = start
        self._scales = scales
        self._sds_deg = np.broadcast_to(sd_deg, len(shifts_deg))

    @classmethod
    def spread_around(cls, start: Prior) -> "Particles":
        if start.format >= 4 and start.is_vague:
            return cls._for_a_search(start)
        normal = np.random.default_rng(0).standard_normal((_COUNT, 4))
        # A share lie much further out, so that a surprise can be followed.
        normal[: _COUNT // 6, :2] *= 2.2
        scales = np.exp(normal[:, 2:] * start.size_sd_deg / extent(start.contour_deg))
        shifts_deg, more = normal[:, :2] * start.center_sd_deg, np.ones(_COUNT)
        if start.learns and start.is_vague:
            # The search of format 3.
            more[-_LARGE:] = np.geomspace(1.15, 2.1, _LARGE)
            shifts_deg[-_LARGE:, 0] *= 1.6
        return cls(start, shifts_deg, scales * more[:, None], _SEARCH_SD_DEG * more)

    @classmethod
    def _for_a_search(cls, start: Prior) -> "Particles":
        """Most follow the start's own spread, and the others allow for four kinds of surprise."""
        rng = np.random.default_rng(0)
        normal = rng.standard_normal((_COUNT, 4))
        shifts_deg = normal[:, :2] * start.center_sd_deg
        size_deg = np.array(extent(start.contour_deg))
        together = norms.SIZE_CORRELATION
        normal[:, 3] = together * normal[:, 2] + math.sqrt(1 - together**2) * normal[:, 3]
        sizes_deg = size_deg + normal[:, 2:] * start.size_sd_deg
        displaced, small, large, misjudged = np.arange(4 * _SURPRISES).reshape(4, -1)
        shifts_deg[displaced] *= 2
        # A small blind spot is easily missed, so it needs more guesses than its share.
        shifts_deg[small] *= 1.5
        sizes_deg[small] = rng.uniform(*_SMALL_DEG, (_SURPRISES, 2))
        # As in short sight or glaucoma.
        shifts_deg[large] *= 1.3
        sizes_deg[large] = np.geomspace(*_LARGE_DEG, _SURPRISES)[:, None]
        sizes_deg[large] *= np.exp(0.12 * rng.standard_normal((_SURPRISES, 2)))
        # A wrong viewing distance scales everything about the fixation point.
        factors = np.geomspace(*_DISTANCE_RATIOS, _SURPRISES)[:, None]
        shifts_deg[misjudged] = factors * (shifts_deg[misjudged] + start.center_deg)
        shifts_deg[misjudged] -= start.center_deg
        sizes_deg[misjudged] *= factors
        sizes_deg = np.maximum(sizes_deg, _SMALLEST_DEG)
        sds_deg = np.maximum(_LEAST_SEARCH_SD_DEG, _SEARCH_SD_SHARE * sizes_deg.mean(axis=1))
        return cls(start, shifts_deg, sizes_deg / size_deg, sds_deg)

    @property
    def scales(self) -> Floats:
        return np.asarray(self.weights @ self._scales)

    @property
    def weights(self) -> Floats:
        weights = np.exp(self.log_likelihoods - self.log_likelihoods.max())
        return np.asarray(weights / weights.sum())

    def center(self) -> tuple[Point, float]:
        """Its mean, and the RMS distance from that."""
        weights = self.weights
        mean = weights @ self.shifts_deg
        x, y = self.shifts_deg[:, 0] - mean[0], self.shifts_deg[:, 1] - mean[1]
        # As a dot product this long, it would wait for BLAS's other threads.
        spread = np.sqrt((weights * (x * x + y * y)).sum())
        return as_point(mean + self._start.center_deg), float(spread)

    def record(self, point_deg: Point, seen: bool) -> None:
        chances = self.chances(np.array([point_deg]), slice(None))[0]
        self.log_likelihoods += np.log(chances if seen else 1 - chances)

    def chances(self, points_deg: Floats, which: NDArray[np.intp] | slice) -> Floats:
        """Of "seen", with a row for each point and a column for each of those guesses."""
        shifts, scales = self.shifts_deg[which].T, self._scales[which].T
        x, y = (points_deg - self._start.center_deg).T[:, :, None] - shifts[:, None, :]
        across, up = x / scales[0], y / scales[1]
        radii_deg = radius_at(self._start.radii_deg, np.arctan2(up, across))
        outside_deg = (np.sqrt(across * across + up * up) - radii_deg) * scales.mean(axis=0)
        return chance_seen((1 + np.tanh(0.85 / self._sds_deg[which] * outside_deg)) / 2)

    def candidates(self, rng: np.random.Generator, showable: Showable) -> Floats:
        """Points in and around likely guesses."""
        which, rays = draw(self.weights, _CANDIDATES, rng), rng.integers(RAYS, size=_CANDIDATES)
        radii_deg = self._start.radii_deg[rays] * rng.uniform(0.65, 1.25, _CANDIDATES)
        points_deg = radii_deg[:, None] * UNITS[rays] * self._scales[which] + self.shifts_deg[which]
        points_deg += self._start.center_deg
        return np.asarray(points_deg[showable(points_deg)])


def draw(weights: Floats, count: int, rng: np.random.Generator) -> NDArray[np.intp]:
    totals = np.cumsum(weights)
    return np.asarray(totals.searchsorted((np.arange(count) + rng.random()) / count * totals[-1]))


def entropy(chances: Floats) -> Floats:
    return np.asarray(-chances * np.log(chances) - (1 - chances) * np.log(1 - chances))


def one_of_the_best(scores: Floats, rng: np.random.Generator) -> int:
    """Chance decides among those that are nearly as good, so that no one can foresee the next."""
    return int(rng.choice(np.flatnonzero(scores >= scores.max() - 0.08 * abs(scores.max()))))
