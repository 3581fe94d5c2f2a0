"""The safe zone of the published method, and how often a stimulus that fills it will be seen.

The paper's zone is half the map's size. What hides a stimulus is a margin in degrees, though, and
half of a small blind spot leaves too little.
"""

from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ...analysis.mapped import outline_of
from ...engine.adaptive.incremental import Computation
from ...engine.frame import Event
from ...engine.geometry import Floats, Point, as_point, ray_lengths
from . import norms
from .adaptive.fitting import Hypothesis, prior_covariance
from .adaptive.posterior import LEAST_RADIUS_DEG, RAY_BASIS, Posterior
from .adaptive.prior import ANGLES, BORDER_SD_DEG, ROUGHNESS_POWER, Prior, relative_size
from .adaptive.zone import LEAST_ZONE_DEG, Errors, Showings
from .clicks import click_sd_px
from .outline import BlindSpot, Zone
from .plan import Plan
from .plausibility import MOST_EXCESS_SEEN
from .settings import AdaptiveTable
from .vertex import aimed_visibility

# A zone that would be seen more often than this is shrunk.
MOST_SEEN = 0.01
# The border's softness (an SD), and how common each is. Ling et al.'s observers have 0.12 to 0.27
# degrees, and Meermeier et al. (2023) imply 0.45.
_SOFTNESS_DEG = {0.2: 0.79, 0.29: 0.16, 0.45: 0.04, 0.6: 0.01}
# The scatter of a person's clicks tells their softness to this SD, in natural logs.
_SCATTER_LOG_SD = 0.28
# The SDs of a map's errors. The shift between blocks holds most of the centre's error already.
_CENTER_SD_DEG = 0.05
_SIZE_SD_DEG = 0.25
_BISECTIONS = 9


class PublishedZone(NamedTuple):
    zone: Zone
    # The proportion of presentations in a later block.
    seen_later: float
    shrunk: bool


def published_zone(
    plan: Plan, spot: BlindSpot, events: Sequence[Event], *, refined: bool
) -> Computation[PublishedZone]:
    """The paper's zone, shrunk if it needs more margin to be seen no more than `MOST_SEEN`.

    A run that began before format 4 keeps the zone that it stored.
    """
    shrink = not events or events[0].get("format", 4) >= 4
    belief = _belief_about(plan, spot, _softness(plan, events), refined=refined)
    table = AdaptiveTable()
    errors = Errors(table.fixation_sd_deg, table.shift_sd_deg)
    showings = yield from Showings.draw(belief, errors)
    map_deg = np.maximum([spot.width_deg, spot.height_deg], 1e-6)
    papers_deg = map_deg / 2 if refined else np.minimum(map_deg / 2, norms.FIXED_SAFE_ZONE_DEG)

    def size_with(margin_deg: float) -> Point:
        return as_point(
            np.minimum(np.maximum(map_deg - 2 * margin_deg, LEAST_ZONE_DEG), papers_deg)
        )

    seen = showings.chance_seen(size_with(0))
    if not shrink or seen <= MOST_SEEN:
        return PublishedZone(_zone(spot, size_with(0)), seen, shrunk=False)
    too_little_deg, enough_deg = 0.0, float(map_deg.max()) / 2
    for _ in range(_BISECTIONS):
        yield
        margin_deg = (too_little_deg + enough_deg) / 2
        if showings.chance_seen(size_with(margin_deg)) <= MOST_SEEN:
            enough_deg = margin_deg
        else:
            too_little_deg = margin_deg
    size_deg = size_with(enough_deg)
    seen = showings.chance_seen(size_deg)
    if seen > MOST_SEEN + MOST_EXCESS_SEEN:
        size_deg = 0, 0
    return PublishedZone(_zone(spot, size_deg), seen, shrunk=True)


def _softness(plan: Plan, events: Sequence[Event]) -> Floats:
    """`Belief.softness`, from how common each softness is and how the clicks scatter."""
    sds_deg, shares = np.transpose(list(_SOFTNESS_DEG.items()))
    if (scatter_px := click_sd_px(events)) is not None:
        scatter_deg = np.clip(scatter_px / plan.px_per_deg_at_blind_spot, sds_deg[0], sds_deg[-1])
        shares *= np.exp(-((np.log(scatter_deg / sds_deg) / _SCATTER_LOG_SD) ** 2) / 2)
    return np.column_stack([sds_deg, shares / shares.sum(), np.ones(len(shares))])


def _belief_about(plan: Plan, spot: BlindSpot, softness: Floats, *, refined: bool) -> Posterior:
    """The map's outline, with the errors that such a map has and a finer shape that is unknown."""
    outline_deg = outline_of(np.array(spot.contour_deg))
    radii_deg = ray_lengths(outline_deg, spot.center_deg, ANGLES)
    if refined:
        # Staircases do not converge on the 50% line.
        rules = plan.settings.staircase
        aim = aimed_visibility(rules.n_up, rules.n_down)
        radii_deg -= NormalDist(0, BORDER_SD_DEG).inv_cdf(aim)
    radii_deg = np.maximum(radii_deg, LEAST_RADIUS_DEG)
    roughness = relative_size(radii_deg) ** ROUGHNESS_POWER
    known = Prior(spot.center_deg, radii_deg, (_CENTER_SD_DEG,) * 2, (_SIZE_SD_DEG,) * 2, roughness)
    count = RAY_BASIS.shape[1]
    factor = np.linalg.cholesky(prior_covariance(known, Hypothesis())[:count, :count]).astype(float)
    return Posterior(spot.center_deg, radii_deg, factor, softness)


def _zone(spot: BlindSpot, size_deg: Point) -> Zone:
    across = size_deg[0] / max(spot.width_deg, 1e-9)
    up = size_deg[1] / max(spot.height_deg, 1e-9)
    return Zone(
        spot.center_px, across * spot.width_px, up * spot.height_px, spot.center_deg, *size_deg
    )
