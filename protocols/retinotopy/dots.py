"""The dots of the motion localizer, as a function of time."""

import math

import numpy as np
from numpy.typing import NDArray

from ...engine.geometry import Floats

COUNT, SIZE_DEG, SPEED_DEG_PER_S = 700, 0.1, 5.8
# Each second, this share takes a new direction, and static dots are all replaced.
_TURNING = 0.7


class DotField:
    def __init__(self, radius_deg: float, length_s: float, rng: np.random.Generator) -> None:
        self._radius_deg = radius_deg
        shape = math.ceil(length_s) + 1, COUNT
        # Places and directions are complex numbers.
        self._static = radius_deg * np.sqrt(rng.random(shape)) * _directions(rng, shape)
        self._headings = _directions(rng, shape)
        self._starts = self._static[::-1].copy()
        for second in range(1, shape[0]):
            kept = rng.random(COUNT) >= _TURNING
            self._headings[second, kept] = self._headings[second - 1, kept]
            self._starts[second] = self._moved(second - 1, 1.0)

    def at(self, t_s: float, *, moving: bool) -> Floats:
        second = min(int(t_s), len(self._static) - 1)
        places = self._moved(second, t_s - second) if moving else self._static[second]
        return np.column_stack([places.real, places.imag])

    def _moved(self, second: int, elapsed_s: float) -> NDArray[np.complex128]:
        """A dot that leaves the disc comes back on the opposite side."""
        heading = self._headings[second]
        turned = self._starts[second] / heading
        half_chord = np.sqrt(np.maximum(self._radius_deg**2 - turned.imag**2, 1e-9))
        laps, along = np.divmod(
            turned.real + half_chord + SPEED_DEG_PER_S * elapsed_s, 2 * half_chord
        )
        return np.asarray((along - half_chord + 1j * turned.imag * (1 - 2 * (laps % 2))) * heading)


def _directions(rng: np.random.Generator, shape: tuple[int, int]) -> NDArray[np.complex128]:
    return np.asarray(np.exp(1j * rng.uniform(0, math.tau, shape)))
