"""A finished scan's files: its events, and its aperture in each volume for pRF tools."""

import io
import math
from functools import lru_cache
from typing import Any

import numpy as np

from ...engine.frame import Event
from ...engine.geometry import as_point, signed_distance
from ...engine.version import FORMAT
from .analysis import Take, bids_part, followed, summary_of, takes_of
from .apertures import Raster, aperture_at, repeat_deg
from .schedule import Schedule
from .settings import RetinotopySettings

_POINTS = 101
_MOMENTS = 16
_TRAVELLING = ("wedge", "ring", "bar")


def apertures_of(settings: RetinotopySettings, take: Take) -> dict[str, Any]:
    """Arrays of shape (volumes, rows, columns) have the top row first."""
    scan, layout, geometry = take.scan, take.start["layout"], settings.rig.geometry
    schedule, picture_deg = Schedule(scan), settings.images.size_deg
    fixation_px = as_point(layout["fixation_px"])
    center_deg = geometry.to_deg(layout["center_px"], fixation_px)
    reach_deg = settings.reach_deg(scan)
    along_deg = np.linspace(-reach_deg, reach_deg, _POINTS).astype(float)
    x_deg, y_deg = np.meshgrid(along_deg, along_deg[::-1])
    points_deg = np.stack([x_deg, y_deg], axis=-1) + center_deg
    visible = geometry.each_on_screen(geometry.to_px(points_deg, fixation_px))
    if layout["mask_deg"]:
        outline_deg = np.array(layout["mask_deg"]) - center_deg
        visible &= signed_distance(outline_deg, x_deg, y_deg) > 0
    inside = lru_cache(16)(Raster(x_deg, y_deg).inside)

    def at(t_s: float) -> Any:
        aperture = aperture_at(scan, schedule.at(t_s), t_s, picture_deg)
        return inside(aperture if t_s < schedule.length_s else None, repeat_deg(scan)) & visible

    # On the clock, a scanner with another TR samples the stimulus at other times.
    summary, tr_s = summary_of(settings, take), settings.scanner.tr_s
    if not followed(summary, tr_s):
        measured_s = summary["triggers"]["measured_tr_s"] or tr_s
        drift_s = abs(measured_s - tr_s) * summary["volumes"]
        tr_s = measured_s if drift_s > 1 / settings.rig.display.refresh_hz else tr_s
    volumes = schedule.length_s / tr_s
    onsets_s = tr_s * np.arange(max(round(volumes), min(summary["volumes"], math.ceil(volumes))))
    moments_s = tr_s * (np.arange(_MOMENTS) + 0.5) / _MOMENTS
    coverage = np.array(
        [np.mean([at(t_s + s) for s in moments_s], axis=0, dtype=np.float32) for t_s in onsets_s]
    )
    if scan.family in _TRAVELLING:
        apertures = np.array([at(t_s + tr_s / 2) for t_s in onsets_s])
    else:
        # The middle of a volume could miss every brief stimulus.
        apertures = (coverage > 0) & (coverage >= coverage.max(axis=0) / 2)
    return {
        "apertures": apertures.astype(np.uint8),
        "coverage": coverage,
        "x_deg": points_deg[0, :, 0],
        "y_deg": points_deg[:, 0, 1],
        "t_s": onsets_s + tr_s / 2,
        "format": FORMAT,
    }


def files_of(settings: RetinotopySettings, events: list[Event]) -> dict[str, bytes]:
    from scipy.io import savemat

    files: dict[str, bytes] = {}
    for take in takes_of(settings, events):
        if take.finished:
            arrays, for_numpy, for_matlab = apertures_of(settings, take), io.BytesIO(), io.BytesIO()
            np.savez_compressed(for_numpy, **arrays)
            savemat(for_matlab, arrays, do_compression=True)  # type: ignore[arg-type]
            files |= {
                f"scans/{take.name}_events.tsv": bids_part(settings, take).tsv().encode(),
                f"scans/{take.name}_apertures.npz": for_numpy.getvalue(),
                f"scans/{take.name}_apertures.mat": for_matlab.getvalue(),
            }
    return files
