"""The same scenes in PsychoPy, with no gaze or recording: stimuli made once, and logging off.

Prints a JSON line for each `--scene`. `drawing` is `cpu` without anything that `win.flip()` does.
"""

import gc
import math
import time

import layouts
import measuring
import numpy as np
import pyglet

pyglet.options["debug_gl"] = False
from psychopy import event, logging, visual  # noqa: E402

FONT = "DejaVu Sans"
options = measuring.arguments(__doc__).parse_args()
measuring.raise_priority()
logging.console.setLevel(logging.CRITICAL)
meter = measuring.Meter(options)
window = visual.Window(measuring.SIZE_PX, units="pix", checkTiming=False, autoLog=False)
window.flip()


def disc(x_px, diameter_px, level):
    return visual.Circle(
        window, diameter_px / 2, pos=(x_px, 0), fillColor=level, lineColor=None, autoLog=False
    )


def elements(count, **looks):
    places = layouts.homes_px(count)
    return visual.ElementArrayStim(window, nElements=count, xys=places, autoLog=False, **looks)


def text(words, at_px, width_px):
    return visual.TextBox2(
        window,
        words,
        font=FONT,
        pos=at_px,
        letterHeight=layouts.LETTER_PX,
        size=(width_px, 2 * layouts.LETTER_PX),
        alignment="center",
        autoLog=False,
    )


def probe(count):
    bullseye, dots = (disc(-300, 40, 1), disc(-300, 12, -1)), (disc(0, 12, 1), disc(0, 12, -1))
    mouse = event.Mouse(win=window)

    def update(frame):
        mouse.getPos(), mouse.getPressed()
        # Two discs in turn: changing a colour costs more.
        dot = dots[frame // 4 % 2]
        dot.pos = 100 + frame % 200, 0
        return *bullseye, dot

    return update


def ellipse(count):
    squares = np.random.default_rng(1).choice([-1.0, 1.0], (32, 32))
    noise = visual.GratingStim(window, squares, "circle", pos=(220, -20), size=(200, 225))
    stimuli = disc(-300, 40, 1), disc(-300, 12, -1), noise
    return lambda frame: stimuli


def scotoma(count):
    y, x = np.mgrid[-1:1:64j, -1:1:64j]
    ink = (np.abs(np.hypot(x, y) - 0.8) < 0.2) & ~((x > 0) & (np.abs(y) < 0.2))
    letter = visual.GratingStim(window, None, 2.0 * ink - 1, pos=(250, 0), size=32, color=-1)
    mask = disc(0, 319, -0.2)

    def update(frame):
        mask.pos = 40 * math.cos(frame / 50), 40 * math.sin(frame / 50)
        return letter, mask

    return update


def wedge(count):
    """The grid is one line, which doubles back along its spokes. The checks do not drift."""
    from psychopy_visionscience.radial import RadialStim

    checks = RadialStim(window, size=775, radialCycles=6, angularCycles=12, visibleWedge=(0, 45))
    circle = np.exp(2j * np.pi * np.arange(65) / 64)
    rings = [radius * circle for radius in np.arange(1, 5) * 775 / 8]
    spokes = [(0, tip) for tip in rings[-1][8:-1:8]]
    path = np.concatenate([*rings, *spokes])
    lines = {"closeShape": False, "fillColor": None, "lineColor": -1, "autoLog": False}
    grid = visual.ShapeStim(
        window, vertices=np.column_stack([path.real, path.imag]), lineWidth=1, opacity=0.08, **lines
    )
    arms = [(-8, 0), (8, 0), (0, 0), (0, 8), (0, -8)]
    cross, began_s = visual.ShapeStim(window, vertices=arms, lineWidth=3, **lines), time.monotonic()

    def update(frame):
        checks.ori = 15 * (time.monotonic() - began_s)
        return grid, checks, cross

    return update


def search(count):
    places, line = layouts.orbits(count), text("", layouts.LINE_AT_PX, 1000)
    discs = elements(count, sizes=layouts.DISC_PX, elementTex=None, elementMask="circle")

    def update(frame):
        discs.xys, line.text = places(frame), layouts.line(frame)
        return discs, line

    return update


def words(count):
    """A `TextStim` is slower than a `TextBox2` to change, but quicker to move."""
    places, looks = layouts.orbits(count), {"font": FONT, "height": layouts.LETTER_PX}
    boxes = [visual.TextStim(window, w, autoLog=False, **looks) for w in layouts.words(count)]

    def update(frame):
        for box, at_px in zip(boxes, places(frame), strict=True):
            box.pos = at_px
        return boxes

    return update


def gabors(count):
    patches = elements(
        count,
        sizes=layouts.GABOR_DEG * layouts.PX_PER_DEG,
        # In pixels, these are cycles per element.
        sfs=layouts.GABOR_DEG * layouts.GABOR_CYCLES_PER_DEG,
        oris=layouts.orientations_deg(count),
        elementTex="sin",
        elementMask="gauss",
        texRes=64,
    )

    def update(frame):
        patches.phases = frame * layouts.GABOR_HZ / measuring.REFRESH_HZ
        return (patches,)

    return update


def dots(count):
    field = visual.DotStim(
        window,
        nDots=count,
        coherence=layouts.COHERENCE,
        fieldSize=layouts.FIELD_DEG * layouts.PX_PER_DEG,
        fieldShape="circle",
        dotSize=layouts.DOT_DEG * layouts.PX_PER_DEG,
        dotLife=-1,
        speed=layouts.DOT_DEG_S * layouts.PX_PER_DEG / measuring.REFRESH_HZ,
        noiseDots="direction",
        autoLog=False,
    )
    return lambda frame: (field,)


makers = probe, ellipse, scotoma, wedge, search, words, gabors, dots
for scene in options.scene:
    make = next(make for make in makers if make.__name__ == scene)
    update, drawing_s = make(options.count or measuring.COUNTS.get(scene)), []
    gc.collect()
    gc.disable()
    for frame in meter.frames(scene):
        began_s = time.perf_counter()
        event.getKeys()
        for stimulus in update(frame):
            stimulus.draw()
        drawing_s.append(time.perf_counter() - began_s)
        meter.pace()
        window.flip()
    meter.report(drawing=measuring.spread_ms(drawing_s[-len(meter.cpu_s) :]))
