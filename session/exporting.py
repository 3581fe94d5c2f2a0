"""`export`: writes a run as BIDS, or as the files of the original tool."""

from pathlib import Path

from ..analysis.bids import write_bids
from ..engine.errors import InputError, warn
from ..engine.recording import folder as names
from ..engine.recording.recorded import Recorded
from ..protocols import converter_of, report_of
from .reporting import checked_result
from .stored import load_run


def export_run(folder: Path, form: str, out: Path) -> list[Path]:
    experiment, run = load_run(folder), Recorded(folder)
    settings, result = experiment.settings, checked_result(folder, experiment)
    if form == "bids":
        eye = experiment.run_needs().viewing.open_eye or settings.gaze.eye or "right"
        written = write_bids(out, run, settings, report_of(experiment).bids_parts(run), eye)
    else:
        texts = {
            out / name: text for name, text in converter_of(experiment).export(run, result).items()
        }
        if taken := [path for path in texts if path.exists()]:
            raise InputError(f"{taken[0]} exists and is left as it is. Give --out another folder.")
        out.mkdir(parents=True, exist_ok=True)
        for path, text in texts.items():
            names.write_whole(path, text)
        written = list(texts)
    if result["simulated"]:
        warn("The observer of this run was simulated.")
    if not result["complete"]:
        warn("This run was stopped before its end.")
    return written
