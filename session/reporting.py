"""`report`: the report on one run, or on a group of runs."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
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
    with names.claim(folder), _explaining_damage(folder):
        return Outcome(experiment, write_outcome(folder, experiment), folder)


def runs_and_tables_among(paths: Sequence[Path]) -> list[Path]:
    """Return the paths that are runs, or tables that go with them, and warn of each other one.

    That lets a command be given `data/*`. If no path is a run, all are returned.
    """
    runs = [path for path in paths if (path / names.JOURNAL).exists()]
    if not runs:
        return list(paths)
    report_class = companion(type(load_run(runs[0])), "report", Report)
    kept = []
    for path in paths:
        is_table = _is_csv_file(path) and report_class.takes_table(path)
        # A missing path is a slip, and frames with no journal are a damaged run. Both are kept, so
        # that they get their own errors.
        if path in runs or is_table or not path.exists() or (path / names.FRAMES).exists():
            kept.append(path)
        else:
            warn(f"{path} is not a run, and is passed over.")
    return kept


def report_group(paths: Sequence[Path], out: Path) -> None:
    """Write one report into `out` on several runs of one kind, and on any CSV tables of results."""
    from ..analysis.report.page import write_page
    from ..analysis.report.trust import marks

    # A path that is given twice counts once.
    paths = list({path.resolve(): path for path in paths}.values())
    tables = [path for path in paths if _is_csv_file(path)]
    experiments = {path: load_run(path) for path in paths if path not in tables}
    kind = _common_kind(experiments.values())
    if (out / names.JOURNAL).exists():
        raise InputError(f"{out} is a run folder. Give --out another for the group's report.")
    results = [
        checked_result(path, experiment) | {"folder": str(path), "settings": experiment.settings}
        for path, experiment in experiments.items()
    ]
    experiment_class = type(next(iter(experiments.values()))) if experiments else shipped()[kind]
    sections = companion(experiment_class, "report", Report).group(results, tables)

    mark_counts = Counter(mark for result in results for mark in marks(result))
    group_marks = [f"{mark}: {count} of {len(results)} runs" for mark, count in mark_counts.items()]
    sources = [f"{len(results)} runs"] if results else []
    sources += [table.name for table in tables]
    write_page(out, "Group report", f"{kind}: {', '.join(sources)}", group_marks, sections)
    for section in sections:
        for warning in section.warnings:
            warn(warning)


def checked_result(folder: Path, experiment: Experiment) -> Result:
    """Return a run's result, rebuilt in memory. Raise `InputError` if its journal is damaged."""
    with _explaining_damage(folder):
        return result_of(folder, experiment)


def _is_csv_file(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() == ".csv"


def _common_kind(experiments: Iterable[Experiment]) -> str:
    """Return the one kind that all the runs are of. Tables alone are of the blind spot."""
    kinds = {experiment.settings.kind for experiment in experiments} or {"blindspot"}
    if len(kinds) > 1:
        raise InputError(f"A group needs runs of one kind, and has {' and '.join(sorted(kinds))}.")
    return kinds.pop()


@contextmanager
def _explaining_damage(folder: Path) -> Iterator[None]:
    """Turn a missing field or record of the journal into an `InputError` that names the run."""
    try:
        yield
    except (KeyError, IndexError) as error:
        raise InputError(
            f"{folder}: its journal is damaged, or does not belong to its protocol ({error!r})."
        ) from error
