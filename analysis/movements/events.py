"""Fixations, saccades and blinks in a whole recording. Its thresholds follow its own noise."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ...engine.geometry import Floats, Geometry
from .speed import Motion, bridged, motion_of
from .velocity import Mask, spans

KINDS = ("fixation", "saccade", "pso", "blink", "artefact", "lost")
_FIXATION, _SACCADE, _PSO, _BLINK, _ARTEFACT, _LOST = range(len(KINDS))
_Labels = NDArray[np.int8]

# Noise is measured block by block, as it changes within a session. That also bounds the memory.
_BLOCK_MS = 10_000
_MARGIN_MS = 500
# The smallest saccade that the data can show: over the first we warn, over the second we give up.
_COARSE_DEG, _USELESS_DEG = 1.6, 4.0
# In half screens from the centre. Trackers report such places while a lid covers the pupil.
_FAR_OFF = 1.25
_SHORTEST_GAP_MS = 15
_SHORTEST_SACCADE_MS = 8
_LONGEST_PSO_MS = 50
_PSO_PAUSE_MS = 8
_SHORTEST_BLINK_MS = 20
_LID_PAUSE_MS = 20
_LONGEST_LID_MS = 200
_SHORTEST_FIXATION_MS = 30


@dataclass(frozen=True)
class GazeEvent:
    """Samples `start` up to `stop`. A "pso" is the oscillation after a saccade."""

    kind: str
    start: int
    stop: int
    peak_deg_per_s: float
    # In noisy data, the further samples over which to average the place of each end.
    widened: int = 0


@dataclass(frozen=True)
class Detection:
    """The events of one eye, and how far they can be trusted."""

    events: list[GazeEvent]
    step_ms: float
    # The samples that are too noisy to tell fixations from saccades. They are artefacts.
    too_noisy: Mask
    cautions: list[str]


def detect(
    t_ms: Floats, points_px: Floats, geometry: Geometry, far_off: float = _FAR_OFF
) -> Detection:
    """Gaze more than `far_off` half screens from the centre is an artefact."""
    right_px, up_px = np.multiply(geometry.size_px, far_off / 2)

    def read(part: slice) -> tuple[Floats, Mask]:
        x, y = np.abs(points_px[part]).T
        return geometry.to_deg(points_px[part]), (x > right_px) | (y > up_px)

    return _detect(t_ms, read)


def _detect(t_ms: Floats, read: Callable[[slice], tuple[Floats, Mask]]) -> Detection:
    count = len(t_ms)
    if not count:
        return Detection([], 1.0, np.zeros(0, bool), [])
    stride = count // 200_000 * 2 + 1
    step_ms = float(np.median(t_ms[1::stride] - t_ms[:-1:stride])) if count > 1 else 1.0
    labels, speeds = np.empty(count, np.int8), np.empty(count, np.float32)
    breaks, too_noisy = np.zeros((2, count), bool)
    blocks = min(count, max(1, round(count * step_ms / _BLOCK_MS)))
    edges, margin = np.linspace(0, count, blocks + 1).astype(int), math.ceil(_MARGIN_MS / step_ms)
    qualities = []
    for start, stop in pairwise(edges.tolist()):
        part = slice(max(0, start - margin), stop + margin)
        core, own_ms = slice(start - part.start, stop - part.start), t_ms[part]
        points_deg, implausible = read(part)
        lost = np.isnan(points_deg[:, 0])
        points_deg = bridged(own_ms, points_deg, step_ms, _SHORTEST_BLINK_MS)
        points_deg = np.where(implausible[:, None], np.nan, points_deg)
        motion = motion_of(own_ms, points_deg, step_ms)
        gaps = np.diff(own_ms, prepend=own_ms[0]) > max(_SHORTEST_GAP_MS, 2.5 * step_ms)
        own = _label(own_ms, np.isnan(points_deg[:, 0]), motion, gaps, step_ms)
        if motion.resolution_deg > _USELESS_DEG:
            own[:], too_noisy[start:stop] = _ARTEFACT, ~lost[core]
        for first, last in spans(lost):
            long = own_ms[last - 1] - own_ms[first] + step_ms >= _SHORTEST_BLINK_MS
            own[first:last] = _BLINK if long else _LOST
        labels[start:stop], breaks[start:stop] = own[core], (gaps & ~lost)[core]
        speeds[start:stop] = np.where(lost, np.nan, motion.speeds)[core]
        qualities.append((motion.resolution_deg, motion.widened, int((~lost[core]).sum())))

    breaks[0] = True
    breaks[1:] |= labels[1:] != labels[:-1]
    starts = np.flatnonzero(breaks)
    resolutions_deg, widths, tracked = np.transpose(qualities)
    columns = (
        *(labels[starts], starts, np.append(starts[1:], count)),
        np.maximum.reduceat(speeds, starts),
        widths[edges.searchsorted(starts, "right") - 1].astype(int),
    )
    rows = zip(*(column.tolist() for column in columns), strict=True)
    events = [GazeEvent(KINDS[label], *rest) for label, *rest in rows]
    cautions = _cautions(resolutions_deg, widths, tracked / max(1, tracked.sum()))
    return Detection(events, step_ms, too_noisy, cautions)


def _cautions(resolutions_deg: Floats, widths: Floats, shares: Floats) -> list[str]:
    """From each block's resolution, widening and share of the gaze."""
    useless = resolutions_deg > _USELESS_DEG
    coarse = (resolutions_deg > _COARSE_DEG) & ~useless
    cautions = []
    if share := shares[useless].sum():
        cautions.append(
            f"{100 * share:.3g}% of the gaze is too noisy to tell fixations from saccades. It "
            "counts as an artefact."
        )
    if share := shares[coarse].sum():
        cautions.append(
            f"{100 * share:.3g}% of the gaze is so noisy or sparse that saccades of up to "
            f"{resolutions_deg[coarse].max() * 2 / _COARSE_DEG:.1f} degrees can be missed. The "
            "fixations on either side then count as one."
        )
    elif (share := shares[(widths > 0) & ~useless].sum()) > 0.1:
        cautions.append(
            f"{100 * share:.3g}% of the gaze is noisy, and was smoothed. Peak speeds there are "
            "too low, and saccades under 2 degrees can be missed."
        )
    return cautions


