"""The safe zone of the published method, and how often a stimulus that fills it will be seen.

The zone of Ling et al. (2021) is half the map's size. What hides a stimulus is a margin in degrees,
though, and half of a small blind spot leaves too little.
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
from .adaptive.posterior import MIN_RADIUS_DEG, RAY_BASIS, Posterior
from .adaptive.prior import BORDER_SD_DEG, RAY_ANGLES, ROUGHNESS_POWER, Prior, relative_size
from .adaptive.zone import MIN_ZONE_DEG, LaterPresentations, PositionErrors
from .clicks import click_sd_px
from .outline import BlindSpot, Zone
from .plan import Plan
from .plausibility import MAX_EXCESS_SEEN
from .settings import AdaptiveTable
from .vertex import convergence_point

# A zone that would be seen more often than this is shrunk.
MAX_PROPORTION_SEEN = 0.01
# Runs of earlier formats stored the paper's zone as it was.
_FIRST_FORMAT_THAT_SHRINKS = 4
# The prior probability of each softness of the border, which is the SD of its psychometric function
# in degrees. Ling et al.'s observers have 0.12 to 0.27, and Meermeier et al. (2023) imply 0.45.
_SOFTNESS_PRIOR = {0.2: 0.79, 0.29: 0.16, 0.45: 0.04, 0.6: 0.01}
# The scatter of a person's clicks tells their softness to this SD, in natural logs.
_SCATTER_LOG_SD = 0.28
# The SDs of a map's errors, across and up. The shift between blocks holds most of the centre's
# error already.
_CENTER_SD_DEG = (0.05, 0.05)
_SIZE_SD_DEG = (0.25, 0.25)
_BISECTIONS = 9


class PublishedZone(NamedTuple):
    """A safe zone, which has no width or height if none is safe enough."""

    zone: Zone
    # The proportion of presentations in a later block on which a stimulus that fills it is seen.
    seen_later: float
    # Whether the paper's zone had too little margin.
    shrunk: bool


def published_zone(
    plan: Plan, spot: BlindSpot, events: Sequence[Event], *, refined: bool
) -> Computation[PublishedZone]:
    """Compute the paper's safe zone, shrunk if it would be seen over `MAX_PROPORTION_SEEN`.

    `refined` says that every staircase finished. `events` gives the run's format and its clicks.
    A run that began before format 4 keeps the zone that it stored.
    """
    posterior = _posterior_of_map(plan, spot, _softness_posterior(plan, events), refined=refined)
    defaults = AdaptiveTable()
    errors = PositionErrors(defaults.fixation_sd_deg, defaults.shift_sd_deg)
    presentations = yield from LaterPresentations.draw(posterior, errors)

    map_size_deg = np.maximum([spot.width_deg, spot.height_deg], 1e-6)
    paper_size_deg = map_size_deg / 2
    if not refined:
        paper_size_deg = np.minimum(paper_size_deg, norms.FIXED_SAFE_ZONE_DEG)

    def size_with_margin(margin_deg: float) -> Point:
        """Return the size that leaves this margin inside the map, but at most the paper's size."""
        size_deg = np.maximum(map_size_deg - 2 * margin_deg, MIN_ZONE_DEG)
        return as_point(np.minimum(size_deg, paper_size_deg))

    size_deg = size_with_margin(0)
    seen_later = presentations.chance_seen(size_deg)
    if _keeps_stored_zone(events) or seen_later <= MAX_PROPORTION_SEEN:
        return PublishedZone(_zone_at_center(spot, size_deg), seen_later, shrunk=False)

    # Find the least margin that is enough, by bisection.
    too_little_deg = 0.0
    enough_deg = float(map_size_deg.max()) / 2
    for _ in range(_BISECTIONS):
        yield
        margin_deg = (too_little_deg + enough_deg) / 2
        if presentations.chance_seen(size_with_margin(margin_deg)) <= MAX_PROPORTION_SEEN:
            enough_deg = margin_deg
        else:
            too_little_deg = margin_deg
    size_deg = size_with_margin(enough_deg)
    seen_later = presentations.chance_seen(size_deg)
    if seen_later > MAX_PROPORTION_SEEN + MAX_EXCESS_SEEN:
        size_deg = (0, 0)
    return PublishedZone(_zone_at_center(spot, size_deg), seen_later, shrunk=True)


def _keeps_stored_zone(events: Sequence[Event]) -> bool:
    """Return whether the journal's first record names a format from before zones were shrunk."""
    if not events or "format" not in events[0]:
        return False
    run_format: int = events[0]["format"]
    return run_format < _FIRST_FORMAT_THAT_SHRINKS


def _softness_posterior(plan: Plan, events: Sequence[Event]) -> Floats:
    """Return the probability of each softness of the border, given how the clicks scatter.

    The array is a `Posterior.softness`, of shape (softnesses, 3). Its columns are the SD in
    degrees, its probability, and a factor on the contour's uncertainty, which here is 1.
    """
    sds_deg, probabilities = np.transpose(list(_SOFTNESS_PRIOR.items()))
    scatter_px = click_sd_px(events)
    if scatter_px is not None:
        scatter_deg = np.clip(scatter_px / plan.px_per_deg_at_blind_spot, sds_deg[0], sds_deg[-1])
        z_scores = np.log(scatter_deg / sds_deg) / _SCATTER_LOG_SD
        probabilities *= np.exp(-(z_scores**2) / 2)
    return np.column_stack([sds_deg, probabilities / probabilities.sum(), np.ones(len(sds_deg))])


def _posterior_of_map(plan: Plan, spot: BlindSpot, softness: Floats, *, refined: bool) -> Posterior:
    """Express a map of the published method as a posterior of the adaptive model.

    Its mean is the map's outline. Its spread holds the errors that such a map has in centre and
    size, and a finer shape that is unknown.
    """
    outline_deg = outline_of(np.array(spot.contour_deg))
    radii_deg = ray_lengths(outline_deg, spot.center_deg, RAY_ANGLES)
    if refined:
        # Staircases do not converge on the 50% line, so move the outline to it.
        staircase = plan.settings.staircase
        proportion_seen = convergence_point(staircase.n_up, staircase.n_down)
        radii_deg -= NormalDist(0, BORDER_SD_DEG).inv_cdf(proportion_seen)
    radii_deg = np.maximum(radii_deg, MIN_RADIUS_DEG)
    roughness = relative_size(radii_deg) ** ROUGHNESS_POWER
    prior = Prior(spot.center_deg, radii_deg, _CENTER_SD_DEG, _SIZE_SD_DEG, roughness)
    # The coefficients of the contour's Fourier series come first in the covariance.
    coefficients = RAY_BASIS.shape[1]
    covariance = prior_covariance(prior, Hypothesis())[:coefficients, :coefficients]
    cholesky_factor = np.linalg.cholesky(covariance).astype(float)
    return Posterior(spot.center_deg, radii_deg, cholesky_factor, softness)


def _zone_at_center(spot: BlindSpot, size_deg: Point) -> Zone:
    """Return a zone of that size at the blind spot's centre, with pixels in the same proportion."""
    width_deg, height_deg = size_deg
    width_proportion = width_deg / max(spot.width_deg, 1e-9)
    height_proportion = height_deg / max(spot.height_deg, 1e-9)
    return Zone(
        center_px=spot.center_px,
        width_px=width_proportion * spot.width_px,
        height_px=height_proportion * spot.height_px,
        center_deg=spot.center_deg,
        width_deg=width_deg,
        height_deg=height_deg,
    )
