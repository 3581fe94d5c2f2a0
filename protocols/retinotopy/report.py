"""The report on a run of scans, and what the commands print, show and export of it."""

from collections.abc import Mapping

from ...analysis.bids import BidsPart
from ...analysis.charts import Chart
from ...analysis.report.base import Progress, Report
from ...analysis.report.methods import listed
from ...analysis.report.parts import Section, Sheet
from ...engine.errors import InputError
from ...engine.frame import Event, Result
from ...engine.recording.recorded import Recorded
from ...engine.stimuli.scene import Scene
from .attempts import Attempt, attempts_of
from .bids_events import bids_part
from .charts import scan_charts
from .experiment import RetinotopyExperiment
from .methods import describe_stimulus, methods_text
from .progress import progress
from .records import ScanSummary
from .screens import describe_length

_COLUMNS = (
    "Scan",
    "Planned (s)",
    "Shown (s)",
    "Volumes",
    "Triggers",
    "Missed",
    "TR (s)",
    "Aligned",
    "Targets",
    "Hits",
    "False alarms",
    "RT (s)",
)
_TABLE_NOTE = (
    "A target of the fixation task is a rotation of the cross. RT is timed from its onset."
)


class RetinotopyReport(Report[RetinotopyExperiment]):
    def describe(self) -> list[tuple[str, str]]:
        """Return labelled lines on the scanner and each scan, for `check` and before a run."""
        settings = self.settings
        scanner = settings.scanner
        keys = f"triggers {scanner.trigger_keys}, responses {scanner.response_keys}"
        rows = [("Scanner", f"TR {scanner.tr_s:g} s, {keys}")]
        if eye := self.experiment.layout.eye:
            rows.append(("Blind spot", f"of the {eye} eye: cover the other one"))
        label = "Choice" if settings.operator_picks else "Scan"
        for number, scan in enumerate(settings.scans, 1):
            rows.append(
                (f"{label} {number}", f"{scan.name}: {describe_length(scan, scanner.tr_s)}")
            )
            rows.append(("", describe_stimulus(settings, scan)))
        return rows

    def summarise(self, result: Result) -> list[str]:
        """Return a line for the terminal on each attempt at a scan."""
        return [_summary_line(scan) for scan in result["scans"]]

    def progress(self, events: list[Event]) -> Progress:
        return progress(self.settings, events)

    def live_charts(self, events: list[Event]) -> list[Chart]:
        """Return the charts of the latest scan, for the experimenter's window."""
        attempts = attempts_of(self.settings, events)
        return scan_charts(attempts[-1], self.settings.scanner.tr_s) if attempts else []

    def outputs(self, run: Recorded) -> Mapping[str, bytes]:
        """Return the events and apertures of each finished scan, by their path in the folder."""
        from .outputs import files_of

        files = {}
        for attempt in self._finished_attempts(run):
            files.update(files_of(self.settings, attempt))
        return files

    def sections(self, run: Recorded, result: Result) -> list[Section]:
        """Return a table of all attempts, and then a section of charts for each finished scan."""
        rows = [_table_row(scan) for scan in result["scans"]]
        overview = Section(
            "Scans",
            _TABLE_NOTE if rows else "",
            sheets=[Sheet(_COLUMNS, rows)],
            answer=describe_alignment(result["scans"]),
        )
        return [overview, *map(self._scan_section, self._finished_attempts(run))]

    def methods(self, run: Recorded, result: Result) -> str:
        return methods_text(self.settings, attempts_of(self.settings, run.events), result["scans"])

    def bids_parts(self, run: Recorded) -> list[BidsPart]:
        """Return each finished scan as a BIDS run."""
        attempts = self._finished_attempts(run)
        if not attempts:
            raise InputError(f"{run.folder}: no scan was finished, so there is nothing to export.")
        return [bids_part(self.settings, attempt) for attempt in attempts]

    def preview(self, at_s: float, number: int) -> Scene:
        """Return the frame at that time of the sequence's scan `number`, counted from 1."""
        if number > len(self.settings.scans):
            raise InputError(f"--scan {number}: the protocol has {len(self.settings.scans)}.")
        stimulus = self.experiment.scan_show(number - 1, number)
        length_s = stimulus.schedule.length_s
        if not 0 <= at_s <= length_s:
            raise InputError(f"--at {at_s:g}: expected 0 to {length_s:g} seconds.")
        # A rounding error must not lose a refresh.
        refreshes = int(at_s * self.settings.rig.display.refresh_hz + 1e-6)
        return Scene(stimulus.stimuli(at_s, refreshes))

    def _finished_attempts(self, run: Recorded) -> list[Attempt]:
        return [attempt for attempt in attempts_of(self.settings, run.events) if attempt.finished]

    def _scan_section(self, attempt: Attempt) -> Section:
        return Section(
            f"Scan {attempt.start['number']}: {attempt.scan.name}",
            f"The stimulus was set as follows: {describe_stimulus(self.settings, attempt.scan)}.",
            scan_charts(attempt, self.settings.scanner.tr_s, f"-{attempt.name}"),
        )


def describe_alignment(scans: list[ScanSummary]) -> str:
    """Return the report's opening statement: which scans were aligned with the scanner."""
    if not scans:
        return "No scan was begun."
    doubted = [str(scan["number"]) for scan in scans if not scan["aligned"]]
    if not doubted:
        subject = "the scan was" if len(scans) == 1 else f"all {len(scans)} scans were"
        return f"The triggers show that {subject} aligned with the scanner."
    if len(doubted) == 1:
        subject = f"Scan {listed(doubted)} is"
        pronoun = "it"
    else:
        subject = f"Scans {listed(doubted)} are"
        pronoun = "them"
    return (
        f"{subject} not known to be aligned with the scanner. Repeat {pronoun}, or check the "
        "trigger times before analysis."
    )


def _summary_line(scan: ScanSummary) -> str:
    task = scan["task"]
    line = (
        f"Scan {scan['number']}, {scan['type']}: {scan['length_s']:.2f} of "
        f"{scan['planned_s']:g} s, {scan['triggers']['count']} of {scan['volumes']} triggers, "
        f"{task['hits']} of {task['turns']} targets detected, {task['false_alarms']} false alarms."
    )
    if not scan["aligned"]:
        line += " It is not known to be aligned with the scanner."
    return line


def _table_row(scan: ScanSummary) -> tuple[object, ...]:
    """Return a scan's cell for each of `_COLUMNS`."""
    triggers = scan["triggers"]
    task = scan["task"]
    tr_s = triggers["measured_tr_s"]
    name = f"{scan['number']}. {scan['type']}"
    return (
        name if scan["finished"] else f"{name} (unfinished)",
        scan["planned_s"],
        scan["length_s"],
        scan["volumes"],
        triggers["count"],
        len(triggers["missed_volumes"]),
        f"{tr_s:.4f}" if tr_s else tr_s,
        "yes" if scan["aligned"] else "no",
        task["turns"],
        task["hits"],
        task["false_alarms"],
        task["median_response_s"],
    )
