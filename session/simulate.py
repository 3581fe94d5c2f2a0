"""`simulate`: runs a protocol on many simulated observers in parallel, with nothing drawn."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from joblib import Parallel, delayed

from ..engine.config.sheets import to_csv
from ..engine.errors import InputError
from ..engine.frame import Event
from ..engine.study.experiment import Experiment
from ..protocols import simulation_of
from .templates import write_new

# joblib's number of jobs for one process on each core.
_ALL_CORES = -1


def simulate(
    experiment: Experiment,
    traits: Mapping[str, object],
    source: str,
    seeds: range,
    jobs: int,
    out: Path | None,
    counted: Callable[[Iterable[Event]], Iterable[Event]] = iter,
) -> list[str]:
    """Simulate an observer for each seed, and return what to expect, as lines for the terminal.

    Args:
        experiment: The protocol to simulate.
        traits: The keys of an observer file.
        source: Where the traits came from, for error messages.
        seeds: One for each observer.
        jobs: The number of processes, or 0 for one on each core.
        out: A new CSV file for a row on each observer, or None.
        counted: Wraps the rows after the first as they arrive, for a progress bar.
    """
    simulation = simulation_of(experiment)
    if out and (out.exists() or not out.resolve().parent.is_dir()):
        raise InputError(f"{out}: expected a new file in a folder that exists.")
    # The first runs here, so that bad input is refused before any process starts.
    rows = [simulation.rehearse(traits, source, seeds[0])]
    tasks = (delayed(simulation.rehearse)(traits, source, seed) for seed in seeds[1:])
    rows += counted(Parallel(jobs or _ALL_CORES, return_as="generator")(tasks))
    if out:
        _write_csv(rows, out)
    return [
        f"{len(rows)} simulated observers. People may do worse.",
        *simulation.expectations(rows),
    ]


def _write_csv(rows: list[Event], out: Path) -> None:
    """Write the rows with a column for each key that any of them has."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    cells = [[row.get(key) for key in columns] for row in rows]
    write_new(out, to_csv([columns, *cells]).replace("\r\n", "\n"))
