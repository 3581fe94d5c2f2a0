"""An EyeLink EDF file, through the optional library eyelinkio."""

from pathlib import Path

import numpy as np

from ....engine.errors import InputError, warn
from .source import Source
from .text import require_within_limit

_EYES = {"LEFT_EYE": "left", "RIGHT_EYE": "right"}


def read_edf(path: Path) -> Source:
    convert = f'convert it to ASC with SR Research\'s edf2asc: edf2asc -sg "{path}"'
    try:
        import eyelinkio
    except (ImportError, OSError):
        raise InputError(f"{path}: run pip install eyelinkio, or {convert}") from None
    try:
        require_within_limit(path)
        edf = eyelinkio.read_edf(path)
    except (OSError, RuntimeError, ValueError, LookupError, AssertionError) as error:
        raise InputError(f"{path}: cannot be read ({error}). If it is an EDF, {convert}") from None
    info, t_ms = edf["info"], np.round(1000 * edf["times"], 6)
    fields = dict(zip(info["sample_fields"], edf["samples"], strict=True))
    eyes = {"": _EYES.get(info["eye"], ""), "_left": "left", "_right": "right"}
    samples = {
        eye: np.column_stack([t_ms, fields[f"xpos{end}"], fields[f"ypos{end}"]])
        for end, eye in eyes.items()
        if f"xpos{end}" in fields
    }
    # The library closes the pauses between recordings. Lost gaze keeps a join from being a saccade.
    messages = edf["discrete"]["messages"]
    joins = t_ms.searchsorted(
        1000 * messages["stime"][np.char.startswith(messages["msg"], b"!MODE RECORD")]
    )
    joins = (joins[joins > 1, None] + (-1, 0, 1)).clip(max=len(t_ms) - 1)
    for rows in samples.values():
        rows[joins, 1:] = np.nan
    warn(
        f"{path}: times count from its first sample, and leave out pauses between recordings. For "
        f"the tracker's own clock, {convert}"
    )
    screen = (0, 0, *map(float, info["screen_coords"])) if "screen_coords" in info else None
    return Source("EyeLink EDF", samples, "top-left", screen)
