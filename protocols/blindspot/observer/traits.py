"""The keys of an observer file, and the truth that a simulated run is compared with."""

import math
from statistics import NormalDist
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ....engine.config.table import Angle, RuleError
from ....engine.frame import Result
from ....engine.geometry import Floats, box_center, ellipse_outline, extent
from ....simulation.eye import EyeTable, Spread
from .. import norms
from ..settings import StaircaseTable
from ..vertex import convergence_point
from .retina import rotated

# Reaction times and the lags of clicks are lognormal, with this SD in natural logs.
LATENCY_LOG_SD = 0.2
# A gradual roll of the head is complete after this long.
_GRADUAL_ROLL_S = 180
# A blind area centred within this distance of the vertical meridian is on neither side.
_MIDLINE_DEG = 2
_MAX_SIZE_DEG = 30
_ELLIPSE_KEYS = {"center_deg", "width_deg", "height_deg"}

_Lapse = Annotated[float, Field(ge=0, le=0.5)]
_Seconds = Annotated[float, Field(ge=0, le=5)]
_Size = Annotated[float, Field(gt=0, le=_MAX_SIZE_DEG)]


class Traits(EyeTable):
    """A simulated observer's blind spot and ways of responding.

    The defaults follow Experiment 2 of Ling et al. (2021).
    """

    # The blind spot is this ellipse, or else the polygon `contour_deg`.
    # Both are in degrees right of and above fixation. `contour` mirrors them to suit the eye.
    center_deg: tuple[Angle, Angle] = norms.CENTER_DEG
    width_deg: _Size = norms.SIZE_DEG[0]
    height_deg: _Size = norms.SIZE_DEG[1]
    contour_deg: (
        Annotated[tuple[tuple[Angle, Angle], ...], Field(min_length=3, max_length=720)] | None
    ) = None
    # The SD of the psychometric function across the border. Together with the eye's wander this
    # gives the 0.19 degrees fitted to the staircases.
    border_sd_deg: Spread = 0.14
    false_alarm_rate: _Lapse = 0.0075
    miss_rate: _Lapse = 0.04
    reaction_time_s: _Seconds = 0.6
    # At the default speed, this lag puts the clicks of the two directions 0.5 degrees apart.
    click_lag_s: _Seconds = 0.22
    probe_speed_deg_per_s: Annotated[float, Field(ge=0.2, le=20)] = 1.2
    # In perimetry, the observer also presses whenever this long has passed since its last press.
    rhythm_s: Annotated[float, Field(ge=0.3, le=30)] | None = None
    # In perimetry, it also presses at random moments, at this rate.
    stray_presses_per_min: Annotated[float, Field(ge=0, le=120)] = 0.0
    # The head rolls this far, anticlockwise as the participant sees the screen. The roll is
    # gradual, or sudden at `head_roll_at_s` if that is given.
    head_roll_deg: Annotated[float, Field(ge=-30, le=30)] = 0.0
    head_roll_at_s: Annotated[float, Field(ge=0, le=86400)] | None = None

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        """Refuse a contour that is flat or too large, or that comes with an ellipse's keys."""
        if not self.contour_deg:
            return self
        if ellipse_keys := sorted(self.model_fields_set & _ELLIPSE_KEYS):
            raise RuleError(f"contour_deg and {', '.join(ellipse_keys)}: give only one shape")
        if not all(0 < size_deg <= _MAX_SIZE_DEG for size_deg in extent(self.contour_deg)):
            raise RuleError(
                f"contour_deg: expected a width and a height above 0 and at most {_MAX_SIZE_DEG}"
            )
        return self

    def roll_deg(self, t_s: float) -> float:
        """Return the head's roll at that time since the run began."""
        if self.head_roll_at_s is None:
            return self.head_roll_deg * min(1, t_s / _GRADUAL_ROLL_S)
        return self.head_roll_deg if t_s >= self.head_roll_at_s else 0.0

    def contour(self, eye: str, roll_deg: float = 0) -> Floats:
        """Return the line on which a probe is sensed half the time, of shape (points, 2).

        The line is in degrees from fixation, mirrored if need be onto that eye's temporal side and
        then rolled. One that lies above or below fixation, across the midline, is not mirrored.
        """
        size_deg = (self.width_deg, self.height_deg)
        contour_deg = np.array(self.contour_deg or ellipse_outline(self.center_deg, size_deg))
        mean_x_deg = contour_deg[:, 0].mean()
        on_nasal_side = (mean_x_deg > 0) != (eye == "right")
        if abs(mean_x_deg) > _MIDLINE_DEG and on_nasal_side:
            contour_deg[:, 0] *= -1
        return rotated(contour_deg, roll_deg)

    def visibility(self, reach_deg: float) -> float:
        """Return the probability of "seen" for a stimulus that reaches so far past the contour."""
        # The tiny SD stands for a sharp border, as `NormalDist.cdf` refuses an SD of 0.
        sensed = NormalDist(0, max(self.border_sd_deg, 1e-6)).cdf(reach_deg)
        return self.false_alarm_rate + (1 - self.false_alarm_rate - self.miss_rate) * sensed


def truth(traits: Traits, eye: str, rules: StaircaseTable) -> Result:
    """Return the observer's true blind spot and traits, to be saved beside the result.

    The centre and size are those after any roll of the head. "staircase_aim" gives the size on
    which the staircases should converge. "traits" has the contour before the roll, so that a run
    can be resumed from it.
    """
    contour_deg = traits.contour(eye, traits.head_roll_deg)
    width_deg, height_deg = extent(contour_deg)
    proportion_seen = convergence_point(rules.n_up, rules.n_down)
    outward_deg = _distance_outside_deg(traits, proportion_seen)
    saved_traits = traits.model_dump(exclude=_ELLIPSE_KEYS)
    saved_traits["contour_deg"] = traits.contour(eye).round(4).tolist()
    return {
        "center_deg": box_center(contour_deg),
        "width_deg": width_deg,
        "height_deg": height_deg,
        "staircase_aim": {
            "visibility": proportion_seen,
            "width_deg": width_deg + 2 * outward_deg,
            "height_deg": height_deg + 2 * outward_deg,
        },
        "traits": saved_traits,
    }


def _distance_outside_deg(traits: Traits, proportion_seen: float) -> float:
    """Return how far outside the contour a probe is seen that often, with the eye wandering."""
    span = max(1 - traits.false_alarm_rate - traits.miss_rate, 1e-6)
    sensed = (proportion_seen - traits.false_alarm_rate) / span
    sd_deg = math.hypot(traits.border_sd_deg, traits.eye_wander_deg)
    # Lapses may put the proportion out of reach, and the inverse has no value at 0 or 1.
    return sd_deg * NormalDist().inv_cdf(min(0.999, max(0.001, sensed)))
