"""Writes a run's result, table of trials and report from its recording."""

import json
from pathlib import Path

from ..analysis.results import build_result, write_results
from ..engine.errors import RunError
from ..engine.frame import Result
from ..engine.recording.folder import to_json
from ..engine.recording.held import HeldError
from ..engine.recording.recorded import Recorded
from ..engine.study.experiment import Experiment
from ..protocols import report_of


def write_outcome(folder: Path, experiment: Experiment) -> Result:
    """Write a run's output files and return its result. Raise `RunError` if any is locked."""
    result, locked = write_unlocked_outputs(folder, experiment)
    if locked:
        raise RunError(locked_files_message(folder, locked))
    return result


def write_unlocked_outputs(folder: Path, experiment: Experiment) -> tuple[Result, list[Path]]:
    """Write the output files that are not locked. Return the result, and the paths that are.

    A file is locked if it is open in another program, or read-only. The report is written last, so
    that its failure costs nothing else.
    """
    locked = []
    report = report_of(experiment)
    try:
        try:
            result = write_results(folder, report)
        except HeldError as error:
            locked += error.paths
            result = result_of(folder, experiment)
        from ..analysis.report.single import write_report

        try:
            write_report(folder, report, result)
        except HeldError as error:
            locked += error.paths
    except OSError as error:
        raise RunError(
            f"The result could not be written: {error}. The recording is kept. "
            f"Try again with: blindspot-engine report {folder}"
        ) from error
    return result, locked


def result_of(folder: Path, experiment: Experiment) -> Result:
    """Return a run's result as `result.json` would have it, rebuilt without writing any file."""
    run = Recorded(folder)
    result = build_result(run, experiment.settings, report_of(experiment).measure(run))
    return dict(json.loads(to_json(result)))


def locked_files_message(folder: Path, locked: list[Path]) -> str:
    """Return the message that names the locked files, and says how to bring them up to date."""
    return (
        f"{', '.join(map(str, locked))}: open in another program, or read-only, and so not brought "
        "up to date. Everything else is saved. Close it there, then: "
        f"blindspot-engine report {folder}"
    )
