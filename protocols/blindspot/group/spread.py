"""How people differ: the figures in the text of Experiment 2 of Ling et al. (2021)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....analysis.report.parts import Section, Sheet
from ....engine.geometry import Floats
from ..validation import fit_sigmoid
from .stats import Statistics, sample_sd

# The heading under which an observer's statistics hold `zero_visible_size`.
ZERO_SIZE_HEADING = "0%-visible size mean"
# A sigmoid never reaches 0. The paper gives no rule; this one, "rounds to 0%", gives its figures.
_ZERO_PROPORTION = 0.005
# A smaller variance is only rounding error, and gives no t test.
_MIN_VARIANCE = 1e-18
# The name of each row of this section's table, and the heading of the statistic that it describes.
_DESCRIBED = {
    "width": "width mean",
    "height": "height mean",
    "width SD": "width SD",
    "height SD": "height SD",
    "raw sum Stdist": "raw sum Stdist",
    "final sum Stdist": "final sum Stdist",
    "0%-visible size": ZERO_SIZE_HEADING,
}


class Spread(NamedTuple):
    """Descriptive statistics of one measure over people. What cannot be known is NaN."""

    n: int
    mean: float = math.nan
    sd: float = math.nan
    # The coefficient of variation: the SD over the mean.
    cv: float = math.nan
    minimum: float = math.nan
    maximum: float = math.nan


class TTest(NamedTuple):
    """A two-tailed t test over `n` people. If no test is possible, the rest is NaN."""

    n: int
    t: float = math.nan
    df: float = math.nan
    p: float = math.nan


def zero_visible_size(curve: Sequence[tuple[float, ...]]) -> float:
    """Return the scale at which the ellipse of the Scaling test is all but never seen.

    Each row of `curve` starts with a scale and the proportion seen. The result is NaN if no sigmoid
    fits them, or if it gets that low only at a scale below zero.
    """
    if not curve:
        return math.nan
    scales, proportions_seen = np.array(curve).T[:2]
    fit = fit_sigmoid(scales, proportions_seen)
    if fit is None:
        return math.nan
    midpoint, slope = fit
    logits_below_midpoint = math.log(1 / _ZERO_PROPORTION - 1)
    if midpoint * slope > logits_below_midpoint:
        return midpoint - logits_below_midpoint / slope
    return math.nan


def spread_of(values: Floats) -> Spread:
    """Return descriptive statistics of the values that are not NaN."""
    known = values[np.isfinite(values)]
    if not len(known):
        return Spread(n=0)
    mean = float(known.mean())
    sd = sample_sd(known)
    cv = sd / mean if mean else math.nan
    return Spread(len(known), mean, sd, cv, float(known.min()), float(known.max()))


def t_test(first: Floats, second: Floats, *, paired: bool) -> TTest:
    """Return Student's t test over the people who have both values.

    `t` is positive if `second` is the greater.
    """
    from scipy import stats

    has_both = np.isfinite(first + second)
    first, second = first[has_both], second[has_both]
    n = len(first)
    if n < 2:
        return TTest(n)
    variance = (second - first).var(ddof=1) if paired else first.var(ddof=1) + second.var(ddof=1)
    if variance < _MIN_VARIANCE:
        return TTest(n)
    found = stats.ttest_rel(second, first) if paired else stats.ttest_ind(second, first)
    return TTest(n, t=float(found.statistic), df=int(found.df), p=float(found.pvalue))


def spread_section(people: Sequence[Statistics]) -> Section:
    """Return the section "Between observers", given one row of statistics for each person."""
    values = {
        name: np.array([person[heading] for person in people])
        for name, heading in _DESCRIBED.items()
    }
    width_sds, height_sds = values["width SD"], values["height SD"]
    raw_sums, final_sums = values["raw sum Stdist"], values["final sum Stdist"]
    tests = {
        "height SD against width SD, independent": t_test(width_sds, height_sds, paired=False),
        "height SD against width SD, paired": t_test(width_sds, height_sds, paired=True),
        "final against raw sum Stdist, paired": t_test(raw_sums, final_sums, paired=True),
    }
    any_tested = any(math.isfinite(test.p) for test in tests.values())
    words = (
        "Each person counts once. CV is the SD over the mean. An SD or a Stdist needs two blocks "
        "of one eye, and a summed Stdist needs maps of four border points."
    )
    if any_tested:
        words += (
            " The t tests are two-tailed. The paper compares the two SDs as independent samples; "
            "they come from the same people, so the paired test is given too."
        )
    spread_rows = [(name, *spread_of(column)) for name, column in values.items()]
    test_rows = [(name, *test) for name, test in tests.items()]
    sheets = [
        Sheet(("measure", "n", "mean", "SD", "CV", "min", "max"), spread_rows, "between-observers"),
        Sheet(("test", "n", "t", "df", "p"), test_rows, "t-tests", on_page=any_tested),
    ]
    return Section("Between observers", words, sheets=sheets)
