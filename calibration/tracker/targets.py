"""Where calibration targets go, so that a participant with one eye open sees each of them."""

from itertools import product

import numpy as np

from ...engine.geometry import Floats, Geometry, Point
from ...engine.study.experiment import Viewing

# The share of the screen that an EyeLink's targets span by default.
FULL_AREA = (0.88, 0.83)
# SimpleGazeTracker's validation avoids the points that the fit was made to match.
SGT_VALIDATION_SHARE = 0.9
_CROSS = [(0, 0), (0, 1), (0, -1), (-1, 0), (1, 0)]
_CORNERS = [(-1, 1), (1, 1), (-1, -1), (1, -1)]
_PATTERNS: dict[str, list[Point]] = {
    "H3": [(0, 0), (-1, 0), (1, 0)],
    "HV3": [(0, 1), (-1, -1), (1, -1)],
    "HV5": [*_CROSS],
    "HV9": [*_CROSS, *_CORNERS],
    "HV13": [*_CROSS, *_CORNERS, *((x / 2, y / 2) for x, y in _CORNERS)],
}
# Less than this, and gaze over the rest of the screen would be extrapolated too far.
_LEAST_SHARE = 0.3
_STEP = 0.02
# The sizes at which the pattern is shown, for calibration and for validation.
Scales = tuple[float, ...]


def targets_px(pattern: str, area: Point, screen_px: tuple[int, int]) -> Floats:
    return np.asarray(np.array(_PATTERNS[pattern]) * area * screen_px / 2, dtype=float).round()


def hidden_jumps(points_px: Floats, geometry: Geometry, blind_deg: tuple[Point, Point]) -> int:
    """How many pairs of targets put the second in the blind region of an eye on the first."""
    points_deg = geometry.to_deg(points_px)
    center_deg, size_deg = blind_deg
    offsets = 2 * (points_deg[None] - points_deg[:, None] - center_deg) / size_deg
    return int((np.hypot(offsets[..., 0], offsets[..., 1]) < 1).sum())


def hides_a_target(
    pattern: str, area: Point, scales: Scales, geometry: Geometry, blind_deg: tuple[Point, Point]
) -> bool:
    points_px = targets_px(pattern, area, geometry.size_px)
    return any(hidden_jumps((points_px * scale).round(), geometry, blind_deg) for scale in scales)


def clear_area(
    pattern: str, geometry: Geometry, viewing: Viewing, scales: Scales = (1,)
) -> Point | None:
    """The largest area that holds the fixation point and hides no jump, in any order of targets.

    The widest guess at the blind spot that leaves such an area decides. None if none does.
    """
    if not viewing.blind_deg:
        return FULL_AREA
    needed = np.clip(2 * np.abs(viewing.fixation_px) / geometry.size_px, _LEAST_SHARE, FULL_AREA)
    shares = [
        np.arange(most, least - 1e-9, -_STEP).round(2).tolist()
        for most, least in zip(FULL_AREA, needed, strict=True)
    ]
    areas: list[Point] = sorted(product(shares[0], shares[1]), key=lambda a: -a[0] * a[1])
    for blind_deg, area in product(viewing.blind_deg, areas):
        if not hides_a_target(pattern, area, scales, geometry, blind_deg):
            return area
    return None
