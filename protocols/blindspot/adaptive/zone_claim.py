"""What an earlier map promised of its safe zone, and what a move of the head makes of that."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from ....engine.adaptive.incremental import Computation
from ....engine.geometry import Floats, Point, ellipse_outline, signed_distance
from .particles import Particles
from .prior import Prior, radius_at

_COUNT = 8000
_GUESSES_A_STEP = 500
# A third of the guesses have hardly moved, a third as between blocks, and the others widely.
_SHIFT_SDS_DEG = (0.12, 0.12, 0.3, 0.3, 0.7, 1.8)
_ROLL_SDS_DEG = (0.3, 0.3, 1.0, 1.0, 2.0, 2.0)
_EDGE_POINTS = 32


@dataclass(frozen=True)
class ZoneClaim:
    zone_center_deg: Point
    zone_size_deg: Point
    safe_probability: float
    # RMS, of the earlier contour.
    error_deg: float
    # The eye's unsteadiness is part of it.
    border_sd_deg: float
    false_alarm_rate: float
    miss_rate: float

    @property
    def limit(self) -> float:
        """The rate of seeing that is well above the promise: 5% where that was 1%."""
        promised = 1 - self.safe_probability
        return min(5 * promised, promised + 0.1)

    @property
    def edge_deg(self) -> Floats:
        return ellipse_outline(self.zone_center_deg, self.zone_size_deg, _EDGE_POINTS)

    def room_deg(self, start: Prior) -> float:
        """How far the earlier contour can shift, in the worst direction, within the limit."""
        margin_deg = -signed_distance(start.contour_deg, *self.edge_deg.T).max()
        return max(0.0, float(margin_deg) + self.border_sd_deg * NormalDist().inv_cdf(self.limit))


class Moves(Particles):
    """Each guess has a shift, a roll, an error of the map's size and shape, and a softness.

    `shifts_deg` is how far the blind spot's centre has gone, by shift and roll together.
    """

    def __init__(self, start: Prior, promise: ZoneClaim) -> None:
        normal = np.random.default_rng(0).standard_normal((9, _COUNT))
        kinds = np.arange(_COUNT) % len(_SHIFT_SDS_DEG)
        self._promise = promise
        self._rolls = np.radians(normal[2] * np.take(_ROLL_SDS_DEG, kinds))
        center = complex(*start.center_deg)
        moved = (normal[0] + 1j * normal[1]) * np.take(_SHIFT_SDS_DEG, kinds)
        moved += center * (np.exp(1j * self._rolls) - 1)
        shifts_deg = np.column_stack([moved.real, moved.imag])
        super().__init__(start, shifts_deg, np.ones((_COUNT, 2)), promise.border_sd_deg)
        # A third of the error's variance each: size, and shape in two and in three lobes.
        self._errors_deg = normal[3:8] * promise.error_deg / 3**0.5
        self._sds_deg = promise.border_sd_deg * np.exp(0.2 * normal[8])

    def chances(self, points_deg: Floats, which: NDArray[np.intp] | slice) -> Floats:
        false_alarms, misses = self._promise.false_alarm_rate, self._promise.miss_rate
        sensed = _normal_cdf(self._outside_deg(points_deg, which) / self._sds_deg[which])
        return np.asarray(false_alarms + (1 - false_alarms - misses) * sensed)

    def rates_seen(self) -> Computation[Floats]:
        """For each guess, of a stimulus that fills the zone. False alarms are left out."""
        edge_deg, reaches_deg = self._promise.edge_deg, []
        for first in range(0, _COUNT, _GUESSES_A_STEP):
            yield
            some = slice(first, first + _GUESSES_A_STEP)
            reaches_deg.append(self._outside_deg(edge_deg, some).max(axis=0))
        return _normal_cdf(np.concatenate(reaches_deg) / self._sds_deg)

    def _outside_deg(self, points_deg: Floats, which: NDArray[np.intp] | slice) -> Floats:
        shifts_deg = self.shifts_deg[which].T
        x, y = (points_deg - self._start.center_deg).T[:, :, None] - shifts_deg[:, None, :]
        distances_deg = np.maximum(np.sqrt(x * x + y * y), 1e-9)
        cos, sin = x / distances_deg, y / distances_deg
        size, *lobes = self._errors_deg[:, which]
        radii_deg = size + radius_at(self._start.radii_deg, np.arctan2(y, x) - self._rolls[which])
        radii_deg += lobes[0] * (2 * cos * cos - 1) + lobes[1] * 2 * sin * cos
        radii_deg += lobes[2] * cos * (4 * cos * cos - 3) + lobes[3] * sin * (3 - 4 * sin * sin)
        return np.asarray(distances_deg - radii_deg)


def _normal_cdf(z: Floats) -> Floats:
    """To within 0.0002. Loading SciPy's would hold up a run."""
    return np.asarray((1 + np.tanh(z * (0.7979 + 0.03568 * z * z))) / 2)
