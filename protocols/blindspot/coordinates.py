"""How far the reported degrees are from the eye's own, when fixation is raised or lowered.

Reported degrees are azimuth and elevation as seen facing the screen centre, less those of the
fixation point. An eye that has turned to the fixation point has other axes.
"""

import math

import numpy as np

from ...engine.geometry import Point
from ...engine.viewpoint import Viewpoint
from . import norms
from .plan import Plan

# A smaller difference is not worth a caution.
_NOTABLE_DEG = 0.1


def in_eye_deg(view: Viewpoint, point_deg: Point) -> Point:
    """Return a point's azimuth and elevation in the frame of an eye turned by Listing's law."""
    x, y, z = view.to_eye(view.to_px(np.array(point_deg)))
    return math.degrees(math.atan2(x, z)), math.degrees(math.asin(y))


def coordinate_cautions(plan: Plan) -> list[str]:
    """Return a caution if the two kinds of degrees differ notably at a typical blind spot.

    This needs the plan alone, so that `check` and the analysis say the same and a run has it once.
    """
    reported_deg, _ = norms.enclosing_ellipse_deg(plan.side, spread_sd=0)
    eye_deg = in_eye_deg(Viewpoint(plan.geometry, plan.fixation_px), reported_deg)
    difference_deg = math.dist(reported_deg, eye_deg)
    if difference_deg <= _NOTABLE_DEG:
        return []
    elevation_deg = float(plan.geometry.to_deg(plan.fixation_px, (0, 0))[1])
    above_or_below = "above" if elevation_deg > 0 else "below"
    return [
        f"The fixation point is {abs(elevation_deg):.1f} deg {above_or_below} the screen centre, "
        f"so the reported degrees differ from the eye's own by {difference_deg:.2f} deg at a "
        f"typical blind spot: ({reported_deg[0]:.2f}, {reported_deg[1]:.2f}) is "
        f"({eye_deg[0]:.2f}, {eye_deg[1]:.2f}) by Listing's law. Pixels are not affected. To "
        "compare degrees with norms or other rigs, put fixation level with the screen centre."
    ]
