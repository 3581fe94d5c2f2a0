"""The keys of a blind spot protocol.

A size is given as `_px` or `_deg`. With neither, it is the paper's (see `plan.py`).
"""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from ...engine.config.settings import Settings
from ...engine.config.table import (
    Angle,
    Color,
    Coordinate,
    Count,
    FilePath,
    Label,
    Positive,
    RuleError,
    SizeDeg,
    Table,
    Words,
)
from ...engine.stimuli.shapes import WHITE

_Several = Field(min_length=1, max_length=50)
_Scale = Annotated[float, Field(gt=0, le=5)]
_Shift = Annotated[float, Field(ge=0, le=1)]
_Cells = Annotated[int, Field(ge=2, le=50)]
_Repeats = Annotated[int, Field(ge=1, le=100)]


class FixationTable(Table):
    position_px: tuple[Coordinate, Coordinate] | None = None
    position_deg: tuple[Angle, Angle] | None = None
    size_px: Positive | None = None
    size_deg: SizeDeg | None = None
    color: Color = WHITE
    tolerance_px: Positive | None = None
    tolerance_deg: SizeDeg | None = None


class ProbeTable(Table):
    size_px: Positive | None = None
    size_deg: SizeDeg | None = None
    color: Color = WHITE
    reversals_per_s: Annotated[float, Field(ge=0, le=2000)] = 20


class BorderTable(Table):
    mode: Literal["low", "medium", "high"] = "low"
    horizontal_paths_px: Annotated[tuple[Coordinate, ...], _Several] | None = None
    horizontal_paths_deg: Annotated[tuple[Angle, ...], _Several] | None = None
    vertical_paths_px: Annotated[tuple[Coordinate, ...], _Several] | None = None
    vertical_paths_deg: Annotated[tuple[Angle, ...], _Several] | None = None
    advance: Literal["space", "round_trips"] = "space"
    round_trips: Annotated[int, Field(ge=1, le=20)] = 3

    @property
    def clicks_per_path(self) -> int:
        """A round trip crosses each of the two borders twice."""
        return 4 * self.round_trips


class TrialTable(Table):
    duration_s: Annotated[float, Field(gt=0, le=60)] = 0.4
    pause_s: Annotated[float, Field(ge=0, le=60)] = 0.4
    # The paper takes an answer only once the stimulus has gone.
    early_answers: bool = False


class StaircaseTable(TrialTable):
    enabled: bool = True
    order: Literal["in_turn", "interleaved"] = "in_turn"
    start_px: Coordinate | None = None
    start_deg: Angle | None = None
    steps_px: Annotated[tuple[Positive, ...], _Several] | None = None
    steps_deg: Annotated[tuple[SizeDeg, ...], _Several] | None = None
    n_up: Count = 1
    n_down: Count = 3
    min_trials: Count = 20
    min_reversals: Annotated[int, Field(ge=0, le=100)] = 4
    max_extra_trials: Annotated[int, Field(ge=0, le=1000)] = 60
    threshold: Literal["last_level", "reversals", "at_min_trials"] = "last_level"
    last_reversals: Count = 2

    @model_validator(mode="after")
    def _enough_reversals(self) -> Self:
        if self.threshold == "reversals" and self.last_reversals > self.min_reversals:
            raise RuleError(
                f"last_reversals = {self.last_reversals}: "
                f"expected at most min_reversals, which is {self.min_reversals}"
            )
        return self


class ValidationTable(Table):
    method: Literal["scaling", "heat_map", "none"] = "scaling"


class ScalingTable(TrialTable):
    range: tuple[_Scale, _Scale] = (0.6, 1.2)
    steps: _Cells = 10
    repeats: _Repeats = 10
    square_px: Positive | None = None
    square_deg: SizeDeg | None = None

    @model_validator(mode="after")
    def _range_rises(self) -> Self:
        if self.range[0] >= self.range[1]:
            raise RuleError(f"range = {list(self.range)}: expected the smaller scale first")
        return self


class HeatMapTable(TrialTable):
    width_scale: _Scale = 1.1
    height_scale: _Scale = 1.2
    rows: _Cells = 10
    columns: _Cells = 10
    repeats: _Repeats = 10


class AdaptiveTable(TrialTable):
    task: Literal["yes_no", "perimetry"] = "yes_no"
    early_answers: bool = True
    search_at_deg: tuple[Angle, Angle] | None = None
    trials: Annotated[int, Field(ge=30, le=400)] = 80
    extra_trials: Annotated[int, Field(ge=0, le=400)] = 64
    precision_deg: Annotated[float, Field(ge=0.05, le=1)] | None = None
    start_with_clicks: bool = False
    # On the published staircases a quarter helps, and more than three quarters harms.
    gaze_gain: Annotated[float, Field(ge=0, le=0.5)] = 0.2
    safe_probability: Annotated[float, Field(ge=0.5, le=0.999)] = 0.99
    fixation_sd_deg: Annotated[float, Field(ge=0, le=0.5)] = 0.15
    # Between blocks, across and up. In the paper's 70 blocks it includes the error of the clicks.
    shift_sd_deg: tuple[_Shift, _Shift] = (0.16, 0.29)

    @property
    def usual_trials(self) -> int:
        """Those of the ready-made protocol with this task."""
        return 70 if self.task == "perimetry" else 80


