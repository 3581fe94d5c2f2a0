"""The samples of an EyeLink ASC file. The tracker's own events are not used."""

import math
from array import array
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...engine.config.files import read_text
from ...engine.errors import InputError
from ...engine.geometry import Floats

_MAX_BYTES = 1_000_000_000


@dataclass(frozen=True)
class Asc:
    # For each eye, rows of t_ms, x and y. The eye is "" if the file does not name it.
    samples: dict[str, Floats]
    # Left, top, right and bottom of the screen, if the file gives them.
    screen: tuple[float, ...] | None


def read_asc(path: Path) -> Asc:
    text = read_text(path, _MAX_BYTES)
    # With `edf2asc -s` there is nothing but samples.
    bare = "\nSTART" not in "\n" + text and "\nSAMPLES" not in "\n" + text
    values: dict[str, array[float]] = {}
    eyes: list[str] = []
    screen, last_ms = None, -math.inf
    for number, line in enumerate(text.split("\n"), 1):
        if not (words := line.split()):
            continue
        try:
            if line[0].isdigit() and (eyes or bare):
                eyes = eyes or (["left", "right"] if len(words) >= 7 else [""])
                if not last_ms <= (last_ms := _number(words[0])):
                    raise ValueError("the time goes back")
                _add_sample(values, eyes, last_ms, words)
            elif words[0] in ("START", "SAMPLES"):
                if words[0] == "SAMPLES" and "GAZE" not in words:
                    raise ValueError("these samples are not GAZE. Convert with: edf2asc -sg")
                eyes = [eye for eye in ("left", "right") if eye.upper() in words] or eyes
            elif words[0] == "MSG" and words[2:3] == ["GAZE_COORDS"] and len(words) == 7:
                screen = tuple(map(_number, words[3:]))
        except ValueError as error:
            raise InputError(f"{path}, line {number}: {error}.") from None
    if not values:
        raise InputError(f"{path}: holds no samples. Convert the EDF with its samples included.")
    return Asc({eye: np.array(rows).reshape(-1, 3) for eye, rows in values.items()}, screen)


def _add_sample(
    values: "dict[str, array[float]]", eyes: list[str], t_ms: float, words: list[str]
) -> None:
    """Each eye has x, y and pupil. Velocity, flags and a remote tracker's target follow them."""
    if len(words) < 1 + 3 * len(eyes):
        raise ValueError(f"a sample needs a time, and x, y and pupil for {len(eyes)} eye(s)")
    for place, eye in enumerate(eyes):
        x, y, _ = (
            math.nan if word == "." else _number(word) for word in words[1 + 3 * place :][:3]
        )
        if eye not in values:
            values[eye] = array("d")
        values[eye].extend((t_ms, x, y))


def _number(word: str) -> float:
    try:
        number = float(word.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f'"{word[:40]}" is not a number')
    return number
