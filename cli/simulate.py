"""The commands that try out a protocol without a participant: `simulate` and `preview`."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import click

from ..engine.config.files import read_toml
from ..engine.frame import Event
from ..session.loading import load
from . import terminal
from .options import PATH, rig_option, set_option


@click.command()
@click.argument("protocol")
@rig_option
@set_option
@click.option(
    "--observers",
    type=click.IntRange(1, 100_000),
    default=200,
    show_default=True,
    help="How many observers to simulate.",
)
@click.option(
    "--observer",
    type=PATH,
    metavar="FILE",
    help="A TOML file of parameters that all observers share. [default: a mixed population]",
)
@click.option(
    "--seed",
    type=click.IntRange(0, 2**31),
    default=1,
    help="The first observer's random seed. The others count up from it. [default: 1]",
)
@click.option(
    "--jobs",
    type=click.IntRange(0, 1000),
    default=0,
    help="How many observers to simulate at once. [default: one for each core]",
)
@click.option(
    "--out",
    type=PATH,
    metavar="FILE",
    help="Also write a new CSV file with a row for each observer.",
)
def simulate(
    protocol: str,
    rig: str | None,
    overrides: tuple[str, ...],
    observers: int,
    observer: Path | None,
    seed: int,
    jobs: int,
    out: Path | None,
) -> None:
    """Estimate a blind spot protocol's accuracy and length.

    Many simulated observers do the protocol, and each map is compared with that observer's true
    blind spot. PROTOCOL is a protocol file or the name of a ready-made one. To watch a single
    observer, use run --simulate.

    \b
    Example:
      blindspot-engine simulate blindspot-quick --observers 20 --out scores.csv
    """
    from ..session.simulate import simulate

    loaded = load(protocol, rig, overrides, simulated=True)
    terminal.print_settings(loaded)
    # Even an empty observer file is a choice: the default observer.
    traits = read_toml(observer) if observer else {"kind": "mixed"}
    seeds = range(seed, seed + observers)

    def with_progress_bar(rows: Iterable[Event]) -> Iterator[Event]:
        # The first observer has been simulated before the bar starts.
        with click.progressbar(
            rows, length=observers - 1, label="Observers", file=sys.stderr
        ) as bar:
            yield from bar

    lines = simulate(loaded.experiment, traits, str(observer), seeds, jobs, out, with_progress_bar)
    click.echo("\n".join(["", *lines]))


@click.command()
@click.argument("protocol")
@rig_option
@set_option
@click.option(
    "--at",
    "at_s",
    type=float,
    metavar="SECONDS",
    required=True,
    help="The time of the frame, from the scanner trigger that starts the scan.",
)
@click.option(
    "--scan",
    type=click.IntRange(1),
    default=1,
    help="Which scan, if the protocol has a sequence of them. [default: 1]",
)
@click.option("--out", type=PATH, metavar="FILE.png", required=True, help="The image to write.")
def preview(
    protocol: str, rig: str | None, overrides: tuple[str, ...], at_s: float, scan: int, out: Path
) -> None:
    """Save one frame of an fMRI stimulus as an image.

    PROTOCOL is a retinotopy protocol file or the name of a ready-made one.

    \b
    Example:
      blindspot-engine preview retinotopy-wedge-cw --at 20 --out frame.png
    """
    from ..session.preview import preview

    loaded = load(protocol, rig, overrides, simulated=True)
    preview(loaded.experiment, at_s, scan, out)
    click.echo(f"Wrote {out}")
