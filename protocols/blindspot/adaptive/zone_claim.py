"""What an earlier map claims of its safe zone, and whether that survives a movement of the head."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ....engine.adaptive.incremental import Computation
from ....engine.geometry import Floats, Point, ellipse_outline, signed_distance
from .particles import ParticleIndex, Particles
from .prior import Prior, radius_at

_PARTICLE_COUNT = 8000
_PARTICLES_PER_STEP = 500
# The particles take these SDs in turn: a third have hardly moved, a third as much as is usual
# between blocks, and the others widely.
_SHIFT_SDS_DEG = (0.12, 0.12, 0.3, 0.3, 0.7, 1.8)
_ROLL_SDS_DEG = (0.3, 0.3, 1.0, 1.0, 2.0, 2.0)
# The SD of the log of a particle's softness, about that of the earlier map.
_LOG_SOFTNESS_SD = 0.2
_EDGE_POINTS = 32
# A claim fails at so many times the rate of seeing that it claimed, or at so much more than it.
_LIMIT_FACTOR = 5
_LIMIT_EXCESS = 0.1


@dataclass(frozen=True)
class ZoneClaim:
    """An earlier map's safe zone, with what that map knew of the observer.

    The claim is that a stimulus that fills the zone goes unseen with `safe_probability`. The fields
    are stored under these names as `promise` in the journal's `prior` record.
    """

    zone_center_deg: Point
    zone_size_deg: Point
    safe_probability: float
    # The RMS error of the earlier contour.
    error_deg: float
    # The border's softness, which includes the eye's unsteadiness.
    border_sd_deg: float
    false_alarm_rate: float
    miss_rate: float

    @property
    def max_rate_seen(self) -> float:
        """The highest rate of seeing at which the claim still holds: 5% if it claimed 1%."""
        claimed = 1 - self.safe_probability
        return min(_LIMIT_FACTOR * claimed, claimed + _LIMIT_EXCESS)

    @property
    def edge_deg(self) -> Floats:
        """Points on the zone's edge, of shape (points, 2)."""
        return ellipse_outline(self.zone_center_deg, self.zone_size_deg, _EDGE_POINTS)

    def tolerated_shift_deg(self, prior: Prior) -> float:
        """Return how far the earlier contour can shift, the worst way, before the claim fails."""
        x, y = self.edge_deg.T
        margin_deg = -float(signed_distance(prior.contour_deg, x, y).max())
        needed_deg = -self.border_sd_deg * NormalDist().inv_cdf(self.max_rate_seen)
        return max(0.0, margin_deg - needed_deg)


class HeadMovements(Particles):
    """Particles for a recheck: each is one way in which things may differ from the earlier map.

    A particle has a shift, a roll of the head, an error of the map's size and shape, and a
    softness. `shifts_deg` is how far the blind spot's centre has gone, by shift and roll together.
    """

    def __init__(self, prior: Prior, claim: ZoneClaim) -> None:
        normal = np.random.default_rng(0).standard_normal((9, _PARTICLE_COUNT))
        z_x, z_y, z_roll = normal[:3]
        z_map_errors = normal[3:8]
        z_softness = normal[8]
        kinds = np.arange(_PARTICLE_COUNT) % len(_SHIFT_SDS_DEG)
        rolls_rad = np.radians(z_roll * np.take(_ROLL_SDS_DEG, kinds))

        # As complex numbers, since a roll turns the blind spot about the fixation point.
        shifts = (z_x + 1j * z_y) * np.take(_SHIFT_SDS_DEG, kinds)
        shifts += complex(*prior.center_deg) * (np.exp(1j * rolls_rad) - 1)
        super().__init__(
            prior,
            shifts_deg=np.column_stack([shifts.real, shifts.imag]),
            scales=np.ones((_PARTICLE_COUNT, 2)),
            border_sd_deg=claim.border_sd_deg * np.exp(_LOG_SOFTNESS_SD * z_softness),
        )
        self._claim = claim
        self._rolls_rad = rolls_rad
        # The rows are the error of the mean radius, then the cosine and the sine of the second and
        # of the third harmonic. The radius and each harmonic have a third of the error's variance.
        self._map_errors_deg = z_map_errors * claim.error_deg / 3**0.5

    def probability_seen(self, points_deg: Floats, which: ParticleIndex) -> Floats:
        """Return the probability of a "seen" response, of shape (points, chosen particles)."""
        false_alarm_rate, miss_rate = self._claim.false_alarm_rate, self._claim.miss_rate
        z = self._outside_deg(points_deg, which) / self._border_sds_deg[which]
        p_detected = _approximate_normal_cdf(z)
        return np.asarray(false_alarm_rate + (1 - false_alarm_rate - miss_rate) * p_detected)

    def zone_rates_seen(self) -> Computation[Floats]:
        """Return how often each particle would detect a stimulus that fills the zone.

        The stimulus is as visible as the outermost point of its edge. False alarms are left out.
        """
        edge_deg = self._claim.edge_deg
        outermost_deg = []
        for first in range(0, _PARTICLE_COUNT, _PARTICLES_PER_STEP):
            yield
            batch = slice(first, first + _PARTICLES_PER_STEP)
            outermost_deg.append(self._outside_deg(edge_deg, batch).max(axis=0))
        return _approximate_normal_cdf(np.concatenate(outermost_deg) / self._border_sds_deg)

    def _outside_deg(self, points_deg: Floats, which: ParticleIndex) -> Floats:
        """Return each point's distance outside each contour, of shape (points, particles)."""
        x, y = self._offsets_deg(points_deg, which)
        distances_deg = np.maximum(np.sqrt(x * x + y * y), 1e-9)
        angles = np.arctan2(y, x) - self._rolls_rad[which]
        size_error, cos_2, sin_2, cos_3, sin_3 = self._map_errors_deg[:, which]
        radii_deg = size_error + radius_at(self._prior.radii_deg, angles)
        # The harmonics come from the double-angle and triple-angle formulae.
        cos, sin = x / distances_deg, y / distances_deg
        radii_deg += cos_2 * (2 * cos * cos - 1) + sin_2 * 2 * sin * cos
        radii_deg += cos_3 * cos * (4 * cos * cos - 3) + sin_3 * sin * (3 - 4 * sin * sin)
        return np.asarray(distances_deg - radii_deg)


def _approximate_normal_cdf(z: Floats) -> Floats:
    """Return the standard normal CDF to within 0.0002. Loading SciPy's would hold up a run."""
    return np.asarray((1 + np.tanh(z * (0.7979 + 0.03568 * z * z))) / 2)
