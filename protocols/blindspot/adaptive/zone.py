"""How often a stimulus will be seen in a later block, and the safe zone that follows."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....engine.adaptive.incremental import Computation
from ....engine.geometry import Floats, Point, as_point, box_center
from ..plausibility import MOST_EXCESS_SEEN
from .posterior import Posterior, normal_cdf
from .prior import UNITS, radius_at

_Singles = NDArray[np.float32]
_DRAWS = 3000
_DRAWS_A_STEP = 500
_SHARPEST_DEG = 0.1
# No zone is smaller than this, about a probe's size. It is then seen more often than was asked.
LEAST_ZONE_DEG = 0.4
# The eye's wander while it was mapped is not known apart, so no more than the usual is taken off.
_USUAL_WANDER_DEG = 0.15
_Z = np.linspace(-6, 6, 601).astype(float)
_CDF = normal_cdf(_Z)
_RISES = np.diff(_CDF, append=_CDF[-1])


class Errors(NamedTuple):
    """Why a stimulus does not fall where it was aimed: each showing's error, and each block's."""

    fixation_sd_deg: float
    shift_sd_deg: Point


def _showings(
    belief: Posterior, errors: Errors, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """For each showing, the contour's radii, where the blind spot has got to, and its softness."""
    sds_deg, shares, scales = belief.softness.T
    which = rng.choice(len(shares), count, p=shares / shares.sum())
    radii_deg = belief.draw_radii(count, rng, scales[which, None])
    # The softness that was measured includes the fixation error, which must not count twice.
    own_deg = np.sqrt(
        np.maximum(
            sds_deg**2 - min(errors.fixation_sd_deg, _USUAL_WANDER_DEG) ** 2, _SHARPEST_DEG**2
        )
    )
    moves_deg = rng.normal(0, np.hypot(*errors), (count, 2))
    return radii_deg, moves_deg, own_deg[which]


def chance_seen_later(belief: Posterior, edge_deg: Floats, errors: Errors) -> float:
    """A stimulus is as visible as a probe at the part of its edge that lies furthest out."""
    radii_deg, errors_deg, sds_deg = _showings(belief, errors, _DRAWS, np.random.default_rng(3))
    x, y = np.moveaxis(edge_deg - belief.origin_deg - errors_deg[:, None], 2, 0)
    border_deg = np.array(list(map(radius_at, radii_deg, np.arctan2(y, x))))
    return float(np.interp((np.hypot(x, y) - border_deg).max(axis=1) / sds_deg, _Z, _CDF).mean())


