"""What the map and the recheck share in choosing among candidate probes."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ....engine.geometry import Floats

# Takes points in degrees, of shape (n, 2), and tells for each whether a probe can be shown there.
Showable = Callable[[Floats], NDArray[np.bool_]]
# A candidate is nearly as good as the best if its score is within this proportion of the best's.
_NEARLY_BEST = 0.08


def binary_entropy(probabilities: Floats) -> Floats:
    """Return the entropy in nats of a yes/no response, for each probability of "yes"."""
    p = probabilities
    return np.asarray(-p * np.log(p) - (1 - p) * np.log(1 - p))


def choose_among_best(scores: Floats, rng: np.random.Generator) -> int:
    """Return the index of a score that is nearly the highest.

    Chance decides among those, so that the participant cannot foresee the next probe.
    """
    best = scores.max()
    return int(rng.choice(np.flatnonzero(scores >= best - _NEARLY_BEST * abs(best))))
