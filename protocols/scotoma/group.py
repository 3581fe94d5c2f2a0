"""The metrics of several recordings: distributions, principal components, and acuity."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ...analysis.charts import BLUE, GREY, Axes, Chart, panels
from ...analysis.people import people_of
from ...analysis.report.parts import Section, Sheet
from ...engine.frame import Result
from ...engine.geometry import Floats, extent
from ...engine.recording.folder import to_json, write_whole
from ...engine.version import FORMAT
from .analysis import Viewed
from .metrics import NAMES
from .panel import columns_of, metrics_section

_FEWEST = 5
_COMPONENTS = 3
_OUTLIER_SDS = 3
_MOST_PANELS = 30


def doubts(recordings: Sequence[Viewed]) -> list[str]:
    """What speaks against taking them as one group."""
    people, warnings = people_of([own.participant for own in recordings if own.participant])
    tasks = sorted({viewed.task for viewed in recordings if viewed.task})
    masks = {tuple(np.round(extent(viewed.outline_deg), 1)) for viewed in recordings}
    if repeated := [name for name, count in Counter(people).items() if count > 1]:
        warnings.append(
            f"There are several runs of {', '.join(repeated)}. The group's statistics take the "
            "mean of a person's runs, so that each person counts once."
        )
    if len(tasks) > 1:
        warnings.append(f"The group's statistics pool different tasks: {', '.join(tasks)}.")
    if len(masks) > 1:
        warnings.append("The group's statistics pool scotomas of different sizes.")
    return warnings


def by_person(recordings: Sequence[Viewed], values: Floats) -> Floats:
    """The mean of each person's known values. A file names nobody, and is a person of its own."""
    named = iter(people_of([own.participant for own in recordings if own.participant])[0])
    places: dict[str | int, list[int]] = {}
    for place, viewed in enumerate(recordings):
        places.setdefault(next(named) if viewed.participant else place, []).append(place)
    known = np.isfinite(values)
    sums = np.array([np.where(known, values, 0)[own].sum(axis=0) for own in places.values()])
    counts = np.array([known[own].sum(axis=0) for own in places.values()])
    return np.asarray(sums / np.where(counts > 0, counts, np.nan))


def sections(recordings: Sequence[Viewed], measured: Sequence[Result]) -> list[Section]:
    pairs = list(zip(recordings, measured, strict=True))
    rows = [
        (
            *(viewed.name, label, own["trials"], *own.get("center_deg", (None, None))),
            *(viewed.logmar, *(own[key] for key in NAMES)),
        )
        for viewed, found in pairs
        for label, own in columns_of(found).items()
    ]
    columns = ("recording", "prl", "trials", "prl_x_deg", "prl_y_deg", "logmar", *NAMES)
    parts = [Section("", sheets=[Sheet(columns, rows, "metrics", on_page=False)])]
    if len(pairs) > 1:
        acuities = np.array([viewed.logmar for viewed in recordings], dtype=float)
        acuities = by_person(recordings, acuities)
        for title, name, chosen in (
            ("All trials", "all", [found["overall"] for found in measured]),
            ("Trials of the main PRL", "prl", [(found["prls"] or [{}])[0] for found in measured]),
        ):
            values = np.array([[own.get(key) for key in NAMES] for own in chosen], dtype=float)
            parts.append(_summary(title, name, by_person(recordings, values), acuities))
    for number, (viewed, found) in enumerate(pairs[:_MOST_PANELS], 1):
        parts.append(metrics_section(viewed, found, viewed.name, f"metrics-{number}"))
    return parts


def components(values: Floats) -> tuple[Floats, Floats, Floats] | None:
    """Of the standardised columns: loadings, shares of variance, and scores (NaN if incomplete)."""
    from sklearn.decomposition import PCA

    whole = np.isfinite(values).all(axis=1)
    if whole.sum() < _FEWEST or not values[whole].std(axis=0).any():
        return None
    spreads = values[whole].std(axis=0, ddof=1)
    standard = (values - values[whole].mean(axis=0)) / np.where(spreads > 0, spreads, 1)
    pca = PCA(_COMPONENTS).fit(standard[whole])
    return pca.components_.T, pca.explained_variance_ratio_, standard @ pca.components_.T


