"""The oculomotor metrics of several recordings: distributions, principal components, and acuity.

Throughout, `measured` holds what `oculomotor` returned for each recording. A PRL is a preferred
retinal locus.
"""

import math
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...analysis.charts import BLUE, GREY, Axes, Chart, panels
from ...analysis.people import people_of
from ...analysis.report.parts import Section, Sheet
from ...engine.frame import Result
from ...engine.geometry import Floats, extent
from ...engine.recording.folder import to_json, write_whole
from ...engine.version import FORMAT
from .analysis import ScotomaRecording
from .metrics import METRIC_LABELS
from .panel import columns_of, metrics_section

# The people that principal components or a correlation need.
_FEWEST_PEOPLE = 5
_COMPONENT_COUNT = 3
# A correlation leaves out values this far from the mean, as Maniglia et al. (2020) do.
_OUTLIER_SDS = 3
# Values with a smaller range than this are constant but for rounding.
_LEAST_RANGE = 1e-9
# Only this many recordings get a section of their own in the report.
_MOST_RECORDING_SECTIONS = 30


class PrincipalComponents(NamedTuple):
    # Of shape (metrics, components).
    loadings: Floats
    # The proportion of the variance that each component explains.
    variance_explained: Floats
    # Of shape (people, components). NaN for a person who lacks a metric.
    scores: Floats


class Correlation(NamedTuple):
    """Pearson's r and its two-sided p, over n pairs."""

    n: int
    r: float
    p: float


def write_metrics(
    recordings: Sequence[ScotomaRecording], out: Path
) -> tuple[list[Result], list[str]]:
    """Write a report and metrics.json into `out`. Return each recording's metrics, and warnings."""
    from ...analysis.report.page import write_page

    warnings = doubts(recordings)
    measured = []
    entries = []
    for recording in recordings:
        metrics, its_warnings = recording.measure()
        measured.append(metrics)
        warnings += [f"{recording.name}: {warning}" for warning in its_warnings]
        entries.append(
            {"name": recording.name, "logmar": recording.logmar}
            | metrics
            | {"warnings": its_warnings}
        )
    write_page(
        out,
        title="Oculomotor metrics",
        subtitle=f"Recordings: {len(recordings)}",
        marks=[],
        sections=[Section("", warnings=warnings), *sections(recordings, measured)],
    )
    text = to_json({"format": FORMAT, "recordings": entries}, indent=2)
    write_whole(out / "metrics.json", text + "\n")
    return measured, warnings


def doubts(recordings: Sequence[ScotomaRecording]) -> list[str]:
    """Return warnings against pooling these recordings: repeated people, mixed tasks or sizes."""
    people, warnings = people_of(_participant_labels(recordings))
    if repeated := [person for person, run_count in Counter(people).items() if run_count > 1]:
        warnings.append(
            f"There are several runs of {', '.join(repeated)}. The group's statistics take the "
            "mean of a person's runs, so that each person counts once."
        )
    tasks = sorted({recording.task for recording in recordings if recording.task})
    if len(tasks) > 1:
        warnings.append(f"The group's statistics pool different tasks: {', '.join(tasks)}.")
    sizes_deg = {tuple(np.round(extent(recording.outline_deg), 1)) for recording in recordings}
    if len(sizes_deg) > 1:
        warnings.append("The group's statistics pool scotomas of different sizes.")
    return warnings


def sections(recordings: Sequence[ScotomaRecording], measured: Sequence[Result]) -> list[Section]:
    """Return a report's sections: metrics.csv, the group's statistics, and each recording."""
    pairs = list(zip(recordings, measured, strict=True))
    report = [Section("", sheets=[_all_metrics_sheet(pairs)])]
    if len(recordings) > 1:
        # As floats, None becomes NaN.
        logmars = np.array([recording.logmar for recording in recordings], dtype=float)
        logmars = mean_by_person(recordings, logmars)
        overall = [metrics["overall"] for metrics in measured]
        # The first PRL is the most used. A recording without one has no values.
        main_prl: list[Result] = [
            metrics["prls"][0] if metrics["prls"] else {} for metrics in measured
        ]
        for title, file_suffix, chosen in (
            ("All trials", "all", overall),
            ("Trials of the main PRL", "prl", main_prl),
        ):
            values = np.array(
                [[row.get(key) for key in METRIC_LABELS] for row in chosen], dtype=float
            )
            values = mean_by_person(recordings, values)
            report.append(_statistics_section(title, file_suffix, values, logmars))
    for number, (recording, metrics) in enumerate(pairs[:_MOST_RECORDING_SECTIONS], 1):
        report.append(metrics_section(recording, metrics, recording.name, f"metrics-{number}"))
    return report


