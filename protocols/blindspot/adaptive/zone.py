"""How often a stimulus will be seen in a later block, and the safe zone that follows."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....engine.geometry import Floats, Point, as_point
from ....engine.steps import Steps
from .belief import Belief, normal_cdf
from .start import UNITS, radius_at

_Singles = NDArray[np.float32]
_DRAWS = 3000
_DRAWS_A_STEP = 500
_SHARPEST_DEG = 0.1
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
    belief: Belief, errors: Errors, count: int, rng: np.random.Generator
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


def chance_seen_later(belief: Belief, edge_deg: Floats, errors: Errors) -> float:
    """A stimulus is as visible as a probe at the part of its edge that lies furthest out."""
    radii_deg, errors_deg, sds_deg = _showings(belief, errors, _DRAWS, np.random.default_rng(3))
    x, y = np.moveaxis(edge_deg - belief.origin_deg - errors_deg[:, None], 2, 0)
    border_deg = np.array(list(map(radius_at, radii_deg, np.arctan2(y, x))))
    return float(np.interp((np.hypot(x, y) - border_deg).max(axis=1) / sds_deg, _Z, _CDF).mean())


def unseen_ellipse(
    belief: Belief, probability: float, errors: Errors
) -> Steps[tuple[Point, Point]]:
    """Centre and size of the largest upright ellipse that, if filled, goes unseen that often."""
    rng, parts, softness = np.random.default_rng(1), [], []
    for _ in range(_DRAWS // _DRAWS_A_STEP):
        radii_deg, errors_deg, sds_deg = _showings(belief, errors, _DRAWS_A_STEP, rng)
        points_deg = UNITS.T[:, None] * radii_deg + errors_deg.T[:, :, None]
        # Parts this small stay in the processor's cache, and need no fresh memory.
        parts += np.split(points_deg.astype(np.float32, order="C"), 2, axis=1)
        softness.append(sds_deg)
        yield
    sds_deg = np.concatenate(softness)

    def radius(x: float, y: float, stretch: float) -> float:
        center, ratio = np.array([[x], [y]], np.float32), np.float32(math.exp(2 * stretch))
        across, up = np.hstack([_met_first(part, center, ratio) for part in parts]) - center
        touch = np.sqrt(across * across / ratio + up * up * ratio)
        # How fast the ellipse nears each of those points.
        speed = touch / np.hypot(across / ratio, up * ratio) / sds_deg
        return _largest(
            lambda tried: _mean_cdf((tried - touch) * speed),
            1 - probability,
            float(touch.max()),
        )

    return (yield from best_ellipse(belief, radius))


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
    belief: Belief, radius: Callable[[float, float, float], float]
) -> Steps[tuple[Point, Point]]:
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
