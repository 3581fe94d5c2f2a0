"""The charts, tables and words on a saccade run."""

from functools import partial

import numpy as np

from ...analysis.charts import BLUE, GREY, ORANGE, Axes, Chart
from ...analysis.report.base import Progress, Report
from ...analysis.report.methods import counted
from ...analysis.report.parts import Section, Sheet
from ...engine.frame import Event, Result
from ...engine.recording.recorded import Recorded
from .analysis import chance_onward
from .experiment import SaccadeExperiment
from .rules import FAULTS, trial_count
from .settings import TargetTable

# Finding the target, the saccade and the answer.
_USUAL_S = 1.3
_ROWS = {
    "latency_s": ("Latency (ms)", 1000),
    "amplitude_deg": ("Amplitude (°)", 1),
    "jump_after_onset_s": ("Displacement after saccade onset (ms)", 1000),
    "jump_before_end_s": ("Displacement before saccade end (ms)", 1000),
}


def charts(result: Result, events: list[Event]) -> list[Chart]:
    latencies_ms = [1000 * e["latency_s"] for e in events if e.get("accepted")]
    return [
        Chart("curve", "Psychometric function", partial(_draw_curve, result["curve"]), (5, 3.6)),
        Chart("latencies", "Saccade latencies", partial(_draw_latencies, latencies_ms), (5, 3.6)),
    ]


def _draw_curve(curve: Result, axes: Axes) -> None:
    jumps_deg = curve["jumps_deg"]
    axes.axhline(0.5, color=GREY, linewidth=0.8)
    axes.plot(jumps_deg, np.divide(curve["onward"], curve["trials"]), "o", color=BLUE)
    if curve["fit"]:
        fine_deg = np.linspace(jumps_deg[0], jumps_deg[-1], 100).astype(float)
        axes.plot(fine_deg, chance_onward(fine_deg, **curve["fit"]), color=ORANGE)
    axes.set(xlabel="Forward displacement (°)", ylabel='Proportion "forward"', ylim=(-0.03, 1.03))


def _draw_latencies(latencies_ms: list[float], axes: Axes) -> None:
    axes.hist(latencies_ms, bins=15, color=BLUE)
    axes.set(xlabel="Latency from the target step (ms)", ylabel="Trials")


class SaccadeReport(Report[SaccadeExperiment]):
    def describe(self) -> list[tuple[str, str]]:
        table, rules = self.settings.target, self.settings.detection
        return [
            ("Step", f"{table.step_deg:g} deg, {table.direction}"),
            ("Jumps", f"{', '.join(f'{jump:g}' for jump in table.jumps_deg)} deg onward"),
            ("Saccade", f"{rules.threshold_deg_per_s:g} deg/s for {1000 * rules.duration_s:g} ms"),
            ("Trials", f"{trial_count(table)}"),
            ("Length", f"about {max(1, round(trial_count(table) * _trial_s(table) / 60))} min"),
        ]

    def summarise(self, result: Result) -> list[str]:
        lines = []
        if fit := result["curve"]["fit"]:
            lines.append(
                f"The point of subjective equality (PSE) is {fit['pse_deg']:+z.2f} deg forward. "
                f"The threshold (the curve's SD) is {fit['sd_deg']:.2f} deg."
            )
        if latency := result["saccades"]["latency_s"]:
            lines.append(f"The median latency is {1000 * latency['median']:.0f} ms.")
        return lines

    def progress(self, events: list[Event]) -> Progress:
        done = sum(bool(event.get("accepted")) for event in events)
        count, trial_s = trial_count(self.settings.target), _trial_s(self.settings.target)
        return Progress(f"Trial {min(done + 1, count)} of {count}", (count - done) * trial_s)

    def live_charts(self, events: list[Event]) -> list[Chart]:
        return charts(self.experiment.analyse(events), events)

    def sections(self, run: Recorded, result: Result) -> list[Section]:
        rows = [
            (name, *(float(scale * value) for value in spread.values()))
            for key, (name, scale) in _ROWS.items()
            if (spread := result["saccades"][key])
        ]
        faults = [(FAULTS[fault], count) for fault, count in result["faults"].items()]
        sheets = [
            Sheet(("", "Minimum", "Median", "Maximum"), rows),
            Sheet(("Reason for rejection", "Trials"), faults),
        ]
        lines = self.summarise(result)
        if not result["curve"]["fit"]:
            lines.insert(0, "No psychometric function could be fitted, so there is no threshold.")
        drawn = charts(result, run.events) if result["curve"]["jumps_deg"] else []
        return [
            Section("Displacement", charts=drawn, answer=" ".join(lines)),
            Section("Saccades", sheets=[sheet for sheet in sheets if sheet.rows]),
        ]

    def methods(self, run: Recorded, result: Result) -> str:
        table, rules, curve = self.settings.target, self.settings.detection, result["curve"]
        if not curve["jumps_deg"]:
            return "No trial of the displacement task was accepted."
        fit = "A cumulative normal with 1% lapses at each end was fitted by maximum likelihood."
        return (
            f"A target of {table.size_deg:g}° stepped by {table.step_deg:g}°. Once gaze had moved "
            f"faster than {rules.threshold_deg_per_s:g}°/s for {1000 * rules.duration_s:g} ms, it "
            f"jumped by one of {', '.join(f'{jump:g}' for jump in curve['jumps_deg'])}°, and the "
            f"participant reported the direction, in {counted(sum(curve['trials']), 'trial')} that "
            f"counted. A saccade had to begin {1000 * rules.latency_s[0]:g} to "
            f"{1000 * rules.latency_s[1]:g} ms after the step, be within "
            f"{rules.amplitude_tolerance:.0%} of its size and {rules.direction_tolerance_deg:g}° "
            "of its direction, and be still under way when the jump reached the screen. "
            f"{fit if curve['fit'] else 'No psychometric curve could be fitted.'}"
        )


def _trial_s(table: TargetTable) -> float:
    return sum(table.fixation_s) / 2 + table.pause_s + _USUAL_S