def mean_by_person(recordings: Sequence[ScotomaRecording], values: Floats) -> Floats:
    """Average values of shape (recordings, ...) within each person, to the shape (people, ...).

    NaNs are ignored, unless a person has nothing else. A recording that names no participant, as a
    file of samples does not, is a person of its own.
    """
    named_people, _ = people_of(_participant_labels(recordings))
    next_named_person = iter(named_people)
    rows_by_person: dict[str | int, list[int]] = {}
    for row, recording in enumerate(recordings):
        person = next(next_named_person) if recording.participant else row
        rows_by_person.setdefault(person, []).append(row)

    known = np.isfinite(values)
    known_or_zero = np.where(known, values, 0)
    sums = np.array([known_or_zero[rows].sum(axis=0) for rows in rows_by_person.values()])
    counts = np.array([known[rows].sum(axis=0) for rows in rows_by_person.values()])
    return np.asarray(sums / np.where(counts > 0, counts, np.nan))


def principal_components(values: Floats) -> PrincipalComponents | None:
    """Return the first principal components of standardised values of shape (people, metrics).

    Only people who have every metric are used. Return None if they are too few, or all alike.
    """
    from sklearn.decomposition import PCA

    is_complete = np.isfinite(values).all(axis=1)
    complete = values[is_complete]
    if len(complete) < _FEWEST_PEOPLE or not complete.std(axis=0).any():
        return None
    sds = complete.std(axis=0, ddof=1)
    z_scores = (values - complete.mean(axis=0)) / np.where(sds > 0, sds, 1)
    pca = PCA(_COMPONENT_COUNT).fit(z_scores[is_complete])
    loadings = pca.components_.T
    return PrincipalComponents(loadings, pca.explained_variance_ratio_, z_scores @ loadings)


def correlation(values: Floats, logmars: Floats) -> Correlation:
    """Return the correlation of a metric with acuity, both of shape (people,).

    People are left out who lack either, or whose metric is more than 3 SD from the mean. r and p
    are NaN if too few remain, or if either variable is constant.
    """
    from scipy.stats import pearsonr

    known = np.isfinite(values) & np.isfinite(logmars)
    x, y = values[known], logmars[known]
    if len(x) >= _FEWEST_PEOPLE:
        inlier = np.abs(x - x.mean()) <= _OUTLIER_SDS * x.std(ddof=1)
        x, y = x[inlier], y[inlier]
    if len(x) < _FEWEST_PEOPLE or np.ptp(x) <= _LEAST_RANGE or np.ptp(y) <= _LEAST_RANGE:
        return Correlation(len(x), math.nan, math.nan)
    test = pearsonr(x, y)
    return Correlation(len(x), float(test.statistic), float(test.pvalue))


def _participant_labels(recordings: Sequence[ScotomaRecording]) -> list[str]:
    return [recording.participant for recording in recordings if recording.participant]


def _all_metrics_sheet(pairs: Sequence[tuple[ScotomaRecording, Result]]) -> Sheet:
    """Return metrics.csv: for each recording, a row for all its trials and one for each PRL."""
    columns = ("recording", "prl", "trials", "prl_x_deg", "prl_y_deg", "logmar", *METRIC_LABELS)
    rows = []
    for recording, metrics in pairs:
        for label, values in columns_of(metrics).items():
            x_deg, y_deg = values.get("center_deg", (None, None))
            identity = [recording.name, label, values["trials"], x_deg, y_deg, recording.logmar]
            rows.append(identity + [values[key] for key in METRIC_LABELS])
    return Sheet(columns, rows, name="metrics", on_page=False)


