"""A finished map, for a lab's own scripts."""

import json
import os
import warnings
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ...engine.config.files import read_toml
from ...engine.config.messages import validate
from ...engine.errors import InputError
from ...engine.geometry import Point, ellipse_outline
from ...engine.recording.folder import JOURNAL, PROTOCOL, RESULT, require_known_format
from ...engine.recording.recorded import Recorded
from ...engine.recording.results import build_result
from .experiment import BlindSpotExperiment
from .outline import BlindSpot, Zone
from .settings import BlindSpotSettings


@dataclass(frozen=True)
class BlindSpotMap:
    """What `load_map` returns.

    Pixels are from the screen centre, y up, on the rig of the run. Degrees are from the fixation
    point, right and up positive.
    """

    blind_spot: BlindSpot
    safe_zone: Zone
    eye: str
    fixation_px: Point
    complete: bool
    simulated: bool
    warnings: tuple[str, ...]

    def fits(
        self,
        *,
        center_px: Point | None = None,
        size_px: float | Point | None = None,
        center_deg: Point | None = None,
        size_deg: float | Point | None = None,
        shape: Literal["ellipse", "rectangle"] = "ellipse",
    ) -> bool:
        """Whether an upright stimulus lies wholly inside the safe zone.

        Give its centre and size, both in px or both in degrees. A size is one number, or width
        and height.
        """
        zone = self.safe_zone
        if center_px is not None and size_px is not None and center_deg is size_deg is None:
            offset = np.subtract(center_px, zone.center_px)
            size, room = size_px, (zone.width_px, zone.height_px)
        elif center_deg is not None and size_deg is not None and center_px is size_px is None:
            offset = np.subtract(center_deg, zone.center_deg)
            size, room = size_deg, (zone.width_deg, zone.height_deg)
        else:
            raise ValueError("give center_px and size_px, or center_deg and size_deg")
        width, height = np.broadcast_to(size, 2)
        if not (width >= 0 and height >= 0):
            raise ValueError(f"size = {size}: expected 0 or more")
        if shape == "ellipse":
            edge = ellipse_outline((0, 0), (width, height), 3600)
        elif shape == "rectangle":
            edge = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)]) * (width / 2, height / 2)
        else:
            raise ValueError(f'shape = {shape!r}: expected "ellipse" or "rectangle"')
        return bool(np.all(np.hypot(*(2 * (edge + offset) / room).T) <= 1 + 1e-9))


def load_map(run_folder: str | os.PathLike[str]) -> BlindSpotMap:
    """The blind spot that a run mapped.

    Raises `ValueError` if the folder holds no map, and warns of anything that casts doubt on it.
    """
    path = Path(run_folder) / RESULT
    try:
        result = _read_result(Path(run_folder))
        require_known_format(result["format"], path)
        if not result.get("blind_spot"):
            raise InputError(f"{path}: the run mapped no blind spot.")
        loaded = BlindSpotMap(
            blind_spot=BlindSpot(**_fields_of(BlindSpot, result["blind_spot"])),
            safe_zone=Zone(**_fields_of(Zone, result["safe_zone"])),
            eye=result["eye"],
            fixation_px=_tuples(result["fixation_px"]),
            complete=result["complete"],
            simulated=result["simulated"],
            warnings=_tuples(result["warnings"]),
        )
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
        raise InputError(f"{path}: damaged, or not the result of a run.") from None
    doubts = [
        *(["The observer was simulated."] if loaded.simulated else []),
        *([] if loaded.complete else ["The run was stopped before its end."]),
        *loaded.warnings,
    ]
    if doubts:
        warnings.warn(f"{run_folder}: {' '.join(doubts)}", stacklevel=2)
    return loaded


def _read_result(folder: Path) -> Any:
    if (folder / RESULT).exists() or not (folder / JOURNAL).exists():
        return json.loads((folder / RESULT).read_bytes())
    # The run was killed before it could write its result.
    protocol = folder / PROTOCOL
    settings = validate(BlindSpotSettings, read_toml(protocol), str(protocol), None)
    return build_result(Recorded(folder), BlindSpotExperiment(settings))


def _fields_of(zone: type[Zone], stored: dict[str, Any]) -> dict[str, Any]:
    return {field.name: _tuples(stored[field.name]) for field in fields(zone)}


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
