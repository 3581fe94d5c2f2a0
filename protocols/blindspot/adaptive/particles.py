"""Particles for the search: shifted and stretched copies of one contour, weighted by likelihood.

Unlike a Gaussian, they can hold several places at once, so they find the blind spot. They say
nothing of its finer shape.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ....engine.geometry import Floats, Point, as_point, extent
from .. import norms
from .prior import RAY_COUNT, RAY_DIRECTIONS, Prior, radius_at, with_typical_lapses
from .selection import Showable

# Picks some of the particles.
ParticleIndex = NDArray[np.intp] | slice

_PARTICLE_COUNT = 12_000
_CANDIDATE_COUNT = 96
# A candidate probe lies at this proportion of its particle's radius.
_CANDIDATE_RADIUS_RANGE = (0.65, 1.25)
# (1 + tanh(0.85 z)) / 2 is close to the standard normal CDF of z, and quicker.
_TANH_SLOPE = 0.85

# A particle's border has this SD, which allows for its distance from the true border.
_BORDER_SD_DEG = 0.42
# For a blind spot that was never measured, that SD is a proportion of the particle's diameter.
_BORDER_SD_PER_DIAMETER = 0.065
_MIN_BORDER_SD_DEG = 0.3

# The number of particles for each of four kinds of unusual blind spot.
_PARTICLES_PER_UNUSUAL_KIND = 1300
_SMALL_SIZE_RANGE_DEG = (2.2, 3.6)
_LARGE_SIZE_RANGE_DEG = (7.0, 14.0)
# The true viewing distance over the one that the rig states.
_DISTANCE_RATIO_RANGE = (0.62, 1.5)
_MIN_SIZE_DEG = 2.0
# Format 3 allowed for one unusual kind only.
_FORMAT_3_LARGE_PARTICLES = 1500


class Particles:
    """Copies of the prior's contour, each with a shift, a stretch and a log likelihood.

    `shifts_deg` and `scales` have shape (particles, 2), for x and y. `border_sd_deg` is the
    softness of each particle's border, or one softness for all.
    """

    def __init__(
        self, prior: Prior, shifts_deg: Floats, scales: Floats, border_sd_deg: Floats | float
    ) -> None:
        self.shifts_deg = shifts_deg
        self.log_likelihoods = np.zeros(len(shifts_deg))
        self._prior = prior
        self._scales = scales
        self._border_sds_deg = np.broadcast_to(border_sd_deg, len(shifts_deg))

    @property
    def weights(self) -> Floats:
        """The posterior probability of each particle."""
        weights = np.exp(self.log_likelihoods - self.log_likelihoods.max())
        return np.asarray(weights / weights.sum())

    @property
    def mean_scales(self) -> Floats:
        """The posterior mean of the width and the height, as multiples of the prior's."""
        return np.asarray(self.weights @ self._scales)

    def estimate_center(self) -> tuple[Point, float]:
        """Return the posterior mean of the centre, and the RMS distance from that, in degrees."""
        weights = self.weights
        mean_shift_deg = weights @ self.shifts_deg
        x = self.shifts_deg[:, 0] - mean_shift_deg[0]
        y = self.shifts_deg[:, 1] - mean_shift_deg[1]
        # Not a dot product: one this long would wait for BLAS's other threads.
        spread_deg = np.sqrt((weights * (x * x + y * y)).sum())
        return as_point(mean_shift_deg + self._prior.center_deg), float(spread_deg)

    def record(self, point_deg: Point, *, seen: bool) -> None:
        """Weigh every particle by the response to a probe at that point."""
        p_seen = self.probability_seen(np.array([point_deg]), slice(None))[0]
        self.log_likelihoods += np.log(p_seen if seen else 1 - p_seen)

    def probability_seen(self, points_deg: Floats, which: ParticleIndex) -> Floats:
        """Return the probability of a "seen" response, of shape (points, chosen particles)."""
        x, y = self._offsets_deg(points_deg, which)
        scales = self._scales[which].T
        # Undoing a particle's stretch lets the prior's own contour stand for it.
        x, y = x / scales[0], y / scales[1]
        radii_deg = radius_at(self._prior.radii_deg, np.arctan2(y, x))
        outside_deg = (np.sqrt(x * x + y * y) - radii_deg) * scales.mean(axis=0)
        p_detected = (1 + np.tanh(_TANH_SLOPE / self._border_sds_deg[which] * outside_deg)) / 2
        return with_typical_lapses(p_detected)

    def candidate_points(self, rng: np.random.Generator, showable: Showable) -> Floats:
        """Return showable points near the borders of likely particles, of shape (points, 2)."""
        which = resample(self.weights, _CANDIDATE_COUNT, rng)
        rays = rng.integers(RAY_COUNT, size=_CANDIDATE_COUNT)
        proportions = rng.uniform(*_CANDIDATE_RADIUS_RANGE, _CANDIDATE_COUNT)
        radii_deg = self._prior.radii_deg[rays] * proportions
        points_deg = radii_deg[:, None] * RAY_DIRECTIONS[rays] * self._scales[which]
        points_deg += self.shifts_deg[which]
        points_deg += self._prior.center_deg
        return np.asarray(points_deg[showable(points_deg)])

    def _offsets_deg(self, points_deg: Floats, which: ParticleIndex) -> Floats:
        """Return x and y from each particle's centre, of shape (2, points, chosen particles)."""
        from_prior_deg = (points_deg - self._prior.center_deg).T
        shifts_deg = self.shifts_deg[which].T
        return np.asarray(from_prior_deg[:, :, None] - shifts_deg[:, None, :])


