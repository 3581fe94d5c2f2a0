"""Fits a gamma curve to photometer readings, for the exponent that the shaders correct for."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ..engine.errors import InputError
from ..engine.geometry import Floats

MIN_READINGS = 5
# The largest residual of a good fit, as a proportion of the luminance range. A worse fit shows as
# uneven steps in luminance.
GOOD_RESIDUAL = 0.02
# Near black a photometer reads its own noise. Readings need not rise while they are within this
# proportion of the range from the darkest, up to this level.
_NOISE_PROPORTION = 0.002
_MAX_DARK_LEVEL = 64
_EXPONENT_BOUNDS = (0.5, 5.0)
# A fitted exponent this close to a bound has run into it.
_AT_BOUND = 0.01


@dataclass(frozen=True)
class Reading:
    """The luminance that a photometer measured, in any unit, at a level from 0 to 255."""

    # Where it came from, such as a line of a file, for messages.
    place: str
    level: float
    luminance: float


@dataclass(frozen=True)
class GammaFit:
    """A gamma curve, luminance = black + span * (level / 255) ** exponent, and its readings."""

    # In order of level.
    readings: tuple[Reading, ...]
    black: float
    span: float
    exponent: float

    def luminance(self, levels: ArrayLike) -> Floats:
        """Return the fitted luminance at levels from 0 to 255."""
        proportions: Floats = (np.asarray(levels, dtype=float) / 255) ** self.exponent
        return self.black + self.span * proportions

    @property
    def residuals(self) -> Floats:
        """Measured minus fitted luminance at each reading, as a proportion of the span."""
        levels, measured = _levels_and_luminances(self.readings)
        return (measured - self.luminance(levels)) / self.span

    def summary(self) -> str:
        """Return a line of text with the exponent, the luminance range and the residuals."""
        rms = np.sqrt(np.mean(self.residuals**2))
        largest = np.abs(self.residuals).max()
        return (
            f"exponent {self.exponent:.3f}, from {self.readings[0].luminance:g} to "
            f"{self.readings[-1].luminance:g}; residual {rms:.2%} of that range (RMS), "
            f"at most {largest:.2%}"
        )


def first_fall(readings: Sequence[Reading]) -> tuple[Reading, Reading] | None:
    """Return the first two neighbours whose luminance does not rise, or None.

    The readings must be in order of level. Neighbours in the noise near black are passed over.
    """
    luminances = [reading.luminance for reading in readings]
    noise_floor = min(luminances) + _NOISE_PROPORTION * np.ptp(luminances)
    for lower, higher in pairwise(readings):
        brighter = max(lower.luminance, higher.luminance)
        is_noise = brighter < noise_floor and higher.level <= _MAX_DARK_LEVEL
        if higher.luminance <= lower.luminance and not is_noise:
            return lower, higher
    return None


def fit_gamma(readings: Sequence[Reading], source: str) -> GammaFit:
    """Fit the gamma curve by least squares.

    Raises `InputError` if the readings cannot be used. `source` names them in its message.
    """
    from scipy.optimize import minimize_scalar

    ordered = _sort_and_check(readings, source)
    levels, measured = _levels_and_luminances(ordered)

    def fit_at(exponent: float) -> GammaFit:
        # For a given exponent, the fit is linear in black and span.
        span, black = np.polyfit((levels / 255) ** exponent, measured, 1).tolist()
        return GammaFit(ordered, black, span, exponent)

    def squared_error(exponent: float) -> float:
        return float(np.sum((fit_at(exponent).luminance(levels) - measured) ** 2))

    exponent = float(minimize_scalar(squared_error, bounds=_EXPONENT_BOUNDS, method="bounded").x)
    if min(abs(exponent - bound) for bound in _EXPONENT_BOUNDS) < _AT_BOUND:
        lowest, highest = _EXPONENT_BOUNDS
        raise InputError(
            f"{source}: these readings fit no exponent from {lowest:g} to {highest:g}. "
            "Check that they are luminances, and not their logarithms."
        )
    return fit_at(exponent)


def _sort_and_check(readings: Sequence[Reading], source: str) -> tuple[Reading, ...]:
    """Return the readings in order of level, or raise `InputError` if they allow no fit."""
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
        lower, higher = fall
        raise InputError(f"{higher.place}: {describe_fall(lower, higher)} Check both readings.")
    return ordered


def describe_fall(lower: Reading, higher: Reading) -> str:
    """Return a sentence on two readings whose luminance does not rise with their level."""
    return (
        f"{higher.luminance:g} at level {higher.level:g} does not rise above "
        f"{lower.luminance:g} at level {lower.level:g}."
    )


def _levels_and_luminances(readings: Sequence[Reading]) -> tuple[Floats, Floats]:
    levels, luminances = np.array([(r.level, r.luminance) for r in readings], dtype=float).T
    return levels, luminances
