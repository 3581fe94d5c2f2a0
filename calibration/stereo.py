"""Setting up a picture for each eye by looking: the filters' ghosts, or the halves' alignment.

Both steps draw on the plain screen. What is accepted goes into `found`, as keys of `[stereo]`.
"""

from typing import Any

import numpy as np

from ..engine.config.rig import MOST_GHOST, Rig
from ..engine.geometry import Point
from ..engine.stimuli.scene import Procedure
from ..engine.stimuli.shapes import BLACK, EYES, Bullseye, Line, Rgb, Stimulus, Text
from ..engine.study.stage import Stage

_ACCEPT = ("return", "enter")
_GHOST_STEPS = {"up": 0.02, "down": -0.02, "right": 0.002, "left": -0.002}
_MOVES_PX = {"right": (1, 0), "left": (-1, 0), "up": (0, 1), "down": (0, -1)}
# A key that is held this long repeats in every other frame.
_REPEAT_S = 0.4


def backdrop(rig: Rig) -> Rgb:
    """The background of the rig's step: mid grey, as each eye gets it."""
    return (128, 128, 128) if rig.side_by_side else _light(rig, "left", 0.5, 0.5)


def set_up_stereo(rig: Rig, found: dict[str, Any], stage: Stage) -> Procedure[None]:
    return (_align if rig.side_by_side else _null_ghosts)(rig, found, stage)


def _light(rig: Rig, eye: str, own: float, other: float) -> Rgb:
    """Those shares of that eye's colour and of the other's."""
    assert rig.stereo
    shares = (own, other) if eye == "left" else (other, own)
    colors = rig.stereo.left_color, rig.stereo.right_color
    red, green, blue = np.dot(shares, colors).round().astype(int).tolist()
    return red, green, blue


def _null_ghosts(rig: Rig, found: dict[str, Any], stage: Stage) -> Procedure[None]:
    height_px, keys, ghosts = rig.display.size_px[1], _Keys(stage), {}
    for eye, other in (EYES, EYES[::-1]):
        ghost: float = getattr(rig.stereo, f"{eye}_ghost")
        while True:
            # White and black for the other eye, each with this eye's colour changed to make up.
            ring, middle = (_light(rig, eye, 0.5 - ghost * s, 0.5 + s) for s in (0.5, -0.5))
            words = (
                f"Wear the glasses, close your {other} eye and look with your {eye}.\n"
                "Make the disc as faint as you can.\n"
                "Up, Down: large steps      Left, Right: small steps      Enter: accept\n"
                f"Ghost: {ghost:.1%}"
            )
            pressed = yield from keys.show(
                Bullseye((0, 0), 0.3 * height_px, ring, middle),
                Text((0, round(-0.3 * height_px)), words, height_px / 40, BLACK),
            )
            ghost += sum(_GHOST_STEPS.get(key, 0) for key in pressed)
            ghost = round(min(MOST_GHOST, max(0.0, ghost)), 3)
            if any(key in _ACCEPT for key in pressed):
                break
        ghosts[f"{eye}_ghost"] = ghost
    found |= ghosts


def _align(rig: Rig, found: dict[str, Any], stage: Stage) -> Procedure[None]:
    assert rig.stereo
    stereo, keys, (width_px, height_px) = rig.stereo, _Keys(stage), rig.display.size_px
    most_px = np.maximum((width_px // 10, height_px // 10), np.abs(stereo.offset_px))
    while True:
        origins_px = rig.model_copy(update={"stereo": stereo}).eye_origins_px
        size_px = min(width_px / 2, height_px) / 8
        pressed = yield from keys.show(
            *_nonius(origins_px["left"], size_px, 1, stereo.offset_px),
            *_nonius(origins_px["right"], size_px, -1, stereo.offset_px),
        )
        offset_px = np.sum([stereo.offset_px, *(_MOVES_PX.get(k, (0, 0)) for k in pressed)], axis=0)
        x, y = np.clip(offset_px, -most_px, most_px).tolist()
        stereo = stereo.model_copy(update={"offset_px": (x, y)})
        if any(key in _ACCEPT for key in pressed):
            found["offset_px"] = [x, y]
            return


def _nonius(at_px: Point, size_px: float, sign: int, offset_px: Point) -> list[Stimulus]:
    """A square for both eyes, and in it two arms of a cross whose others the other eye has."""
    x, y = at_px
    arm_px = 0.4 * size_px
    words = (
        "Move the squares with the arrows\nuntil you see one without effort,\n"
        f"with a straight cross in it.\nEnter: accept\nOffset: {offset_px[0]}, {offset_px[1]} px"
    )
    return [
        *(Line((x, y + side * size_px), (size_px, 0), 4) for side in (1, -1)),
        *(Line((x + side * size_px, y), (0, size_px), 4) for side in (1, -1)),
        Line((x, y + sign * 1.2 * arm_px), (0, arm_px), 2, BLACK),
        Line((x - sign * 1.2 * arm_px, y), (arm_px, 0), 2, BLACK),
        Text((x, y - round(2 * size_px)), words, size_px / 5),
    ]


class _Keys:
    """Presses, and arrows that are held down."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self._pressed_s = 0.0

    def show(self, *stimuli: Stimulus) -> Procedure[tuple[str, ...]]:
        frame = yield from self._stage.show(*stimuli)
        if frame.keys:
            self._pressed_s = frame.t_s
        elif frame.t_s - self._pressed_s > _REPEAT_S and frame.index % 2:
            return tuple(frame.held.intersection(_MOVES_PX))
        return frame.keys
