"""The keys of a retinotopy protocol. Defaults are those of the CMRR package."""

from itertools import pairwise
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from ...engine.config.rig import BoxTable, Rig, box_keys
from ...engine.config.settings import Settings
from ...engine.config.table import (
    Angle,
    Color,
    Count,
    FilePath,
    Proportion,
    RuleError,
    Seconds,
    SizeDeg,
    Table,
    Words,
)
from ...engine.io.keys import key_names
from ...engine.stimuli.shapes import BLACK, WHITE
from .keys import validate_keys

ScanType = Literal[
    "wedge-cw",
    "wedge-ccw",
    "ring-expanding",
    "ring-contracting",
    "bar",
    "motion-a",
    "motion-b",
    "objects-a",
    "objects-b",
    "flicker",
    "flicker-asymmetric",
    "drift-on-off",
    "drift-static",
    "drift-center-surround",
    "drift-center-inner-outer",
    "drift-halves",
    "drift-on-off-asymmetric",
    "drift-static-asymmetric",
    "drift-center-surround-asymmetric",
    "drift-halves-asymmetric",
    "words-symbols",
    "words-images",
    "flicker-wedges",
    "flicker-isoluminant",
]
TYPES: tuple[ScanType, ...] = get_args(ScanType)
# The families whose aperture travels across the visual field.
TRAVELLING_FAMILIES = ("wedge", "ring", "bar")

_Duration = Annotated[float, Field(ge=0.05, le=3600)]
_PolarAngle = Annotated[float, Field(ge=-360, le=360)]
_PolarAngles = Annotated[tuple[_PolarAngle, ...], Field(min_length=1, max_length=100)]
_Keys = Annotated[
    str,
    Field(pattern=r"^.{1,200}$", description='a text in quotes of characters, such as "5t"'),
    AfterValidator(validate_keys),
]


class ScanTable(Table):
    """The parameters of one scan. Each type uses some of them, and ignores the rest."""

    type: ScanType = "wedge-cw"
    # Whether the schedule runs by the computer's clock, or is resynchronised at each volume.
    timing: Literal["clock", "triggers"] = "clock"
    # The baseline periods before the first cycle and after the last. None is the type's default.
    pre_rest_s: Seconds = 12
    post_rest_s: Seconds | None = None
    # One cycle, or one sweep of the bar.
    period_s: _Duration = 24
    cycles: Count = 10
    inner_radius_deg: Annotated[float, Field(ge=0, le=60)] = 0.5
    outer_radius_deg: Annotated[float, Field(gt=0, le=60)] = 12
    contrast: Proportion = 1
    # The speed of a drifting checkerboard, in cycles of its pattern a second.
    drift_hz: Annotated[float, Field(ge=0, le=1000)] = 0.2
    # Faint rings and spokes, behind a wedge, ring or bar.
    grid: bool = True

    wedge_width_deg: Annotated[float, Field(ge=0.36, le=360)] = 45
    # A second wedge, opposite the first.
    paired: bool = False
    # The ring's width, as a percentage of the distance between the radii.
    ring_duty_percent: Annotated[float, Field(gt=0, le=100)] = 25
    bar_width_deg: SizeDeg = 3
    # The direction of each sweep: 0 is rightward, and 90 upward.
    bar_directions_deg: _PolarAngles = (0, 225, 90, 315, 180, 45, 270, 135)
    # The rest after each two sweeps.
    bar_rest_s: Seconds = 12

    # Whole cycles, of two contrast reversals each.
    flicker_hz: Annotated[float, Field(ge=0, le=1000)] = 8
    flicker_colors: tuple[Color, Color] = (WHITE, BLACK)
    flicker_background: Color | None = None
    # The checks: how many light and dark pairs go round the circle, and the width of each ring.
    flicker_wedge_pairs: Annotated[int, Field(ge=1, le=180)] = 8
    flicker_ring_deg: Annotated[float, Field(ge=0.05, le=60)] = 1
    # How long flicker-asymmetric and flicker-wedges are on in each period.
    flicker_on_s: _Duration = 0.75
    # flicker-wedges shows a pair of wedges along each axis in turn. 0 is horizontal.
    flicker_axes_deg: _PolarAngles = (0, 90)
    # Equal in luminance on a linear display with the primaries of sRGB.
    isoluminant_colors: tuple[Color, Color] = ((255, 0, 0), (0, 76, 0))

    # The radii that divide the field in the center-surround and center-inner-outer scans.
    surround_from_deg: SizeDeg = 4
    zone_borders_deg: tuple[SizeDeg, SizeDeg] = (1, 2)
    # An asymmetric drift shows its two conditions for `a_s` and `b_s`, `repeats` times over, and
    # then rests for `block_rest_s`. It does all that `blocks` times.
    a_s: _Duration = 1
    b_s: _Duration = 1
    repeats: Count = 5
    blocks: Count = 10
    block_rest_s: Seconds = 1

    @property
    def family(self) -> str:
        """The first word of the type, such as "wedge" for "wedge-cw"."""
        return self.type.partition("-")[0]

    @property
    def name(self) -> str:
        """The name in menus, results and files: the type, marked if its wedges are paired."""
        if self.family == "wedge" and self.paired:
            return f"{self.type}-paired"
        return self.type

    @property
    def is_asymmetric_drift(self) -> bool:
        return self.family == "drift" and self.type.endswith("-asymmetric")

    @model_validator(mode="after")
    def _require_consistent_parameters(self) -> Self:
        """Refuse radii out of order, flicker that outlasts its period, and wedges that overlap."""
        radii = {"inner_radius_deg": self.inner_radius_deg}
        if "center-surround" in self.type:
            radii["surround_from_deg"] = self.surround_from_deg
        if "inner-outer" in self.type:
            for index, radius_deg in enumerate(self.zone_borders_deg):
                radii[f"zone_borders_deg[{index}]"] = radius_deg
        radii["outer_radius_deg"] = self.outer_radius_deg
        if any(outer <= inner for inner, outer in pairwise(radii.values())):
            listed = ", ".join(f"{key} = {value:g}" for key, value in radii.items())
            raise RuleError(f"{listed}: expected each to be larger than the one before")
        flickers_briefly = self.type in ("flicker-asymmetric", "flicker-wedges")
        if flickers_briefly and self.flicker_on_s > self.period_s:
            raise RuleError(f"flicker_on_s = {self.flicker_on_s:g}: expected at most period_s")
        if self.family == "wedge" and self.paired and self.wedge_width_deg >= 180:
            raise RuleError(f"wedge_width_deg = {self.wedge_width_deg:g}: a pair needs below 180")
        return self


