"""The report on a scotoma run: the task's result and chart, and the oculomotor metrics."""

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
from .analysis import recording_from_run
from .experiment import ScotomaExperiment
from .performance import accepted_trials, task_performance

# For each task: its title, the usual time to a response, and the y axis of its chart of trials.
_TITLES = {"acuity": "Acuity", "search": "Visual search", "gabor": "Contrast threshold"}
_USUAL_RESPONSE_S = {"acuity": 2.0, "search": 5.0, "gabor": 2.0}
_Y_LABELS = {"acuity": "Size of the C (°)", "search": "Reaction time (s)", "gabor": "Contrast"}


class ScotomaReport(Report[ScotomaExperiment]):
    """Describes a scotoma protocol and its runs. `Report` says what each method is for."""

    def describe(self) -> list[tuple[str, str]]:
        settings = self.settings
        scotoma = self.experiment.scotoma
        shape = f"the contour of {settings.mask.map}" if settings.mask.map else "an ellipse"
        width_deg, height_deg = scotoma.size_deg
        x_deg, y_deg = scotoma.center_deg
        size = f"{width_deg:.3g} x {height_deg:.3g} deg"
        minutes = max(1, round(self._time_left_s(trials_done=0) / 60))
        return [
            ("Task", _TITLES[settings.task].lower()),
            ("Mask", f"{shape}, {size}, at ({x_deg:.3g}, {y_deg:.3g}) from the gaze"),
            ("Trials", f"{settings.trials.count}"),
            ("Length", f"about {minutes} min"),
        ]

    def summarise(self, result: Result) -> list[str]:
        lines = _summarise_performance(result)
        if result["oculomotor"]:
            lines += panel.metrics_lines(result["oculomotor"])
        return lines

    def progress(self, events: list[Event]) -> Progress:
        done = len(accepted_trials(events))
        total = self.settings.trials.count
        return Progress(f"Trial {min(done + 1, total)} of {total}", self._time_left_s(done))

    def live_charts(self, events: list[Event]) -> list[Chart]:
        return [_trials_chart(task_performance(self.settings, events), events)]

    def measure(self, run: Recorded) -> Result:
        """Return the performance in the task, and the oculomotor metrics if they apply."""
        result = task_performance(self.settings, run.events)
        viewed = recording_from_run(self.settings, run)
        metrics = None
        if not viewed.why_no_metrics:
            metrics, warnings = viewed.measure()
            result["warnings"] += warnings
        return result | {"mask_size_deg": extent(viewed.outline_deg), "oculomotor": metrics}

    def sections(self, run: Recorded, result: Result) -> list[Section]:
        task = self.settings.task
        lines = _summarise_performance(result)
        if task != "search" and not _threshold(result):
            lines.insert(0, "The staircase gave no threshold.")
        answer = " ".join(lines) or "No response was recorded."
        charts = [_trials_chart(result, run.events)] if accepted_trials(run.events) else []
        sections = [Section(_TITLES[task], charts=charts, answer=answer)]
        viewed = recording_from_run(self.settings, run)
        if not viewed.why_no_metrics:
            metrics = result["oculomotor"]
            sections.append(panel.metrics_section(viewed, metrics, "Oculomotor metrics"))
        return sections

    def methods(self, run: Recorded, result: Result) -> str:
        trial_count = result["trials"]["accepted"]
        if not trial_count:
            return "No trial with the simulated scotoma was accepted."
        width_deg, height_deg = result["mask_size_deg"]
        sentences = [
            f"An opaque mask of {width_deg:.3g}° \u00d7 {height_deg:.3g}° followed the latest gaze "
            "sample, and the screen was blank while gaze was lost.",
            f"In {counted(trial_count, 'trial')} the participant was to report "
            f"{self._describe_task(result)}",
        ]
        if unanswered := result["unanswered"]:
            sentences.append(
                f"With no answer in time, {counted(unanswered, 'trial')} counted as wrong."
            )
        sentences.append("The method follows Maniglia, Visscher and Seitz (2020).")
        return " ".join(sentences)

    @classmethod
    def group(cls, results: list[Result], tables: list[Path]) -> list[Section]:
        if tables:
            raise InputError(f"{tables[0]}: give another lab's samples to `gaze metrics`.")
        recordings = [
            recording_from_run(result["settings"], Recorded(Path(result["folder"])))
            for result in results
        ]
        warnings = [
            f"{result['folder']}: {warning}" for result in results for warning in result["warnings"]
        ]
        warnings += group.doubts(recordings)
        # Each recording's own warnings are among those of its result already.
        measured = [recording.measure()[0] for recording in recordings]
        return [Section("", warnings=warnings), *group.sections(recordings, measured)]

    def _time_left_s(self, trials_done: int) -> float:
        trials = self.settings.trials
        usual_trial_s = _USUAL_RESPONSE_S[self.settings.task] + trials.pause_s
        return (trials.count - trials_done) * usual_trial_s

    def _describe_task(self, result: Result) -> str:
        """Return what follows "the participant was to report" in the methods paragraph."""
        settings = self.settings
        if settings.task == "search":
            search = settings.search
            return (
                f"the gap of the one upright Landolt C among {search.items - 1} oblique ones, all "
                f"of {search.size_deg:g}°."
            )
        if settings.task == "acuity":
            staircase = _describe_staircase(result, "°", settings.acuity.step_log)
            return f"the gap of a Landolt C at a random place. Its size {staircase}"
        gabor = settings.gabor
        staircase = _describe_staircase(result, "", gabor.step_log)
        return (
            f"the tilt (±{gabor.tilt_deg:g}°) of a dithered Gabor ({gabor.cycles_per_deg:g} "
            f"cycles/°, SD {gabor.sd_deg:g}°) at a random place. Its contrast {staircase}"
        )


