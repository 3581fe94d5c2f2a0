"""Detect the fixations, saccades and blinks in a whole recording of one eye.

This is a velocity-threshold detector whose thresholds follow the recording's own noise. For each
block of about 10 s, `speed.py` sets the thresholds and `labels.py` labels the samples. This
module cuts the blocks, and groups the labelled samples into events.

docs/gaze.md states the rules and their defaults. It also gives their agreement with the two human
coders of the Lund 2013 data (Andersson et al. 2017), on which the thresholds were not tuned.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine.geometry import Floats, Geometry
from .labels import ARTEFACT, BLINK, KINDS, LOST, SHORTEST_BLINK_MS, Labels, label_samples
from .speed import Motion, interpolate_short_losses, measure_motion
from .velocity import Mask, duration_ms, follows_gap, spans

# Gaze is far off the screen beyond this many half screens from the centre, where 1 is the edge.
# Trackers report such positions while a lid covers the pupil.
FAR_OFF_HALF_SCREENS = 1.25

# Noise is measured block by block, as it changes within a session. That also bounds the memory.
_BLOCK_MS = 10_000
# A block is labelled with this much gaze on each side, so that its ends cut no event short.
_MARGIN_MS = 500
# A long recording's sampling interval is estimated from about half this many of its steps.
_MANY_SAMPLES = 200_000

# A block's resolution is the smallest saccade that it can show. If that is over the first of
# these, the user is warned. If it is over the second, the whole block is an artefact.
_COARSE_RESOLUTION_DEG = 1.6
_USELESS_RESOLUTION_DEG = 4.0
# The user is also warned if more than this proportion of the gaze needed extra smoothing.
_NOTABLE_SMOOTHED_PROPORTION = 0.1


@dataclass(frozen=True)
class GazeEvent:
    """A run of samples of one kind, from index `start` up to but not including `stop`."""

    # "fixation", "saccade", "pso" (post-saccadic oscillation), "blink", "artefact" or "lost".
    kind: str
    start: int
    stop: int
    peak_deg_per_s: float
    # In noisy data, the further samples over which to average the position of each end.
    extra_smoothing: int = 0


@dataclass(frozen=True)
class Detection:
    """The events of one eye, and how far they can be trusted."""

    # In the order of time. Every sample belongs to exactly one.
    events: list[GazeEvent]
    # The usual time between samples.
    interval_ms: float
    # For each sample, whether it is too noisy to tell fixations from saccades, and so an artefact.
    too_noisy: Mask
    # Warnings for the user.
    cautions: list[str]


class _Block(NamedTuple):
    """One labelled block with its margins. Each array has the shape (samples,)."""

    labels: Labels
    lost: Mask
    after_gap: Mask
    motion: Motion


class _BlockQuality(NamedTuple):
    """How noisy a block was (see `Motion`), and how many of its samples have gaze."""

    resolution_deg: float
    extra_smoothing: int
    tracked_samples: int


@dataclass(frozen=True)
class _LabelledSamples:
    """What the blocks have found out about each sample. Each array has the shape (samples,)."""

    labels: Labels
    # In degrees a second. NaN where gaze is lost.
    speeds: NDArray[np.float32]
    # Tracked samples that follow a gap in time. Each starts a new event.
    after_gap: Mask
    too_noisy: Mask


def detect(
    t_ms: Floats, points_px: Floats, geometry: Geometry, far_off: float = FAR_OFF_HALF_SCREENS
) -> Detection:
    """Return the fixations, saccades, blinks and other events in the gaze of one eye.

    `t_ms` holds rising times, of shape (samples,). `points_px` holds positions from the screen
    centre with y up, of shape (samples, 2). It is NaN where gaze is lost: a loss of 20 ms or more
    is a "blink", and a shorter one is "lost". Gaze more than `far_off` half screens from the
    centre is an "artefact".
    """
    if not len(t_ms):
        return Detection(events=[], interval_ms=1.0, too_noisy=np.zeros(0, bool), cautions=[])
    interval_ms = _estimate_interval_ms(t_ms)
    block_edges = _block_edges(len(t_ms), interval_ms)
    samples, qualities = _label_blocks(t_ms, points_px, geometry, far_off, interval_ms, block_edges)
    events = _group_into_events(samples, block_edges, qualities)
    return Detection(events, interval_ms, samples.too_noisy, _noise_cautions(qualities))


def is_far_off(
    points_px: Floats, geometry: Geometry, half_screens: float = FAR_OFF_HALF_SCREENS
) -> Mask:
    """Return which points, of shape (samples, 2), are over `half_screens` from the centre."""
    limit_x_px, limit_y_px = np.multiply(geometry.size_px, half_screens / 2)
    x_px, y_px = points_px.T
    return np.asarray((np.abs(x_px) > limit_x_px) | (np.abs(y_px) > limit_y_px))


def _estimate_interval_ms(t_ms: Floats) -> float:
    """Return the median time between samples. Of a long recording, only some steps are used."""
    if len(t_ms) == 1:
        return 1.0
    # An odd stride meets both lengths of step, should they alternate.
    stride = len(t_ms) // _MANY_SAMPLES * 2 + 1
    return float(np.median(t_ms[1::stride] - t_ms[:-1:stride]))


def _block_edges(sample_count: int, interval_ms: float) -> NDArray[np.int_]:
    """Return the indices that cut a recording into equal blocks, of shape (blocks + 1,)."""
    block_count = min(sample_count, max(1, round(sample_count * interval_ms / _BLOCK_MS)))
    return np.linspace(0, sample_count, block_count + 1).astype(int)


def _label_blocks(
    t_ms: Floats,
    points_px: Floats,
    geometry: Geometry,
    far_off: float,
    interval_ms: float,
    block_edges: NDArray[np.int_],
) -> tuple[_LabelledSamples, list[_BlockQuality]]:
    """Label a recording one block at a time. Return all its samples, and each block's quality."""
    samples = _LabelledSamples(
        labels=np.empty(len(t_ms), np.int8),
        speeds=np.empty(len(t_ms), np.float32),
        after_gap=np.zeros(len(t_ms), bool),
        too_noisy=np.zeros(len(t_ms), bool),
    )
    qualities = []
    margin = math.ceil(_MARGIN_MS / interval_ms)
    for start, stop in pairwise(block_edges.tolist()):
        padded = slice(max(0, start - margin), stop + margin)
        block = _label_block(t_ms[padded], points_px[padded], geometry, far_off, interval_ms)

        without_margins = slice(start - padded.start, stop - padded.start)
        tracked = ~block.lost[without_margins]
        motion = block.motion
        samples.labels[start:stop] = block.labels[without_margins]
        samples.speeds[start:stop] = np.where(tracked, motion.speeds[without_margins], np.nan)
        samples.after_gap[start:stop] = block.after_gap[without_margins] & tracked
        if motion.resolution_deg > _USELESS_RESOLUTION_DEG:
            samples.too_noisy[start:stop] = tracked
        qualities.append(
            _BlockQuality(motion.resolution_deg, motion.extra_smoothing, int(tracked.sum()))
        )
    return samples, qualities


