"""The dots of the motion localizer, as a function of time."""

import math

import numpy as np
from numpy.typing import NDArray

from ...engine.geometry import Floats

DIAMETER_DEG = 0.1
_DOT_COUNT = 700
_SPEED_DEG_PER_S = 5.8
# The proportion of the moving dots that takes a new direction each second.
_PROPORTION_TURNING = 0.7


class DotField:
    """Random dots in a disc, both moving and static, for every second of a scan.

    Moving dots go straight at one speed. Static dots are all replaced each second. Positions and
    directions are complex numbers, x + iy, in arrays of shape (seconds, dots).
    """

    def __init__(self, radius_deg: float, length_s: float, rng: np.random.Generator) -> None:
        self._radius_deg = radius_deg
        seconds = math.ceil(length_s) + 1
        shape = (seconds, _DOT_COUNT)
        # The square root spreads the dots evenly over the disc's area.
        radii_deg = radius_deg * np.sqrt(rng.random(shape))
        self._static_deg = radii_deg * _random_directions(rng, shape)
        self._directions = _random_directions(rng, shape)
        # Where the moving dots are as each second begins. The first row is any random scatter, and
        # each other row follows from the one before.
        self._starts_deg = self._static_deg[::-1].copy()
        for second in range(1, seconds):
            keeps_direction = rng.random(_DOT_COUNT) >= _PROPORTION_TURNING
            self._directions[second, keeps_direction] = self._directions[
                second - 1, keeps_direction
            ]
            self._starts_deg[second] = self._moved_deg(second - 1, elapsed_s=1.0)

    def at(self, t_s: float, *, moving: bool) -> Floats:
        """Return the dots' positions in degrees from the disc's centre, of shape (dots, 2)."""
        second = min(int(t_s), len(self._static_deg) - 1)
        dots_deg = self._moved_deg(second, t_s - second) if moving else self._static_deg[second]
        return np.column_stack([dots_deg.real, dots_deg.imag])

    def _moved_deg(self, second: int, elapsed_s: float) -> NDArray[np.complex128]:
        """Return the moving dots' positions `elapsed_s` into that second, of shape (dots,).

        A dot that leaves the disc comes back on the opposite side.
        """
        direction = self._directions[second]
        # Rotated so that each dot moves along the real axis, on a chord of the disc.
        start_deg = self._starts_deg[second] / direction
        half_chord_deg = np.sqrt(np.maximum(self._radius_deg**2 - start_deg.imag**2, 1e-9))
        travelled_deg = start_deg.real + half_chord_deg + _SPEED_DEG_PER_S * elapsed_s
        exits, along_chord_deg = np.divmod(travelled_deg, 2 * half_chord_deg)
        # Each exit takes the dot to the parallel chord on the other side of the centre.
        side = 1 - 2 * (exits % 2)
        rotated_deg = along_chord_deg - half_chord_deg + 1j * start_deg.imag * side
        return np.asarray(rotated_deg * direction)


def _random_directions(rng: np.random.Generator, shape: tuple[int, int]) -> NDArray[np.complex128]:
    """Return complex numbers of length 1, at uniformly random angles."""
    return np.asarray(np.exp(1j * rng.uniform(0, math.tau, shape)))
