"""The report on one run."""

import json
from pathlib import Path
from typing import Any

from ...engine.config.settings import Settings
from ...engine.frame import Result
from ...engine.recording.folder import to_json
from ...engine.recording.recorded import Recorded
from .base import Report
from .page import write_page
from .parts import Section
from .quality import fixation_section, timing_section

_GAZE_SOURCES = {"eyelink": "an EyeLink", "simplegazetracker": "SimpleGazeTracker"}


def write_report(folder: Path, report: Report[Any], result: Result) -> None:
    run, settings, result = (
        Recorded(folder),
        report.experiment.settings,
        json.loads(to_json(result)),
    )
    methods = f"{_apparatus(settings, result)} {report.methods(result)}".strip()
    eyes_free = report.experiment.run_needs().gaze == "contingent"
    sections = [
        Section("", warnings=result["warnings"]),
        *report.sections(run, result),
        *([] if eyes_free else [fixation_section(run, settings.rig.geometry)]),
        timing_section(run, result),
        Section("Methods", methods),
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


def _apparatus(settings: Settings, result: Result) -> str:
    display, timing, version = settings.rig.display, result["timing"], result["engine_version"]
    gamma = settings.rig.gamma.per_channel
    words = (
        f"Stimuli were shown {f'with blindspot-engine {version} ' if version else ''}on a display "
        f"of {display.size_px[0]} \u00d7 {display.size_px[1]} pixels ({display.size_cm[0]:g} "
        f"\u00d7 {display.size_cm[1]:g} cm) at {timing['refresh_hz']:.4g} Hz "
        f"({'measured' if timing['verified'] else 'not verified'}), viewed from "
        f"{display.distance_cm:g} cm, {'without' if set(gamma) == {1} else 'with'} gamma "
        "correction."
    )
    if settings.rig.stereo:
        means = "a stereoscope" if settings.rig.side_by_side else "anaglyph filters"
        words += f" Each eye had a picture of its own, through {means}."
    if result["simulated"]:
        return f"{words} The observer was simulated."
    if tracker := result.get("tracker"):
        return (
            f"{words} The {tracker['eye']} eye was tracked with "
            f"{_GAZE_SOURCES[result['gaze_source']]}, calibrated with {tracker['pattern']}."
        )
    return words if result["gaze_source"] == "imported" else f"{words} The eye was not tracked."
