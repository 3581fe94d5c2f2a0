"""`simulate`: many observers in parallel, with nothing drawn."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

from ..engine.config.sheets import to_csv
from ..engine.errors import InputError
from ..engine.frame import Event
from ..engine.study.experiment import Experiment
from ..protocols import simulation_of
from .templates import write_new


def simulate(
    experiment: Experiment,
    traits: Mapping[str, Any],
    source: str,
    seeds: range,
    jobs: int,
    out: Path | None,
    counted: Callable[[Iterable[Event]], Iterable[Event]] = iter,
) -> list[str]:
    """What to expect of the protocol, in lines for the terminal. `source` names the traits."""
    simulation = simulation_of(experiment)
    if out and (out.exists() or not out.resolve().parent.is_dir()):
        raise InputError(f"{out}: expected a new file in a folder that exists.")
    # The first runs here, so that bad input is refused before any process starts.
    rows = [simulation.rehearse(traits, source, seeds[0])]
    work = (delayed(simulation.rehearse)(traits, source, seed) for seed in seeds[1:])
    rows += counted(Parallel(jobs or -1, return_as="generator")(work))
    if out:
        columns = list(dict.fromkeys(key for row in rows for key in row))
        table = to_csv([columns, *([row.get(key) for key in columns] for row in rows)])
        write_new(out, table.replace("\r\n", "\n"))
    return [
        f"{len(rows)} simulated observers. People may do worse.",
        *simulation.expectations(rows),
    ]
