"""How far our degrees are from the eye's own, when fixation is raised or lowered."""

import math

import numpy as np

from ...engine.geometry import Point
from ...engine.viewpoint import Viewpoint
from . import norms
from .plan import Plan

_NOTABLE_DEG = 0.1


def in_eye_deg(view: Viewpoint, point_deg: Point) -> Point:
    """Azimuth and elevation in the frame of an eye that has turned by Listing's law."""
    x, y, z = view.to_eye(view.to_px(np.array(point_deg)))
    return math.degrees(math.atan2(x, z)), math.degrees(math.asin(y))


def coordinate_cautions(plan: Plan) -> list[str]:
    """From the plan alone, so that `check` and the analysis say the same, and a run has it once."""
    ours = norms.reach_deg(plan.side, 0)[0]
    own = in_eye_deg(Viewpoint(plan.geometry, plan.fixation_px), ours)
    if (off_deg := math.dist(ours, own)) <= _NOTABLE_DEG:
        return []
    up_deg = float(plan.geometry.to_deg(plan.fixation_px, (0, 0))[1])
    return [
        f"The fixation point is {abs(up_deg):.1f} deg {'above' if up_deg > 0 else 'below'} the "
        f"screen centre, so the reported degrees differ from the eye's own by {off_deg:.2f} deg at "
        f"a typical blind spot: ({ours[0]:.2f}, {ours[1]:.2f}) is ({own[0]:.2f}, {own[1]:.2f}) by "
        "Listing's law. Pixels are not affected. To compare degrees with norms or other rigs, put "
        "fixation level with the screen centre."
    ]
