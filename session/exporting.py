"""`export`: writes a run as BIDS, or as the files of the original tool."""

from collections.abc import Mapping
from pathlib import Path

from ..analysis.bids import write_bids
from ..engine.errors import InputError, warn
from ..engine.recording.folder import write_whole
from ..engine.recording.recorded import Recorded
from ..protocols import converter_of, report_of
from .reporting import checked_result
from .stored import load_run


def export_run(folder: Path, form: str, out: Path) -> list[Path]:
    """Export the run in `folder` to `out`, and return the paths written.

    `form` is "bids", or anything else for the original tool's files.
    """
    experiment = load_run(folder)
    run = Recorded(folder)
    result = checked_result(folder, experiment)
    if form == "bids":
        settings = experiment.settings
        eye = experiment.run_needs().viewing.open_eye or settings.gaze.eye or "right"
        written = write_bids(out, run, settings, report_of(experiment).bids_parts(run), eye)
    else:
        written = _write_new_files(out, converter_of(experiment).export(run, result))
    if result["simulated"]:
        warn("The observer of this run was simulated.")
    if not result["complete"]:
        warn("This run was stopped before its end.")
    return written


def _write_new_files(out: Path, texts_by_name: Mapping[str, str]) -> list[Path]:
    """Write each text to a file in `out`, and return the paths. If one exists, write none."""
    texts = {out / name: text for name, text in texts_by_name.items()}
    for path in texts:
        if path.exists():
            raise InputError(f"{path} exists and is left as it is. Give --out another folder.")
    out.mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        write_whole(path, text)
    return list(texts)