def _statistics_section(title: str, file_suffix: str, values: Floats, logmars: Floats) -> Section:
    """Return the section on metrics of shape (people, metrics), and acuities of shape (people,)."""
    by_metric = dict(zip(METRIC_LABELS.values(), values.T, strict=True))
    draw = partial(_draw_distributions, by_metric)
    charts = [Chart(f"distributions-{file_suffix}", "", draw, size_in=(10.8, 2.4))]
    if np.isfinite(logmars).any():
        draw = partial(_draw_against_acuity, by_metric, logmars)
        charts.append(Chart(f"acuity-{file_suffix}", "", draw, size_in=(10.8, 2.2)))

    sheets = [_distributions_sheet(by_metric, f"distributions-{file_suffix}")]
    # The metrics, and the scores of their components, are each correlated with acuity.
    to_correlate = dict(by_metric)
    text = ""
    pca = principal_components(values)
    if pca is None:
        text = f"Principal components need {_FEWEST_PEOPLE} people who have every metric. "
    else:
        headings = [f"Component {number}" for number in range(1, _COMPONENT_COUNT + 1)]
        sheets.append(_components_sheet(pca, headings, f"pca-{file_suffix}"))
        to_correlate.update(zip(headings, pca.scores.T, strict=True))
    rows = [(label, *correlation(column, logmars)) for label, column in to_correlate.items()]
    sheets.append(Sheet(("With logMAR", "n", "r", "p"), rows, f"correlations-{file_suffix}"))
    text += (
        f"A correlation needs {_FEWEST_PEOPLE} acuities, and leaves out values more than "
        f"{_OUTLIER_SDS} SD from the mean. No p is corrected for the number of tests. Each n "
        "counts people: the runs of one participant are averaged, and each file of samples is "
        "taken as another person."
    )
    return Section(title, text, charts, sheets)


def _distributions_sheet(by_metric: dict[str, Floats], name: str) -> Sheet:
    """Return a table of each metric's n, mean and SD, over the people who have it."""
    rows = []
    for label, values in by_metric.items():
        known = values[np.isfinite(values)]
        mean = float(known.mean()) if len(known) else None
        sd = known.std(ddof=1) if len(known) > 1 else None
        rows.append((label, len(known), mean, sd))
    return Sheet(("Metric", "n", "Mean", "SD"), rows, name)


def _components_sheet(pca: PrincipalComponents, headings: list[str], name: str) -> Sheet:
    """Return a table of each metric's loadings, and of the variance of each component."""
    rows = [
        (label, *loadings)
        for label, loadings in zip(METRIC_LABELS.values(), pca.loadings, strict=True)
    ]
    rows.append(("Share of variance", *pca.variance_explained))
    return Sheet(("Standardised", *headings), rows, name)


def _draw_distributions(by_metric: dict[str, Floats], axes: Axes) -> None:
    """Draw a box plot of each metric, with a dot for each person."""
    grid = panels(axes, len(by_metric), columns=len(by_metric), shared=False)
    for panel, (label, values) in zip(grid, by_metric.items(), strict=True):
        known = values[np.isfinite(values)]
        panel.boxplot(known, widths=0.5, showfliers=False, medianprops={"color": GREY})
        # The dots are spread across the box, which stands at x = 1.
        panel.plot(np.linspace(0.85, 1.15, len(known)), known, ".", color=BLUE)
        panel.set_title(_unit_on_second_line(label), fontsize=9)
        panel.set_xticks([])


def _draw_against_acuity(by_metric: dict[str, Floats], logmars: Floats, axes: Axes) -> None:
    """Draw a scatter plot of acuity against each metric."""
    grid = panels(axes, len(by_metric), columns=len(by_metric), shared=False)
    for panel, (label, values) in zip(grid, by_metric.items(), strict=True):
        panel.plot(values, logmars, ".", color=BLUE)
        panel.set_xlabel(_unit_on_second_line(label), fontsize=9)
        panel.tick_params(labelsize=8)
    grid[0].set_ylabel("logMAR")


def _unit_on_second_line(label: str) -> str:
    return label.replace(" (", "\n(")
