"""The charts, tables and words on a run of scans."""

from collections import Counter
from collections.abc import Mapping
from functools import partial

import numpy as np

from ...analysis.bids import BidsPart
from ...analysis.charts import BLUE, GREEN, GREY, ORANGE, RED, Axes, Chart, legend_below
from ...analysis.report.base import Progress, Report
from ...analysis.report.methods import counted, listed, were
from ...analysis.report.parts import Section, Sheet
from ...engine.errors import InputError
from ...engine.frame import Event, Result
from ...engine.recording.recorded import Recorded
from ...engine.stimuli.scene import Scene
from .analysis import Take, bids_parts, takes_of
from .experiment import RetinotopyExperiment
from .feasibility import flicker_hz
from .procedure import length_words
from .progress import progress
from .schedule import REST, Schedule, cycle_s
from .settings import RetinotopySettings, ScanTable
from .task import WINDOW_S

_COLUMNS = (
    *("Scan", "Planned (s)", "Shown (s)", "Volumes", "Triggers", "Missed", "TR (s)"),
    "Aligned",
    *("Targets", "Hits", "False alarms", "RT (s)"),
)
_TARGETS = "A target of the fixation task is a rotation of the cross. RT is timed from its onset."


def alignment_words(scans: list[Result]) -> str:
    if not scans:
        return "No scan was begun."
    doubted = [str(scan["number"]) for scan in scans if not scan["aligned"]]
    if not doubted:
        which = "the scan was" if len(scans) == 1 else f"all {len(scans)} scans were"
        return f"The triggers show that {which} aligned with the scanner."
    which, them = ("Scan {} is", "it") if len(doubted) == 1 else ("Scans {} are", "them")
    return (
        f"{which.format(listed(doubted))} not known to be aligned with the scanner. Repeat {them}, "
        "or check the trigger times before analysis."
    )


def stimulus_words(settings: RetinotopySettings, scan: ScanTable) -> str:
    conditions = dict.fromkeys(b.condition for b in Schedule(scan).blocks if b.condition != REST)
    field = f"{scan.inner_radius_deg:g} to {scan.outer_radius_deg:g} deg"
    pictures = f"{', '.join(conditions)}; {settings.images.size_deg:g} deg"
    real_hz = flicker_hz(scan, settings.rig.display.refresh_hz)
    words = {
        "wedge": f"{scan.wedge_width_deg:g} deg wide, {field}",
        "ring": f"{scan.ring_duty_percent:g}% of {field}",
        "bar": f"{scan.bar_width_deg:g} deg wide, {len(scan.bar_directions_deg)} sweeps, {field}",
        "flicker": f"{real_hz:.4g} Hz ({2 * real_hz:.4g} reversals a second), {field}",
        "objects": pictures,
        "words": pictures,
    }.get(scan.family, f"{', '.join(conditions)}; {field}")
    if scan.type == "flicker-wedges":
        axes = ", ".join(f"{axis_deg:g}" for axis_deg in scan.flicker_axes_deg)
        words += f", in pairs of wedges {scan.wedge_width_deg:g} deg wide along {axes} deg"
    if scan.type == "flicker-isoluminant":
        first, second = map(list, scan.isoluminant_colors)
        words += f", in {first} and {second}, whose isoluminance the program did not verify"
    period = f"; period {period_s:g} s" if (period_s := cycle_s(scan)) else ""
    return f"{words}{period}; timed by {'the clock' if scan.timing == 'clock' else 'triggers'}"


def charts(take: Take, tr_s: float, suffix: str = "") -> list[Chart]:
    trials = take.of("trial")
    hits, alarms = sum(trial["hit"] for trial in trials), len(take.of("false_alarm"))
    title = f"{hits} of {len(trials)} targets, {counted(alarms, 'false alarm')}"
    return [
        Chart(f"task{suffix}", title, partial(_draw_task, take), (5.6, 3.2)),
        Chart(f"triggers{suffix}", "Triggers", partial(_draw_triggers, take, tr_s), (4.6, 3.2)),
    ]


