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


# The centre (x, y) and size (width, height) in Experiment 2 of Ling et al. The sizes and paths of
# their protocols are worked out for this blind spot.
CENTER_DEG = (16.00, -2.05)
CENTER_SD_DEG = (0.52, 1.21)
SIZE_DEG = (6.28, 7.02)
SIZE_SD_DEG = (0.62, 0.77)
# Half of the smallest width and height among their observers.
FIXED_SAFE_ZONE_DEG = (2.70, 2.96)

SOURCES = (
    Source(
        "Ling et al. (2021)",
        people=12,
        x_deg=Spread(CENTER_DEG[0], CENTER_SD_DEG[0]),
        y_deg=Spread(CENTER_DEG[1], CENTER_SD_DEG[1]),
        width_deg=Spread(SIZE_DEG[0], SIZE_SD_DEG[0]),
        height_deg=Spread(SIZE_DEG[1], SIZE_SD_DEG[1]),
    ),
    Source(
        "Chan et al.",
        people=20,
        x_deg=Spread(15.06, 1.04),
        y_deg=Spread(-1.61, 0.95),
        width_deg=Spread(4.68, 1.16),
        height_deg=Spread(5.24, 1.26),
    ),
    Source(
        "Ehinger et al. (2017)",
        people=127,
        x_deg=Spread(15.63, 0.89),
        y_deg=Spread(-1.56, 0.81),
        # A circle was fitted into the blind spot, so its width is a lower bound.
        width_deg=Spread(4.71, 0.91),
    ),
    Source("Rohrschneider (2004)", people=104, x_deg=Spread(15.5, 1.1), y_deg=Spread(-1.5, 0.9)),
    Source(
        "Wang et al. (2017)", people=11_449, x_deg=Spread(14.33, 1.37), y_deg=Spread(-2.06, 1.27)
    ),
)
# The correlation of width and height in the 40 eyes of Chan et al.
SIZE_CORRELATION = 0.78
# Both Ling et al. and Chan et al. found this.
HEIGHT_OVER_WIDTH = 1.12
# No simulated eye is drawn with a narrower or lower blind spot.
SMALLEST_DEG = 2.3
# The SD of the difference between a person's eyes, midway between Ehinger et al. and the others.
BETWEEN_EYES_X_SD_DEG = 0.85
BETWEEN_EYES_SIZE_SD_DEG = 0.7


def _pooled(spreads: Sequence[Spread | None]) -> Spread:
    """Return the mean and SD of the studies together, leaving out those that are None.

    Each study counts once, since a lab's method moves the result more than chance does.
    """
    reported = [spread for spread in spreads if spread is not None]
    means = [spread.mean for spread in reported]
    variance_within = fmean(spread.sd**2 for spread in reported)
    variance_between = pvariance(means)
    return Spread(fmean(means), math.sqrt(variance_within + variance_between))


# The norms: the centre and the size over all studies.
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


def enclosing_ellipse_deg(side: int, spread_sd: float) -> tuple[Point, Point]:
    """Return the centre and size of an ellipse that holds blind spots up to so many SDs out.

    `side` is 1 for a right eye and -1 for a left one. The figures are those of Ling et al., whose
    blind spots are the largest and lie furthest out.
    """
    # A border varies with the centre, and with half of the size.
    side_border_sd_deg = math.hypot(CENTER_SD_DEG[0], SIZE_SD_DEG[0] / 2)
    top_border_sd_deg = math.hypot(CENTER_SD_DEG[1], SIZE_SD_DEG[1] / 2)
    width_deg = SIZE_DEG[0] + 2 * spread_sd * side_border_sd_deg
    height_deg = SIZE_DEG[1] + 2 * spread_sd * top_border_sd_deg
    return (side * CENTER_DEG[0], CENTER_DEG[1]), (width_deg, height_deg)
