"""The keys of a blind spot protocol, with a class for each table of its TOML file.

A size is given as `_px` or `_deg`. If it is given as neither, it is that of the paper, Ling et al.
(2021): see `plan.py`. presets/blindspot.toml shows every key with its default.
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

_OneToFifty = Field(min_length=1, max_length=50)
_Scale = Annotated[float, Field(gt=0, le=5)]
_ShiftSd = Annotated[float, Field(ge=0, le=1)]
_TwoToFifty = Annotated[int, Field(ge=2, le=50)]
_Repeats = Annotated[int, Field(ge=1, le=100)]


class FixationTable(Table):
    """The fixation target, a bull's-eye, and the window within which gaze must stay."""

    # From the screen centre. The point is always put on the side away from the blind area.
    position_px: tuple[Coordinate, Coordinate] | None = None
    position_deg: tuple[Angle, Angle] | None = None
    size_px: Positive | None = None
    size_deg: SizeDeg | None = None
    color: Color = WHITE
    # The radius of the fixation window.
    tolerance_px: Positive | None = None
    tolerance_deg: SizeDeg | None = None


class ProbeTable(Table):
    """The small flickering dot with which the border is tested."""

    size_px: Positive | None = None
    size_deg: SizeDeg | None = None
    color: Color = WHITE
    # How often it changes to the opposite colour, or back. 0 is steady.
    reversals_per_s: Annotated[float, Field(ge=0, le=2000)] = 20


class BorderTable(Table):
    """The paths along which the participant moves the probe and clicks at the border."""

    # 3, 7 or 11 paths.
    mode: Literal["low", "medium", "high"] = "low"
    # The lab's own paths, in pixels from the screen centre or in degrees from fixation.
    horizontal_paths_px: Annotated[tuple[Coordinate, ...], _OneToFifty] | None = None
    horizontal_paths_deg: Annotated[tuple[Angle, ...], _OneToFifty] | None = None
    vertical_paths_px: Annotated[tuple[Coordinate, ...], _OneToFifty] | None = None
    vertical_paths_deg: Annotated[tuple[Angle, ...], _OneToFifty] | None = None
    # What ends a path: the Space key, or the last click of its round trips.
    advance: Literal["space", "round_trips"] = "space"
    round_trips: Annotated[int, Field(ge=1, le=20)] = 3

    @property
    def clicks_per_path(self) -> int:
        """The clicks that a path should get. A round trip crosses each of two borders twice."""
        return 4 * self.round_trips


class TrialTable(Table):
    """The timing of a section's trials."""

    duration_s: Annotated[float, Field(gt=0, le=60)] = 0.4
    # From the response to the next fixation target.
    pause_s: Annotated[float, Field(ge=0, le=60)] = 0.4
    # Whether a response counts while the stimulus still shows. In the paper it does not.
    early_answers: bool = False


class StaircaseTable(TrialTable):
    """The staircases that refine the clicked vertices, one for each."""

    enabled: bool = True
    order: Literal["in_turn", "interleaved"] = "in_turn"
    # The first level, which is a distance from the clicked point toward the centre.
    start_px: Coordinate | None = None
    start_deg: Angle | None = None
    # Each reversal takes the next step size.
    steps_px: Annotated[tuple[Positive, ...], _OneToFifty] | None = None
    steps_deg: Annotated[tuple[SizeDeg, ...], _OneToFifty] | None = None
    # So many "seen" in a row move the probe inward, and so many "not seen" outward.
    n_up: Count = 1
    n_down: Count = 3
    min_trials: Count = 20
    min_reversals: Annotated[int, Field(ge=0, le=100)] = 4
    # A staircase is given up after so many trials beyond `min_trials`.
    max_extra_trials: Annotated[int, Field(ge=0, le=1000)] = 60
    threshold: Literal["last_level", "reversals", "at_min_trials"] = "last_level"
    # How many reversals the threshold "reversals" averages.
    last_reversals: Count = 2

    @model_validator(mode="after")
    def _check_enough_reversals(self) -> Self:
        if self.threshold == "reversals" and self.last_reversals > self.min_reversals:
            raise RuleError(
                f"last_reversals = {self.last_reversals}: "
                f"expected at most min_reversals, which is {self.min_reversals}"
            )
        return self


class ValidationTable(Table):
    """Which test of the finished map follows, if any."""

    method: Literal["scaling", "heat_map", "none"] = "scaling"


class ScalingTable(TrialTable):
    """Validation by ellipses of random squares, at multiples of the mapped size."""

    # The smallest and the largest multiple, and how many multiples there are.
    range: tuple[_Scale, _Scale] = (0.6, 1.2)
    steps: _TwoToFifty = 10
    repeats: _Repeats = 10
    # The side of the squares.
    square_px: Positive | None = None
    square_deg: SizeDeg | None = None

    @model_validator(mode="after")
    def _check_range_rises(self) -> Self:
        if self.range[0] >= self.range[1]:
            raise RuleError(f"range = {list(self.range)}: expected the smaller scale first")
        return self


