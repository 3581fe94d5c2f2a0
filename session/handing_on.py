"""`report`, `import` and `export`: from run folders to readers and other tools, and back."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..analysis.bids import write_bids
from ..analysis.imported import Converter
from ..analysis.report.base import Report
from ..engine.config.rig import Rig
from ..engine.errors import InputError, warn
from ..engine.experiment import Experiment
from ..engine.frame import Result
from ..engine.recording import folder as names
from ..engine.recording.recorded import Recorded
from ..protocols import companion, converter_of, report_of, shipped
from .door import Outcome
from .loading import load_run
from .sitting import result_of, write_outcome
from .templates import write_new


def report_run(folder: Path) -> Outcome:
    experiment = load_run(folder)
    with names.claim(folder), _undamaged(folder):
        return Outcome(experiment, write_outcome(folder, experiment), folder)


def sift(paths: Sequence[Path]) -> list[Path]:
    """The runs, and the tables that go with them. The rest of `data/*` is passed over aloud."""
    runs = [path for path in paths if (path / names.JOURNAL).exists()]
    if not runs:
        return list(paths)
    report = companion(type(load_run(runs[0])), "report", Report)
    kept = []
    for path in paths:
        table = path.is_file() and path.suffix.lower() == ".csv" and report.takes_table(path)
        # A missing path is a slip, and frames with no journal are a damaged run.
        if path in runs or table or not path.exists() or (path / names.FRAMES).exists():
            kept.append(path)
        else:
            warn(f"{path} is not a run, and is passed over.")
    return kept


def report_group(paths: Sequence[Path], out: Path) -> None:
    from ..analysis.report.page import write_page
    from ..analysis.report.single import marks

    paths = list({path.resolve(): path for path in paths}.values())
    tables = [path for path in paths if path.is_file() and path.suffix.lower() == ".csv"]
    runs = {path: load_run(path) for path in paths if path not in tables}
    kinds = {experiment.settings.kind for experiment in runs.values()} or {"blindspot"}
    if len(kinds) > 1:
        raise InputError(f"A group needs runs of one kind, and has {' and '.join(sorted(kinds))}.")
    if (out / names.JOURNAL).exists():
        raise InputError(f"{out} is a run folder. Give --out another for the group's report.")
    results = [
        _result(path, run) | {"folder": str(path), "settings": run.settings}
        for path, run in runs.items()
    ]
    kind = kinds.pop()
    experiment_class = type(next(iter(runs.values()))) if runs else shipped()[kind]
    sections = companion(experiment_class, "report", Report).group(results, tables)
    found = [mark for result in results for mark in marks(result)]
    counted = [
        f"{mark}: {found.count(mark)} of {len(results)} runs" for mark in dict.fromkeys(found)
    ]
    sources = [f"{len(results)} runs"] * bool(results) + [table.name for table in tables]
    write_page(out, "Group report", f"{kind}: {', '.join(sources)}", counted, sections)
    for warning in (warning for section in sections for warning in section.warnings):
        warn(warning)


def import_path(path: Path, rig: Rig | None, out: Path) -> Outcome | Path:
    """A run, or the path of a protocol."""
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder.")
    converters = (companion(kind, "legacy", Converter) for kind in shipped().values())
    imported = next(filter(None, (converter.read(path, rig) for converter in converters)), None)
    if imported is None:
        raise InputError(
            f"{path}: expected a folder with expconfig.json, or the main CSV or JSON file of a "
            "block of the original blind spot tool; or a parameter file (.py) of the CMRR "
            "retinotopy package."
        )
    if imported.events:
        imported.write_run(out)
        return report_run(out)
    import tomlkit

    out = out / names.PROTOCOL if out.is_dir() else out
    keys = imported.settings.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    comments = "".join(f"# {note}\n" for note in ["Imported.", *imported.notes])
    write_new(out, comments + tomlkit.dumps(imported.keys or keys))
    for note in imported.notes:
        warn(note)
    return out


def export_run(folder: Path, form: str, out: Path) -> list[Path]:
    experiment, run = load_run(folder), Recorded(folder)
    settings, result = experiment.settings, _result(folder, experiment)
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


def _result(folder: Path, experiment: Experiment[Any]) -> Result:
    with _undamaged(folder):
        return result_of(folder, experiment)


@contextmanager
def _undamaged(folder: Path) -> Iterator[None]:
    try:
        yield
    except (KeyError, IndexError) as error:
        raise InputError(
            f"{folder}: its journal is damaged, or does not belong to its protocol ({error!r})."
        ) from error
