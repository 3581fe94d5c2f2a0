"""The gate's verdicts on single samples. Whole trials are in the runner's tests."""

import math

import numpy as np
import pytest
from blindspot_engine.engine.gaze.feed import GazeBatch
from blindspot_engine.engine.gaze.gate import TrackedGate
from blindspot_engine.engine.gaze.ring import make_samples

CENTER_PX = (100, -50)


def feed(gate, first_ms, last_ms, away=None, now_ms=None):
    """One frame's samples at 1000 Hz. `away` holds their offsets from the centre, by time."""
    times_ms = np.arange(first_ms, last_ms + 1)
    offsets_px = np.reshape([(away or {}).get(ms, (0, 0)) for ms in times_ms], (-1, 2))
    samples = make_samples(times_ms / 1000, offsets_px + CENTER_PX)
    gate.judge(GazeBatch(samples, samples.tolist(), 0, (now_ms or last_ms) / 1000))


@pytest.fixture
def gate():
    gate = TrackedGate(CENTER_PX, 50, every_sample=True)
    feed(gate, 0, 10)
    feed(gate, 11, 20)
    return gate


@pytest.mark.parametrize(
    ("offset_px", "good"),
    [((30, 40), True), ((31, 40), False), ((0, -51), False), ((math.nan, math.nan), False)],
)
def test_one_sample_in_the_middle_of_a_frame_decides(gate, offset_px, good):
    feed(gate, 21, 30, {25: offset_px})
    assert (gate.fixating, gate.held(0.021, 0.03)) == (good, good)
    assert gate.held(0.001, 0.024)
    feed(gate, 31, 40)
    assert (gate.fixating, gate.held(0.026, 0.04)) == (True, True)


def test_a_silent_tracker_vouches_only_for_the_time_before(gate):
    feed(gate, 21, 20, now_ms=60)
    assert (gate.fixating, gate.settled(0.03)) == (True, False)
    feed(gate, 21, 20, now_ms=80)
    assert (gate.fixating, gate.settled(0.03)) == (False, True)
    assert (gate.held(0.001, 0.02), gate.held(0.001, 0.03)) == (True, False)
