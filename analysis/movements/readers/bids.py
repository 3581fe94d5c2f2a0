"""Read gaze from a BIDS dataset: a table without a header, which its JSON sidecars describe."""

import json
import math
import re
from array import array
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ....engine.config.files import read_text
from ....engine.config.sheets import to_number
from ....engine.errors import InputError
from ....engine.geometry import Floats
from .source import MS_PER_UNIT, GazeFile, as_rows
from .text import lines, warn_cut_off

PHYSIO_ENDING = re.compile(r"_physio\.tsv(\.gz)?$")
_COLUMNS = ("timestamp", "x_coordinate", "y_coordinate")
# Our name for each `ScreenOrigin`, whose two words are joined here by a hyphen.
_ORIGINS = {"top-left": "top-left", "bottom-left": "bottom-left", "center-center": "center"}
_MAX_SIDECAR_BYTES = 10_000_000


class _Table(NamedTuple):
    """What the physio sidecar says about the table of samples."""

    column_count: int
    # Where the time, x and y are.
    column_indices: list[int]
    ms_per_time_unit: float
    eye: str
    is_our_export: bool


class _Display(NamedTuple):
    """What the events sidecar says about the display, as `GazeFile` holds it."""

    origin: str | None = None
    screen: tuple[float, ...] | None = None
    distance_cm: float | None = None


def read_bids(path: Path) -> GazeFile:
    """Return the samples of a `_physio.tsv` or `_physio.tsv.gz` file, with sidecars beside it."""
    physio_name = PHYSIO_ENDING.sub("_physio.json", path.name)
    events_name = re.sub(r"(_recording-[^_]+)?_physio\.json", "_events.json", physio_name)
    physio_sidecar = path.with_name(physio_name)
    try:
        table = _read_physio_sidecar(physio_sidecar)
        display = _read_events_sidecar(path.with_name(events_name))
    except InputError:
        raise
    except (LookupError, ValueError, TypeError, AttributeError):
        # The sidecars may hold any JSON. Whatever is missing or of another type ends up here.
        raise InputError(
            f"{physio_sidecar}: expected the Columns {', '.join(_COLUMNS)}, with Units of s or ms "
            "and of pixel, from a left corner or the centre of the screen."
        ) from None
    return GazeFile(
        "BIDS eye tracking",
        {table.eye: _read_samples(path, table)},
        origin=display.origin,
        screen=display.screen,
        distance_cm=display.distance_cm,
        # Our own export has n/a for all lost gaze.
        may_have_lost_codes=not table.is_our_export,
    )


def _read_json(path: Path) -> Any:
    return json.loads(read_text(path, _MAX_SIDECAR_BYTES))


def _read_physio_sidecar(path: Path) -> _Table:
    sidecar = _read_json(path)
    if sidecar["x_coordinate"]["Units"] not in ("pixel", "pixels", "px"):
        raise ValueError("positions are not in pixels")
    eye = sidecar.get("RecordedEye")
    return _Table(
        column_count=len(sidecar["Columns"]),
        column_indices=[sidecar["Columns"].index(name) for name in _COLUMNS],
        ms_per_time_unit=MS_PER_UNIT[sidecar["timestamp"]["Units"]],
        eye=eye if eye in ("left", "right") else "",
        is_our_export="GazeSource" in sidecar,
    )


def _read_events_sidecar(path: Path) -> _Display:
    """Return as much as the sidecar says about the display. The file need not exist."""
    if not path.exists():
        return _Display()
    presentation = _read_json(path).get("StimulusPresentation", {})
    size_px = presentation.get("ScreenResolution")
    screen = (0, 0, float(size_px[0]), float(size_px[1])) if isinstance(size_px, list) else None
    origin = None
    if "ScreenOrigin" in presentation:
        origin = _ORIGINS["-".join(presentation["ScreenOrigin"])]
    distance_m = presentation.get("ScreenDistance")
    distance_cm = 100 * distance_m if isinstance(distance_m, int | float) else None
    return _Display(origin, screen, distance_cm)


def _read_samples(path: Path, table: _Table) -> Floats:
    """Return t_ms, x and y of each line, of shape (samples, 3)."""
    column_count = table.column_count
    column_indices = table.column_indices
    values = array("d")
    previous_time = -math.inf
    for line_number, line in enumerate(lines(path), 1):
        if not line.strip():
            continue
        cells = line.split("\t")
        try:
            if len(cells) != column_count:
                if line.endswith("\n"):
                    raise ValueError(f"expected {column_count} cells with tabs between them")
                warn_cut_off(path, line_number)
                continue
            values.extend(to_number(cells[index], decimal_comma=False) for index in column_indices)
            # The first of the three values that were just added.
            time = values[-3]
            # Written so that NaN fails too.
            if not time >= previous_time:
                raise ValueError("the time is missing or goes back")
            previous_time = time
        except ValueError as error:
            raise InputError(f"{path}, line {line_number}: {error}.") from None
    if not values:
        raise InputError(f"{path}: holds no gaze.")
    samples = as_rows(values)
    samples[:, 0] = np.round(samples[:, 0] * table.ms_per_time_unit, 6)
    return samples
