"""A finished scan's files: its events, and its aperture in each volume for pRF tools."""

import io
import math
from functools import lru_cache
from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from ...engine.geometry import Floats, as_point, signed_distance
from ...engine.version import FORMAT
from .analysis import summary_of
from .apertures import Raster, aperture_at, repeat_deg
from .attempts import Attempt
from .bids_events import bids_part
from .records import ScanSummary
from .schedule import Schedule
from .settings import TRAVELLING_FAMILIES, RetinotopySettings

# The number of rows, and of columns, of the grid on which an aperture is sampled.
_POINTS_PER_SIDE = 101
# A volume's coverage is the mean over this many moments.
_SAMPLES_PER_VOLUME = 16


class ApertureArrays(TypedDict):
    """The variables of an apertures file. Images have the top row first."""

    # Shape (volumes, rows, columns): 1 where the stimulus was, and otherwise 0.
    apertures: NDArray[np.uint8]
    # The same shape: the proportion of the volume for which the stimulus was there.
    coverage: NDArray[np.float32]
    # The position of each column and of each row, from fixation. Positive is right and up.
    x_deg: Floats
    y_deg: Floats
    # The middle of each volume, from the scan's first trigger.
    t_s: Floats
    format: int


def files_of(settings: RetinotopySettings, attempt: Attempt) -> dict[str, bytes]:
    """Return the contents of a finished scan's files, by their path in the run folder."""
    from scipy.io import savemat

    arrays = _aperture_arrays(settings, attempt)
    for_numpy = io.BytesIO()
    np.savez_compressed(for_numpy, **arrays)
    for_matlab = io.BytesIO()
    savemat(for_matlab, arrays, do_compression=True)  # type: ignore[arg-type]
    return {
        f"scans/{attempt.name}_events.tsv": bids_part(settings, attempt).tsv().encode(),
        f"scans/{attempt.name}_apertures.npz": for_numpy.getvalue(),
        f"scans/{attempt.name}_apertures.mat": for_matlab.getvalue(),
    }


class _ApertureSampler:
    """Samples what the participant could see of a scan's aperture, on a square grid around it."""

    def __init__(self, settings: RetinotopySettings, attempt: Attempt) -> None:
        self._scan = attempt.scan
        self._schedule = Schedule(attempt.scan)
        self._picture_deg = settings.images.size_deg
        geometry = settings.rig.geometry
        layout = attempt.start["layout"]
        fixation_px = as_point(layout["fixation_px"])
        center_deg = geometry.to_deg(layout["center_px"], fixation_px)

        # The grid from the pattern's centre, and then from fixation, of shape (rows, columns, 2).
        reach_deg = settings.reach_deg(attempt.scan)
        axis_deg = np.linspace(-reach_deg, reach_deg, _POINTS_PER_SIDE).astype(float)
        x_deg, y_deg = np.meshgrid(axis_deg, axis_deg[::-1])
        self.points_deg = np.stack([x_deg, y_deg], axis=-1) + center_deg

        self._visible = geometry.each_on_screen(geometry.to_px(self.points_deg, fixation_px))
        if layout["mask_deg"]:
            outline_deg = np.array(layout["mask_deg"]) - center_deg
            self._visible &= signed_distance(outline_deg, x_deg, y_deg) > 0
        # In a block design, the same few apertures come again and again.
        self._inside = lru_cache(maxsize=16)(Raster(x_deg, y_deg).inside)

    def at(self, t_s: float) -> NDArray[np.bool_]:
        """Return whether the stimulus was at each point at that time, of shape (rows, columns)."""
        aperture = None
        if t_s < self._schedule.length_s:
            block = self._schedule.block_at(t_s)
            aperture = aperture_at(self._scan, block, t_s, self._picture_deg)
        return self._inside(aperture, repeat_deg(self._scan)) & self._visible

    def coverage(self, onset_s: float, tr_s: float) -> NDArray[np.float32]:
        """Return the proportion of a volume for which the stimulus was at each point."""
        offsets_s = tr_s * (np.arange(_SAMPLES_PER_VOLUME) + 0.5) / _SAMPLES_PER_VOLUME
        samples = [self.at(onset_s + offset_s) for offset_s in offsets_s]
        return np.asarray(np.mean(samples, axis=0, dtype=np.float32))


def _aperture_arrays(settings: RetinotopySettings, attempt: Attempt) -> ApertureArrays:
    """Sample a scan's aperture in each volume, without what was off the screen or masked."""
    sampler = _ApertureSampler(settings, attempt)
    summary = summary_of(settings, attempt)
    tr_s = _sampling_tr_s(settings, summary)
    # A last volume that the scan only partly fills counts if it is half full, or was planned.
    length_trs = summary["planned_s"] / tr_s
    volumes = max(round(length_trs), min(summary["volumes"], math.ceil(length_trs)))
    onsets_s = tr_s * np.arange(volumes)
    middles_s = onsets_s + tr_s / 2

    coverage = np.array([sampler.coverage(onset_s, tr_s) for onset_s in onsets_s])
    if attempt.scan.family in TRAVELLING_FAMILIES:
        apertures = np.array([sampler.at(middle_s) for middle_s in middles_s])
    else:
        # The middle of a volume could miss every brief stimulus, so a point counts where its
        # coverage is at least half of its highest.
        apertures = (coverage > 0) & (coverage >= coverage.max(axis=0) / 2)
    return {
        "apertures": apertures.astype(np.uint8),
        "coverage": coverage,
        "x_deg": sampler.points_deg[0, :, 0],
        "y_deg": sampler.points_deg[:, 0, 1],
        "t_s": middles_s,
        "format": FORMAT,
    }


def _sampling_tr_s(settings: RetinotopySettings, summary: ScanSummary) -> float:
    """Return how far the stimulus's schedule advanced in each volume.

    That is the protocol's TR, unless the stimulus did not follow a scanner with another TR and the
    difference added up to more than a frame. Then it is the measured TR.
    """
    tr_s = settings.scanner.tr_s
    measured_tr_s = summary["triggers"]["measured_tr_s"] or tr_s
    if summary["timing"] == "triggers":
        # A stimulus that followed the scanner was stretched with it. It cannot follow a TR that is
        # a multiple of the protocol's.
        stretched_s = summary["planned_s"] * measured_tr_s / tr_s
        if abs(summary["length_s"] - stretched_s) < max(measured_tr_s, tr_s):
            return tr_s
    drift_s = abs(measured_tr_s - tr_s) * summary["volumes"]
    frame_s = 1 / settings.rig.display.refresh_hz
    return measured_tr_s if drift_s > frame_s else tr_s
