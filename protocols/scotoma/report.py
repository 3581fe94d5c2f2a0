"""The task's own chart and words."""

from functools import partial
from pathlib import Path

import numpy as np

from ...analysis.charts import GREEN, GREY, RED, Axes, Chart
from ...analysis.report.base import Progress, Report
from ...analysis.report.methods import counted
from ...analysis.report.parts import Section
from ...engine.errors import InputError
from ...engine.frame import Event, Result
from ...engine.geometry import extent
from ...engine.recording.recorded import Recorded
from . import group, panel
from .analysis import accepted, performance, viewed_in_run
from .experiment import ScotomaExperiment

TITLES = {"acuity": "Acuity", "search": "Visual search", "gabor": "Contrast threshold"}
_USUAL_S = {"acuity": 2.0, "search": 5.0, "gabor": 2.0}
_AXES = {"acuity": "Size of the C (°)", "search": "Reaction time (s)", "gabor": "Contrast"}


def summarise(result: Result) -> list[str]:
    lines = []
    threshold = result["staircase"] and result["staircase"]["threshold"]
    if result["logmar"] is not None:
        lines.append(f"Acuity is {result['logmar']:.2f} logMAR: a C of {threshold:.2f} deg.")
    elif threshold:
        lines.append(f"The contrast threshold is {threshold:.2%}.")
    if result["median_response_s"] is not None:
        lines.append(
            f"{result['share_correct']:.0%} of responses were correct, with a median reaction time "
            f"of {result['median_response_s']:.2f} s."
            + f" {counted(result['unanswered'], 'trial')} timed out."
            * bool(result["unanswered"])
        )
    return lines


def chart(result: Result, events: list[Event]) -> Chart:
    return Chart(
        "trials", "Trials (red: incorrect)", partial(_draw, result, accepted(events)), (10.8, 3)
    )


def _draw(result: Result, trials: list[Event], axes: Axes) -> None:
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

    stairs = result["staircase"]
    values = np.array(
        stairs["levels"] if stairs else [t["offset_s"] - t["onset_s"] for t in trials]
    )
    numbers, right = np.arange(1, len(trials) + 1), np.array([t["correct"] for t in trials], bool)
    axes.plot(numbers[right], values[right], ".", color=GREEN)
    axes.plot(numbers[~right], values[~right], "x", color=RED)
    axes.set(xlabel="Trial", ylabel=_AXES[result["task"]])
    if stairs and trials:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)))
        axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.yaxis.set_minor_formatter(NullFormatter())
        if stairs["threshold"]:
            axes.axhline(stairs["threshold"], color=GREY)


class ScotomaReport(Report[ScotomaExperiment]):
    def describe(self) -> list[tuple[str, str]]:
        settings, (width, height) = self.settings, self.experiment.scotoma.size_deg
        x, y = self.experiment.scotoma.center_deg
        shape = f"the contour of {settings.mask.map}" if settings.mask.map else "an ellipse"
        return [
            ("Task", TITLES[settings.task].lower()),
            (
                "Mask",
                f"{shape}, {width:.3g} x {height:.3g} deg, at ({x:.3g}, {y:.3g}) from the gaze",
            ),
            ("Trials", f"{settings.trials.count}"),
            ("Length", f"about {max(1, round(self._left_s(0) / 60))} min"),
        ]

    def _left_s(self, done: int) -> float:
        table = self.settings.trials
        return (table.count - done) * (_USUAL_S[self.settings.task] + table.pause_s)

    def summarise(self, result: Result) -> list[str]:
        found = result["oculomotor"]
        return summarise(result) + (panel.metrics_lines(found) if found else [])

    def progress(self, events: list[Event]) -> Progress:
        done, count = len(accepted(events)), self.settings.trials.count
        return Progress(f"Trial {min(done + 1, count)} of {count}", self._left_s(done))

    def live_charts(self, events: list[Event]) -> list[Chart]:
        return [chart(performance(self.settings, events), events)]

    def measure(self, run: Recorded) -> Result:
        result, viewed = performance(self.settings, run.events), viewed_in_run(self.settings, run)
        found, warnings = (None, []) if viewed.unfit else viewed.measure()
        return result | {
            "mask_size_deg": extent(viewed.outline_deg),
            "oculomotor": found,
            "warnings": result["warnings"] + warnings,
        }

    def sections(self, run: Recorded, result: Result) -> list[Section]:
        title, viewed = TITLES[self.settings.task], viewed_in_run(self.settings, run)
        lines = summarise(result)
        if self.settings.task != "search" and not (result["staircase"] or {}).get("threshold"):
            lines.insert(0, "The staircase gave no threshold.")
        drawn = [chart(result, run.events)] if accepted(run.events) else []
        own = Section(title, charts=drawn, answer=" ".join(lines) or "No response was recorded.")
        if viewed.unfit:
            return [own]
        return [own, panel.metrics_section(viewed, result["oculomotor"], "Oculomotor metrics")]

    def methods(self, run: Recorded, result: Result) -> str:
        (width, height), trials = result["mask_size_deg"], result["trials"]["accepted"]
        gabor, search, acuity = self.settings.gabor, self.settings.search, self.settings.acuity
        if not trials:
            return "No trial with the simulated scotoma was accepted."
        found = result["staircase"] or {"levels": [0], "threshold": None}
        first = found["levels"][0]
        stairs = "3-down-1-up staircase, " + (
            "and the threshold was the geometric mean of an even number of reversals in the later "
            "half of the trials."
            if found["threshold"]
            else "which gave no threshold."
        )
        if unanswered := result["unanswered"]:
            late = f" With no answer in time, {counted(unanswered, 'trial')} counted as wrong."
        else:
            late = ""
        task = {
            "acuity": f"the gap of a Landolt C at a random place. Its size began at "
            f"{first:.3g}° and moved by {acuity.step_log:g} log units in a {stairs}",
            "search": f"the gap of the one upright Landolt C among {search.items - 1} oblique "
            f"ones, all of {search.size_deg:g}°.",
            "gabor": f"the tilt (±{gabor.tilt_deg:g}°) of a dithered Gabor "
            f"({gabor.cycles_per_deg:g} cycles/°, SD {gabor.sd_deg:g}°) at a random place. Its "
            f"contrast began at {first:.3g} and moved by {gabor.step_log:g} log units "
            f"in a {stairs}",
        }[self.settings.task]
        return (
            f"An opaque mask of {width:.3g}° \u00d7 {height:.3g}° followed the latest gaze "
            f"sample, and the screen was blank while gaze was lost. In {counted(trials, 'trial')} "
            f"the participant was to report {task}{late} The method follows Maniglia, Visscher "
            "and Seitz (2020)."
        )

    @classmethod
    def group(cls, results: list[Result], tables: list[Path]) -> list[Section]:
        if tables:
            raise InputError(f"{tables[0]}: give another lab's samples to `gaze metrics`.")
        viewed = [viewed_in_run(r["settings"], Recorded(Path(r["folder"]))) for r in results]
        warnings = [f"{r['folder']}: {words}" for r in results for words in r["warnings"]]
        return [
            Section("", warnings=warnings + group.doubts(viewed)),
            *group.sections(viewed, [own.measure()[0] for own in viewed]),
        ]