def _threshold(result: Result) -> float | None:
    """Return the staircase's threshold, or None if it gave none or the task has no staircase."""
    staircase = result["staircase"]
    return staircase["threshold"] if staircase else None


def _describe_staircase(result: Result, unit: str, step_log: float) -> str:
    """Return the end of a sentence on how the level changed, and how the threshold was taken."""
    first_level = result["staircase"]["levels"][0]
    if _threshold(result):
        outcome = (
            "and the threshold was the geometric mean of an even number of reversals in the later "
            "half of the trials"
        )
    else:
        outcome = "which gave no threshold"
    return (
        f"began at {first_level:.3g}{unit} and moved by {step_log:g} log units in a 3-down-1-up "
        f"staircase, {outcome}."
    )


def _summarise_performance(result: Result) -> list[str]:
    """Return up to two lines: the threshold, and the accuracy and speed of the responses."""
    lines = []
    threshold = _threshold(result)
    if result["logmar"] is not None:
        lines.append(f"Acuity is {result['logmar']:.2f} logMAR: a C of {threshold:.2f} deg.")
    elif threshold:
        lines.append(f"The contrast threshold is {threshold:.2%}.")
    if result["median_response_s"] is not None:
        line = (
            f"{result['share_correct']:.0%} of responses were correct, with a median reaction time "
            f"of {result['median_response_s']:.2f} s."
        )
        if result["unanswered"]:
            line += f" {counted(result['unanswered'], 'trial')} timed out."
        lines.append(line)
    return lines


def _trials_chart(result: Result, events: list[Event]) -> Chart:
    draw = partial(_draw_trials, result, accepted_trials(events))
    return Chart("trials", "Trials (red: incorrect)", draw, size_in=(10.8, 3))


def _draw_trials(result: Result, trials: list[Event], axes: Axes) -> None:
    """Draw the staircase's level in each trial, or for a search how long each trial took."""
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

    staircase = result["staircase"]
    if staircase:
        values = np.array(staircase["levels"])
    else:
        values = np.array([trial["offset_s"] - trial["onset_s"] for trial in trials])
    numbers = np.arange(1, len(trials) + 1)
    correct = np.array([trial["correct"] for trial in trials], bool)
    axes.plot(numbers[correct], values[correct], ".", color=GREEN)
    axes.plot(numbers[~correct], values[~correct], "x", color=RED)
    axes.set(xlabel="Trial", ylabel=_Y_LABELS[result["task"]])
    if staircase and trials:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)))
        axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.yaxis.set_minor_formatter(NullFormatter())
        if staircase["threshold"]:
            axes.axhline(staircase["threshold"], color=GREY)
