"""What the model of the contour assumes of people. A stored run keeps those that it began with."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from ....engine.geometry import Floats


@dataclass(frozen=True)
class Assumptions:
    """The model's priors over observers, and the allowances that widen its intervals.

    Each mapping gives the values that the model tries, with their prior probabilities.
    """

    # The SD of the psychometric function across the border, with the eye's own unsteadiness.
    softness_deg: Mapping[float, float]
    # How uneven the contour is, as a multiple of the typical unevenness.
    unevenness: Mapping[float, float]
    false_alarm_rates: Mapping[float, float]
    miss_rates: Mapping[float, float]
    # The most that the contour's size may differ from what the search found (an SD).
    max_size_sd_deg: float
    # The posterior SD is widened by this factor, since a soft border can pass for a sharp one.
    widening: float
    # It is widened by this proportion more for each unit of lapse rate above the typical rate,
    # since a Gaussian cannot hold the other contour that a few lapses would allow.
    widening_by_lapses: float
    # The least further error of the width and the height (an SD). See `summary.estimate_measures`.
    extent_sd_deg: float

    @cached_property
    def lapse_rates(self) -> Floats:
        """Every pair of a false-alarm rate and a miss rate, of shape (pairs, 2)."""
        return np.array(list(product(self.false_alarm_rates, self.miss_rates)))

    @cached_property
    def log_lapse_prior(self) -> Floats:
        """The log prior probability of each row of `lapse_rates`."""
        priors = np.outer(list(self.false_alarm_rates.values()), list(self.miss_rates.values()))
        return np.asarray(np.log(priors).ravel())


_MISS_RATES = {0.015: 0.25, 0.04: 0.45, 0.09: 0.22, 0.18: 0.08}

# For runs that were stored in format 3 or earlier.
FORMAT_3 = Assumptions(
    softness_deg={0.14: 0.12, 0.2: 0.42, 0.29: 0.14, 0.4: 0.13, 0.53: 0.17, 0.75: 0.02},
    unevenness={1: 1},
    false_alarm_rates={0.005: 0.45, 0.015: 0.3, 0.04: 0.17, 0.09: 0.08},
    miss_rates=_MISS_RATES,
    max_size_sd_deg=float("inf"),
    widening=1,
    widening_by_lapses=0,
    extent_sd_deg=0,
)

CURRENT = Assumptions(
    softness_deg={0.14: 0.12, 0.2: 0.40, 0.29: 0.14, 0.4: 0.13, 0.53: 0.17, 0.75: 0.04},
    unevenness={0.45: 0.22, 1: 0.48, 1.8: 0.3},
    false_alarm_rates={0.005: 0.43, 0.015: 0.29, 0.04: 0.16, 0.09: 0.08, 0.2: 0.04},
    miss_rates=_MISS_RATES,
    max_size_sd_deg=0.8,
    widening=1.12,
    widening_by_lapses=2,
    extent_sd_deg=0.2,
)
