"""The blind spot's part of a run's report."""

from pathlib import Path

from ....analysis.charts import Chart
from ....analysis.report.base import Progress, Report
from ....analysis.report.methods import listed
from ....analysis.report.parts import Section, Sheet
from ....engine.frame import Event, Result
from ....engine.recording.recorded import Recorded
from .. import norms
from ..experiment import BlindSpotExperiment
from ..plan import Plan
from .adaptive import adaptive_sections
from .charts import live_charts, map_chart, staircase_chart, validation_charts
from .describe import describe
from .methods import sentences
from .progress import progress
from .summary import sizes_sheet, summarise
from .wording import map_headline, safe_zone_words


class BlindSpotReport(Report[BlindSpotExperiment]):
    """What is said of a blind spot run before, during and after it, and of a group of runs."""

    def describe(self) -> list[tuple[str, str]]:
        return describe(self.experiment.plan)

    def summarise(self, result: Result) -> list[str]:
        return summarise(result)

    def progress(self, events: list[Event]) -> Progress:
        return progress(self.experiment.plan, events)

    def live_charts(self, events: list[Event]) -> list[Chart]:
        return live_charts(self.experiment.plan, events)

    def sections(self, run: Recorded, result: Result) -> list[Section]:
        plan = self.experiment.plan
        if not (result["adaptive"] or result["recheck"]):
            return _published_method_sections(plan, result)
        sections = adaptive_sections(result)
        if result["blind_spot"]:
            sections.append(_norms_section(plan, result))
            sections.append(Section("Validation", charts=validation_charts(plan, result)))
        return sections

    def methods(self, run: Recorded, result: Result) -> str:
        return " ".join(sentences(self.experiment.plan, run, result))

    @classmethod
    def takes_table(cls, path: Path) -> bool:
        from ..group.tables import is_group_table

        return is_group_table(path)

    @classmethod
    def group(cls, results: list[Result], tables: list[Path]) -> list[Section]:
        from ..group.sections import group_sections

        return group_sections(results, tables)


def _published_method_sections(plan: Plan, result: Result) -> list[Section]:
    """Return the sections on a map from clicked border points and staircases."""
    chart = map_chart(plan, result)
    headline = map_headline(result)
    if not result["blind_spot"]:
        return [Section("Map", "The border points were not finished.", [chart], answer=headline)]
    point_count = len(result["blind_spot"]["contour_deg"])
    shape = "ellipse that spans" if point_count == 4 else "polygon that joins"
    words = (
        f"The outline is the {shape} the {point_count} border points. The safe zone is the ellipse "
        "in which to place a stimulus that should go unseen. It applies to this run's fixation "
        f"point, viewing distance and head position. {safe_zone_words(result)}"
    )
    return [
        Section("Map", words, [chart], [sizes_sheet(result)], answer=headline),
        _norms_section(plan, result),
        _trials_section(plan, result),
    ]


def _trials_section(plan: Plan, result: Result) -> Section:
    """Return the charts of the staircases and of the validation, for those that the run had."""
    title = ""
    charts = []
    if any(staircase["levels_px"] for staircase in result["staircases"]):
        title = "Staircases"
        charts.append(staircase_chart(result))
    heat_map = result["heat_map"]
    if result["scaling"] or heat_map:
        title = "Staircases and validation" if title else "Validation"
        charts += validation_charts(plan, result)
    words = ""
    if heat_map and heat_map["contour_deg"]:
        width_deg, height_deg = heat_map["width_deg"], heat_map["height_deg"]
        words = f"The heat map's 50% contour spans {width_deg:.2f}° by {height_deg:.2f}°."
    return Section(title, words, charts)


def _norms_section(plan: Plan, result: Result) -> Section:
    """Return a table of the map against the published norms. For a scotoma it is empty."""
    title = "Comparison with the published norms"
    if plan.settings.adaptive.search_at_deg:
        return Section(title)
    spot = result["blind_spot"]
    x_deg, y_deg = spot["center_deg"]
    values_and_norms = {
        "Centre, temporal (°)": (plan.side * x_deg, norms.X_DEG),
        "Centre, up (°)": (y_deg, norms.Y_DEG),
        "Width (°)": (spot["width_deg"], norms.WIDTH_DEG),
        "Height (°)": (spot["height_deg"], norms.HEIGHT_DEG),
    }
    rows = [
        (label, value, norm.mean, norm.sd, (value - norm.mean) / norm.sd)
        for label, (value, norm) in values_and_norms.items()
    ]
    return Section(
        title,
        f"The norms pool five studies: {listed(source.name for source in norms.SOURCES)}. Only the "
        "first three give sizes. Size depends on the method: a bright probe on black gives a "
        "smaller blind spot than a faint one.",
        sheets=[Sheet(("", "This run", "Mean", "SD", "SDs from the mean"), rows)],
    )
