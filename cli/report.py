"""The commands that show or convert data: `report`, `import`, `export` and `watch`."""

from pathlib import Path

import click

from ..engine.recording.folder import REPORT
from ..session.loading import load_rig
from . import terminal
from .options import PATH, rig_option


@click.command()
@click.argument("paths", metavar="DIR...", type=PATH, nargs=-1, required=True)
@click.option(
    "--out",
    type=PATH,
    metavar="DIR",
    help="The folder for a group report. [default: group-report]",
)
@click.option(
    "--no-script",
    is_flag=True,
    help="Do not run a study's script. The results of its analyse function are then left out.",
)
def report(paths: tuple[Path, ...], out: Path | None, no_script: bool) -> None:
    """Rebuild a run's report, or make a group report.

    DIR is a run's data folder. Given one, its result.json and report.html are rebuilt from the
    recorded data, for which a study's script is run if it has an analyse function. Given
    several, or --out, a group report is made.

    \b
    Examples:
      blindspot-engine report data/p01_1
      blindspot-engine report data/p01_1 data/p02_1 --out group
    """
    from ..session.reporting import report_group, report_run, runs_and_tables_among

    paths = tuple(runs_and_tables_among(paths))
    if len(paths) == 1 and paths[0].is_dir() and out is None:
        out = paths[0]
        outcome = report_run(out, before_script=None if no_script else click.echo)
        terminal.print_result(outcome.experiment, outcome.result)
    else:
        out = out or Path("group-report")
        report_group(paths, out)
    click.echo(f"Wrote {out / REPORT}")


@click.command("import")
@click.argument("path", type=PATH)
@click.option(
    "--out", type=PATH, metavar="DEST", required=True, help="The new protocol file or data folder."
)
@rig_option
def import_(path: Path, out: Path, rig: str | None) -> None:
    """Convert another tool's settings or data.

    PATH is a configuration or a data file of the blind spot tool of Ling et al. (2021), or a
    parameter file of the CMRR retinotopy package. Settings become a protocol file, and data
    become a data folder with a report.

    \b
    Example:
      blindspot-engine import BlindSpot_Mapping --rig rig.toml --out protocol.toml
    """
    from ..session.importing import import_path

    imported = import_path(path, load_rig(rig) if rig else None, out)
    # Settings give the path of the new protocol file, and data give the outcome of a run.
    if isinstance(imported, Path):
        click.echo(f"Wrote {imported}. Next: blindspot-engine check {imported}")
    else:
        terminal.print_result(imported.experiment, imported.result)
        click.echo(f"Wrote {out / REPORT}")


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option(
    "--format",
    "file_format",
    type=click.Choice(["legacy", "bids"], case_sensitive=False),
    required=True,
    help="legacy is the files of the tool of Ling et al. (2021), and bids is a BIDS dataset.",
)
@click.option("--out", type=PATH, metavar="DEST", required=True, help="The folder to write in.")
def export(folder: Path, file_format: str, out: Path) -> None:
    """Write a run as BIDS or in the format of Ling et al.

    DIR is the run's data folder.

    \b
    Example:
      blindspot-engine export data/p01_1 --format bids --out dataset
    """
    from ..session.exporting import export_run

    files = export_run(folder, file_format, out)
    click.echo(f"Wrote {len(files)} files in {out}")


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option(
    "--screen",
    type=click.IntRange(0, 63),
    default=0,
    help="The monitor to open on, where 0 is the primary one. [default: 0]",
)
def watch(folder: Path, screen: int) -> None:
    """Show the experimenter's live view of a run.

    DIR is the data folder of the run. Esc closes the view.

    \b
    Example:
      blindspot-engine watch data/p01_1 --screen 1
    """
    from ..session.watch.window import watch

    watch(folder, screen)
