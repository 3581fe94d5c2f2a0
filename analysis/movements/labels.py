"""Label each sample of a block of gaze as fixation, saccade, oscillation or artefact.

docs/gaze.md defines each kind of event under "Events".
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine.geometry import Floats
from .speed import Motion
from .velocity import Mask, duration_ms, spans

# A label is an index into `KINDS`. A "pso" is a post-saccadic oscillation.
KINDS = ("fixation", "saccade", "pso", "blink", "artefact", "lost")
FIXATION, SACCADE, PSO, BLINK, ARTEFACT, LOST = range(len(KINDS))
Labels = NDArray[np.int8]

SHORTEST_BLINK_MS = 20
_SHORTEST_SACCADE_MS = 8
_SHORTEST_FIXATION_MS = 30

# Directions in time, as steps of an index.
_BACKWARD = -1
_FORWARD = 1


class _Settling(NamedTuple):
    """When a movement is over: after a rest of `rest_ms`, and after `longest_ms` in any case."""

    rest_ms: float
    longest_ms: float


_OSCILLATION = _Settling(rest_ms=8, longest_ms=50)
_EYELID = _Settling(rest_ms=20, longest_ms=200)


class _Saccade(NamedTuple):
    """The indices of a saccade's first, fastest and last samples."""

    first: int
    peak: int
    last: int


def label_samples(
    t_ms: Floats, missing: Mask, after_gap: Mask, motion: Motion, interval_ms: float
) -> Labels:
    """Return a label for each sample: FIXATION, SACCADE, PSO or ARTEFACT.

    All arrays have the shape (samples,). `missing` marks the samples without a usable position,
    which become artefacts. `after_gap` marks those that follow a gap in time.
    """
    labeller = _Labeller(t_ms, after_gap, motion, interval_ms)
    labeller.mark_eyelid_movements(missing)
    saccades = labeller.mark_saccades()
    if motion.extra_smoothing:
        labeller.trim_smoothed_saccades(saccades)
    labeller.remove_short_fixations()
    return labeller.labels


class _Labeller:
    """The steps of `label_samples`. Each one changes `labels` in place."""

    def __init__(self, t_ms: Floats, after_gap: Mask, motion: Motion, interval_ms: float) -> None:
        self._t_ms = t_ms
        self._after_gap = after_gap
        self._motion = motion
        self._interval_ms = interval_ms
        # A sample that has a speed is a fixation until a step finds otherwise.
        self.labels = np.where(np.isfinite(motion.speeds), FIXATION, ARTEFACT).astype(np.int8)

    def mark_eyelid_movements(self, missing: Mask) -> None:
        """Mark each blink, with the movement just before and after it, as an artefact."""
        for start, stop in spans(missing):
            if self._duration_ms(start, stop) >= SHORTEST_BLINK_MS:
                first = self._end_of_movement(start, _BACKWARD, _EYELID)
                last = self._end_of_movement(stop - 1, _FORWARD, _EYELID)
                self.labels[first : last + 1] = ARTEFACT

    def mark_saccades(self) -> list[_Saccade]:
        """Mark a saccade, and its oscillation, at each peak of speed. Return the saccades."""
        speeds = self._motion.speeds
        saccades = []
        for start, stop in spans(speeds > self._motion.peak_threshold, self._after_gap):
            peak = start + int(speeds[start:stop].argmax())
            if self.labels[peak] != FIXATION:
                # The peak belongs to an eyelid movement, or to the previous saccade.
                continue
            first = self._saccade_edge(peak, _BACKWARD)
            last = self._saccade_edge(peak, _FORWARD)
            if self._duration_ms(first, last + 1) < _SHORTEST_SACCADE_MS:
                continue
            self.labels[first : last + 1] = SACCADE
            saccade = _Saccade(first, peak, last)
            self._mark_oscillation(saccade)
            saccades.append(saccade)
        return saccades

    def trim_smoothed_saccades(self, saccades: list[_Saccade]) -> None:
        """Give the samples into which smoothing has spread each saccade back to its neighbours."""
        labels = self.labels
        for first, peak, last in saccades:
            spread = min(self._motion.extra_smoothing // 2, peak - first, last - peak)
            labels[first : first + spread] = labels[max(0, first - 1)]
            labels[last + 1 - spread : last + 1] = labels[min(last + 1, len(labels) - 1)]

    def remove_short_fixations(self) -> None:
        """Relabel too short a fixation: as oscillation after a saccade, or else as an artefact."""
        for start, stop in spans(self.labels == FIXATION, self._after_gap):
            if self._duration_ms(start, stop) < _SHORTEST_FIXATION_MS:
                follows_saccade = start > 0 and self.labels[start - 1] in (SACCADE, PSO)
                self.labels[start:stop] = PSO if follows_saccade else ARTEFACT

    def _mark_oscillation(self, saccade: _Saccade) -> None:
        """Mark the movement between a saccade's end and the eye's coming to rest."""
        speeds = self._motion.speeds
        start = saccade.last + 1
        stop = self._end_of_movement(saccade.last, _FORWARD, _OSCILLATION) + 1
        # An oscillation is slower than its saccade. What is faster is another saccade.
        if start == stop or speeds[start:stop].max() > speeds[saccade.peak]:
            return
        following = self.labels[start:stop]
        following[following == FIXATION] = PSO

    def _saccade_edge(self, peak: int, direction: int) -> int:
        """Return the index of a saccade's first or last sample, going from its peak.

        The saccade lasts while the velocity along the peak's heading reaches the edge threshold.
        A gap in time or another event ends it sooner.
        """
        labels = self.labels
        velocities = self._motion.velocities
        heading_x, heading_y = (velocities[peak] / math.hypot(*velocities[peak])).tolist()
        edge = peak
        neighbour = peak + direction
        while 0 <= neighbour < len(labels) and labels[neighbour] == FIXATION:
            velocity_x, velocity_y = velocities[neighbour].tolist()
            onward_speed = velocity_x * heading_x + velocity_y * heading_y
            if self._after_gap[max(edge, neighbour)] or onward_speed < self._motion.edge_threshold:
                break
            edge = neighbour
            neighbour += direction
        return edge

    def _end_of_movement(self, origin: int, direction: int, settling: _Settling) -> int:
        """Return the index of the last moving sample before the eye rests, going from `origin`.

        A sample whose speed is unknown counts as moving. If none moves, the result is `origin`.
        """
        t_ms = self._t_ms
        origin_ms = t_ms[origin]
        last_moving = origin
        index = origin + direction
        while 0 <= index < len(t_ms) and abs(t_ms[index] - origin_ms) <= settling.longest_ms:
            at_rest = self._motion.speeds[index] < self._motion.rest_threshold
            if not at_rest:
                last_moving = index
            elif abs(t_ms[index] - t_ms[last_moving]) >= settling.rest_ms:
                break
            index += direction
        return last_moving

    def _duration_ms(self, start: int, stop: int) -> float:
        return duration_ms(self._t_ms, start, stop, self._interval_ms)
