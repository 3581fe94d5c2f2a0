"""`report`: the report on one run, or on a group of runs."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..analysis.report.base import Report
from ..engine.errors import InputError, warn
from ..engine.frame import Result
from ..engine.recording import folder as names
from ..engine.study.experiment import Experiment
from ..protocols import companion, shipped
from .outputs import result_of, write_outcome
from .run import Outcome
from .stored import Announce, load_run


def report_run(folder: Path, before_script: Announce | None = None) -> Outcome:
    """Write a run's result and report anew. Its script is run only with a `before_script`."""
    experiment = load_run(folder, before_script=before_script)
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
        checked_result(path, run) | {"folder": str(path), "settings": run.settings}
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


def checked_result(folder: Path, experiment: Experiment) -> Result:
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
