"""The gate's verdicts on samples, with and without noise. The runner's tests have whole trials."""

import math

import numpy as np
import pytest
from blindspot_engine.engine.gaze.buffer import make_samples
from blindspot_engine.engine.gaze.feed import GazeBatch
from blindspot_engine.engine.gaze.gate import TrackedGate
from blindspot_engine.engine.gaze.noise import NoiseMeter
from gating import held_in, published_trials, with_looks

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


# The paper's window of 1.5 degrees, at 32 px to a degree.
PX_PER_DEG = 32
WINDOW_PX = 48


def verdicts(samples, spans_s, **rule):
    return held_in(samples, spans_s, CENTER_PX, WINDOW_PX, **rule)


def noisy_fixation(noise_deg, rate_hz, trials=100):
    """A trial of 0.4 s each second, in each of which gaze is off by an SD of 0.3 degrees."""
    rng = np.random.default_rng(rate_hz)
    times_s = np.arange((trials + 2) * rate_hz) / rate_hz
    offsets_deg = np.repeat(rng.normal(0, 0.3, (trials + 2, 2)), rate_hz, axis=0)
    gaze_deg = offsets_deg + rng.normal(0, noise_deg, offsets_deg.shape)
    spans_s = [(second + 0.3, second + 0.7) for second in range(1, trials + 1)]
    return make_samples(times_s, CENTER_PX + PX_PER_DEG * gaze_deg), spans_s


def with_brief_looks(samples, spans_s, size_deg=3):
    return with_looks(samples, spans_s, size_deg * PX_PER_DEG, np.random.default_rng(1))


@pytest.mark.parametrize("rate_hz", [250, 1000])
def test_noise_rejects_few_trials_and_a_brief_look_away_is_caught(rate_hz):
    samples, spans_s = noisy_fixation(0.45, rate_hz)
    assert verdicts(samples, spans_s, every_sample=True).mean() < 0.5
    assert verdicts(samples, spans_s).mean() >= 0.95
    assert not verdicts(with_brief_looks(samples, spans_s), spans_s).any()


def test_in_noise_one_lost_sample_still_rejects():
    samples, spans_s = noisy_fixation(0.45, 1000, trials=3)
    samples[2500, 1:3] = math.nan
    assert verdicts(samples, spans_s).tolist() == [True, False, True]


def test_no_amount_of_noise_opens_the_gate():
    assert not verdicts(*noisy_fixation(3, 1000, trials=10)).any()


@pytest.mark.parametrize("noise_deg", [0.05, 0.45])
def test_the_noise_is_measured_in_spite_of_saccades_and_blinks(noise_deg):
    samples, spans_s = noisy_fixation(noise_deg, 1000, trials=20)
    samples = with_brief_looks(samples, spans_s, size_deg=10)
    samples[5000:5150, 1:3] = math.nan
    meter = NoiseMeter(remembered=None)
    meter.add(samples.tolist())
    assert meter.sd_px / PX_PER_DEG == pytest.approx(noise_deg, rel=0.1)


@pytest.mark.slow
def test_real_gaze_keeps_its_verdicts_and_noise_adds_few_rejections(published):
    kept = {"every sample": [], "tolerant": [], "noisy": [], "looking away": []}
    rng = np.random.default_rng(0)
    for file in sorted((published / "gaze").glob("*tracking.csv")):
        samples, spans_s = published_trials(file)
        # They fixated a point 300 px left of the centre.
        samples[:, 1:3] += np.add(CENTER_PX, (300, 0))
        kept["every sample"] += [*verdicts(samples, spans_s, every_sample=True)]
        kept["tolerant"] += [*verdicts(samples, spans_s)]
        kept["looking away"] += [*verdicts(with_brief_looks(samples, spans_s), spans_s)]
        samples[:, 1:3] += rng.normal(0, 0.3 * PX_PER_DEG, (len(samples), 2))
        kept["noisy"] += [*verdicts(samples, spans_s)]
    strict, tolerant, noisy, looking_away = map(np.array, kept.values())
    assert len(strict) > 400
    assert (tolerant >= strict).all()
    assert (tolerant != strict).mean() < 0.02
    assert (tolerant & ~noisy).mean() < 0.04
    assert looking_away.mean() < 0.01
