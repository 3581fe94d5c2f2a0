"""Turns a frame's patches into shapes in pixels, with a quick path for many gratings.

Gratings that stay from frame to frame are gathered into a batch, whose drift and flicker then take
a few array operations in each frame, however many gratings there are.
"""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import groupby
from operator import is_
from typing import Any

import numpy as np

from ..geometry import Geometry, Point, as_point
from .fills import Grating, ShapeAtTime
from .patches import Patch
from .placed import APERTURE_VALUE_COUNT, PatchBatch
from .shapes import MIN_BATCH_SIZE, Eye, Rgb, Shape, Stimulus

# A grating's instance row holds its centre and size (4 numbers), its aperture, its `mean` (4), and
# then its `wave`: the frequency in x and y, the phase and the contrast.
_WAVE_COLUMN = 4 + APERTURE_VALUE_COUNT + 4
_PHASE_COLUMN = _WAVE_COLUMN + 2
_CONTRAST_COLUMN = _WAVE_COLUMN + 3


class Placer:
    """Places the patches of frame after frame on one screen."""

    def __init__(self, geometry: Geometry, background: Rgb) -> None:
        self._geometry = geometry
        self._background = background
        # The latest long series of patches, and the fixation point that it came with.
        self._patches: Sequence[Patch] = ()
        self._fixation_px: Point | None = None
        # What draws that series: a function for each batch or lone patch, once it has come twice.
        self._prepared: list[ShapeAtTime] = []

    def place(
        self, stimuli: Iterable[Stimulus | Patch], fixation_px: Point, t_s: float
    ) -> tuple[Stimulus, ...]:
        """Return the stimuli in order, with patches turned into their shapes `t_s` after onset."""
        placed: list[Stimulus] = []
        for kind, group in groupby(stimuli, type):
            # All are of type `kind`, which a type checker cannot see.
            series: list[Any] = list(group)
            if not issubclass(kind, Patch):
                placed += series
            elif len(series) >= MIN_BATCH_SIZE and self._prepare_if_repeated(series, fixation_px):
                placed += [shape_at(t_s) for shape_at in self._prepared]
            else:
                placed += [
                    patch.place(self._geometry, fixation_px, t_s, self._background)
                    for patch in series
                ]
        return tuple(placed)

    def _prepare_if_repeated(self, patches: Sequence[Patch], fixation_px: Point) -> bool:
        """Return whether these very patches came last time too. If so, `_prepared` draws them."""
        same_patches = len(patches) == len(self._patches) and all(map(is_, patches, self._patches))
        if not same_patches or fixation_px != self._fixation_px:
            self._patches = patches
            self._fixation_px = fixation_px
            self._prepared = []
            return False
        if not self._prepared:
            self._prepared = self._prepare(patches, fixation_px)
        return True

    def _prepare(self, patches: Sequence[Patch], fixation_px: Point) -> list[ShapeAtTime]:
        """Return a function of time for each batch of gratings and each other patch, in order."""

        def place(patch: Patch, t_s: float) -> Shape:
            return patch.place(self._geometry, fixation_px, t_s, self._background)

        at_onset = [(patch, place(patch, 0)) for patch in patches]
        prepared: list[ShapeAtTime] = []
        for key, group in groupby(at_onset, _batch_key):
            members, shapes = zip(*group, strict=True)
            if key is not None and len(members) >= MIN_BATCH_SIZE:
                prepared.append(_batch_gratings([patch.fill for patch in members], shapes))
            else:
                prepared += [partial(place, patch) for patch in members]
        return prepared


def _batch_key(patch_and_shape: tuple[Patch, Shape]) -> tuple[type[Shape], Eye] | None:
    """Return what neighbours in a batch must share, or None for a patch that can be in none."""
    patch, shape = patch_and_shape
    if isinstance(patch.fill, Grating) and shape.instance_row():
        return type(shape), shape.eye
    return None


def _batch_gratings(gratings: Sequence[Grating], at_onset: Sequence[Shape]) -> ShapeAtTime:
    """Return a function of time that gives all of the gratings as one `PatchBatch`."""
    kind = type(at_onset[0])
    eye = at_onset[0].eye
    onset_rows = np.array([shape.instance_row() for shape in at_onset])
    drift_hz = np.array([grating.drift_hz for grating in gratings])
    counterphase_hz = np.array([grating.counterphase_hz for grating in gratings])

    centers_px = onset_rows[:, :2]
    half_sizes_px = onset_rows[:, 2:4] / 2
    bottom_left_px = (centers_px - half_sizes_px).min(axis=0)
    top_right_px = (centers_px + half_sizes_px).max(axis=0)
    center_px = as_point((bottom_left_px + top_right_px) / 2)
    size_px = as_point(top_right_px - bottom_left_px)

    def batch_at(t_s: float) -> Shape:
        rows = onset_rows.astype(np.float32)
        rows[:, _PHASE_COLUMN] = (onset_rows[:, _PHASE_COLUMN] + drift_hz * t_s) % 1
        rows[:, _CONTRAST_COLUMN] *= np.cos(counterphase_hz * (math.tau * t_s))
        return PatchBatch(center_px, size_px, kind, rows, eye=eye)

    if drift_hz.any() or counterphase_hz.any():
        return batch_at
    static_batch = batch_at(0)
    return lambda _t_s: static_batch
