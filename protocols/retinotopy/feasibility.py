"""What `check` refuses or warns of, before anyone is in the scanner."""

import numpy as np

from ...engine.config.table import MAX_TRIALS
from ...engine.errors import InputError
from ...engine.geometry import Floats, ellipse_outline
from .layout import Layout
from .schedule import Schedule, cycle_s
from .settings import RetinotopySettings, ScanTable
from .show import check_colors, frames_per_reversal, ground_of

_LONGEST_S = 3600
_MOST_VOLUMES = 10_000
_FLICKER_TOLERANCE = 0.1
_LEAST_LEVELS = 30
_DRIFTING = ("wedge", "ring", "bar", "drift")


def flicker_hz(scan: ScanTable, refresh_hz: float) -> float:
    frames = frames_per_reversal(scan, refresh_hz)
    return refresh_hz / frames / 2 if frames else 0.0


def check(settings: RetinotopySettings, layout: Layout) -> list[str]:
    geometry = settings.rig.geometry
    if not geometry.on_screen(layout.fixation_px):
        raise InputError("fixation.position_deg is off the screen.")
    spot_px = geometry.to_px(layout.mask_deg or (0, 0), layout.fixation_px)
    if not geometry.on_screen(layout.center_px):
        raise InputError(
            "The blind spot is off the screen. Move fixation.position_deg away from it."
        )
    cautions = [words for scan in settings.scans for words in check_scan(settings, scan, layout)]
    if layout.mask_deg and not _reaches(settings, layout, spot_px):
        cautions.append("blind_spot.mask hides nothing: no scan reaches as far as the blind spot.")
    if settings.scanner.simulated:
        cautions.append("The scanner is simulated (scanner.simulated = true).")
    return list(dict.fromkeys(cautions))


def _reaches(settings: RetinotopySettings, layout: Layout, spot_px: Floats) -> bool:
    nearest_deg = np.hypot(*settings.rig.geometry.to_deg(spot_px, layout.center_px).T).min()
    farthest_deg = max(settings.reach_deg(scan) for scan in settings.scans)
    return settings.blind_spot.center or bool(nearest_deg < farthest_deg)


def check_scan(settings: RetinotopySettings, scan: ScanTable, layout: Layout) -> list[str]:
    rig, tr_s, refresh_hz = settings.rig, settings.scanner.tr_s, settings.rig.display.refresh_hz
    if scan.repeats * scan.blocks > MAX_TRIALS:
        raise InputError(f"scan.repeats times scan.blocks is more than the limit of {MAX_TRIALS}.")
    schedule = Schedule(scan)
    if schedule.length_s > _LONGEST_S or schedule.volumes(tr_s) > _MOST_VOLUMES:
        raise InputError(
            f"{scan.name} lasts {schedule.length_s:g} s, in {schedule.volumes(tr_s)} volumes. The "
            f"limits are {_LONGEST_S} s and {_MOST_VOLUMES} volumes."
        )
    ground = ground_of(settings, scan)
    if scan.family == "flicker":
        _check_flicker(scan, refresh_hz)
    if np.abs(np.subtract(settings.fixation.color, ground)).max() < _LEAST_LEVELS:
        raise InputError(f"fixation.color would not show on the background of {scan.name}.")
    if scan.family in _DRIFTING and scan.drift_hz > refresh_hz / 4:
        raise InputError(
            f"scan.drift_hz = {scan.drift_hz:g}: at most {refresh_hz / 4:g} shows here."
        )
    cautions = []
    nominal = scan.isoluminant_colors == ScanTable().isoluminant_colors
    if scan.type == "flicker-isoluminant" and nominal:
        cautions.append(
            "scan.isoluminant_colors are the defaults, which are only nominally isoluminant. "
            "Match them for this display and participant, as by flicker photometry."
        )
    period_s = cycle_s(scan)
    if period_s and not _is_multiple(period_s, tr_s):
        cautions.append(f"The period of {period_s:g} s is no multiple of the TR of {tr_s:g} s.")
    elif not _is_multiple(schedule.length_s, tr_s):
        cautions.append(
            f"A length of {schedule.length_s:g} s is no multiple of the TR of {tr_s:g} s."
        )
    radius_deg = settings.reach_deg(scan)
    edge_deg = ellipse_outline((0, 0), (2 * radius_deg,) * 2)
    if not rig.geometry.on_screen(rig.geometry.to_px(edge_deg, layout.center_px)):
        cautions.append(f"A radius of {radius_deg:g} deg is cut off by the edge of the screen.")
    return cautions


def _check_flicker(scan: ScanTable, refresh_hz: float) -> None:
    wanted_hz, real_hz = scan.flicker_hz, flicker_hz(scan, refresh_hz)
    if wanted_hz > refresh_hz / 2 or abs(real_hz - wanted_hz) > _FLICKER_TOLERANCE * wanted_hz:
        possible = ", ".join(f"{refresh_hz / 2 / frames:.4g}" for frames in range(1, 7))
        raise InputError(
            f"scan.flicker_hz = {wanted_hz:g}: a display of {refresh_hz:g} Hz cannot show that. "
            f"Each half of a cycle takes whole frames, which gives {possible} Hz and so on."
        )
    if (colors := check_colors(scan)) and colors[0] == colors[1]:
        key = "isoluminant_colors" if scan.type == "flicker-isoluminant" else "flicker_colors"
        raise InputError(f"scan.{key} are the same, so nothing would flicker.")


def _is_multiple(span_s: float, tr_s: float) -> bool:
    return abs(span_s / tr_s - round(span_s / tr_s)) < 1e-6
