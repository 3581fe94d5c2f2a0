"""Where healthy blind spots lie and how large they are, for a right eye, in degrees.

Sources: Ling, Silson and McIntosh (2021), doi:10.1371/journal.pone.0254195; the data of Chan et
al., github.com/chanyca/blindspot-multisensory; the data of Ehinger et al. (2017),
doi:10.7554/eLife.21761; Rohrschneider (2004), doi:10.1167/iovs.03-1157; and Wang et al. (2017),
doi:10.1038/s41598-017-06580-7.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, pvariance
from typing import NamedTuple

from ...engine.geometry import Point


class Spread(NamedTuple):
    """A mean and an SD over eyes."""

    mean: float
    sd: float


@dataclass(frozen=True)
class Source:
    """What one study found. A measure that it did not give is None."""

    name: str
    people: int
    x_deg: Spread
    y_deg: Spread
    width_deg: Spread | None = None
    height_deg: Spread | None = None


# Experiment 2 of Ling et al. Their protocols' sizes and paths are worked out for this blind spot.
CENTER_DEG = (16.00, -2.05)
CENTER_SD_DEG = (0.52, 1.21)
SIZE_DEG = (6.28, 7.02)
SIZE_SD_DEG = (0.62, 0.77)
# Half of the smallest width and height among their observers.
FIXED_SAFE_ZONE_DEG = (2.70, 2.96)

SOURCES = (
    Source(
        "Ling et al. (2021)", 12, *map(Spread, CENTER_DEG + SIZE_DEG, CENTER_SD_DEG + SIZE_SD_DEG)
    ),
    Source(
        "Chan et al.",
        20,
        Spread(15.06, 1.04),
        Spread(-1.61, 0.95),
        Spread(4.68, 1.16),
        Spread(5.24, 1.26),
    ),
    # A circle was fitted into the blind spot, so its width is a lower bound.
    Source(
        "Ehinger et al. (2017)", 127, Spread(15.63, 0.89), Spread(-1.56, 0.81), Spread(4.71, 0.91)
    ),
    Source("Rohrschneider (2004)", 104, Spread(15.5, 1.1), Spread(-1.5, 0.9)),
    Source("Wang et al. (2017)", 11_449, Spread(14.33, 1.37), Spread(-2.06, 1.27)),
)
# In the 40 eyes of Chan et al.
SIZE_CORRELATION = 0.78
# Both Ling et al. and Chan et al. found this.
HEIGHT_OVER_WIDTH = 1.12
SMALLEST_DEG = 2.3
# The SD of the difference between a person's eyes, midway between Ehinger et al. and the others.
BETWEEN_EYES_X_SD_DEG = 0.85
BETWEEN_EYES_SIZE_SD_DEG = 0.7


def _pooled(spreads: Sequence[Spread | None]) -> Spread:
    """Each study counts once, since a lab's method moves the result more than chance does."""
    means = [spread.mean for spread in spreads if spread]
    within = fmean(spread.sd**2 for spread in spreads if spread)
    return Spread(fmean(means), math.sqrt(within + pvariance(means)))


X_DEG = _pooled([source.x_deg for source in SOURCES])
Y_DEG = _pooled([source.y_deg for source in SOURCES])
WIDTH_DEG = _pooled([source.width_deg for source in SOURCES])
HEIGHT_DEG = Spread(HEIGHT_OVER_WIDTH * WIDTH_DEG.mean, HEIGHT_OVER_WIDTH * WIDTH_DEG.sd)

# What a healthy eye may measure, with room for a map's error. The distance is kept to about
# three SDs, since a wrong viewing distance shows there first.
USUAL_RANGES_DEG = {
    "distance from fixation": (11.8, 19.2),
    "elevation": (-6.0, 2.5),
    "width": (1.6, 9.7),
    "height": (1.6, 10.8),
}


def reach_deg(side: int, spread_sd: float) -> tuple[Point, Point]:
    """Centre and size of the ellipse that holds blind spots whose border is that many SDs out.

    It is that of Ling et al., whose blind spots are the largest and lie furthest out.
    """
    width, height = (
        size + 2 * spread_sd * math.hypot(center_sd, size_sd / 2)
        for size, center_sd, size_sd in zip(SIZE_DEG, CENTER_SD_DEG, SIZE_SD_DEG, strict=True)
    )
    return (side * CENTER_DEG[0], CENTER_DEG[1]), (width, height)