class ScannerTable(Table):
    """The scanner's repetition time, and the keys that it and the response buttons send."""

    tr_s: Annotated[float, Field(ge=0.1, le=60)] = 2
    trigger_keys: _Keys = "5t"
    response_keys: _Keys = "1234bygr"
    # The discarded volumes before a scan that send a trigger all the same.
    dummy_volumes: Annotated[int, Field(ge=0, le=100)] = 0
    simulated: bool = False

    @property
    def box_key_names(self) -> frozenset[str]:
        """The names of all trigger and response keys, which the experimenter cannot use."""
        return key_names(self.trigger_keys + self.response_keys)

    @model_validator(mode="after")
    def _require_distinct_keys(self) -> Self:
        """Refuse a key that has two purposes, and a box that leaves the experimenter no key."""
        if shared := key_names(self.trigger_keys) & key_names(self.response_keys):
            raise RuleError(f'trigger_keys and response_keys both have "{min(shared)}"')
        # The keys for going on, and those for the tracker's set-up.
        for alternatives in ({"space", "return"}, {"e", "f2"}):
            if alternatives <= self.box_key_names:
                listed = " and ".join(sorted(alternatives))
                raise RuleError(f"the operator needs one of the keys {listed}")
        return self


class FixationTable(Table):
    """The fixation cross, and the task of noticing when it turns."""

    style: Literal["rotate", "rotate_and_color"] = "rotate"
    # The probability of a turn at each of its regular chances.
    probability: Proportion = 0.2
    # From the screen's centre. Positive is right and up.
    position_deg: tuple[Angle, Angle] = (0, 0)
    # From tip to tip. None takes it from the scan's inner radius.
    size_deg: Annotated[float, Field(ge=0.05, le=10)] | None = None
    color: Color = BLACK
    # The turned cross's colour, with the style "rotate_and_color".
    changed_color: Color = (255, 0, 0)
    # The radius of the fixation window.
    tolerance_deg: SizeDeg = 2


class ImagesTable(Table):
    """The localizers' folders of pictures and list of words, and how they are shown."""

    objects: FilePath | None = None
    chairs: FilePath | None = None
    houses: FilePath | None = None
    faces: FilePath | None = None
    words: (
        Annotated[
            tuple[Annotated[str, Field(pattern=r"\S", max_length=30)], ...],
            Field(min_length=2, max_length=1000),
        ]
        | None
    ) = None
    size_deg: Annotated[float, Field(ge=1, le=60)] = 8
    # The number of tiles along each side of a scrambled picture.
    scramble_tiles: Annotated[int, Field(ge=2, le=64)] = 16