def resample(weights: Floats, count: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """Draw `count` indices in proportion to the weights, by systematic resampling."""
    cumulative = np.cumsum(weights)
    positions = (np.arange(count) + rng.random()) / count * cumulative[-1]
    return np.asarray(cumulative.searchsorted(positions))


def particles_for(prior: Prior) -> Particles:
    """Return the particles that a map starts with. The same prior always gives the same ones."""
    if prior.format >= 4 and prior.is_unmeasured:
        return _particles_for_wide_search(prior)
    # The columns are for x, y, width and height.
    normal = np.random.default_rng(0).standard_normal((_PARTICLE_COUNT, 4))
    # A sixth lie much further out, so that a centre far from the prior's can be followed.
    normal[: _PARTICLE_COUNT // 6, :2] *= 2.2
    shifts_deg = normal[:, :2] * prior.center_sd_deg
    scales = np.exp(normal[:, 2:] * prior.size_sd_deg / extent(prior.contour_deg))
    enlargements = np.ones(_PARTICLE_COUNT)
    if prior.learns and prior.is_unmeasured:
        # The search of format 3, which allowed for a large blind spot.
        large = slice(-_FORMAT_3_LARGE_PARTICLES, None)
        enlargements[large] = np.geomspace(1.15, 2.1, _FORMAT_3_LARGE_PARTICLES)
        shifts_deg[large, 0] *= 1.6
    scales *= enlargements[:, None]
    return Particles(prior, shifts_deg, scales, _BORDER_SD_DEG * enlargements)


def _particles_for_wide_search(prior: Prior) -> Particles:
    """Return particles that mostly follow the prior, and also allow for unusual blind spots."""
    rng = np.random.default_rng(0)
    # The columns are for x, y, width and height. Height is made to correlate with width.
    normal = rng.standard_normal((_PARTICLE_COUNT, 4))
    correlation = norms.SIZE_CORRELATION
    normal[:, 3] = correlation * normal[:, 2] + math.sqrt(1 - correlation**2) * normal[:, 3]
    prior_size_deg = np.array(extent(prior.contour_deg))
    shifts_deg = normal[:, :2] * prior.center_sd_deg
    sizes_deg = prior_size_deg + normal[:, 2:] * prior.size_sd_deg

    per_kind = _PARTICLES_PER_UNUSUAL_KIND
    displaced, small, large, wrong_distance = np.arange(4 * per_kind).reshape(4, -1)
    shifts_deg[displaced] *= 2

    # A small blind spot is easily missed, so it needs more particles than its frequency earns.
    shifts_deg[small] *= 1.5
    sizes_deg[small] = rng.uniform(*_SMALL_SIZE_RANGE_DEG, (per_kind, 2))

    # A large one, as in short sight or glaucoma.
    shifts_deg[large] *= 1.3
    sizes_deg[large] = np.geomspace(*_LARGE_SIZE_RANGE_DEG, per_kind)[:, None]
    sizes_deg[large] *= np.exp(0.12 * rng.standard_normal((per_kind, 2)))

    # A wrong viewing distance scales everything about the fixation point.
    ratios = np.geomspace(*_DISTANCE_RATIO_RANGE, per_kind)[:, None]
    centers_deg = ratios * (shifts_deg[wrong_distance] + prior.center_deg)
    shifts_deg[wrong_distance] = centers_deg - prior.center_deg
    sizes_deg[wrong_distance] *= ratios

    sizes_deg = np.maximum(sizes_deg, _MIN_SIZE_DEG)
    diameters_deg = sizes_deg.mean(axis=1)
    border_sds_deg = np.maximum(_MIN_BORDER_SD_DEG, _BORDER_SD_PER_DIAMETER * diameters_deg)
    return Particles(prior, shifts_deg, sizes_deg / prior_size_deg, border_sds_deg)
