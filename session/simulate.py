"""`simulate`: many observers in parallel, with nothing drawn."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click
from joblib import Parallel, delayed

from ..engine.config.sheets import to_csv
from ..engine.errors import InputError
from ..engine.experiment import Experiment
from .templates import write_new


def simulate(
    experiment: Experiment[Any],
    traits: Mapping[str, Any],
    source: str,
    seeds: range,
    jobs: int,
    out: Path | None,
) -> None:
    if out and (out.exists() or not out.resolve().parent.is_dir()):
        raise InputError(f"{out}: expected a new file in a folder that exists.")
    # The first runs here, so that bad input is refused before any process starts.
    rows = [experiment._rehearse(traits, source, seeds[0])]
    work = (delayed(experiment._rehearse)(traits, source, seed) for seed in seeds[1:])
    finished = Parallel(jobs or -1, return_as="generator")(work)
    with click.progressbar(finished, len(seeds) - 1, "Observers", file=sys.stderr) as bar:
        rows += bar
    click.echo(f"\n{len(rows)} simulated observers. People may do worse.")
    for line in experiment._expectations(rows):
        click.echo(line)
    if out:
        columns = list(dict.fromkeys(key for row in rows for key in row))
        table = to_csv([columns, *([row.get(key) for key in columns] for row in rows)])
        write_new(out, table.replace("\r\n", "\n"))
