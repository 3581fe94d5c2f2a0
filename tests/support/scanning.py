"""A script for a scripted person in the scanner."""

import math

import numpy as np

BRIEF = ("scan.cycles=1", "scan.period_s=8", "scan.pre_rest_s=0", "scan.post_rest_s=0")


def scan(person, tr_s=2.0, missed=(), stalls=0.0, each_frame=bool, stop_s=math.inf):
    """Operator, participant and scanner, for one scan. Sets the true time of the first trigger."""
    rng = np.random.default_rng(0)
    yield from person.wait(2)
    yield from person.press("space", "b")
    yield from person.wait(10)
    person.first_s, volume = person.clock.now_s() + 0.004, 0
    while person.scenes[-1].timed and person.clock.now_s() < person.first_s + stop_s:
        if person.clock.now_s() >= person.first_s + volume * tr_s:
            if volume not in missed:
                person.inputs.press("t" if volume % 2 else "5")
            volume += 1
        person.stall_s = rng.uniform(0.02, 0.15) if volume and rng.random() < stalls else 0
        each_frame()
        yield
