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
from .adaptive import adaptive_sections, map_answer, safe_words
from .charts import live_charts, map_chart, staircase_chart, validation_charts
from .describe import describe, summarise, zones
from .methods import sentences
from .progress import progress


def zones_sheet(result: Result) -> Sheet:
    rows = [(n, *z["center_deg"], z["width_deg"], z["height_deg"]) for n, z in zones(result)]
    return Sheet(("Degrees", "Centre x", "Centre y", "Width", "Height"), rows)


def norms_section(plan: Plan, result: Result) -> Section:
    if plan.settings.adaptive.search_at_deg:
        return Section("Comparison with the published norms")
    spot = result["blind_spot"]
    x_deg, y_deg = spot["center_deg"]
    measured = {
        "Centre, temporal (°)": (plan.side * x_deg, norms.X_DEG),
        "Centre, up (°)": (y_deg, norms.Y_DEG),
        "Width (°)": (spot["width_deg"], norms.WIDTH_DEG),
        "Height (°)": (spot["height_deg"], norms.HEIGHT_DEG),
    }
    rows = [
        (name, value, norm.mean, norm.sd, (value - norm.mean) / norm.sd)
        for name, (value, norm) in measured.items()
    ]
    return Section(
        "Comparison with the published norms",
        f"The norms pool five studies: {listed(source.name for source in norms.SOURCES)}. Only the "
        "first three give sizes. Size depends on the method: a bright probe on black gives a "
        "smaller blind spot than a faint one.",
        sheets=[Sheet(("", "This run", "Mean", "SD", "SDs from the mean"), rows)],
    )


class BlindSpotReport(Report[BlindSpotExperiment]):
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
        if result["adaptive"] or result["recheck"]:
            if not result["blind_spot"]:
                return adaptive_sections(result, None)
            return [
                *adaptive_sections(result, zones_sheet(result)),
                norms_section(plan, result),
                Section("Validation", charts=validation_charts(plan, result)),
            ]
        chart = map_chart(plan, result)
        if not result["blind_spot"]:
            words = "The border points were not finished."
            return [Section("Map", words, [chart], answer=map_answer(result))]
        count = len(result["blind_spot"]["contour_deg"])
        shape = "ellipse that spans" if count == 4 else "polygon that joins"
        words = (
            f"The outline is the {shape} the {count} border points. The safe zone is the ellipse "
            "in which to place a stimulus that should go unseen. It applies to this run's fixation "
            f"point, viewing distance and head position. {safe_words(result)}"
        )
        found = [
            Section("Map", words, [chart], [zones_sheet(result)], answer=map_answer(result)),
            norms_section(plan, result),
        ]
        begun = any(staircase["levels_px"] for staircase in result["staircases"])
        charts = [staircase_chart(result)] if begun else []
        charts += validation_charts(plan, result)
        words = ""
        if (heat := result["heat_map"]) and heat["contour_deg"]:
            width, height = heat["width_deg"], heat["height_deg"]
            words = f"The heat map's 50% contour spans {width:.2f}° by {height:.2f}°."
        title = "Staircases" if begun else ""
        if result["scaling"] or heat:
            title = "Staircases and validation" if title else "Validation"
        return [*found, Section(title, words, charts)]

    def methods(self, run: Recorded, result: Result) -> str:
        return " ".join(sentences(self.experiment.plan, run, result))

    @classmethod
    def takes_table(cls, path: Path) -> bool:
        from ..group.blocks import is_group_table

        return is_group_table(path)

    @classmethod
    def group(cls, results: list[Result], tables: list[Path]) -> list[Section]:
        from ..group.sections import group_sections

        return group_sections(results, tables)
