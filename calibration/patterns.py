"""Test patterns: one to hold a ruler against, and one that loads the graphics card."""

import math

from ..engine.geometry import Geometry
from ..engine.stimuli.scene import Procedure
from ..engine.stimuli.shapes import WHITE, Bullseye, Disc, Line, NoiseEllipse, Text, flicker
from ..engine.study.stage import Stage

# The square's side, as a proportion of the screen's shorter side.
_SQUARE_PROPORTION = 0.6
_LINE_WIDTH_PX = 2
# In the load pattern, the probe moves right by a pixel in each frame, and starts again after this.
_SWEEP_PX = 200


def ruler_check(geometry: Geometry, answers: list[bool], stage: Stage) -> Procedure[None]:
    """Show a square of known size and a frame at the screen's edge, and ask if they look right.

    The response, True for yes, is appended to `answers`, which must come empty.
    """
    side_cm = max(1, math.floor(_SQUARE_PROPORTION * min(geometry.size_cm)))
    x_px_per_cm, y_px_per_cm = geometry.px_per_cm
    width_px, height_px = geometry.size_px
    square = _outline(side_cm * x_px_per_cm / 2, side_cm * y_px_per_cm / 2)
    # Moved in by half a line's width, so that all of the line is on the screen.
    edge = _outline(width_px / 2 - 1, height_px / 2 - 1)
    words = (
        f"Is this square {side_cm} cm wide and high,\nand the outer frame whole?\n\n"
        "Enter: yes      Backspace: no"
    )
    question = Text((0, 0), words, height_px=height_px / 40)
    while not answers:
        frame = yield from stage.show(*square, *edge, question)
        for key in frame.keys:
            if key in ("return", "enter", "backspace"):
                answers.append(key != "backspace")


def _outline(half_width_px: float, half_height_px: float) -> list[Line]:
    """Return the four sides of a rectangle at the centre of the screen."""
    lines = []
    for sign in (1, -1):
        lines.append(Line((0, sign * half_height_px), (half_width_px, 0), _LINE_WIDTH_PX))
        lines.append(Line((sign * half_width_px, 0), (0, half_height_px), _LINE_WIDTH_PX))
    return lines


def show_load_pattern(
    stage: Stage, screen_px: tuple[int, int], frame_count: int, dropped: list[bool]
) -> Procedure[None]:
    """Draw more than a trial does, with the fixation gate on, to see whether frames are dropped.

    Whether each frame was dropped is appended to `dropped`.
    """
    height_px = screen_px[1]
    tolerance_px = 50
    stage.fixate((0, 0), tolerance_px)
    # The noise stands still: a large flickering pattern is not for everyone.
    noise = NoiseEllipse((0, 0), size_px=(0.8 * height_px, 0.8 * height_px), square_px=8, seed=1)
    fixation_target = Bullseye((0, 0), diameter_px=40)
    for index in range(frame_count):
        sweep_x_px = index % _SWEEP_PX - _SWEEP_PX // 2
        color = flicker(WHITE, index, frames_per_reversal=4)
        probe = Disc((sweep_x_px, 0.45 * height_px), diameter_px=12, color=color)
        frame = yield from stage.show(noise, fixation_target, probe, timed=True)
        dropped.append(frame.late)