def _draw_task(take: Take, axes: Axes) -> None:
    zero_s, schedule = take.start["zero_s"], Schedule(take.scan)
    spans = [(block.onset_s, block.duration_s) for block in schedule.blocks[1::2]]
    axes.broken_barh(spans, (-0.05, 1.15), color=GREY, alpha=0.15, linewidth=0)
    trials = take.of("trial")
    for points, mark, color, name in (
        ([(t["onset_s"], t["response_s"]) for t in trials if t["hit"]], "o", GREEN, "Hit"),
        ([(t["onset_s"], WINDOW_S) for t in trials if not t["hit"]], "x", RED, "Miss"),
        ([(press["t_s"], 0) for press in take.of("false_alarm")], "^", ORANGE, "False alarm"),
    ):
        x_s, y_s = np.reshape(points, (-1, 2)).T
        axes.plot(x_s - zero_s, y_s, mark, color=color, markersize=4, label=name)
    axes.set(
        xlim=(0, schedule.length_s),
        ylim=(-0.05, 1.1),
        xlabel="Time (s)",
        ylabel="Reaction time (s)",
    )
    legend_below(axes)


def _draw_triggers(take: Take, tr_s: float, axes: Axes) -> None:
    counted = [(t["volume"], t["t_s"]) for t in take.of("trigger") if t["volume"] is not None]
    volumes, times_s = np.array(counted, dtype=float).reshape(-1, 2).T
    late_ms = 1000 * (times_s - times_s[:1] - volumes * tr_s)
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.plot(volumes + 1, late_ms, ".", color=BLUE)
    reach_ms = max(30, 1.1 * np.abs(late_ms).max(initial=0))
    axes.set(
        xlabel="Volume", ylabel="Delay from the expected time (ms)", ylim=(-reach_ms, reach_ms)
    )


