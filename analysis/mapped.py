"""The contour that a run has mapped, for the experiments that build on it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..engine.config.files import read_json, read_toml
from ..engine.errors import InputError
from ..engine.geometry import Floats, box_center, ellipse_outline, extent
from ..engine.recording.folder import MAX_JOURNAL_BYTES, PROTOCOL, RESULT, require_known_format


@dataclass(frozen=True)
class Mapped:
    contour_deg: Floats
    eye: str
    cautions: list[str]


def outline_of(vertices: Floats) -> Floats:
    """The four vertices of Low stand for an ellipse."""
    if len(vertices) == 4:
        return ellipse_outline(box_center(vertices), extent(vertices))
    return vertices


def run_doubts(*, simulated: bool, complete: bool) -> list[str]:
    return [
        *(["The observer was simulated."] if simulated else []),
        *([] if complete else ["The run was stopped before its end."]),
    ]


def require_own(folder: object, owner: object, participant: str | None) -> None:
    if owner != participant and not {owner, participant} & {None, "anonymous", "simulated"}:
        raise InputError(
            f"{folder} is the map of participant {owner}, and this run is of {participant}. "
            "A blind spot is a person's own: give the map of this participant."
        )


def owner_of(folder: Path) -> object:
    if (folder / RESULT).is_file():
        return read_json(folder / RESULT, MAX_JOURNAL_BYTES).get("participant")
    if not (folder / PROTOCOL).is_file():
        raise InputError(f"{folder}: expected the folder of a blind spot run.")
    return read_toml(folder / PROTOCOL).get("participant")


def read_mapped(folder: Path, key: str, participant: str | None) -> Mapped:
    """`key` is the setting that names the folder."""
    path = folder / RESULT
    if not path.is_file():
        raise InputError(
            f"{key}: {folder} has no {RESULT}. Expected the folder of a blind spot run; "
            "`blindspot-engine report` rebuilds the result of one."
        )
    result = read_json(path, MAX_JOURNAL_BYTES)
    try:
        require_known_format(result["format"], path)
        contour_deg = np.array(result["blind_spot"]["contour_deg"], dtype=float)
        cautions = run_doubts(simulated=result["simulated"], complete=result["complete"])
        if participant not in (None, result["participant"]):
            cautions.append(f"It is of participant {result['participant']}.")
        cautions += result["warnings"]
        eye = result["eye"]
    except (KeyError, TypeError):
        raise InputError(f"{key}: {folder} has mapped no blind spot.") from None
    return Mapped(outline_of(contour_deg), eye, [f"{key}: {words}" for words in cautions])
