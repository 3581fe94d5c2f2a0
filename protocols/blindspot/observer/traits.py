"""The observer file, and the truth that a simulated run is compared with."""

import math
from statistics import NormalDist
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from ....engine.config.table import Angle, RuleError
from ....engine.geometry import Floats, box_center, ellipse_outline, extent
from ....simulation.eye import EyeTable, Spread
from .. import norms
from ..settings import StaircaseTable
from ..vertex import aimed_visibility
from .retina import turned

_GRADUAL_ROLL_S = 180
_MIDLINE_DEG = 2

_Lapse = Annotated[float, Field(ge=0, le=0.5)]
_Seconds = Annotated[float, Field(ge=0, le=5)]
_Size = Annotated[float, Field(gt=0, le=30)]


class Traits(EyeTable):
    """Defaults follow Experiment 2 of Ling et al. (2021)."""

    center_deg: tuple[Angle, Angle] = norms.CENTER_DEG
    width_deg: _Size = norms.SIZE_DEG[0]
    height_deg: _Size = norms.SIZE_DEG[1]
    contour_deg: (
        Annotated[tuple[tuple[Angle, Angle], ...], Field(min_length=3, max_length=720)] | None
    ) = None
    # Together with the eye's wander this gives the 0.19 degrees fitted to the staircases.
    border_sd_deg: Spread = 0.14
    false_alarm_rate: _Lapse = 0.0075
    miss_rate: _Lapse = 0.04
    reaction_time_s: _Seconds = 0.6
    # At this speed the lag puts the clicks of the two directions 0.5 degrees apart.
    click_lag_s: _Seconds = 0.22
    probe_speed_deg_per_s: Annotated[float, Field(ge=0.2, le=20)] = 1.2
    # In the task of perimetry: it also presses when this long has passed since its last press,
    rhythm_s: Annotated[float, Field(ge=0.3, le=30)] | None = None
    # and at random moments.
    stray_presses_per_min: Annotated[float, Field(ge=0, le=120)] = 0.0
    # Anticlockwise as the participant sees the screen: gradual, unless its moment is given.
    head_roll_deg: Annotated[float, Field(ge=-30, le=30)] = 0.0
    head_roll_at_s: Annotated[float, Field(ge=0, le=86400)] | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        ellipse = self.model_fields_set & {"center_deg", "width_deg", "height_deg"}
        if self.contour_deg and ellipse:
            raise RuleError(f"contour_deg and {', '.join(sorted(ellipse))}: give only one shape")
        if self.contour_deg and not all(0 < side <= 30 for side in extent(self.contour_deg)):
            raise RuleError("contour_deg: expected a width and a height above 0 and at most 30")
        return self

    def roll_deg(self, t_s: float) -> float:
        """The head's roll at that time since the run began."""
        if self.head_roll_at_s is None:
            return self.head_roll_deg * min(1, t_s / _GRADUAL_ROLL_S)
        return self.head_roll_deg if t_s >= self.head_roll_at_s else 0.0

    def contour(self, eye: str, roll_deg: float = 0) -> Floats:
        """The line of 50% visibility, mirrored if need be onto that eye's temporal side.

        One that lies above or below fixation, across the midline, stays where it is.
        """
        size_deg = (self.width_deg, self.height_deg)
        contour = np.array(self.contour_deg or ellipse_outline(self.center_deg, size_deg))
        if abs(x_deg := contour[:, 0].mean()) > _MIDLINE_DEG and (x_deg > 0) != (eye == "right"):
            contour[:, 0] *= -1
        return turned(contour, roll_deg)

    def visibility(self, reach_deg: float) -> float:
        """The chance of "seen" for ink that reaches this far beyond the contour."""
        sensed = NormalDist(0, max(self.border_sd_deg, 1e-6)).cdf(reach_deg)
        return self.false_alarm_rate + (1 - self.false_alarm_rate - self.miss_rate) * sensed


def truth(traits: Traits, eye: str, rules: StaircaseTable) -> dict[str, Any]:
    """Once any roll is complete. `traits` has the contour before it, so that a run can resume."""
    contour = traits.contour(eye, traits.head_roll_deg)
    width, height = extent(contour)
    visibility = aimed_visibility(rules.n_up, rules.n_down)
    sensed = (visibility - traits.false_alarm_rate) / max(
        1 - traits.false_alarm_rate - traits.miss_rate, 1e-6
    )
    spread_deg = math.hypot(traits.border_sd_deg, traits.eye_wander_deg)
    outward_deg = spread_deg * NormalDist().inv_cdf(min(0.999, max(0.001, sensed)))
    return {
        "center_deg": box_center(contour),
        "width_deg": width,
        "height_deg": height,
        "staircase_aim": {
            "visibility": visibility,
            "width_deg": width + 2 * outward_deg,
            "height_deg": height + 2 * outward_deg,
        },
        "traits": traits.model_dump(exclude={"center_deg", "width_deg", "height_deg"})
        | {"contour_deg": traits.contour(eye).round(4).tolist()},
    }
