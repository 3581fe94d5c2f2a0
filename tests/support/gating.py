"""Feeds the fixation gate with stretches of gaze, for its tests and its benchmark."""

import csv
import math
from itertools import groupby

import numpy as np
from blindspot_engine.analysis.movements.replay_samples import read_recording
from blindspot_engine.engine.gaze.feed import GazeBatch
from blindspot_engine.engine.gaze.gate import TrackedGate
from blindspot_engine.engine.gaze.noise import NoiseMeter

FRAME_S = 1 / 85
LOOK_S = 0.05


def held_in(samples, spans_s, center_px, tolerance_px, *, every_sample=False):
    """Whether fixation held in each span, asked as soon as the gate has settled on it."""
    meter = NoiseMeter()
    gate = TrackedGate(center_px, tolerance_px, meter, every_sample=every_sample)
    frames_s = np.arange(samples[0, 0], samples[-1, 0] + 1, FRAME_S)
    batches = np.split(samples, np.searchsorted(samples[:, 0], frames_s, side="right"))
    held = []
    for now_s, batch in zip(frames_s.tolist(), batches, strict=False):
        rows = batch.tolist()
        meter.add(rows)
        gate.judge(GazeBatch(batch, rows, 0, now_s))
        if len(held) < len(spans_s):
            start_s, end_s = spans_s[len(held)]
            if now_s >= end_s and gate.settled(end_s):
                held.append(gate.held(start_s, end_s))
    assert len(held) == len(spans_s)
    return np.array(held)


def with_looks(samples, spans_s, size_px, rng):
    """The samples with one brief look in each span, at a random time and in a random direction."""
    samples = samples.copy()
    for start_s, end_s in spans_s:
        from_s, angle = rng.uniform(start_s, end_s - LOOK_S), rng.uniform(0, math.tau)
        during = slice(*np.searchsorted(samples[:, 0], [from_s, from_s + LOOK_S]))
        samples[during, 1:3] += size_px * np.array([np.cos(angle), np.sin(angle)])
    return samples


def published_trials(path):
    """The samples of a tracking CSV of Ling et al. (2021), and the span of each stimulus."""
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    spans_s = []
    for showing, frames in groupby(rows, key=lambda row: row["stimulus_display"] == "True"):
        times_s = [float(row["global_time"]) for row in frames]
        if showing and times_s[-1] - times_s[0] > 2 * LOOK_S:
            spans_s.append((times_s[0], times_s[-1]))
    return read_recording(path, (1280, 960)), spans_s
