"""Where each kind of probe goes in an adaptive map. `mapper` decides which kind comes next.

Each function returns None if no probe of its kind can be shown on the screen.
"""

import numpy as np

from ....engine.adaptive.incremental import Computation
from ....engine.geometry import Floats, as_point
from .closure import gaps_in_reaches
from .particles import Particles, resample
from .posterior import Posterior
from .prior import RAY_COUNT, RAY_DIRECTIONS
from .responses import Probe, Responses, Role
from .selection import Showable, binary_entropy, choose_among_best

# The information in a probe of the search is estimated from this many particles.
_COMPARED_PARTICLES = 200

_JITTER_SD_DEG = 0.05
# This proportion of the border probes lies inside the border by so many SDs, and at least so far.
_INWARD_PROPORTION = 0.3
_INWARD_SDS = 1.5
_MIN_INWARD_DEG = 0.5
# A border probe fewer than this many rays from the previous probe has its score cut to a hundredth.
_MIN_RAYS_APART = 6
_TOO_CLOSE_WEIGHT = 0.01

# A catch trial lies at this proportion of the radius, or this far beyond the contour.
_INSIDE_CATCH_RANGE = (0, 0.4)
_OUTSIDE_CATCH_RANGE_DEG = (1.5, 2.5)
# The border is equally well known wherever a seen probe is within this many reaches.
_WELL_CONFIRMED_REACHES = 0.3


def search_probe(
    particles: Particles, showable: Showable, rng: np.random.Generator
) -> Computation[Probe | None]:
    """Return a probe whose response tells most about which particle is right."""
    points_deg = particles.candidate_points(rng, showable)
    if not len(points_deg):
        return None
    which = resample(particles.weights, _COMPARED_PARTICLES, rng)
    yield
    p_seen = particles.probability_seen(points_deg, which)
    # The mutual information between the response and the particle.
    information = binary_entropy(p_seen.mean(axis=1)) - binary_entropy(p_seen).mean(axis=1)
    return Probe(as_point(points_deg[choose_among_best(information, rng)]), "search")


def border_probe(
    posterior: Posterior, responses: Responses, showable: Showable, rng: np.random.Generator
) -> Probe | None:
    """Return a probe on the border that most reduces its variance, away from the previous probe."""
    points_deg = posterior.contour_deg + rng.normal(0, _JITTER_SD_DEG, (RAY_COUNT, 2))
    if rng.random() < _INWARD_PROPORTION:
        # On the border itself, a soft one cannot be told from a sharp one.
        depths_deg = _INWARD_SDS * np.hypot(posterior.radius_sds_deg, posterior.border_sd_deg)
        depths_deg = np.maximum(depths_deg, _MIN_INWARD_DEG)
        points_deg -= np.minimum(depths_deg, posterior.radii_deg)[:, None] * RAY_DIRECTIONS

    x, y = (points_deg - responses.points_deg[-1]).T
    previous_ray = np.hypot(x, y).argmin()
    half_turn = RAY_COUNT // 2
    rays_apart = np.abs((np.arange(RAY_COUNT) - previous_ray + half_turn) % RAY_COUNT - half_turn)
    scores = posterior.variance_reductions()
    scores[rays_apart < _MIN_RAYS_APART] *= _TOO_CLOSE_WEIGHT
    return _best_showable(points_deg, scores, "border", showable, rng)


def inside_catch(
    posterior: Posterior, showable: Showable, rng: np.random.Generator
) -> Probe | None:
    """Return a catch trial deep inside the blind spot, on any ray."""
    radii_deg = posterior.radii_deg * rng.uniform(*_INSIDE_CATCH_RANGE)
    points_deg = posterior.origin_deg + radii_deg[:, None] * RAY_DIRECTIONS
    return _best_showable(points_deg, np.ones(RAY_COUNT), "inside", showable, rng)


def outside_catch(
    posterior: Posterior, responses: Responses, showable: Showable, rng: np.random.Generator
) -> Probe | None:
    """Return a catch trial well outside the blind spot.

    Seeing it also confirms that the border closes, so it goes where that is least sure. Once a
    probe out there has been missed, it goes where the border is known, to be a fair catch trial.
    """
    radii_deg = posterior.radii_deg + rng.uniform(*_OUTSIDE_CATCH_RANGE_DEG)
    points_deg = posterior.origin_deg + radii_deg[:, None] * RAY_DIRECTIONS
    gaps = gaps_in_reaches(posterior, responses)
    missed_outside = any(
        role in ("outside", "beyond") and not seen
        for role, seen in zip(responses.roles, responses.seen, strict=True)
    )
    # A score of 0 would rule a ray out, hence the tiny addition.
    scores = 1 / np.maximum(gaps, _WELL_CONFIRMED_REACHES) if missed_outside else gaps + 1e-6
    return _best_showable(points_deg, scores, "outside", showable, rng)


def _best_showable(
    points_deg: Floats, scores: Floats, role: Role, showable: Showable, rng: np.random.Generator
) -> Probe | None:
    """Return a probe at one of the best-scoring points that can be shown, if there is any."""
    scores = np.where(showable(points_deg), scores, 0)
    if not scores.any():
        return None
    return Probe(as_point(points_deg[choose_among_best(scores, rng)]), role)
