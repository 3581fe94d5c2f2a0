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
from .trust import cautions, marks

_NO_WARNING = (
    "The run was complete and raised no warning. The program cannot check the viewing distance, "
    "the position of the head or which eye was open."
)


def write_report(folder: Path, report: Report, result: Result) -> None:
    """Write a run's report into its folder: cautions, results, data quality and methods."""
    run = Recorded(folder)
    experiment = report.experiment
    # The sections get the result as result.json has it.
    result = json.loads(to_json(result))
    # Unless stimuli follow the gaze, the participant is meant to maintain fixation.
    fixating = experiment.run_needs().gaze != "contingent"
    sections = [Section("", warnings=cautions(run, result, fixating=fixating))]
    sections += report.sections(run, result)
    if fixating:
        sections.append(fixation_section(run, experiment.settings.rig.geometry))
    sections.append(timing_section(run, result))
    sections.append(Section("Methods", methods_paragraph(run, report, result)))
    title = f"Participant {result['participant']}"
    write_page(folder, title, _subtitle(result), marks(result), sections, checked=_NO_WARNING)


def _subtitle(result: Result) -> str:
    """Return the run's kind, session and start, and its counts of trials if it had any."""
    started = result["started"].replace("T", " ")
    subtitle = f"{result['kind']}, session {result['session']}, {started}"
    trials = result["trials"]
    accepted = trials["accepted"]
    # result.json calls the rejected trials "repeated".
    rejected = trials["repeated"]
    if accepted or rejected:
        subtitle += f". {accepted} trials accepted, {rejected} rejected"
    return subtitle
