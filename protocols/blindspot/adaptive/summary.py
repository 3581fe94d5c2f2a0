"""What follows from a belief: measures with intervals, the safe zone, and what is hidden."""

import math

import numpy as np

# np.quantile would load it at its first call, which would cost a frame.
import numpy.ma

from ....engine.adaptive.incremental import Computation
from ....engine.frame import Result
from ....engine.geometry import Floats, Point
from .posterior import Posterior
from .prior import RAYS, UNITS, radius_at
from .zone import best_ellipse

MEASURES = ("center_x_deg", "center_y_deg", "width_deg", "height_deg", "area_deg2", "tilt_deg")
_DRAWS = 4000
_DRAWS_A_STEP = 500


def measures(origin_deg: Point, radii_deg: Floats) -> Floats:
    """`MEASURES` of contours, one a row. Tilt is of the long axis, clockwise from upright."""
    x, y = radii_deg * UNITS[:, 0], radii_deg * UNITS[:, 1]
    squares = radii_deg * radii_deg
    area = squares.sum(axis=1) / 2
    mean_x, mean_y = ((squares * part).sum(axis=1) / 3 / area for part in (x, y))
    xx, yy, xy = ((squares * part).sum(axis=1) / 4 / area for part in (x * x, y * y, x * y))
    tilt = np.arctan2(2 * (xy - mean_x * mean_y), yy - mean_y**2 - xx + mean_x**2) / 2
    (left, right), (low, high) = ((part.min(axis=1), part.max(axis=1)) for part in (x, y))
    center = origin_deg[0] + (left + right) / 2, origin_deg[1] + (low + high) / 2
    return np.column_stack(
        [*center, right - left, high - low, area * math.tau / RAYS, np.degrees(tilt)]
    )


def estimates(belief: Posterior, extent_sd_deg: float = 0) -> Computation[dict[str, Result]]:
    """The median and the central 95% of each measure.

    Width and height rest on the outermost points, which may be finer than the model resolves. With
    `extent_sd_deg` they get a further error: that SD, or the border's softness if it is larger.
    """
    rng, parts = np.random.default_rng(0), []
    for _ in range(_DRAWS // _DRAWS_A_STEP):
        parts.append(measures(belief.origin_deg, belief.draw_radii(_DRAWS_A_STEP, rng)))
        yield
    drawn = np.vstack(parts)
    if extent_sd_deg:
        softness_deg, shares, _ = belief.softness.T
        sds_deg = rng.choice(softness_deg, len(drawn), p=shares / shares.sum())
        drawn[:, 2:4] += rng.normal(0, np.maximum(sds_deg, extent_sd_deg), (2, len(drawn))).T
    # An axis is the same after half a turn.
    usual_deg = math.degrees(np.angle(np.exp(2j * np.radians(drawn[:, -1])).mean())) / 2
    drawn[:, -1] = usual_deg + (drawn[:, -1] - usual_deg + 90) % 180 - 90
    found = {}
    for name, values in zip(MEASURES, drawn.T, strict=True):
        yield
        low, median, high = np.quantile(values, [0.025, 0.5, 0.975]).tolist()
        found[name] = {"value": median, "interval": (low, high)}
    return found


def spread_of(table: Floats) -> Result:
    """The same from rows of a value and its probability, each standing for the values around it."""
    shares = table[:, 1] / table[:, 1].sum()
    logs = np.interp([0.025, 0.5, 0.975], np.cumsum(shares) - shares / 2, np.log(table[:, 0]))
    low, median, high = np.exp(logs).tolist()
    return {"value": median, "interval": (low, high)}


def inside_ellipse(
    belief: Posterior, probability: float, fixation_sd_deg: float
) -> Computation[tuple[Point, Point]]:
    """The largest upright ellipse that is wholly inside that often: the zone of format 2."""
    rng, parts = np.random.default_rng(1), []
    for _ in range(_DRAWS // _DRAWS_A_STEP):
        radii_deg = belief.draw_radii(_DRAWS_A_STEP, rng)
        errors_deg = rng.normal(0, fixation_sd_deg, (2, 1, _DRAWS_A_STEP))
        parts.append((UNITS.T[:, :, None] * radii_deg.T + errors_deg).astype(np.float32))
        yield
    xs, ys = np.concatenate(parts, axis=2)
    # The draws' own luck must not count in the ellipse's favour.
    expected = (1 - probability) * _DRAWS
    rank = max(0, int(expected - math.sqrt(expected)))

    def radius(x: float, y: float, stretch: float) -> float:
        across, up = xs - np.float32(x), ys - np.float32(y)
        ratio = np.float32(math.exp(2 * stretch))
        nearest = (across * across / ratio + up * up * ratio).min(axis=0)
        return math.sqrt(np.partition(nearest, rank)[rank])

    return (yield from best_ellipse(belief, radius))


def chance_hidden(belief: Posterior, edge_deg: Floats, fixation_sd_deg: float) -> float:
    """That every point of a stimulus's edge lies inside the contour."""
    rng = np.random.default_rng(2)
    hidden = 0
    for radii_deg in belief.draw_radii(_DRAWS, rng):
        x, y = (edge_deg - belief.origin_deg - rng.normal(0, fixation_sd_deg, 2)).T
        hidden += bool((np.hypot(x, y) <= radius_at(radii_deg, np.arctan2(y, x))).all())
    return hidden / _DRAWS
