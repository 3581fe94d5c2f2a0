"""Whether the border was found all the way round, and the probes that find out.

The model always draws a closed contour. Only a probe that was seen confirms that the blind area
ends there, so each stretch of the contour needs one. A probe that is missed beyond the contour is
shown again at the same place, as in perimetry, to tell a lapse from a blind area that goes on.
"""

import numpy as np
from numpy.typing import NDArray

from ....engine.geometry import Floats, Point, as_point
from .posterior import Posterior
from .prior import RAY_ANGLES, RAY_DIRECTIONS, radius_at
from .responses import Responses
from .selection import Showable

# A seen probe confirms the border for this far to each side of it: its reach. In a large map, the
# reach is a proportion of the mean radius instead.
_MIN_REACH_DEG = 0.85
_REACH_PER_RADIUS = 0.23
# To confirm anything, it must lie between these distances outside the contour.
_CONFIRMING_RANGE_DEG = (-0.6, 2.8)
# A probe should be seen if it is this far outside the contour, and this many border SDs further.
_CLEARANCE_DEG = 0.7
_CLEARANCE_SDS = 1.5
# The distance to the nearest confirming probe, when there is none.
_MAX_GAP_DEG = 30
# A gap of over one reach gets a probe, but only one of this many is reported as open, since the
# last responses may have moved the contour after its check.
_OPEN_GAP_REACHES = 1.75


def place_to_retest(posterior: Posterior, responses: Responses) -> Point | None:
    """Return a place beyond the contour whose misses may still be lapses, or None."""
    for miss in responses.unexplained_misses():
        if miss.is_blind:
            continue
        beyond_deg = _beyond_deg(posterior, np.array([miss.point_deg]))[0]
        # The search misses many probes that lie inside the blind spot, and those need no retest.
        if miss.first_role != "search" or beyond_deg > _clearance_deg(posterior):
            return miss.point_deg
    return None


def place_to_confirm(
    posterior: Posterior, responses: Responses, showable: Showable
) -> Point | None:
    """Return a place just beyond the longest unconfirmed stretch of the border, or None."""
    points_deg = _points_just_beyond(posterior)
    gaps = np.where(showable(points_deg), gaps_in_reaches(posterior, responses), 0)
    return as_point(points_deg[gaps.argmax()]) if gaps.max() > 1 else None


def open_places_deg(posterior: Posterior, responses: Responses, showable: Showable) -> list[Point]:
    """Return the places at which the border was not found: none if the contour is closed."""
    if blind_deg := blind_places_outside(posterior, responses):
        return blind_deg
    on_screen = showable(_points_just_beyond(posterior))
    unconfirmed = gaps_in_reaches(posterior, responses) > _OPEN_GAP_REACHES
    is_open: NDArray[np.bool_] = on_screen & unconfirmed
    return [as_point(point_deg) for point_deg in posterior.contour_deg[is_open]]


def gaps_in_reaches(posterior: Posterior, responses: Responses) -> Floats:
    """Return, for each ray, how far along the contour the nearest seen probe is.

    The unit is a probe's reach, so the border is unconfirmed wherever the result is over 1.
    """
    seen_deg = responses.points_where(seen=True)
    beyond_deg = _beyond_deg(posterior, seen_deg)
    nearest_deg, furthest_deg = _CONFIRMING_RANGE_DEG
    confirms = (nearest_deg < beyond_deg) & (beyond_deg < furthest_deg)
    x, y = (seen_deg - posterior.origin_deg).T
    angles = np.arctan2(y, x)[confirms]

    # As complex numbers: the contour's points on those probes' rays, and on its own rays.
    confirmed = radius_at(posterior.radii_deg, angles) * np.exp(1j * angles)
    contour = posterior.radii_deg * np.exp(1j * RAY_ANGLES)
    gaps_deg = np.abs(contour[:, None] - confirmed).min(axis=1, initial=_MAX_GAP_DEG)
    reach_deg = max(_MIN_REACH_DEG, _REACH_PER_RADIUS * posterior.radii_deg.mean())
    return np.asarray(gaps_deg / reach_deg)


def blind_places_outside(posterior: Posterior, responses: Responses) -> list[Point]:
    """Return the places that proved to be blind, and that the contour does not enclose."""
    places_deg = np.reshape(responses.blind_places_deg(), (-1, 2))
    outside = _beyond_deg(posterior, places_deg) > 0
    return [as_point(place_deg) for place_deg in places_deg[outside]]


def _clearance_deg(posterior: Posterior) -> float:
    """Return how far outside the contour a probe must lie for this observer to surely see it."""
    return _CLEARANCE_DEG + _CLEARANCE_SDS * posterior.border_sd_deg


def _points_just_beyond(posterior: Posterior) -> Floats:
    """Return the nearest point on each ray that should surely be seen, of shape (rays, 2)."""
    return np.asarray(posterior.contour_deg + _clearance_deg(posterior) * RAY_DIRECTIONS)


def _beyond_deg(posterior: Posterior, points_deg: Floats) -> Floats:
    """Return how far outside the contour each point lies, along its ray. Inside is negative."""
    x, y = (points_deg - posterior.origin_deg).T
    return np.asarray(np.hypot(x, y) - radius_at(posterior.radii_deg, np.arctan2(y, x)))
