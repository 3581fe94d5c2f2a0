"""Tell the format of a gaze file, and read it with the reader for that format."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...engine.errors import InputError, warn
from ...engine.geometry import Geometry
from .readers.asc import read_asc
from .readers.bids import PHYSIO_ENDING, read_bids
from .readers.delimited import read_table
from .readers.edf import read_edf
from .readers.sgt import read_sgt
from .readers.source import GazeFile, ReadOptions
from .readers.text import first_piece
from .replay_samples import read_recording

# Lines that only a file of that format has.
_SGT_LINE = re.compile(r'(?m)^"?#(SimpleGazeTrackerDataFile|START_REC)')
_ASC_LINE = re.compile(r"(?m)^(\*\* CONVERTED FROM|SAMPLES\tGAZE)")


def read_gaze_file(path: Path, geometry: Geometry, options: ReadOptions) -> GazeFile:
    """Read a run folder or a gaze file, whose format is told by its name or its first lines.

    An option that does not apply to that format is refused or warned about.
    """
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    is_text = not path.is_dir() and suffix != ".edf"
    beginning = first_piece(path) if is_text else ""
    unused_options = options
    if path.is_dir():
        file = _read_run(path, geometry)
    elif suffix == ".edf":
        file = read_edf(path)
    elif PHYSIO_ENDING.search(path.name):
        file = read_bids(path)
    elif _SGT_LINE.search(beginning):
        file = read_sgt(path, options.recording)
        unused_options = replace(options, recording=None)
    elif not options.columns and (suffix == ".asc" or _ASC_LINE.search(beginning)):
        file = read_asc(path)
    else:
        file = read_table(path, options)
        unused_options = ReadOptions(recording=options.recording)

    if unused_options.recording:
        raise InputError(f"{path}: --recording is for SimpleGazeTracker files.")
    if unused_options != ReadOptions():
        warn(f"{path} is {file.format_name}, so the options that describe a table are not used.")
    return file


def _read_run(folder: Path, geometry: Geometry) -> GazeFile:
    """Return a run folder's gaze, in pixels from the screen centre with y up."""
    # The first three columns are the time, x and y.
    rows = read_recording(folder, geometry.size_px)[:, :3].copy()
    # From seconds to milliseconds.
    rows[:, 0] = np.round(1000 * rows[:, 0], 6)
    return GazeFile("a run", {"": rows}, origin="center", may_have_lost_codes=False)
