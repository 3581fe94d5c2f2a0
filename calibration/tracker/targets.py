"""Where calibration targets go, so that a participant with one eye open sees each of them.

A target is hidden if it appears in the blind spot while the eye is still on the previous one. An
"area" is the proportion of the screen's width and of its height that the targets span.
"""

from itertools import product

import numpy as np

from ...engine.geometry import Floats, Geometry, Point
from ...engine.study.experiment import Viewing

# The sizes at which a pattern is shown, for calibration and for validation, as factors.
Scales = tuple[float, ...]

# An EyeLink's default area.
FULL_AREA = (0.88, 0.83)
# Patterns have the EyeLink's names. Their points run from -1 to 1 across the area, with y up.
_CROSS = [(0, 0), (0, 1), (0, -1), (-1, 0), (1, 0)]
_CORNERS = [(-1, 1), (1, 1), (-1, -1), (1, -1)]
_PATTERNS: dict[str, list[Point]] = {
    "H3": [(0, 0), (-1, 0), (1, 0)],
    "HV3": [(0, 1), (-1, -1), (1, -1)],
    "HV5": [*_CROSS],
    "HV9": [*_CROSS, *_CORNERS],
    "HV13": [*_CROSS, *_CORNERS, *((x / 2, y / 2) for x, y in _CORNERS)],
}
# In a smaller area, gaze over the rest of the screen would be extrapolated too far.
_MIN_AREA = 0.3
_AREA_STEP = 0.02


def targets_px(pattern: str, area: Point, screen_px: tuple[int, int]) -> Floats:
    """Return a pattern's targets in whole pixels from the centre, y up, of shape (targets, 2)."""
    return np.asarray(np.array(_PATTERNS[pattern]) * area * screen_px / 2, dtype=float).round()


def hidden_jumps(points_px: Floats, geometry: Geometry, blind_deg: tuple[Point, Point]) -> int:
    """Count the ordered pairs of targets whose second is hidden from an eye on the first.

    `blind_deg` is the blind spot, as the centre and size of an ellipse in degrees from the fovea.
    """
    points_deg = geometry.to_deg(points_px)
    center_deg, size_deg = blind_deg
    # Both have shape (from target, to target, 2).
    jumps_deg = points_deg[None] - points_deg[:, None]
    offsets_radii = 2 * (jumps_deg - center_deg) / size_deg
    return int((np.hypot(offsets_radii[..., 0], offsets_radii[..., 1]) < 1).sum())


def hides_a_target(
    pattern: str, area: Point, scales: Scales, geometry: Geometry, blind_deg: tuple[Point, Point]
) -> bool:
    """Whether some order of the targets, at any of the scales, puts one in the blind spot."""
    points_px = targets_px(pattern, area, geometry.size_px)
    return any(hidden_jumps((points_px * scale).round(), geometry, blind_deg) for scale in scales)


def largest_clear_area(
    pattern: str, geometry: Geometry, viewing: Viewing, scales: Scales = (1,)
) -> Point | None:
    """Return the largest area that holds the fixation point and hides no target, or None.

    The estimates of the blind spot are tried from the widest, and the first that leaves such an
    area decides.
    """
    if not viewing.blind_deg:
        return FULL_AREA
    fixation_area = 2 * np.abs(viewing.fixation_px) / geometry.size_px
    min_width, min_height = np.clip(fixation_area, _MIN_AREA, FULL_AREA)
    max_width, max_height = FULL_AREA
    areas = list(product(_steps_down(max_width, min_width), _steps_down(max_height, min_height)))
    areas.sort(key=lambda area: area[0] * area[1], reverse=True)
    for blind_deg in viewing.blind_deg:
        for area in areas:
            if not hides_a_target(pattern, area, scales, geometry, blind_deg):
                return area
    return None


def _steps_down(largest: float, smallest: float) -> list[float]:
    """Return the proportions to try for one side of the area, with both ends included."""
    # `arange` leaves out its end, so the end is put just beyond `smallest`.
    steps: list[float] = np.arange(largest, smallest - 1e-9, -_AREA_STEP).round(2).tolist()
    return steps
