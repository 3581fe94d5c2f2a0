"""The same scenes in PsychoPy, drawing alone: stimuli made once, logging and checks off."""

import gc
import math
import time

import measuring
import numpy as np
import pyglet

pyglet.options["debug_gl"] = False
from psychopy import event, logging, visual  # noqa: E402

options = measuring.arguments().parse_args()
measuring.raise_priority()
logging.console.setLevel(logging.CRITICAL)
window = visual.Window(measuring.SIZE_PX, units="pix", checkTiming=False, autoLog=False)
window.flip()
first_flip_s = measuring.age_s()
mouse = event.Mouse(win=window)


def disc(x_px, diameter_px, level):
    return visual.Circle(
        window, diameter_px / 2, pos=(x_px, 0), fillColor=level, lineColor=None, autoLog=False
    )


def probe():
    bullseye, dots = (disc(-300, 40, 1), disc(-300, 12, -1)), (disc(0, 12, 1), disc(0, 12, -1))

    def update(frame):
        mouse.getPos(), mouse.getPressed()
        # Two discs in turn: changing a colour costs more.
        dot = dots[frame // 4 % 2]
        dot.pos = 100 + frame % 200, 0
        return *bullseye, dot

    return update


def ellipse():
    squares = np.random.default_rng(1).choice([-1.0, 1.0], (32, 32))
    noise = visual.GratingStim(window, squares, "circle", pos=(220, -20), size=(200, 225))
    stimuli = disc(-300, 40, 1), disc(-300, 12, -1), noise
    return lambda frame: stimuli


def scotoma():
    y, x = np.mgrid[-1:1:64j, -1:1:64j]
    ink = (np.abs(np.hypot(x, y) - 0.8) < 0.2) & ~((x > 0) & (np.abs(y) < 0.2))
    letter = visual.GratingStim(window, None, 2.0 * ink - 1, pos=(200, 0), size=32, color=-1)
    mask = disc(0, 312, -0.2)

    def update(frame):
        mask.pos = 40 * math.cos(frame / 50), 40 * math.sin(frame / 50)
        return letter, mask

    return update


def wedge():
    from psychopy_visionscience.radial import RadialStim

    checks = RadialStim(window, size=768, radialCycles=6, angularCycles=12, visibleWedge=(0, 45))

    def update(frame):
        checks.ori = frame / 2
        return (checks,)

    return update


update = {"probe": probe, "ellipse": ellipse, "scotoma": scotoma, "wedge": wedge}[options.scene]()
cpu_s, total_s = [], []
gc.disable()
for frame in range(options.frames + measuring.WARM_UP):
    began_s = time.perf_counter()
    event.getKeys()
    for stimulus in update(frame):
        stimulus.draw()
    cpu_s.append(time.perf_counter() - began_s)
    window.flip()
    total_s.append(time.perf_counter() - began_s)
measuring.report(cpu_s, total_s, first_flip_s)