def _label(t_ms: Floats, absent: Mask, motion: Motion, breaks: Mask, step_ms: float) -> _Labels:
    """Fixations, saccades and oscillations. All else is an artefact."""
    speeds, quiet = motion.speeds, motion.quiet
    labels = np.where(np.isfinite(speeds), _FIXATION, _ARTEFACT).astype(np.int8)
    for start, stop in spans(absent):
        if t_ms[stop - 1] - t_ms[start] + step_ms >= _SHORTEST_BLINK_MS:
            limits = quiet, _LID_PAUSE_MS, _LONGEST_LID_MS
            first = _last_restless(t_ms, speeds, start, -1, *limits)
            labels[first : _last_restless(t_ms, speeds, stop - 1, 1, *limits) + 1] = _ARTEFACT

    saccades = []
    for start, stop in spans(speeds > motion.peak, breaks):
        top = start + int(speeds[start:stop].argmax())
        if labels[top] != _FIXATION:
            continue
        first, last = (
            _saccade_edge(motion.velocities, labels, breaks, top, way, motion.edge)
            for way in (-1, 1)
        )
        if t_ms[last] - t_ms[first] + step_ms < _SHORTEST_SACCADE_MS:
            continue
        labels[first : last + 1] = _SACCADE
        saccades.append((first, top, last))
        calm = _last_restless(t_ms, speeds, last, 1, quiet, _PSO_PAUSE_MS, _LONGEST_PSO_MS)
        after = labels[last + 1 : calm + 1]
        # An oscillation is slower than its saccade. What is faster is another saccade.
        if len(after) and not speeds[last + 1 : calm + 1].max() > speeds[top]:
            after[after == _FIXATION] = _PSO
    # Smoothing spreads a saccade into its neighbours, which get those samples back.
    for first, top, last in saccades if motion.widened else ():
        spread = min(motion.widened // 2, top - first, last - top)
        labels[first : first + spread] = labels[max(0, first - 1)]
        labels[last + 1 - spread : last + 1] = labels[min(last + 1, len(labels) - 1)]

    for start, stop in spans(labels == _FIXATION, breaks):
        if t_ms[stop - 1] - t_ms[start] + step_ms < _SHORTEST_FIXATION_MS:
            wobbling = start and labels[start - 1] in (_SACCADE, _PSO)
            labels[start:stop] = _PSO if wobbling else _ARTEFACT
    return labels


def _saccade_edge(
    velocities: Floats, labels: _Labels, breaks: Mask, top: int, way: int, edge: float
) -> int:
    """The furthest sample that still moves in the direction of the fastest."""
    right, up = (velocities[top] / math.hypot(*velocities[top])).tolist()
    at = top
    while 0 <= at + way < len(labels) and labels[at + way] == _FIXATION:
        x, y = velocities[at + way].tolist()
        if breaks[max(at, at + way)] or x * right + y * up < edge:
            break
        at += way
    return at


def _last_restless(
    t_ms: Floats, speeds: Floats, at: int, way: int, quiet: float, pause_ms: float, most_ms: float
) -> int:
    """Going that way from `at`, the last sample that is not quiet before the eye pauses."""
    last, origin_ms = at, t_ms[at]
    while 0 <= (at := at + way) < len(t_ms) and abs(t_ms[at] - origin_ms) <= most_ms:
        if not speeds[at] < quiet:
            last = at
        elif abs(t_ms[at] - t_ms[last]) >= pause_ms:
            break
    return last
