"""The search for the largest upright ellipse that a rule allows inside a contour.

An ellipse is described by its centre, its mean radius r (the geometric mean of its semi-axes) and
its stretch s. Its semi-axes are then r * exp(s) across and r * exp(-s) up.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....engine.adaptive.incremental import Computation
from ....engine.geometry import Point, as_point
from .posterior import Posterior
from .prior import RAY_COUNT

# Takes a centre's x and y in degrees from the posterior's origin, and a stretch. Returns the
# largest mean radius, in degrees, that is allowed for such an ellipse.
RadiusRule = Callable[[float, float, float], float]
# How far the centre moves in each round of the search. The stretch moves by a third of that.
_SEARCH_STEPS_DEG = (0.12, 0.12, 0.06, 0.06, 0.03)


class Ellipse(NamedTuple):
    """An upright ellipse: its centre, and its full width and height."""

    center_deg: Point
    size_deg: Point


def stretch_of(width: float, height: float) -> float:
    """Return the stretch of an ellipse of that width and height."""
    return math.log(width / height) / 2


def largest_ellipse(posterior: Posterior, allowed_radius: RadiusRule) -> Computation[Ellipse]:
    """Return the largest ellipse that the rule allows, by a search along one parameter at a time.

    The search starts at the posterior's origin, with the proportions of its contour.
    """
    half_turn, quarter_turn = RAY_COUNT // 2, RAY_COUNT // 4
    width_deg = posterior.radii_deg[::half_turn].sum()
    height_deg = posterior.radii_deg[quarter_turn::half_turn].sum()
    # The parameters are x, y and stretch.
    best = np.array([0, 0, stretch_of(width_deg, height_deg)])
    best_radius_deg = allowed_radius(*best)
    for step in _SEARCH_STEPS_DEG:
        for move in np.diag([step, step, step / 3]):
            for candidate in (best + move, best - move):
                yield
                radius_deg = allowed_radius(*candidate)
                if radius_deg > best_radius_deg:
                    best = candidate
                    best_radius_deg = radius_deg
                    break
    offset_deg = best[:2]
    stretch = best[2]
    size_deg = 2 * best_radius_deg * np.exp([stretch, -stretch])
    return Ellipse(as_point(posterior.origin_deg + offset_deg), as_point(size_deg))
