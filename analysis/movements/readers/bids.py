"""Gaze in a BIDS dataset: a table without a header, which its sidecars describe."""

import json
import re
from array import array
from pathlib import Path
from typing import Any

import numpy as np

from ....engine.config.files import read_text
from ....engine.config.sheets import to_number
from ....engine.errors import InputError
from .source import MS_PER_UNIT, Source
from .text import lines, warn_cut_off

PHYSIO = re.compile(r"_physio\.tsv(\.gz)?$")
_COLUMNS = ("timestamp", "x_coordinate", "y_coordinate")
_ORIGINS = {"top-left": "top-left", "bottom-left": "bottom-left", "center-center": "center"}
_MAX_SIDECAR_BYTES = 10_000_000


def read_bids(path: Path) -> Source:
    own = path.with_name(PHYSIO.sub("_physio.json", path.name))
    events = path.with_name(re.sub(r"(_recording-[^_]+)?_physio\.json", "_events.json", own.name))
    try:
        sidecar = _sidecar(own)
        places = [sidecar["Columns"].index(name) for name in _COLUMNS]
        ms_per_unit = MS_PER_UNIT[sidecar["timestamp"]["Units"]]
        if sidecar["x_coordinate"]["Units"] not in ("pixel", "pixels", "px"):
            raise ValueError
        display = (_sidecar(events) if events.exists() else {}).get("StimulusPresentation", {})
        screen = None
        if isinstance(size_px := display.get("ScreenResolution"), list):
            screen = (0, 0, float(size_px[0]), float(size_px[1]))
        origin = (
            _ORIGINS[("-".join(display["ScreenOrigin"]))] if "ScreenOrigin" in display else None
        )
    except InputError:
        raise
    except (LookupError, ValueError, TypeError, AttributeError):
        raise InputError(
            f"{own}: expected the Columns {', '.join(_COLUMNS)}, with Units of s or ms and of "
            "pixel, from a left corner or the centre of the screen."
        ) from None
    eye = sidecar["RecordedEye"] if sidecar.get("RecordedEye") in ("left", "right") else ""
    samples = np.frombuffer(_values(path, places, len(sidecar["Columns"]))).reshape(-1, 3)
    samples[:, 0] = np.round(samples[:, 0] * ms_per_unit, 6)
    distance_m = display.get("ScreenDistance")
    distance_cm = 100 * distance_m if isinstance(distance_m, int | float) else None
    # Our own export has n/a for all lost gaze.
    marked = "GazeSource" not in sidecar
    return Source("BIDS eye tracking", {eye: samples}, origin, screen, distance_cm, marked=marked)


def _sidecar(path: Path) -> Any:
    return json.loads(read_text(path, _MAX_SIDECAR_BYTES))


def _values(path: Path, places: list[int], width: int) -> "array[float]":
    values, last = array("d"), -np.inf
    for number, line in enumerate(lines(path), 1):
        if not line.strip():
            continue
        try:
            if len(cells := line.split("\t")) == width:
                values.extend(to_number(cells[place], decimal_comma=False) for place in places)
            elif line.endswith("\n"):
                raise ValueError(f"expected {width} cells with tabs between them")
            else:
                warn_cut_off(path, number)
                continue
            if not last <= (last := values[-3]):
                raise ValueError("the time is missing or goes back")
        except ValueError as error:
            raise InputError(f"{path}, line {number}: {error}.") from None
    if not values:
        raise InputError(f"{path}: holds no gaze.")
    return values
