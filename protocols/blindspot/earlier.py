"""An earlier run as the starting point of this one."""

from pathlib import Path

import numpy as np

from ...engine.errors import InputError
from .adaptive.start import Start
from .maps import doubts_of, read_map
from .plan import Plan

# Those of Medium. Fewer vertices say less of the shape than an ellipse does.
_ENOUGH_VERTICES = 14


def start_for(plan: Plan) -> tuple[Start, list[str]]:
    """With cautions."""
    settings = plan.settings
    if not settings.earlier_run:
        return Start.population(plan.side), []
    folder = Path(settings.earlier_run)
    earlier = read_map(folder)
    if earlier.eye != settings.eye:
        raise InputError(
            f'earlier_run: {folder} mapped the {earlier.eye} eye, and eye = "{settings.eye}".'
        )
    cautions = [f"earlier_run: {words}" for words in doubts_of(earlier)]
    if settings.participant not in (None, earlier.participant):
        cautions.append(f"earlier_run is of another participant: {earlier.participant}.")
    spot = earlier.blind_spot
    if len(spot.contour_deg) < _ENOUGH_VERTICES:
        return Start.clicked(spot.center_deg, (spot.width_deg, spot.height_deg)), cautions
    return Start.traced(np.array(spot.contour_deg)), cautions