class HeatMapTable(TrialTable):
    """Validation by flashing each cell of a grid over the blind spot."""

    # The grid's size, as multiples of the mapped width and height.
    width_scale: _Scale = 1.1
    height_scale: _Scale = 1.2
    rows: _TwoToFifty = 10
    columns: _TwoToFifty = 10
    repeats: _Repeats = 10


class AdaptiveTable(TrialTable):
    """The adaptive map, which places each probe by the responses so far."""

    # In "perimetry", probes come by themselves and Space means "seen".
    task: Literal["yes_no", "perimetry"] = "yes_no"
    early_answers: bool = True
    # Look for a scotoma near this place, and not for the blind spot.
    search_at_deg: tuple[Angle, Angle] | None = None
    # Catch trials included.
    trials: Annotated[int, Field(ge=30, le=400)] = 80
    # At most so many more for a soft border, unless `trials` was lowered.
    extra_trials: Annotated[int, Field(ge=0, le=400)] = 64
    # Stop sooner, once the expected RMS error of the contour is this small.
    precision_deg: Annotated[float, Field(ge=0.05, le=1)] | None = None
    # Begin with the paths of `[border]`.
    start_with_clicks: bool = False
    # The proportion of a reported gaze offset that is taken as real. On the published staircases
    # a quarter helps, and more than three quarters harms.
    gaze_gain: Annotated[float, Field(ge=0, le=0.5)] = 0.2
    # The probability that a stimulus which fills the safe zone goes unseen in a later block.
    safe_probability: Annotated[float, Field(ge=0.5, le=0.999)] = 0.99
    # The error of fixation that the safe zone allows for, along each axis.
    fixation_sd_deg: Annotated[float, Field(ge=0, le=0.5)] = 0.15
    # The blind spot's shift between blocks, across and up. In the paper's 70 blocks it includes
    # the error of the clicks.
    shift_sd_deg: tuple[_ShiftSd, _ShiftSd] = (0.16, 0.29)

    @property
    def usual_trials(self) -> int:
        """The number of trials in the ready-made protocol for this task."""
        return 70 if self.task == "perimetry" else 80


class RecheckTable(Table):
    """The short retest of whether an earlier map's safe zone still hides a stimulus."""

    trials: Annotated[int, Field(ge=8, le=100)] = 20
    # If this is given, the map must also have shifted by less.
    tolerance_deg: Annotated[float, Field(ge=0.3, le=2)] | None = None


class TextTable(Table):
    """What the participant reads and hears. An empty text leaves its screen out."""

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
    # None gives our text for the validation method, or the lab's `trials` if it has its own.
    validation: Words | None = None
    prompt: Annotated[Words, Field(min_length=1)] = (
        "Did you see it?\nLeft arrow: no. Right arrow: yes."
    )
    prompt_sound: FilePath | None = None
    end: Words = "That was all. Thank you!\n\nPress Space to see your blind spot."
    end_without_map: Words = "That was all. Thank you!\n\nPress Space to finish."
    map: Words = "Your blind spot, and the safe zone within it. Press Space to finish."


class BlindSpotSettings(Settings):
    """A protocol file for mapping a blind spot, or for rechecking a map."""

    asks_for_eye: ClassVar[bool] = True

    # The open eye.
    eye: Literal["right", "left"]
    # The participant's glasses or contact lenses, in the lab's own words.
    correction: Label | None = None
    method: Literal["published", "adaptive", "recheck"] = "published"
    # The folder of the map to recheck, or for an adaptive map to start from.
    earlier_run: FilePath | None = None
    show_progress: bool = False
    # How often a trial is run again for a dropped frame or a loss of focus, before it is kept.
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
    def trial_tables(self) -> dict[str, TrialTable]:
        """The tables that set the timing of trials, by name."""
        return {
            "staircase": self.staircase,
            "scaling": self.scaling,
            "heat_map": self.heat_map,
            "adaptive": self.adaptive,
        }

    @property
    def has_paths(self) -> bool:
        """Whether the run begins with clicks on border paths."""
        if self.method == "adaptive":
            return self.adaptive.start_with_clicks
        return self.method == "published"

    @property
    def is_perimetry(self) -> bool:
        """Whether probes come by themselves, and the participant responds only to those seen."""
        return self.method == "adaptive" and self.adaptive.task == "perimetry"

    @property
    def blind_side(self) -> Literal["right", "left"]:
        """The side of fixation on which the blind area is sought."""
        if search_at_deg := self.adaptive.search_at_deg:
            return "right" if search_at_deg[0] >= 0 else "left"
        return self.eye

    @model_validator(mode="after")
    def _check_starting_point(self) -> Self:
        """Refuse a recheck without an earlier run, and paths with one or with a scotoma."""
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