class RetinotopyReport(Report[RetinotopyExperiment]):
    def describe(self) -> list[tuple[str, str]]:
        settings, scanner = self.settings, self.settings.scanner
        keys = f"triggers {scanner.trigger_keys}, responses {scanner.response_keys}"
        rows = [("Scanner", f"TR {scanner.tr_s:g} s, {keys}")]
        if eye := self.experiment.laid_out[0].eye:
            rows += [("Blind spot", f"of the {eye} eye: cover the other one")]
        for number, scan in enumerate(settings.scans, 1):
            name = f"{'Choice' if settings.operator_picks else 'Scan'} {number}"
            rows += [(name, f"{scan.name}: {length_words(scan, scanner.tr_s)}")]
            rows += [("", stimulus_words(settings, scan))]
        return rows

    def summarise(self, result: Result) -> list[str]:
        return [
            f"Scan {scan['number']}, {scan['type']}: {scan['length_s']:.2f} of "
            f"{scan['planned_s']:g} s, {scan['triggers']['count']} of {scan['volumes']} triggers, "
            f"{scan['task']['hits']} of {scan['task']['turns']} targets detected, "
            f"{scan['task']['false_alarms']} false alarms."
            + ("" if scan["aligned"] else " It is not known to be aligned with the scanner.")
            for scan in result["scans"]
        ]

    def progress(self, events: list[Event]) -> Progress:
        return progress(self.settings, events)

    def live_charts(self, events: list[Event]) -> list[Chart]:
        takes = takes_of(self.settings, events)
        return charts(takes[-1], self.settings.scanner.tr_s) if takes else []

    def outputs(self, run: Recorded) -> Mapping[str, bytes]:
        from .outputs import files_of

        return files_of(self.settings, run.events)

    def sections(self, run: Recorded, result: Result) -> list[Section]:
        rows = []
        for scan in result["scans"]:
            triggers, tr_s = scan["triggers"], scan["triggers"]["measured_tr_s"]
            rows.append(
                (
                    f"{scan['number']}. "
                    f"{scan['type']}{'' if scan['finished'] else ' (unfinished)'}",
                    *(scan["planned_s"], scan["length_s"], scan["volumes"], triggers["count"]),
                    *(
                        len(triggers["missed_volumes"]),
                        tr_s and f"{tr_s:.4f}",
                        "yes" if scan["aligned"] else "no",
                        *scan["task"].values(),
                    ),
                )
            )
        return [
            Section(
                "Scans",
                _TARGETS if rows else "",
                sheets=[Sheet(_COLUMNS, rows)],
                answer=alignment_words(result["scans"]),
            ),
            *(
                Section(
                    f"Scan {take.start['number']}: {take.scan.name}",
                    f"The stimulus was set as follows: {stimulus_words(self.settings, take.scan)}.",
                    charts(take, self.settings.scanner.tr_s, f"-{take.name}"),
                )
                for take in takes_of(self.settings, run.events)
                if take.finished
            ),
        ]

    def methods(self, run: Recorded, result: Result) -> str:
        settings, spot = self.settings, self.settings.blind_spot
        takes = takes_of(settings, run.events)
        done = [take for take in takes if take.finished]
        dropped = len(takes) - len(done)
        cut = f" Of {counted(len(takes), 'scan')} begun, {were(dropped)} cut short." * bool(dropped)
        if not done:
            return f"No scan was finished.{cut}"
        scans = Counter(
            f"{scan.name} ({stimulus_words(settings, scan)}; {Schedule(scan).length_s:g} s)"
            for scan in (take.scan for take in done)
        )
        finished = [scan for scan in result["scans"] if scan["finished"]]
        trs_s = [tr_s for scan in finished if (tr_s := scan["triggers"]["measured_tr_s"])]
        measured = f"measured as {np.median(trs_s):.3f} s" if trs_s else "not measured"
        words = (
            f"Each scan began at a trigger. The TR was set to {settings.scanner.tr_s:g} s, and "
            f"{measured}. The finished scans were: "
            f"{', '.join(f'{count} of {scan}' for scan, count in scans.items())}.{cut}"
        )
        if dummies := settings.scanner.dummy_volumes:
            words += f" Time 0 followed {counted(dummies, 'discarded volume')}."
        if doubted := sum(not scan["aligned"] for scan in finished):
            words += f" The triggers did not confirm the alignment of {counted(doubted, 'scan')}."
        if late := sum(bool(take.start["early_triggers"]) for take in done):
            words += f" The scanner was already running at the start of {counted(late, 'scan')}."
        if used := " and ".join(["centred on"] * spot.center + ["masked by"] * spot.mask):
            words += f" Stimuli were {used} a mapped blind spot."
        if turns := sum(scan["task"]["turns"] for scan in finished):
            words += (
                " The task was to press a button whenever the fixation cross turned by 45°. A "
                f"press within {WINDOW_S:g} s followed "
                f"{sum(scan['task']['hits'] for scan in finished)} of {counted(turns, 'turn')}."
            )
        return words

    def bids_parts(self, run: Recorded) -> list[BidsPart]:
        if parts := bids_parts(self.settings, run.events):
            return parts
        raise InputError(f"{run.folder}: no scan was finished, so there is nothing to export.")

    def preview(self, at_s: float, number: int) -> Scene:
        if number > len(self.settings.scans):
            raise InputError(f"--scan {number}: the protocol has {len(self.settings.scans)}.")
        show = self.experiment.scan_show(number - 1, number)
        if not 0 <= at_s <= show.schedule.length_s:
            raise InputError(f"--at {at_s:g}: expected 0 to {show.schedule.length_s:g} seconds.")
        return Scene(show.stimuli(at_s, int(at_s * self.settings.rig.display.refresh_hz + 1e-6)))
