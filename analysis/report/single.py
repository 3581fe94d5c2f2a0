"""The report on one run."""

import json
from pathlib import Path
from typing import Any

from ...engine.frame import Result
from ...engine.recording.folder import to_json
from ...engine.recording.recorded import Recorded
from .base import Report
from .methods import paragraph
from .page import write_page
from .parts import Section
from .quality import fixation_section, timing_section


def write_report(folder: Path, report: Report[Any], result: Result) -> None:
    run, settings, result = (
        Recorded(folder),
        report.experiment.settings,
        json.loads(to_json(result)),
    )
    eyes_free = report.experiment.run_needs().gaze == "contingent"
    sections = [
        Section("", warnings=result["warnings"]),
        *report.sections(run, result),
        *([] if eyes_free else [fixation_section(run, settings.rig.geometry)]),
        timing_section(run, result),
        Section("Methods", paragraph(run, report, result)),
    ]
    trials = result["trials"]
    subtitle = f"{result['kind']}, session {result['session']}, {result['started']}"
    if any(trials.values()):
        subtitle += f". {trials['accepted']} trials accepted, {trials['repeated']} repeated"
    write_page(folder, f"Participant {result['participant']}", subtitle, marks(result), sections)


def marks(result: Result) -> list[str]:
    applies = {
        "Simulated observer": result["simulated"],
        "Incomplete": not result["complete"],
        "Timing not verified": not result["timing"]["verified"],
        "Imported from another tool": result["engine_version"] is None,
    }
    return [mark for mark, true in applies.items() if true]