class BlindSpotTable(Table):
    """A run folder with a mapped blind spot, to leave blank or to centre the pattern on."""

    map: FilePath | None = None
    mask: bool = False
    center: bool = False

    @model_validator(mode="after")
    def _require_map_with_a_use(self) -> Self:
        if bool(self.map) != (self.mask or self.center):
            raise RuleError("map goes together with mask = true, center = true, or both")
        return self


class TextTable(Table):
    """What the participant reads before a scan, after it, and at the end of the session."""

    ready: Words = (
        "Keep looking at the cross, and press a button whenever it turns.\n\n"
        "Press a button when you are ready."
    )
    score: Words = "You noticed {percent}% of the turns."
    end: Words = "That was all. Thank you!"


class RetinotopySettings(Settings):
    """A retinotopy protocol: one `scan`, or a `sequence` for which `scan` holds the defaults."""

    sequence: Annotated[tuple[ScanTable, ...], Field(max_length=100)] = ()
    # Whether the experimenter (the operator) picks each scan from a menu.
    operator_picks: bool = False
    scan: ScanTable = Field(default_factory=ScanTable)
    scanner: ScannerTable = Field(default_factory=ScannerTable, validate_default=True)
    fixation: FixationTable = Field(default_factory=FixationTable)
    images: ImagesTable = Field(default_factory=ImagesTable)
    blind_spot: BlindSpotTable = Field(default_factory=BlindSpotTable)
    text: TextTable = Field(default_factory=TextTable)

    @property
    def scans(self) -> tuple[ScanTable, ...]:
        """The scans in their order, or those that the experimenter picks from."""
        return self.sequence or (self.scan,)

    def reach_deg(self, scan: ScanTable) -> float:
        """Return how far a scan's stimulus extends from its centre."""
        if scan.family in ("objects", "words"):
            return self.images.size_deg / 2
        return scan.outer_radius_deg

    @field_validator("scanner")
    @classmethod
    def _take_keys_from_the_rig(cls, scanner: ScannerTable, info: ValidationInfo) -> ScannerTable:
        """Replace the keys that are left at their defaults with those of the rig's [box]."""
        rig: Rig | None = info.data.get("rig")
        if rig is None or rig.box is None:
            return scanner
        defaults = ScannerTable()
        triggers = scanner.trigger_keys
        if triggers == defaults.trigger_keys:
            triggers = _trigger_keys_of(rig.box)
        responses = scanner.response_keys
        if responses == defaults.response_keys:
            responses = _response_keys_of(rig.box)
        if key_names(triggers) & key_names(responses):
            raise RuleError(
                f'with the rig\'s [box], trigger_keys = "{triggers}" and response_keys = '
                f'"{responses}" share a key'
            )
        # Where the box names none, the defaults stay, less any key chosen for the other purpose.
        keys = {
            "trigger_keys": triggers or _without(defaults.trigger_keys, responses) or "<trigger>",
            "response_keys": responses or _without(defaults.response_keys, triggers),
        }
        return ScannerTable.model_validate(dict(scanner) | keys)

    @model_validator(mode="before")
    @classmethod
    def _complete_the_sequence(cls, data: object) -> object:
        """Make each entry of `sequence`, a type or a table, a whole scan with the keys of [scan].

        Data of the wrong shape are passed on as they are, for validation to refuse.
        """
        if not isinstance(data, dict):
            return data
        shared = data.get("scan", {})
        entries = data.get("sequence") or ()
        if not (isinstance(shared, dict) and isinstance(entries, list | tuple)):
            return data
        if data.get("operator_picks") is True and not entries:
            entries = TYPES
        sequence = []
        for entry in entries:
            if isinstance(entry, str):
                sequence.append(shared | {"type": entry})
            elif isinstance(entry, dict):
                sequence.append(shared | entry)
            else:
                sequence.append(entry)
        return data | {"sequence": tuple(sequence)}


def _trigger_keys_of(box: BoxTable) -> str:
    """Return the trigger keys that a rig's box names, as they arrive, or "" if it names none."""
    keys = []
    for key in box_keys(box.trigger_keys):
        # From a port, a character that is not visible ASCII arrives as the key "trigger".
        visible = "!" <= key[0] <= "~"
        keys.append("<trigger>" if box.port and not visible else key)
    return "".join(keys)


def _response_keys_of(box: BoxTable) -> str:
    """Return the response keys that a rig's box names or that its kind implies, or else ""."""
    if box.response_keys:
        return box.response_keys
    return "abcd" if box.kind == "syncbox" else ""


def _without(characters: str, taken_keys: str) -> str:
    """Return the characters that are not among the taken keys."""
    return "".join(character for character in characters if character not in box_keys(taken_keys))
