"""The contour that a run has mapped, for the experiments that build on it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..engine.config.files import read_json, read_toml
from ..engine.errors import InputError
from ..engine.geometry import Floats, box_center, ellipse_outline, extent
from ..engine.recording.folder import MAX_JOURNAL_BYTES, PROTOCOL, RESULT, require_known_format

# The participant labels that name no person.
_NO_ONE_IN_PARTICULAR = frozenset([None, "anonymous", "simulated"])


@dataclass(frozen=True)
class MappedContour:
    """One eye's blind spot as an earlier run found it, with any reasons to doubt that run."""

    # Of shape (points, 2), from the fixation point with y up.
    contour_deg: Floats
    # "left" or "right".
    eye: str
    cautions: list[str]


def outline_of(vertices: Floats) -> Floats:
    """Return the outline that a map's border points stand for, of shape (points, 2).

    That is the polygon through them, except that the four points of the Low setting stand for the
    ellipse that fills their bounding box.
    """
    if len(vertices) == 4:
        return ellipse_outline(box_center(vertices), extent(vertices))
    return vertices


def run_doubts(*, simulated: bool, complete: bool) -> list[str]:
    """Return the cautions about a map whose run was simulated or unfinished."""
    doubts = []
    if simulated:
        doubts.append("The observer was simulated.")
    if not complete:
        doubts.append("The run was stopped before its end.")
    return doubts


def require_same_participant(folder: object, owner: object, participant: str | None) -> None:
    """Raise `InputError` if the map's owner and the participant are two different, named people.

    `folder` is the map's, and serves only to name it in the message.
    """
    if owner != participant and _NO_ONE_IN_PARTICULAR.isdisjoint({owner, participant}):
        raise InputError(
            f"{folder} is the map of participant {owner}, and this run is of {participant}. "
            "A blind spot is a person's own: give the map of this participant."
        )


def owner_of(folder: Path) -> object:
    """Return a run's participant, from its result, or from its protocol if it has no result."""
    if (folder / RESULT).is_file():
        return read_json(folder / RESULT, MAX_JOURNAL_BYTES).get("participant")
    if not (folder / PROTOCOL).is_file():
        raise InputError(f"{folder}: expected the folder of a blind spot run.")
    return read_toml(folder / PROTOCOL).get("participant")


def read_mapped(folder: Path, key: str, participant: str | None) -> MappedContour:
    """Return the blind spot in a run's folder, or raise `InputError` if there is none.

    `key` is the setting that names the folder. Every message and caution begins with it.
    """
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
    return MappedContour(outline_of(contour_deg), eye, [f"{key}: {words}" for words in cautions])
