"""The stereo step of `calibrate`, in which the experimenter adjusts the rig by looking.

With anaglyph glasses they null each filter's ghost (crosstalk). With side-by-side images they
align the two halves. Both tasks draw on the plain screen, and not through the stereo renderer.
"""

import numpy as np

from ..engine.config.rig import MAX_GHOST, Rig, StereoTable
from ..engine.geometry import Point
from ..engine.stimuli.scene import Procedure
from ..engine.stimuli.shapes import BLACK, Bullseye, Line, Rgb, Stimulus, Text
from ..engine.study.stage import Stage

# Keys of the rig's [stereo] with their values: two ghosts, or one offset in pixels.
StereoValues = dict[str, float | list[int]]

_ACCEPT_KEYS = ("return", "enter")
# A ghost is the proportion of the other eye's image that leaks through a filter.
_GHOST_STEPS = {"up": 0.02, "down": -0.02, "right": 0.002, "left": -0.002}
_MOVES_PX = {"right": (1, 0), "left": (-1, 0), "up": (0, 1), "down": (0, -1)}
# A key that is held this long repeats in every other frame.
_REPEAT_AFTER_S = 0.4
# The line widths of the nonius figure.
_SQUARE_LINE_PX = 4
_ARM_LINE_PX = 2


def stereo_background(rig: Rig) -> Rgb:
    """Return the background for the stereo step, which each eye sees as mid grey."""
    if rig.side_by_side:
        return 128, 128, 128
    assert rig.stereo
    return _mix_colors(rig.stereo, "left", own=0.5, other=0.5)


def set_up_stereo(rig: Rig, found: StereoValues, stage: Stage) -> Procedure[None]:
    """Run the task for the rig's stereo mode, and put the values that are accepted into `found`."""
    if rig.side_by_side:
        return _align_halves(rig, found, stage)
    return _null_ghosts(rig, found, stage)


def _mix_colors(stereo: StereoTable, eye: str, *, own: float, other: float) -> Rgb:
    """Return the sum of a proportion of this eye's colour and a proportion of the other eye's."""
    weights = (own, other) if eye == "left" else (other, own)
    colors = stereo.left_color, stereo.right_color
    red, green, blue = np.dot(weights, colors).round().astype(int).tolist()
    return red, green, blue


def _null_ghosts(rig: Rig, found: StereoValues, stage: Stage) -> Procedure[None]:
    """Find the ghost of the left eye and then of the right. Neither is kept without the other."""
    stereo = rig.stereo
    assert stereo
    height_px = rig.display.size_px[1]
    keys = _RepeatingKeys(stage)
    left_ghost = yield from _null_ghost(stereo, "left", stereo.left_ghost, height_px, keys)
    right_ghost = yield from _null_ghost(stereo, "right", stereo.right_ghost, height_px, keys)
    found["left_ghost"] = left_ghost
    found["right_ghost"] = right_ghost


def _null_ghost(
    stereo: StereoTable, eye: str, ghost: float, height_px: int, keys: "_RepeatingKeys"
) -> Procedure[float]:
    """Let the arrows adjust one eye's ghost, from this starting value, and return it on Enter."""
    other_eye = "right" if eye == "left" else "left"
    while True:
        # The other eye's image is a white ring with a black middle. This eye's colour makes up for
        # what leaks, so at the true ghost this eye sees both as the background's grey.
        ring = _mix_colors(stereo, eye, own=0.5 - ghost * 0.5, other=1.0)
        middle = _mix_colors(stereo, eye, own=0.5 + ghost * 0.5, other=0.0)
        words = (
            f"Wear the glasses, close your {other_eye} eye and look with your {eye}.\n"
            "Make the disc as faint as you can.\n"
            "Up, Down: large steps      Left, Right: small steps      Enter: accept\n"
            f"Ghost: {ghost:.1%}"
        )
        pressed = yield from keys.show(
            Bullseye((0, 0), 0.3 * height_px, ring, middle),
            Text((0, round(-0.3 * height_px)), words, height_px / 40, BLACK),
        )
        ghost += sum(_GHOST_STEPS.get(key, 0) for key in pressed)
        ghost = round(min(MAX_GHOST, max(0.0, ghost)), 3)
        if any(key in _ACCEPT_KEYS for key in pressed):
            return ghost