class RecheckTable(Table):
    trials: Annotated[int, Field(ge=8, le=100)] = 20
    tolerance_deg: Annotated[float, Field(ge=0.3, le=2)] | None = None


class TextTable(Table):
    """What the participant reads and hears. An empty text leaves its slide out."""

    welcome: Words = (
        "We will map the blind spot of your {eye} eye.\n"
        "Please keep your {other_eye} eye covered and your head on the chin rest.\n\n"
        "Press Space to go on."
    )
    fixate: Words = (
        "Keep looking at the centre of the bull's-eye whenever it is shown.\n"
        "If it turns red, look back at its centre.\n\n"
        "Press Space to go on."
    )
    border: Words = (
        "Look at the bull's-eye, and move the dot slowly back and forth with the mouse.\n"
        "The dot keeps to a path, which runs either sideways or up and down.\n"
        "Click each time it disappears, and each time it reappears.\n"
        "A path takes {clicks} clicks. {path_end}\n"
        "Backspace undoes a click, and R all of them. If the dot never disappears, press S.\n\n"
        "Press Space to start."
    )
    trials: Words = (
        "Look at the bull's-eye and press Space. Something will flash to the side.\n"
        "Then press the right arrow if you saw it, or the left arrow if you did not.\n"
        "You will often see nothing, and that is as it should be.\n\n"
        "Press Space to start."
    )
    perimetry: Words = (
        "Keep looking at the bull's-eye. A dot will flash to the side now and then.\n"
        "Press Space as soon as you see it, and do nothing if you do not.\n"
        "About half of the flashes cannot be seen, so expect long waits, and do not guess.\n\n"
        "Press Space to start."
    )
    # None: words for the method, unless the lab has its own `trials`.
    validation: Words | None = None
    prompt: Annotated[Words, Field(min_length=1)] = (
        "Did you see it?\nLeft arrow: no. Right arrow: yes."
    )
    prompt_sound: FilePath | None = None
    end: Words = "That was all. Thank you!\n\nPress Space to see your blind spot."
    end_without_map: Words = "That was all. Thank you!\n\nPress Space to finish."
    map: Words = "Your blind spot, and the safe zone within it. Press Space to finish."


class BlindSpotSettings(Settings):
    asks_for_eye: ClassVar[bool] = True

    eye: Literal["right", "left"]
    # The participant's glasses or contact lenses, in the lab's own words.
    correction: Label | None = None
    method: Literal["published", "adaptive", "recheck"] = "published"
    earlier_run: FilePath | None = None
    show_progress: bool = False
    max_timing_repeats: Annotated[int, Field(ge=0, le=20)] = 3
    fixation: FixationTable = Field(default_factory=FixationTable)
    probe: ProbeTable = Field(default_factory=ProbeTable)
    border: BorderTable = Field(default_factory=BorderTable)
    staircase: StaircaseTable = Field(default_factory=StaircaseTable)
    validation: ValidationTable = Field(default_factory=ValidationTable)
    scaling: ScalingTable = Field(default_factory=ScalingTable)
    heat_map: HeatMapTable = Field(default_factory=HeatMapTable)
    adaptive: AdaptiveTable = Field(default_factory=AdaptiveTable)
    recheck: RecheckTable = Field(default_factory=RecheckTable)
    text: TextTable = Field(default_factory=TextTable)

    @property
    def has_paths(self) -> bool:
        clicks = self.method == "adaptive" and self.adaptive.start_with_clicks
        return self.method == "published" or clicks

    @property
    def is_perimetry(self) -> bool:
        return self.method == "adaptive" and self.adaptive.task == "perimetry"

    @property
    def blind_side(self) -> Literal["right", "left"]:
        """The side of fixation on which the blind area is sought."""
        if search_at_deg := self.adaptive.search_at_deg:
            return "right" if search_at_deg[0] >= 0 else "left"
        return self.eye

    @model_validator(mode="after")
    def _one_start(self) -> Self:
        if self.method == "recheck" and not self.earlier_run:
            raise RuleError('method = "recheck" needs earlier_run: the folder of the map to check')
        if self.earlier_run and self.has_paths:
            raise RuleError(
                'earlier_run needs method = "adaptive" without adaptive.start_with_clicks, or '
                'method = "recheck"'
            )
        if self.adaptive.search_at_deg and self.has_paths:
            raise RuleError(
                'adaptive.search_at_deg needs method = "adaptive" without '
                'adaptive.start_with_clicks, or method = "recheck"'
            )
        return self
