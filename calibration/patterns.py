"""Test patterns: one to hold a ruler against, and one that loads the graphics card."""

import math

from ..engine.geometry import Geometry
from ..engine.stimuli.scene import Procedure
from ..engine.stimuli.shapes import WHITE, Bullseye, Disc, Line, NoiseEllipse, Text, flicker
from ..engine.study.stage import Stage


def ruler_cm(geometry: Geometry) -> int:
    return max(1, math.floor(0.6 * min(geometry.size_cm)))


def ruler_check(geometry: Geometry, answers: list[bool], stage: Stage) -> Procedure[None]:
    """A square of known size, and the edge of the picture. The answer goes into `answers`."""
    side_cm = ruler_cm(geometry)
    square_px = [side_cm * px_per_cm / 2 for px_per_cm in geometry.px_per_cm]
    edge_px = [side_px / 2 - 1 for side_px in geometry.size_px]
    lines = [
        line
        for x, y in (square_px, edge_px)
        for sign in (1, -1)
        for line in (Line((0, sign * y), (x, 0), 2), Line((sign * x, 0), (0, y), 2))
    ]
    words = (
        f"Is this square {side_cm} cm wide and high,\nand the outer frame whole?\n\n"
        "Enter: yes      Backspace: no"
    )
    text = Text((0, 0), words, geometry.size_px[1] / 40)
    while not answers:
        for key in (yield from stage.show(*lines, text)).keys:
            if key in ("return", "enter", "backspace"):
                answers.append(key != "backspace")


def load_pattern(
    stage: Stage, screen_px: tuple[int, int], frames: int, late: list[bool]
) -> Procedure[None]:
    """More drawing than a trial, with the gate on. Whether each frame was late goes into `late`."""
    height_px = screen_px[1]
    stage.fixate((0, 0), 50)
    # It stands still: a large flickering pattern is not for everyone.
    noise = NoiseEllipse((0, 0), (0.8 * height_px, 0.8 * height_px), 8, 1)
    for frame in range(frames):
        probe = Disc((frame % 200 - 100, 0.45 * height_px), 12, flicker(WHITE, frame, 4))
        shown = yield from stage.show(noise, Bullseye((0, 0), 40), probe, timed=True)
        late.append(shown.late)
