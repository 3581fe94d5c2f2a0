"""The benchmark's scenes that are no presets, as a lab would write them. `frames.py` runs it."""

import itertools
import math

import layouts
from blindspot_engine import Bullseye, Disc, Dots, Grating, Noise, Patch, Settings, Text


class Own(Settings):
    scene: str = "probe"
    count: int = 100


def probe(count):
    mark, colors = Bullseye((-300, 0), 40), ((255, 255, 255), (0, 0, 0))
    return lambda n: (mark, Disc((100 + n % 200, 0), 12, colors[n // 4 % 2]))


def ellipse(count):
    stimuli = Bullseye((-300, 0), 40), Patch((6.9, -0.6), (6.2, 7), Noise(0.25, seed=1))
    return lambda n: stimuli


def search(count):
    places = layouts.orbits(count)
    return lambda n: [
        *[Disc((x, y), layouts.DISC_PX) for x, y in places(n).tolist()],
        Text(layouts.LINE_AT_PX, layouts.line(n), layouts.LETTER_PX),
    ]


def words(count):
    places, texts = layouts.orbits(count), layouts.words(count)
    return lambda n: [
        Text((x, y), text, layouts.LETTER_PX)
        for (x, y), text in zip(places(n).tolist(), texts, strict=True)
    ]


def gabors(count):
    homes_deg = (layouts.homes_px(count) / layouts.PX_PER_DEG).tolist()
    gratings = [
        Grating(layouts.GABOR_CYCLES_PER_DEG, turn_deg, drift_hz=layouts.GABOR_HZ)
        for turn_deg in layouts.orientations_deg(count).tolist()
    ]
    patches = [
        Patch((x, y), layouts.GABOR_DEG, grating, "gaussian")
        for (x, y), grating in zip(homes_deg, gratings, strict=True)
    ]
    return lambda n: patches


def dots(count):
    fill = Dots(
        seed=1,
        per_deg2=count / (math.pi * (layouts.FIELD_DEG / 2) ** 2),
        diameter_deg=layouts.DOT_DEG,
        speed_deg_s=layouts.DOT_DEG_S,
        coherence=layouts.COHERENCE,
    )
    patches = (Patch((0, 0), layouts.FIELD_DEG, fill),)
    return lambda n: patches


SCENES = {make.__name__: make for make in (probe, ellipse, search, words, gabors, dots)}


def procedure(stage, settings):
    stage.fixate((0, 0), 48)
    stimuli = SCENES[settings.scene](settings.count)
    stage.log("scene")
    for frame in itertools.count():
        yield from stage.show(*stimuli(frame), timed=True)
