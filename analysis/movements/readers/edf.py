"""Read an EyeLink EDF file, through the optional library eyelinkio."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ....engine.errors import InputError, warn
from ....engine.geometry import Floats
from .source import GazeFile
from .text import require_within_limit

_EYES = {"LEFT_EYE": "left", "RIGHT_EYE": "right"}


def read_edf(path: Path) -> GazeFile:
    """Return each eye's samples, in pixels from the top left, with times from the first sample."""
    advice = f'convert it to ASC with SR Research\'s edf2asc: edf2asc -sg "{path}"'
    try:
        import eyelinkio
    except (ImportError, OSError):
        raise InputError(f"{path}: run pip install eyelinkio, or {advice}") from None
    try:
        require_within_limit(path)
        edf = eyelinkio.read_edf(path)
    except (OSError, RuntimeError, ValueError, LookupError, AssertionError) as error:
        raise InputError(f"{path}: cannot be read ({error}). If it is an EDF, {advice}") from None

    info = edf["info"]
    t_ms = np.round(1000 * edf["times"], 6)
    columns = dict(zip(info["sample_fields"], edf["samples"], strict=True))
    # The columns of a monocular file have no suffix.
    eye_by_suffix = {"": _EYES.get(info["eye"], ""), "_left": "left", "_right": "right"}
    samples = {
        eye: np.column_stack([t_ms, columns[f"xpos{suffix}"], columns[f"ypos{suffix}"]])
        for suffix, eye in eye_by_suffix.items()
        if f"xpos{suffix}" in columns
    }

    # The library closes the pauses between recordings. Lost gaze keeps a join from being a saccade.
    at_joins = _samples_at_joins(t_ms, edf["discrete"]["messages"])
    for rows in samples.values():
        rows[at_joins, 1:] = np.nan
    warn(
        f"{path}: times count from its first sample, and leave out pauses between recordings. For "
        f"the tracker's own clock, {advice}"
    )
    screen = (0, 0, *map(float, info["screen_coords"])) if "screen_coords" in info else None
    return GazeFile("EyeLink EDF", samples, origin="top-left", screen=screen)


def _samples_at_joins(t_ms: Floats, messages: NDArray[np.void]) -> NDArray[np.intp]:
    """Return the three samples around each later recording's start: indices of shape (joins, 3)."""
    starts_recording = np.char.startswith(messages["msg"], b"!MODE RECORD")
    starts = t_ms.searchsorted(1000 * messages["stime"][starts_recording])
    # A start at the file's very beginning is that of the first recording, and no join.
    joins = starts[starts > 1]
    before_at_and_after = (-1, 0, 1)
    return np.asarray(joins[:, None] + before_at_and_after).clip(max=len(t_ms) - 1)
