"""Where the stimuli of the crowded scenes are, and what they say: the same for every side."""

import itertools

import numpy as np

# At the centre of the rig `ling2021`.
PX_PER_DEG = 31.8
DISC_PX, LETTER_PX, LINE_AT_PX = 16, 24, (0, 440)
GABOR_DEG, GABOR_CYCLES_PER_DEG, GABOR_HZ = 2, 2, 2
FIELD_DEG, DOT_DEG, DOT_DEG_S, COHERENCE = 20, 0.1, 5, 0.5


def homes_px(count):
    return np.random.default_rng(1).uniform((-480, -360), (480, 360), (count, 2))


def orbits(count):
    """A function from the frame's number to the places, each of which circles its home."""
    homes, phases = homes_px(count), np.arange(count)[:, None] + [np.pi / 2, 0]
    return lambda frame: homes + 40 * np.sin(phases + frame / 50)


def orientations_deg(count):
    return np.arange(count) * 37.0 % 180


def words(count):
    """Different words of five letters."""
    every = itertools.product("bcdfghlmprstw", "aeiou", "lmnprst", "aeiou", "dklnrs")
    chosen = np.random.default_rng(1).permutation(["".join(letters) for letters in every])
    return np.resize(chosen, count).tolist()


def line(frame):
    return f"Find the target. Frame {frame}, score {frame * 7 % 1000}"
