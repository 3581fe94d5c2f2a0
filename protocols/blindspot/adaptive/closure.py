"""Whether the border was found all the way round, and the probes that find out.

The model always draws a closed contour. Only a probe that was seen shows that the blind area ends
there, so each stretch needs one. A probe that is missed beyond the contour is shown again at the
same place, as in perimetry, to tell a lapse from a blind area that goes on.
"""

import numpy as np
from numpy.typing import NDArray

from ....engine.geometry import Floats, Point, as_point
from .answers import BLIND_AFTER_MISSES, Answers
from .particles import Showable
from .posterior import Posterior
from .prior import ANGLES, UNITS, radius_at

# A seen probe vouches for the border this far to each side of it, and further in a large map.
_REACH_DEG = 0.85
_REACH_SHARE = 0.23
# It must lie between these distances from the contour.
_VOUCHING_DEG = (-0.6, 2.8)
# A probe this far out, and this many SDs of the border further, should be seen.
_CLEAR_DEG = 0.7
_CLEAR_SDS = 1.5
_FARTHEST_DEG = 30


def retest_deg(belief: Posterior, answers: Answers) -> Point | None:
    """A place beyond the contour whose miss may have been a lapse or not. None if there is none."""
    for miss in answers.unexplained_misses():
        clear = _beyond_deg(belief, np.array([miss.point_deg]))[0] > _clear_deg(belief)
        # The search misses many probes, which lie inside the blind spot.
        if miss.probes < BLIND_AFTER_MISSES and (clear or miss.role != "search"):
            return miss.point_deg
    return None


def unchecked_deg(belief: Posterior, answers: Answers, showable: Showable) -> Point | None:
    """A place just beyond the longest stretch of the border that no seen probe vouches for."""
    points_deg = belief.contour_deg + _clear_deg(belief) * UNITS
    gaps = gaps_in_reaches(belief, answers) * showable(points_deg)
    return as_point(points_deg[gaps.argmax()]) if gaps.max() > 1 else None


def open_places_deg(belief: Posterior, answers: Answers, showable: Showable) -> list[Point]:
    """The places at which the border was not found. Empty if the contour is closed."""
    if blind_deg := blind_outside_deg(belief, answers):
        return blind_deg
    on_screen = showable(belief.contour_deg + _clear_deg(belief) * UNITS)
    # This is more lenient, as the last answers may have moved the contour after its check.
    unfound: NDArray[np.bool_] = on_screen & (gaps_in_reaches(belief, answers) > 1.75)
    return list(map(as_point, belief.contour_deg[unfound]))


def gaps_in_reaches(belief: Posterior, answers: Answers) -> Floats:
    """For each ray, how far along the contour the nearest seen probe is. Over 1 is too far."""
    seen_deg = np.reshape(answers.points_deg, (-1, 2))[np.array(answers.seen, dtype=bool)]
    beyond_deg = _beyond_deg(belief, seen_deg)
    x, y = (seen_deg - belief.origin_deg).T
    vouching = (_VOUCHING_DEG[0] < beyond_deg) & (beyond_deg < _VOUCHING_DEG[1])
    angles = np.arctan2(y, x)[vouching]
    feet = radius_at(belief.radii_deg, angles) * np.exp(1j * angles)
    contour = belief.radii_deg * np.exp(1j * ANGLES)
    nearest_deg = np.abs(contour[:, None] - feet).min(axis=1, initial=_FARTHEST_DEG)
    return np.asarray(nearest_deg / max(_REACH_DEG, _REACH_SHARE * belief.radii_deg.mean()))


def blind_places_deg(answers: Answers) -> list[Point]:
    """The places that should have been seen, and proved to be blind."""
    misses = answers.unexplained_misses()
    return [miss.point_deg for miss in misses if miss.probes >= BLIND_AFTER_MISSES]


def blind_outside_deg(belief: Posterior, answers: Answers) -> list[Point]:
    """Those that the contour has not come to enclose."""
    places_deg = np.reshape(blind_places_deg(answers), (-1, 2))
    return list(map(as_point, places_deg[_beyond_deg(belief, places_deg) > 0]))


def _clear_deg(belief: Posterior) -> float:
    return _CLEAR_DEG + _CLEAR_SDS * belief.border_sd_deg


def _beyond_deg(belief: Posterior, points_deg: Floats) -> Floats:
    """How far outside the contour each point lies, along its ray."""
    x, y = (points_deg - belief.origin_deg).T
    return np.asarray(np.hypot(x, y) - radius_at(belief.radii_deg, np.arctan2(y, x)))
