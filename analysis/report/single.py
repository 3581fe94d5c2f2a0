"""The report on one run."""

import json
from pathlib import Path

from ...engine.frame import Result
from ...engine.recording.folder import to_json
from ...engine.recording.recorded import Recorded
from .base import Report
from .methods import methods_paragraph
from .page import write_page
from .parts import Section
from .quality import fixation_section, timing_section
from .trust import cautions
from .trust import marks as marks

_NO_WARNING = (
    "The run was complete and raised no warning. The program cannot check the viewing distance, "
    "the position of the head or which eye was open."
)


def write_report(folder: Path, report: Report, result: Result) -> None:
    run, settings, result = (
        Recorded(folder),
        report.experiment.settings,
        json.loads(to_json(result)),
    )
    eyes_free = report.experiment.run_needs().gaze == "contingent"
    sections = [
        Section("", warnings=cautions(run, result, fixating=not eyes_free)),
        *report.sections(run, result),
        *([] if eyes_free else [fixation_section(run, settings.rig.geometry)]),
        timing_section(run, result),
        Section("Methods", methods_paragraph(run, report, result)),
    ]
    trials = result["trials"]
    subtitle = (
        f"{result['kind']}, session {result['session']}, {result['started'].replace('T', ' ')}"
    )
    if any(trials.values()):
        subtitle += f". {trials['accepted']} trials accepted, {trials['repeated']} rejected"
    write_page(
        folder,
        f"Participant {result['participant']}",
        subtitle,
        marks(result),
        sections,
        _NO_WARNING,
    )
