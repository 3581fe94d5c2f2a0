"""The charts, tables and text that describe a saccade run."""

from functools import partial

import numpy as np

from ...analysis.charts import BLUE, GREY, ORANGE, Axes, Chart
from ...analysis.report.base import Progress, Report
from ...analysis.report.methods import counted
from ...analysis.report.parts import Section, Sheet
from ...engine.frame import Event, Result
from ...engine.recording.recorded import Recorded
from .analysis import probability_forward
from .experiment import SaccadeExperiment
from .rules import REJECTION_REASONS, trial_count
from .settings import TargetTable

# The usual time that a trial takes for finding the target, the saccade and the response.
_USUAL_ACTIVE_S = 1.3
_CHART_SIZE_IN = (5, 3.6)
# For each key of the result's `saccades`: its row's label, and the factor to that label's unit.
_SACCADE_ROWS = {
    "latency_s": ("Latency (ms)", 1000),
    "amplitude_deg": ("Amplitude (°)", 1),
    "jump_after_onset_s": ("Displacement after saccade onset (ms)", 1000),
    "jump_before_end_s": ("Displacement before saccade end (ms)", 1000),
}


class SaccadeReport(Report[SaccadeExperiment]):
    """Describes a saccade protocol and its runs. `Report` says what each method is for."""

    def describe(self) -> list[tuple[str, str]]:
        target = self.settings.target
        detection = self.settings.detection
        jumps = ", ".join(f"{jump_deg:g}" for jump_deg in target.jumps_deg)
        minutes = max(1, round(trial_count(target) * _usual_trial_s(target) / 60))
        return [
            ("Step", f"{target.step_deg:g} deg, {target.direction}"),
            ("Jumps", f"{jumps} deg onward"),
            (
                "Saccade",
                f"{detection.threshold_deg_per_s:g} deg/s for {1000 * detection.duration_s:g} ms",
            ),
            ("Trials", f"{trial_count(target)}"),
            ("Length", f"about {minutes} min"),
        ]

    def summarise(self, result: Result) -> list[str]:
        lines = []
        if fit := result["curve"]["fit"]:
            lines.append(
                f"The point of subjective equality (PSE) is {fit['pse_deg']:+z.2f} deg forward. "
                f"The threshold (the curve's SD) is {fit['sd_deg']:.2f} deg."
            )
        if latency_s := result["saccades"]["latency_s"]:
            lines.append(f"The median latency is {1000 * latency_s['median']:.0f} ms.")
        return lines

    def progress(self, events: list[Event]) -> Progress:
        target = self.settings.target
        total = trial_count(target)
        done = sum(bool(event.get("accepted")) for event in events)
        left_s = (total - done) * _usual_trial_s(target)
        return Progress(f"Trial {min(done + 1, total)} of {total}", left_s)

    def live_charts(self, events: list[Event]) -> list[Chart]:
        return _charts(self.experiment.analyse(events), events)

    def sections(self, run: Recorded, result: Result) -> list[Section]:
        curve = result["curve"]
        lines = self.summarise(result)
        if not curve["fit"]:
            lines.insert(0, "No psychometric function could be fitted, so there is no threshold.")
        charts = _charts(result, run.events) if curve["jumps_deg"] else []
        sheets = [_saccades_sheet(result["saccades"]), _rejections_sheet(result["faults"])]
        return [
            Section("Displacement", charts=charts, answer=" ".join(lines)),
            Section("Saccades", sheets=[sheet for sheet in sheets if sheet.rows]),
        ]

    def methods(self, run: Recorded, result: Result) -> str:
        curve = result["curve"]
        if not curve["jumps_deg"]:
            return "No trial of the displacement task was accepted."
        target = self.settings.target
        detection = self.settings.detection
        jumps = ", ".join(f"{jump_deg:g}" for jump_deg in curve["jumps_deg"])
        trials = counted(sum(curve["trials"]), "trial")
        shortest_s, longest_s = detection.latency_s
        if curve["fit"]:
            fit = "A cumulative normal with 1% lapses at each end was fitted by maximum likelihood."
        else:
            fit = "No psychometric curve could be fitted."
        return (
            f"A target of {target.size_deg:g}° stepped by {target.step_deg:g}°. "
            f"Once gaze had moved faster than {detection.threshold_deg_per_s:g}°/s for "
            f"{1000 * detection.duration_s:g} ms, it jumped by one of {jumps}°, and the "
            f"participant reported the direction, in {trials} that counted. "
            f"A saccade had to begin {1000 * shortest_s:g} to {1000 * longest_s:g} ms after the "
            f"step, be within {detection.amplitude_tolerance:.0%} of its size and "
            f"{detection.direction_tolerance_deg:g}° of its direction, and be still under way when "
            f"the jump reached the screen. {fit}"
        )


def _usual_trial_s(target: TargetTable) -> float:
    mean_fixation_s = sum(target.fixation_s) / 2
    return mean_fixation_s + target.pause_s + _USUAL_ACTIVE_S


def _saccades_sheet(saccades: Result) -> Sheet:
    """Return the table of the minimum, median and maximum of each measure of the saccades."""
    rows = []
    for key, (label, factor) in _SACCADE_ROWS.items():
        if statistics := saccades[key]:
            rows.append((label, *(float(factor * value) for value in statistics.values())))
    return Sheet(("", "Minimum", "Median", "Maximum"), rows)


def _rejections_sheet(counts_by_fault: dict[str, int]) -> Sheet:
    rows = [(REJECTION_REASONS[fault], count) for fault, count in counts_by_fault.items()]
    return Sheet(("Reason for rejection", "Trials"), rows)


def _charts(result: Result, events: list[Event]) -> list[Chart]:
    """Return the psychometric function, and the histogram of the accepted trials' latencies."""
    latencies_ms = [1000 * event["latency_s"] for event in events if event.get("accepted")]
    draw_curve = partial(_draw_curve, result["curve"])
    draw_latencies = partial(_draw_latencies, latencies_ms)
    return [
        Chart("curve", "Psychometric function", draw_curve, _CHART_SIZE_IN),
        Chart("latencies", "Saccade latencies", draw_latencies, _CHART_SIZE_IN),
    ]


def _draw_curve(curve: Result, axes: Axes) -> None:
    """Draw the proportion of "forward" responses to each displacement, and the fit if any."""
    jumps_deg = curve["jumps_deg"]
    axes.axhline(0.5, color=GREY, linewidth=0.8)
    axes.plot(jumps_deg, np.divide(curve["onward"], curve["trials"]), "o", color=BLUE)
    if fit := curve["fit"]:
        grid_deg = np.linspace(jumps_deg[0], jumps_deg[-1], 100).astype(float)
        axes.plot(
            grid_deg, probability_forward(grid_deg, fit["pse_deg"], fit["sd_deg"]), color=ORANGE
        )
    axes.set(xlabel="Forward displacement (°)", ylabel='Proportion "forward"', ylim=(-0.03, 1.03))


def _draw_latencies(latencies_ms: list[float], axes: Axes) -> None:
    axes.hist(latencies_ms, bins=15, color=BLUE)
    axes.set(xlabel="Latency from the target step (ms)", ylabel="Trials")