def _align_halves(rig: Rig, found: StereoValues, stage: Stage) -> Procedure[None]:
    """Let the arrows move the two eyes' images until they fuse, and keep the offset on Enter."""
    stereo = rig.stereo
    assert stereo
    keys = _RepeatingKeys(stage)
    width_px, height_px = rig.display.size_px
    half_side_px = min(width_px / 2, height_px) / 8
    # A tenth of the screen, unless the rig's offset is larger already.
    limit_px = np.maximum((width_px // 10, height_px // 10), np.abs(stereo.offset_px))
    while True:
        origins_px = rig.model_copy(update={"stereo": stereo}).eye_origins_px
        pressed = yield from keys.show(
            *_nonius(origins_px["left"], half_side_px, stereo.offset_px, sign=1),
            *_nonius(origins_px["right"], half_side_px, stereo.offset_px, sign=-1),
        )
        moves_px = [_MOVES_PX[key] for key in pressed if key in _MOVES_PX]
        offset_px = np.sum([stereo.offset_px, *moves_px], axis=0)
        x, y = np.clip(offset_px, -limit_px, limit_px).tolist()
        stereo = stereo.model_copy(update={"offset_px": (x, y)})
        if any(key in _ACCEPT_KEYS for key in pressed):
            found["offset_px"] = [x, y]
            return


def _nonius(
    center_px: Point, half_side_px: float, offset_px: Point, *, sign: int
) -> list[Stimulus]:
    """Return one eye's nonius figure: a square to fuse, two arms of a cross, and the instructions.

    A `sign` of 1 gives the upper and left arms, and -1 gives the other two, for the other eye.
    `center_px` is from the screen's centre, with y up. `offset_px` is only shown in the text.
    """
    x, y = center_px
    half_arm_px = 0.4 * half_side_px
    # From the figure's centre to an arm's. Being over half an arm, it keeps the arms apart.
    arm_offset_px = sign * 1.2 * half_arm_px
    words = (
        "Move the squares with the arrows\nuntil you see one without effort,\n"
        f"with a straight cross in it.\nEnter: accept\nOffset: {offset_px[0]}, {offset_px[1]} px"
    )
    square = [
        Line((x, y + half_side_px), (half_side_px, 0), _SQUARE_LINE_PX),
        Line((x, y - half_side_px), (half_side_px, 0), _SQUARE_LINE_PX),
        Line((x + half_side_px, y), (0, half_side_px), _SQUARE_LINE_PX),
        Line((x - half_side_px, y), (0, half_side_px), _SQUARE_LINE_PX),
    ]
    arms = [
        Line((x, y + arm_offset_px), (0, half_arm_px), _ARM_LINE_PX, BLACK),
        Line((x - arm_offset_px, y), (half_arm_px, 0), _ARM_LINE_PX, BLACK),
    ]
    return [*square, *arms, Text((x, y - round(2 * half_side_px)), words, half_side_px / 5)]


class _RepeatingKeys:
    """Reads the keyboard frame by frame, with arrows that repeat while they are held."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self._last_press_s = 0.0

    def show(self, *stimuli: Stimulus) -> Procedure[tuple[str, ...]]:
        """Show one frame, and return the keys that were pressed or that repeat in it."""
        frame = yield from self._stage.show(*stimuli)
        if frame.keys:
            self._last_press_s = frame.t_s
        elif frame.t_s - self._last_press_s > _REPEAT_AFTER_S and frame.index % 2 == 1:
            return tuple(frame.held.intersection(_MOVES_PX))
        return frame.keys
