"""From photometer readings to the exponent that the shaders correct for."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ..engine.errors import InputError
from ..engine.geometry import Floats

MIN_READINGS = 5
# A worse fit shows as uneven steps in luminance.
GOOD_RESIDUAL = 0.02
# Near black a photometer reads its own noise. As a share of the whole range:
_FLOOR = 0.002
_EXPONENTS = (0.5, 5.0)


@dataclass(frozen=True)
class Reading:
    # Where it came from, for messages.
    place: str
    level: float
    luminance: float


@dataclass(frozen=True)
class GammaFit:
    """luminance = black + span * (level / 255) ** exponent"""

    readings: tuple[Reading, ...]
    black: float
    span: float
    exponent: float

    def luminance(self, levels: ArrayLike) -> Floats:
        shares: Floats = (np.asarray(levels, dtype=float) / 255) ** self.exponent
        return self.black + self.span * shares

    @property
    def residuals(self) -> Floats:
        """Measured less fitted, as shares of the span."""
        levels, measured = _columns(self.readings)
        return (measured - self.luminance(levels)) / self.span

    def summary(self) -> str:
        rms, most = np.sqrt(np.mean(self.residuals**2)), np.abs(self.residuals).max()
        return (
            f"exponent {self.exponent:.3f}, from {self.readings[0].luminance:g} to "
            f"{self.readings[-1].luminance:g}; residual {rms:.2%} of that range (RMS), "
            f"at most {most:.2%}"
        )


def first_fall(readings: Sequence[Reading]) -> tuple[Reading, Reading] | None:
    """The first neighbours, in order of level, whose luminance does not rise."""
    luminances = [reading.luminance for reading in readings]
    floor = min(luminances) + _FLOOR * np.ptp(luminances)
    for lower, higher in pairwise(readings):
        in_the_dark = max(lower.luminance, higher.luminance) < floor and higher.level <= 64
        if higher.luminance <= lower.luminance and not in_the_dark:
            return lower, higher
    return None


def fit_gamma(readings: Sequence[Reading], source: str) -> GammaFit:
    from scipy.optimize import minimize_scalar

    ordered = _checked(readings, source)
    levels, measured = _columns(ordered)

    def fit_at(exponent: float) -> GammaFit:
        span, black = np.polyfit((levels / 255) ** exponent, measured, 1).tolist()
        return GammaFit(ordered, black, span, exponent)

    def misfit(exponent: float) -> float:
        return float(np.sum((fit_at(exponent).luminance(levels) - measured) ** 2))

    exponent = float(minimize_scalar(misfit, bounds=_EXPONENTS, method="bounded").x)
    if min(abs(exponent - limit) for limit in _EXPONENTS) < 0.01:
        raise InputError(
            f"{source}: these readings fit no exponent from {_EXPONENTS[0]:g} to "
            f"{_EXPONENTS[1]:g}. Check that they are luminances, and not their logarithms."
        )
    return fit_at(exponent)


def _checked(readings: Sequence[Reading], source: str) -> tuple[Reading, ...]:
    ordered = tuple(sorted(readings, key=lambda reading: reading.level))
    if len(ordered) < MIN_READINGS:
        raise InputError(f"{source}: {len(ordered)} readings: expected at least {MIN_READINGS}.")
    if ordered[-1].level != 255:
        raise InputError(
            f"{ordered[-1].place}: the highest level is {ordered[-1].level:g}. Expected levels "
            "from 0 to 255, with a reading at 255."
        )
    for lower, higher in pairwise(ordered):
        if lower.level == higher.level:
            raise InputError(f"{higher.place}: level {higher.level:g} has a reading already.")
    if fall := first_fall(ordered):
        raise InputError(f"{fall[1].place}: {fall_words(*fall)} Check both readings.")
    return ordered


def fall_words(lower: Reading, higher: Reading) -> str:
    return (
        f"{higher.luminance:g} at level {higher.level:g} does not rise above "
        f"{lower.luminance:g} at level {lower.level:g}."
    )


def _columns(readings: Sequence[Reading]) -> tuple[Floats, Floats]:
    levels, luminances = np.array([(r.level, r.luminance) for r in readings], dtype=float).T
    return levels, luminances