class Showings:
    """Many presentations in later blocks, each with a contour, a shift and a softness."""

    def __init__(self, contours_deg: list[_Singles], sds_deg: Floats) -> None:
        self._contours_deg = contours_deg
        self._sds_deg = sds_deg

    @classmethod
    def draw(cls, belief: Posterior, errors: Errors) -> Computation["Showings"]:
        rng, parts, softness = np.random.default_rng(1), [], []
        for _ in range(_DRAWS // _DRAWS_A_STEP):
            radii_deg, errors_deg, sds_deg = _showings(belief, errors, _DRAWS_A_STEP, rng)
            points_deg = UNITS.T[:, None] * radii_deg + errors_deg.T[:, :, None]
            # Parts this small stay in the processor's cache, and need no fresh memory.
            parts += np.split(points_deg.astype(np.float32, order="C"), 2, axis=1)
            softness.append(sds_deg)
            yield
        return cls(parts, np.concatenate(softness))

    def chance_seen(self, size_deg: Point, offset_deg: Point = (0, 0)) -> float:
        """For a filled upright ellipse of that size, so far from the belief's origin."""
        touch, speed = self._touching(*offset_deg, math.log(size_deg[0] / size_deg[1]) / 2)
        return _mean_cdf((math.sqrt(math.prod(size_deg)) / 2 - touch) * speed)

    def largest_radius(self, most_seen: float, x: float, y: float, stretch: float) -> float:
        """The mean radius at which an ellipse is seen that often. See `best_ellipse`."""
        touch, speed = self._touching(x, y, stretch)
        return _largest(
            lambda tried: _mean_cdf((tried - touch) * speed), most_seen, float(touch.max())
        )

    def _touching(self, x: float, y: float, stretch: float) -> tuple[Floats, Floats]:
        """The mean radius at which a growing ellipse meets each contour, and how fast, in SDs."""
        center, ratio = np.array([[x], [y]], np.float32), np.float32(math.exp(2 * stretch))
        met = np.hstack([_met_first(part, center, ratio) for part in self._contours_deg])
        across, up = met - center
        touch = np.sqrt(across * across / ratio + up * up * ratio)
        return touch, touch / np.hypot(across / ratio, up * ratio) / self._sds_deg


def unseen_ellipse(
    belief: Posterior, probability: float, errors: Errors
) -> Computation[tuple[Point, Point]]:
    """Centre and size of the largest upright ellipse that, if filled, goes unseen that often."""
    showings = yield from Showings.draw(belief, errors)
    return (yield from best_ellipse(belief, partial(showings.largest_radius, 1 - probability)))


def safe_zone(
    belief: Posterior, probability: float, errors: Errors
) -> Computation[tuple[Point, Point, float]]:
    """That ellipse, or the least zone if it is smaller, and how often it will be seen.

    If even the least zone is seen too often, the size is 0, and the rate is that of the least.
    """
    center_deg, size_deg = yield from unseen_ellipse(belief, probability, errors)
    if min(size_deg) >= LEAST_ZONE_DEG:
        return center_deg, size_deg, round(1 - probability, 6)
    if min(size_deg) == 0:
        center_deg = box_center(belief.contour_deg)
    size_deg = LEAST_ZONE_DEG, LEAST_ZONE_DEG
    showings = yield from Showings.draw(belief, errors)
    offset_deg = as_point(np.subtract(center_deg, belief.origin_deg))
    seen = showings.chance_seen(size_deg, offset_deg)
    return center_deg, size_deg if seen <= 1 - probability + MOST_EXCESS_SEEN else (0, 0), seen


def _met_first(contours_deg: _Singles, center_deg: _Singles, ratio: np.float32) -> _Singles:
    """The point of each contour that a growing ellipse meets first. Rows are x and y."""
    squares = contours_deg - center_deg[:, None]
    squares *= squares
    squares[0] /= ratio
    squares[1] *= ratio
    squares[0] += squares[1]
    first = squares[0].argmin(axis=1)
    return contours_deg[:, np.arange(len(first)), first]


def _mean_cdf(z: Floats) -> float:
    """The table is evenly spaced, so it needs none of the searching that `np.interp` does."""
    place = ((z - _Z[0]) / (_Z[1] - _Z[0])).clip(0, len(_Z) - 1)
    before = place.astype(int)
    below, rises = _CDF.take(before, mode="clip"), _RISES.take(before, mode="clip")
    return float(below.sum() + (place - before) @ rises) / len(z)


def _largest(chance: Callable[[float], float], most: float, high: float) -> float:
    low = 0.0
    for _ in range(11):
        middle = (low + high) / 2
        low, high = (middle, high) if chance(middle) <= most else (low, middle)
    return low


def best_ellipse(
    belief: Posterior, radius: Callable[[float, float, float], float]
) -> Computation[tuple[Point, Point]]:
    """`radius` is the mean one allowed for a centre and the log of the width over that mean."""
    best = np.array([0, 0, math.log(belief.radii_deg[::36].sum() / belief.radii_deg[18::36].sum())])
    best[2] /= 2
    largest = radius(*best)
    for step in (0.12, 0.12, 0.06, 0.06, 0.03):
        for move in np.diag([step, step, step / 3]):
            for tried in (best + move, best - move):
                yield
                if (found := radius(*tried)) > largest:
                    best, largest = tried, found
                    break
    size_deg = 2 * largest * np.exp([best[2], -best[2]])
    return as_point(belief.origin_deg + best[:2]), as_point(size_deg)
