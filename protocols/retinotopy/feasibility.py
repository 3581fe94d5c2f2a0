"""What `check` refuses or warns of, before anyone is in the scanner."""

import numpy as np

from ...engine.config.table import MAX_TRIALS
from ...engine.errors import InputError
from ...engine.geometry import ellipse_outline
from .layout import Layout
from .schedule import Schedule, cycle_s
from .settings import RetinotopySettings, ScanTable
from .stimulus import background_of, checkerboard_colors, frames_per_reversal

_MAX_LENGTH_S = 3600
_MAX_VOLUMES = 10_000
# The proportion by which the flicker rate may change when it is rounded to whole frames.
_FLICKER_TOLERANCE = 0.1
# The fixation cross must differ from the background by so many levels of 255 in some channel.
_MIN_CROSS_LEVELS = 30
_DRIFTING_FAMILIES = ("wedge", "ring", "bar", "drift")
_MIN_FRAMES_PER_DRIFT_CYCLE = 4


def actual_flicker_hz(scan: ScanTable, refresh_hz: float) -> float:
    """Return the flicker rate after each half cycle is rounded to whole frames, or 0 for none."""
    frames = frames_per_reversal(scan, refresh_hz)
    return refresh_hz / frames / 2 if frames else 0.0


def check(settings: RetinotopySettings, layout: Layout) -> list[str]:
    """Raise `InputError` if the protocol cannot be run, and otherwise return each caution once."""
    geometry = settings.rig.geometry
    if not geometry.on_screen(layout.fixation_px):
        raise InputError("fixation.position_deg is off the screen.")
    if not geometry.on_screen(layout.center_px):
        raise InputError(
            "The blind spot is off the screen. Move fixation.position_deg away from it."
        )
    cautions = []
    for scan in settings.scans:
        cautions += check_scan(settings, scan, layout)
    if _mask_hides_nothing(settings, layout):
        cautions.append("blind_spot.mask hides nothing: no scan reaches as far as the blind spot.")
    if settings.scanner.simulated:
        cautions.append("The scanner is simulated (scanner.simulated = true).")
    return list(dict.fromkeys(cautions))


def check_scan(settings: RetinotopySettings, scan: ScanTable, layout: Layout) -> list[str]:
    """Raise `InputError` if one scan cannot be shown, and otherwise return the cautions on it."""
    # First, since the schedule has a block for each of these.
    if scan.repeats * scan.blocks > MAX_TRIALS:
        raise InputError(f"scan.repeats times scan.blocks is more than the limit of {MAX_TRIALS}.")
    schedule = Schedule(scan)
    volumes = schedule.volumes(settings.scanner.tr_s)
    if schedule.length_s > _MAX_LENGTH_S or volumes > _MAX_VOLUMES:
        raise InputError(
            f"{scan.name} lasts {schedule.length_s:g} s, in {volumes} volumes. The limits are "
            f"{_MAX_LENGTH_S} s and {_MAX_VOLUMES} volumes."
        )
    refresh_hz = settings.rig.display.refresh_hz
    if scan.family == "flicker":
        _require_possible_flicker(scan, refresh_hz)
    cross_levels = np.abs(np.subtract(settings.fixation.color, background_of(settings, scan)))
    if cross_levels.max() < _MIN_CROSS_LEVELS:
        raise InputError(f"fixation.color would not show on the background of {scan.name}.")
    max_drift_hz = refresh_hz / _MIN_FRAMES_PER_DRIFT_CYCLE
    if scan.family in _DRIFTING_FAMILIES and scan.drift_hz > max_drift_hz:
        raise InputError(f"scan.drift_hz = {scan.drift_hz:g}: at most {max_drift_hz:g} shows here.")
    return _cautions_on(settings, scan, layout, schedule.length_s)


def _cautions_on(
    settings: RetinotopySettings, scan: ScanTable, layout: Layout, length_s: float
) -> list[str]:
    """Return the cautions on a scan's colours, and on its fit to the TR and to the screen."""
    cautions = []
    has_default_colors = scan.isoluminant_colors == ScanTable().isoluminant_colors
    if scan.type == "flicker-isoluminant" and has_default_colors:
        cautions.append(
            "scan.isoluminant_colors are the defaults, which are only nominally isoluminant. "
            "Match them for this display and participant, as by flicker photometry."
        )

    tr_s = settings.scanner.tr_s
    period_s = cycle_s(scan)
    if period_s and not _is_multiple(period_s, tr_s):
        cautions.append(f"The period of {period_s:g} s is no multiple of the TR of {tr_s:g} s.")
    elif not _is_multiple(length_s, tr_s):
        cautions.append(f"A length of {length_s:g} s is no multiple of the TR of {tr_s:g} s.")

    geometry = settings.rig.geometry
    radius_deg = settings.reach_deg(scan)
    edge_deg = ellipse_outline((0, 0), (2 * radius_deg, 2 * radius_deg))
    if not geometry.on_screen(geometry.to_px(edge_deg, layout.center_px)):
        cautions.append(f"A radius of {radius_deg:g} deg is cut off by the edge of the screen.")
    return cautions


def _mask_hides_nothing(settings: RetinotopySettings, layout: Layout) -> bool:
    """Return whether the blind spot is masked although it lies beyond the pattern of every scan."""
    if not layout.mask_deg or settings.blind_spot.center:
        return False
    geometry = settings.rig.geometry
    outline_px = geometry.to_px(layout.mask_deg, layout.fixation_px)
    x_deg, y_deg = geometry.to_deg(outline_px, layout.center_px).T
    nearest_deg = np.hypot(x_deg, y_deg).min()
    return bool(nearest_deg >= max(settings.reach_deg(scan) for scan in settings.scans))


def _require_possible_flicker(scan: ScanTable, refresh_hz: float) -> None:
    """Refuse a flicker rate that whole frames cannot give, and two colours that are the same."""
    wanted_hz = scan.flicker_hz
    error_hz = abs(actual_flicker_hz(scan, refresh_hz) - wanted_hz)
    if wanted_hz > refresh_hz / 2 or error_hz > _FLICKER_TOLERANCE * wanted_hz:
        example_half_cycles = range(1, 7)
        possible = ", ".join(f"{refresh_hz / 2 / frames:.4g}" for frames in example_half_cycles)
        raise InputError(
            f"scan.flicker_hz = {wanted_hz:g}: a display of {refresh_hz:g} Hz cannot show that. "
            f"Each half of a cycle takes whole frames, which gives {possible} Hz and so on."
        )
    colors = checkerboard_colors(scan)
    if colors and colors[0] == colors[1]:
        key = "isoluminant_colors" if scan.type == "flicker-isoluminant" else "flicker_colors"
        raise InputError(f"scan.{key} are the same, so nothing would flicker.")


def _is_multiple(duration_s: float, tr_s: float) -> bool:
    """Return whether a duration is a whole number of TRs, but for rounding errors."""
    return abs(duration_s / tr_s - round(duration_s / tr_s)) < 1e-6
