"""Places a frame's patches. Many gratings that stay from frame to frame drift in one sum."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import groupby
from operator import is_
from typing import Any

import numpy as np

from ..geometry import Geometry, Point, as_point
from .fills import Grating
from .patches import Patch
from .placed import Crowd, Placed
from .shapes import MANY, Rgb, Shape, Stimulus

# Their places in a grating's row.
_PHASE, _CONTRAST = 27, 28


class Placer:
    def __init__(self, geometry: Geometry, background: Rgb) -> None:
        self._geometry, self._background = geometry, background
        # The latest long run of patches, and once it has come twice, its shapes over time.
        self._run: Sequence[Patch] = ()
        self._fixation_px: Point | None = None
        self._parts: list[Callable[[float], Shape]] = []

    def place(
        self, stimuli: Iterable[Stimulus | Patch], fixation_px: Point, t_s: float
    ) -> tuple[Stimulus, ...]:
        """As they are drawn at that time: in pixels."""
        placed: list[Any] = []
        for kind, group in groupby(stimuli, type):
            run: list[Any] = list(group)
            if not issubclass(kind, Patch):
                placed += run
            elif len(run) >= MANY and self._again(run, fixation_px):
                placed += [part(t_s) for part in self._parts]
            else:
                placed += [p.place(self._geometry, fixation_px, t_s, self._background) for p in run]
        return tuple(placed)

    def _again(self, run: Sequence[Patch], fixation_px: Point) -> bool:
        same = len(run) == len(self._run) and all(map(is_, run, self._run))
        if not same or fixation_px != self._fixation_px:
            self._run, self._fixation_px, self._parts = run, fixation_px, []
            return False
        self._parts = self._parts or self._plan(run, fixation_px)
        return True

    def _plan(self, run: Sequence[Patch], fixation_px: Point) -> list[Callable[[float], Shape]]:
        def place(patch: Patch, t_s: float) -> Shape:
            return patch.place(self._geometry, fixation_px, t_s, self._background)

        def crowd_of(pair: tuple[Patch, Any]) -> object:
            patch, shape = pair
            return isinstance(patch.fill, Grating) and shape.row() and (type(shape), shape.eye)

        parts: list[Callable[[float], Shape]] = []
        for crowd, group in groupby([(patch, place(patch, 0)) for patch in run], crowd_of):
            patches, shapes = zip(*group, strict=True)
            if crowd and len(patches) >= MANY:
                parts.append(_drifting([patch.fill for patch in patches], shapes))
            else:
                parts += [partial(place, patch) for patch in patches]
        return parts


def _drifting(gratings: Sequence[Grating], at_onset: Sequence[Placed]) -> Callable[[float], Shape]:
    onset = np.array([shape.row() for shape in at_onset])
    drift_hz, counterphase_hz = np.array([(g.drift_hz, g.counterphase_hz) for g in gratings]).T
    low = (onset[:, :2] - onset[:, 2:4] / 2).min(axis=0)
    high = (onset[:, :2] + onset[:, 2:4] / 2).max(axis=0)
    center_px, size_px, first = as_point((low + high) / 2), as_point(high - low), at_onset[0]

    def crowd_at(t_s: float) -> Shape:
        rows = onset.astype(np.float32)
        rows[:, _PHASE] = (onset[:, _PHASE] + drift_hz * t_s) % 1
        rows[:, _CONTRAST] *= np.cos(counterphase_hz * (math.tau * t_s))
        return Crowd(center_px, size_px, type(first), rows, eye=first.eye)

    if drift_hz.any() or counterphase_hz.any():
        return crowd_at
    steady = crowd_at(0)
    return lambda _: steady