def _label_block(
    t_ms: Floats, points_px: Floats, geometry: Geometry, far_off: float, interval_ms: float
) -> _Block:
    """Label one block: clean its positions, measure their velocity, and classify each sample."""
    points_deg = geometry.to_deg(points_px)
    lost = np.isnan(points_deg[:, 0])
    points_deg = interpolate_short_losses(t_ms, points_deg, interval_ms, SHORTEST_BLINK_MS)
    points_deg[is_far_off(points_px, geometry, far_off)] = np.nan
    missing = np.isnan(points_deg[:, 0])

    motion = measure_motion(t_ms, points_deg, interval_ms)
    after_gap = follows_gap(t_ms, interval_ms)
    labels = label_samples(t_ms, missing, after_gap, motion, interval_ms)
    if motion.resolution_deg > _USELESS_RESOLUTION_DEG:
        labels[:] = ARTEFACT

    # A loss is reported as such, even if it was interpolated or lies in hopeless noise.
    for start, stop in spans(lost):
        is_blink = duration_ms(t_ms, start, stop, interval_ms) >= SHORTEST_BLINK_MS
        labels[start:stop] = BLINK if is_blink else LOST
    return _Block(labels, lost, after_gap, motion)


def _group_into_events(
    samples: _LabelledSamples, block_edges: NDArray[np.int_], qualities: list[_BlockQuality]
) -> list[GazeEvent]:
    """Return an event for each run of samples that has one label and no gap in time."""
    starts_event = samples.after_gap.copy()
    starts_event[0] = True
    starts_event[1:] |= samples.labels[1:] != samples.labels[:-1]
    starts = np.flatnonzero(starts_event)
    stops = np.append(starts[1:], len(samples.labels))
    peak_speeds = np.maximum.reduceat(samples.speeds, starts)
    start_blocks = block_edges.searchsorted(starts, "right") - 1
    return [
        GazeEvent(KINDS[label], start, stop, peak_speed, qualities[block].extra_smoothing)
        for label, start, stop, peak_speed, block in zip(
            samples.labels[starts].tolist(),
            starts.tolist(),
            stops.tolist(),
            peak_speeds.tolist(),
            start_blocks.tolist(),
            strict=True,
        )
    ]


def _noise_cautions(qualities: list[_BlockQuality]) -> list[str]:
    """Return warnings that say how much of the gaze was noisy, and what that does to its events."""
    resolutions_deg = np.array([block.resolution_deg for block in qualities])
    tracked_samples = np.array([block.tracked_samples for block in qualities])
    proportions = tracked_samples / max(1, tracked_samples.sum())
    useless = resolutions_deg > _USELESS_RESOLUTION_DEG
    coarse = (resolutions_deg > _COARSE_RESOLUTION_DEG) & ~useless
    smoothed = np.array([block.extra_smoothing > 0 for block in qualities]) & ~useless

    useless_proportion = proportions[useless].sum()
    coarse_proportion = proportions[coarse].sum()
    smoothed_proportion = proportions[smoothed].sum()
    cautions = []
    if useless_proportion > 0:
        cautions.append(
            f"{100 * useless_proportion:.3g}% of the gaze is too noisy to tell fixations from "
            "saccades. It counts as an artefact."
        )
    if coarse_proportion > 0:
        # Scaled so that the coarse limit corresponds to the 2 degrees of the next warning.
        missed_deg = resolutions_deg[coarse].max() * 2 / _COARSE_RESOLUTION_DEG
        cautions.append(
            f"{100 * coarse_proportion:.3g}% of the gaze is so noisy or sparse that saccades of up "
            f"to {missed_deg:.1f} degrees can be missed. The fixations on either side then count "
            "as one."
        )
    elif smoothed_proportion > _NOTABLE_SMOOTHED_PROPORTION:
        cautions.append(
            f"{100 * smoothed_proportion:.3g}% of the gaze is noisy, and was smoothed. Peak speeds "
            "there are too low, and saccades under 2 degrees can be missed."
        )
    return cautions
