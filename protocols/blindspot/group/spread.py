"""How people differ: the figures in the text of Experiment 2 of Ling et al. (2021)."""

import math
from collections.abc import Sequence

import numpy as np

from ....analysis.report.parts import Section, Sheet
from ....engine.geometry import Floats
from ..validation import fit_sigmoid

ZERO_SIZE = "0%-visible size mean"
# A sigmoid never reaches 0. The paper gives no rule; this one, "rounds to 0%", gives its figures.
_ZERO_SHARE = 0.005
_SPREADS = {
    "width": "width mean",
    "height": "height mean",
    "width SD": "width SD",
    "height SD": "height SD",
    "raw sum Stdist": "raw sum Stdist",
    "final sum Stdist": "final sum Stdist",
    "0%-visible size": ZERO_SIZE,
}


def zero_visible_size(curve: Sequence[tuple[float, ...]]) -> float:
    """From rows that start with a scale and the share seen. NaN without a fit that gets there."""
    if not curve or not (fit := fit_sigmoid(*np.array(curve).T[:2])):
        return math.nan
    midpoint, slope = fit
    fall = math.log(1 / _ZERO_SHARE - 1)
    return midpoint - fall / slope if midpoint * slope > fall else math.nan


def spread(values: Floats) -> tuple[float, ...]:
    """Of the known values: n, mean, SD, CV, least and greatest."""
    known = values[np.isfinite(values)]
    if not len(known):
        return 0, *[math.nan] * 5
    mean, sd = float(known.mean()), float(known.std(ddof=1)) if len(known) > 1 else math.nan
    cv = sd / mean if mean else math.nan
    return len(known), mean, sd, cv, float(known.min()), float(known.max())


def t_test(first: Floats, second: Floats, *, paired: bool) -> tuple[float, ...]:
    """Two-tailed, over those who have both: n, t (positive if `second` is greater), df and p."""
    from scipy.stats import t as student

    known = np.isfinite(first + second)
    first, second, n = first[known], second[known], int(known.sum())
    if n < 2:
        return n, *[math.nan] * 3
    variance = (second - first).var(ddof=1) if paired else first.var(ddof=1) + second.var(ddof=1)
    if variance < 1e-18:
        return n, *[math.nan] * 3
    t, df = float((second - first).mean() / math.sqrt(variance / n)), (n - 1) * (1 if paired else 2)
    return n, t, df, float(2 * student.sf(abs(t), df))


def spread_section(people: Sequence[dict[str, float]]) -> Section:
    of = {name: np.array([row[key] for row in people]) for name, key in _SPREADS.items()}
    sizes, sums = (of["width SD"], of["height SD"]), (of["raw sum Stdist"], of["final sum Stdist"])
    tests = [
        ("height SD against width SD, independent", *t_test(*sizes, paired=False)),
        ("height SD against width SD, paired", *t_test(*sizes, paired=True)),
        ("final against raw sum Stdist, paired", *t_test(*sums, paired=True)),
    ]
    spreads = [(name, *spread(values)) for name, values in of.items()]
    words = (
        "Each person counts once. CV is the SD over the mean. An SD or a Stdist needs two blocks "
        "of one eye, and a summed Stdist needs maps of four border points."
    )
    if tested := any(isinstance(p, float) and math.isfinite(p) for *_, p in tests):
        words += (
            " The t tests are two-tailed. The paper compares the two SDs as independent samples; "
            "they come from the same people, so the paired test is given too."
        )
    sheets = [
        Sheet(("measure", "n", "mean", "SD", "CV", "min", "max"), spreads, "between-observers"),
        Sheet(("test", "n", "t", "df", "p"), tests, "t-tests", on_page=tested),
    ]
    return Section("Between observers", words, sheets=sheets)
