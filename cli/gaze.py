"""`gaze events` and `gaze metrics`: offline analysis of eye movements."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..analysis.movements.events import detect
from ..analysis.movements.listing import (
    EVENT_COLUMNS,
    describe_counts,
    detection_warnings,
    event_rows,
)
from ..analysis.movements.plot import plot_events, require_drawable
from ..analysis.movements.readers.source import ReadOptions
from ..analysis.movements.traces import ORIGINS, Trace, read_traces
from ..engine.config.sheets import to_csv
from ..engine.errors import InputError
from ..engine.geometry import Geometry
from ..engine.recording import folder as names
from ..engine.recording.recorded import Recorded
from ..session.loading import load_rig
from ..session.stored import load_run
from ..session.templates import write_new
from . import terminal
from .gaze_options import reading_options
from .options import PATH

if TYPE_CHECKING:
    from ..protocols.scotoma.analysis import ScotomaRecording

_ONSET_COLUMN = EVENT_COLUMNS.index("onset_ms")

_rig_option = click.option(
    "--rig",
    metavar="RIG",
    help="The rig file with the screen size and viewing distance of the recording. A data "
    "folder has its own.",
)
_origin_option = click.option(
    "--origin",
    type=click.Choice(ORIGINS, case_sensitive=False),
    default=ORIGINS[0],
    help="Where (0, 0) is on the screen, for a file that does not say. With top-left y points "
    "down, otherwise up. [default: top-left]",
)
_eye_option = click.option(
    "--eye",
    type=click.Choice(["left", "right"], case_sensitive=False),
    help="The eye to analyse in a binocular recording.",
)


@click.group()
def gaze() -> None:
    """Analyse recorded eye movements.

    Both commands read a run's data folder or a file from another program.

    \b
    Example:
      blindspot-engine gaze events data/p01_1 --out events.csv
    """


@gaze.command()
@click.argument("path", metavar="FILE", type=PATH)
@_rig_option
@_origin_option
@_eye_option
@reading_options
@click.option(
    "--out",
    type=PATH,
    metavar="FILE",
    required=True,
    help="The new CSV file, with a row for each event.",
)
@click.option(
    "--plot", type=PATH, metavar="FILE", help="Also plot the events in a new PDF, PNG or SVG file."
)
def events(
    path: Path,
    reading: ReadOptions,
    rig: str | None,
    origin: str,
    eye: str | None,
    out: Path,
    plot: Path | None,
) -> None:
    """Find fixations, saccades and blinks.

    FILE is a run's data folder or a file of gaze samples, such as an EyeLink ASC file or a CSV
    table. A file needs --rig.

    \b
    Examples:
      blindspot-engine gaze events data/p01_1 --out events.csv --plot events.pdf
      blindspot-engine gaze events p01.asc --rig rig.toml --out events.csv
    """
    if plot:
        require_drawable(plot)
    geometry = _load_geometry(path, rig)
    traces = _load_traces(path, geometry, origin, eye, reading)
    detections = [(trace, detect(trace.t_ms, trace.points_px, geometry)) for trace in traces]
    rows = [
        row for trace, detection in detections for row in event_rows(trace, geometry, detection)
    ]
    rows.sort(key=lambda row: float(row[_ONSET_COLUMN] or 0))
    write_new(out, to_csv([EVENT_COLUMNS, *rows]).replace("\r\n", "\n"))
    for trace, detection in detections:
        of_eye = f" of the {trace.eye} eye" if trace.eye else ""
        click.echo(f"{len(trace.t_ms)} samples{of_eye}: {describe_counts(detection)}")
        source = f"{path}, {trace.eye} eye" if trace.eye else str(path)
        for caution in detection_warnings(detection):
            terminal.warn(f"{source}: {caution}")
    click.echo(f"Wrote {out}")
    if plot:
        plot_events(plot, path.name, detections, geometry)
        click.echo(f"Wrote {plot}")


@gaze.command()
@click.argument("paths", metavar="DIR...", type=PATH, nargs=-1, required=True)
@click.option(
    "--targets",
    type=PATH,
    metavar="FILE",
    multiple=True,
    help="A CSV file of target onsets and positions (onset_ms, x_px, y_px). Give one for each "
    "file of samples.",
)
@click.option(
    "--scotoma-deg",
    type=click.FloatRange(0.1, 80),
    default=10,
    help="The scotoma's diameter in degrees, for files of samples. [default: 10]",
)
@_rig_option
@_origin_option
@_eye_option
@reading_options
@click.option(
    "--out",
    type=PATH,
    metavar="DIR",
    default="gaze-metrics",
    show_default=True,
    help="The folder for the metrics and their report.",
)
def metrics(
    paths: tuple[Path, ...],
    reading: ReadOptions,
    targets: tuple[Path, ...],
    scotoma_deg: float,
    rig: str | None,
    origin: str,
    eye: str | None,
    out: Path,
) -> None:
    """Compute oculomotor metrics for a simulated scotoma.

    Each DIR is the data folder of a scotoma run, or a file of gaze samples. A file needs --rig
    and --targets.

    \b
    Examples:
      blindspot-engine gaze metrics data/p01_1 data/p02_1
      blindspot-engine gaze metrics p01.asc --targets p01.csv --rig rig.toml
    """
    from ..protocols.scotoma import group, panel
    from ..protocols.scotoma.analysis import recording_from_files

    if (out / names.JOURNAL).exists():
        raise InputError(f"{out} is a run folder. Give --out another for the metrics.")
    if absent := [path for path in paths if not path.exists()]:
        raise InputError(f"{absent[0]}: there is no such file or folder.")
    files = [path for path in paths if not path.is_dir()]
    if len(files) != len(targets):
        raise InputError(
            f"Each file of samples needs a --targets table of its own: there are {len(files)} and "
            f"{len(targets)}."
        )
    # A run that is named twice counts once.
    run_folders = {path.resolve(): path for path in paths if path.is_dir()}
    recordings = [_load_scotoma_run(folder) for folder in run_folders.values()]
    for path, targets_file in zip(files, targets, strict=True):
        geometry = _load_geometry(path, rig)
        traces = _load_traces(path, geometry, origin, eye, reading)
        if len(traces) > 1:
            raise InputError(f"{path} has both eyes. Choose one with --eye.")
        recordings.append(
            recording_from_files(path.name, traces[0], targets_file, geometry, origin, scotoma_deg)
        )
    all_metrics, warnings = group.write_metrics(recordings, out)
    for recording, its_metrics in zip(recordings, all_metrics, strict=True):
        click.echo("\n".join([recording.name, *panel.metrics_lines(its_metrics), ""]))
    for warning in warnings:
        terminal.warn(warning)
    click.echo(f"Wrote {out / names.REPORT}")


def _load_scotoma_run(folder: Path) -> "ScotomaRecording":
    """Return what was viewed in a scotoma run, named after its folder and with its cautions."""
    from ..protocols.scotoma.analysis import recording_from_run
    from ..protocols.scotoma.settings import ScotomaSettings

    settings = load_run(folder).settings
    run = Recorded(folder)
    if not isinstance(settings, ScotomaSettings):
        raise InputError(f'{folder}: expected a run of kind "scotoma", not "{settings.kind}".')
    viewed = recording_from_run(settings, run)
    # The journal's first record. Its "tracker" is set only if a real tracker gave the gaze.
    start = run.events[0]
    cautions = []
    if not start["tracker"]:
        cautions.append(f"Gaze is not that of an eye: {start['gaze_source']}.")
    if not run.of("complete"):
        cautions.append("The run was stopped before its end.")
    return replace(viewed, name=folder.resolve().name, cautions=(*cautions, *viewed.cautions))


def _load_geometry(path: Path, rig: str | None) -> Geometry:
    """Return the screen geometry of a recording: a run's own, or that of `rig` for a file."""
    if path.is_dir():
        geometry: Geometry = load_run(path).settings.rig.geometry
        if rig and load_rig(rig).geometry != geometry:
            terminal.warn(f"--rig is not used: {path} has a rig of its own, which differs.")
        return geometry
    if rig is None:
        raise InputError(f"{path}: give --rig, as degrees depend on the screen and its distance.")
    loaded = load_rig(rig)
    # Of a rig's cautions, only those on the screen's size bear on the analysis.
    for caution in loaded.cautions():
        if "display.size_cm" in caution:
            terminal.warn(caution)
    return loaded.geometry


def _load_traces(
    path: Path, geometry: Geometry, origin: str, eye: str | None, reading: ReadOptions
) -> list[Trace]:
    """Read the gaze trace of each eye, or only of `eye`, and print the reader's notes."""
    traces = read_traces(path, geometry, origin, reading)
    if eye:
        # A trace whose file does not name the eye passes for either.
        traces = [trace for trace in traces if trace.eye in (eye, "")]
    if not traces:
        raise InputError(f"{path} has no samples of the {eye} eye.")
    for note in traces[0].notes:
        click.echo(f"{path}: {note}")
    return traces