def correlation(values: Floats, acuities: Floats) -> tuple[int, float, float]:
    """Pearson's n, r and p, without values more than 3 SD from their mean, as in the paper."""
    from scipy.stats import pearsonr

    known = np.isfinite(values + acuities)
    x, y = values[known], acuities[known]
    if len(x) >= _FEWEST:
        usual = np.abs(x - x.mean()) <= _OUTLIER_SDS * x.std(ddof=1)
        x, y = x[usual], y[usual]
    if len(x) < _FEWEST or not (np.ptp(x) > 1e-9 and np.ptp(y) > 1e-9):
        return len(x), math.nan, math.nan
    found = pearsonr(x, y)
    return len(x), float(found.statistic), float(found.pvalue)


def _summary(title: str, name: str, values: Floats, acuities: Floats) -> Section:
    named = dict(zip(NAMES.values(), values.T, strict=True))
    spreads = []
    for label, own in named.items():
        known = own[np.isfinite(own)]
        mean = float(known.mean()) if len(known) else None
        spreads.append((label, len(known), mean, known.std(ddof=1) if len(known) > 1 else None))
    sheets = [Sheet(("Metric", "n", "Mean", "SD"), spreads, f"distributions-{name}")]
    charts = [Chart(f"distributions-{name}", "", partial(_draw_spreads, named), (10.8, 2.4))]
    if np.isfinite(acuities).any():
        draw = partial(_draw_against, dict(named), acuities)
        charts.append(Chart(f"acuity-{name}", "", draw, (10.8, 2.2)))
    words = f"Principal components need {_FEWEST} people who have every metric. "
    if found := components(values):
        loadings, shares, scores = found
        heads = [f"Component {n + 1}" for n in range(_COMPONENTS)]
        rows = [*zip(named, *loadings.T, strict=True), ("Share of variance", *shares)]
        sheets.append(Sheet(("Standardised", *heads), rows, f"pca-{name}"))
        named, words = named | dict(zip(heads, scores.T, strict=True)), ""
    related = [(label, *correlation(own, acuities)) for label, own in named.items()]
    sheets.append(Sheet(("With logMAR", "n", "r", "p"), related, f"correlations-{name}"))
    words += (
        f"A correlation needs {_FEWEST} acuities, and leaves out values more than {_OUTLIER_SDS} "
        "SD from the mean. No p is corrected for the number of tests. Each n counts people: "
        "the runs of one participant are averaged, and each file of samples is taken as another "
        "person."
    )
    return Section(title, words, charts, sheets)


def _draw_spreads(named: dict[str, Floats], axes: Axes) -> None:
    grid = panels(axes, len(named), len(named), shared=False)
    for panel, (label, values) in zip(grid, named.items(), strict=True):
        known = values[np.isfinite(values)]
        panel.boxplot(known, widths=0.5, showfliers=False, medianprops={"color": GREY})
        panel.plot(np.linspace(0.85, 1.15, len(known)), known, ".", color=BLUE)
        panel.set_title(label.replace(" (", "\n("), fontsize=9)
        panel.set_xticks([])


def _draw_against(named: dict[str, Floats], acuities: Floats, axes: Axes) -> None:
    grid = panels(axes, len(named), len(named), shared=False)
    for panel, (label, values) in zip(grid, named.items(), strict=True):
        panel.plot(values, acuities, ".", color=BLUE)
        panel.set_xlabel(label.replace(" (", "\n("), fontsize=9)
        panel.tick_params(labelsize=8)
    grid[0].set_ylabel("logMAR")


def write_metrics(recordings: Sequence[Viewed], out: Path) -> tuple[list[Result], list[str]]:
    """Writes a report and metrics.json. Returns the metrics of each recording, and warnings."""
    from ...analysis.report.page import write_page

    measured, warnings, stored = [], doubts(recordings), []
    for viewed in recordings:
        found, own = viewed.measure()
        measured.append(found)
        warnings += [f"{viewed.name}: {words}" for words in own]
        stored.append({"name": viewed.name, "logmar": viewed.logmar, **found, "warnings": own})
    parts = [Section("", warnings=warnings), *sections(recordings, measured)]
    write_page(out, "Oculomotor metrics", f"Recordings: {len(recordings)}", [], parts)
    text = to_json({"format": FORMAT, "recordings": stored}, indent=2)
    write_whole(out / "metrics.json", text + "\n")
    return measured, warnings
