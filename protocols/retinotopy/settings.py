"""The keys of a retinotopy protocol. Defaults are those of the CMRR package."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from ...engine.config.rig import Rig, box_keys
from ...engine.config.settings import Settings
from ...engine.config.table import (
    Angle,
    Color,
    Count,
    FilePath,
    RuleError,
    Seconds,
    Share,
    SizeDeg,
    Table,
    Words,
)
from ...engine.stimuli.shapes import BLACK, WHITE
from .keys import checked_keys
from .keys import key_names as key_names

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

_Span = Annotated[float, Field(ge=0.05, le=3600)]
_Turn = Annotated[float, Field(ge=-360, le=360)]
_Keys = Annotated[
    str,
    Field(pattern=r"^.{1,200}$", description='a text in quotes of characters, such as "5t"'),
    AfterValidator(checked_keys),
]


def _without(keys: str, taken: str) -> str:
    return "".join(key for key in keys if key not in box_keys(taken))


class ScanTable(Table):
    type: ScanType = "wedge-cw"
    timing: Literal["clock", "triggers"] = "clock"
    pre_rest_s: Seconds = 12
    post_rest_s: Seconds | None = None
    period_s: _Span = 24
    cycles: Count = 10
    inner_radius_deg: Annotated[float, Field(ge=0, le=60)] = 0.5
    outer_radius_deg: Annotated[float, Field(gt=0, le=60)] = 12
    contrast: Share = 1
    drift_hz: Annotated[float, Field(ge=0, le=1000)] = 0.2
    grid: bool = True
    wedge_width_deg: Annotated[float, Field(ge=0.36, le=360)] = 45
    paired: bool = False
    ring_duty_percent: Annotated[float, Field(gt=0, le=100)] = 25
    bar_width_deg: SizeDeg = 3
    bar_directions_deg: Annotated[tuple[_Turn, ...], Field(min_length=1, max_length=100)] = (
        *(0, 225, 90, 315, 180, 45, 270, 135),
    )
    bar_rest_s: Seconds = 12
    flicker_hz: Annotated[float, Field(ge=0, le=1000)] = 8
    flicker_colors: tuple[Color, Color] = (WHITE, BLACK)
    flicker_background: Color | None = None
    flicker_wedge_pairs: Annotated[int, Field(ge=1, le=180)] = 8
    flicker_ring_deg: Annotated[float, Field(ge=0.05, le=60)] = 1
    flicker_on_s: _Span = 0.75
    flicker_axes_deg: Annotated[tuple[_Turn, ...], Field(min_length=1, max_length=100)] = (0, 90)
    # Equal in luminance on a linear display with the primaries of sRGB.
    isoluminant_colors: tuple[Color, Color] = ((255, 0, 0), (0, 76, 0))
    surround_from_deg: SizeDeg = 4
    zone_borders_deg: tuple[SizeDeg, SizeDeg] = (1, 2)
    a_s: _Span = 1
    b_s: _Span = 1
    repeats: Count = 5
    blocks: Count = 10
    block_rest_s: Seconds = 1

    @property
    def family(self) -> str:
        return self.type.partition("-")[0]

    @property
    def name(self) -> str:
        return self.type + "-paired" * (self.paired and self.family == "wedge")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        radii = {"inner_radius_deg": self.inner_radius_deg}
        if "center-surround" in self.type:
            radii["surround_from_deg"] = self.surround_from_deg
        if "inner-outer" in self.type:
            radii |= {f"zone_borders_deg[{n}]": r for n, r in enumerate(self.zone_borders_deg)}
        radii["outer_radius_deg"] = self.outer_radius_deg
        if list(radii.values()) != sorted(set(radii.values())):
            listed = ", ".join(f"{key} = {value:g}" for key, value in radii.items())
            raise RuleError(f"{listed}: expected each to be larger than the one before")
        brief = self.type in ("flicker-asymmetric", "flicker-wedges")
        if brief and self.flicker_on_s > self.period_s:
            raise RuleError(f"flicker_on_s = {self.flicker_on_s:g}: expected at most period_s")
        if self.family == "wedge" and self.paired and self.wedge_width_deg >= 180:
            raise RuleError(f"wedge_width_deg = {self.wedge_width_deg:g}: a pair needs below 180")
        return self


class ScannerTable(Table):
    tr_s: Annotated[float, Field(ge=0.1, le=60)] = 2
    trigger_keys: _Keys = "5t"
    response_keys: _Keys = "1234bygr"
    dummy_volumes: Annotated[int, Field(ge=0, le=100)] = 0
    simulated: bool = False

    @model_validator(mode="after")
    def _apart(self) -> Self:
        if shared := key_names(self.trigger_keys) & key_names(self.response_keys):
            raise RuleError(f'trigger_keys and response_keys both have "{min(shared)}"')
        taken = key_names(self.trigger_keys + self.response_keys)
        for keys in ({"space", "return"}, {"e", "f2"}):
            if keys <= taken:
                raise RuleError(f"the operator needs one of the keys {' and '.join(sorted(keys))}")
        return self


class FixationTable(Table):
    style: Literal["rotate", "rotate_and_color"] = "rotate"
    probability: Share = 0.2
    position_deg: tuple[Angle, Angle] = (0, 0)
    size_deg: Annotated[float, Field(ge=0.05, le=10)] | None = None
    color: Color = BLACK
    changed_color: Color = (255, 0, 0)
    tolerance_deg: SizeDeg = 2


class ImagesTable(Table):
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
    scramble_tiles: Annotated[int, Field(ge=2, le=64)] = 16


class BlindSpotTable(Table):
    map: FilePath | None = None
    mask: bool = False
    center: bool = False

    @model_validator(mode="after")
    def _used(self) -> Self:
        if bool(self.map) != (self.mask or self.center):
            raise RuleError("map goes together with mask = true, center = true, or both")
        return self


class TextTable(Table):
    ready: Words = (
        "Keep looking at the cross, and press a button whenever it turns.\n\n"
        "Press a button when you are ready."
    )
    score: Words = "You noticed {percent}% of the turns."
    end: Words = "That was all. Thank you!"


class RetinotopySettings(Settings):
    sequence: Annotated[tuple[ScanTable, ...], Field(max_length=100)] = ()
    operator_picks: bool = False
    scan: ScanTable = Field(default_factory=ScanTable)
    scanner: ScannerTable = Field(default_factory=ScannerTable, validate_default=True)
    fixation: FixationTable = Field(default_factory=FixationTable)
    images: ImagesTable = Field(default_factory=ImagesTable)
    blind_spot: BlindSpotTable = Field(default_factory=BlindSpotTable)
    text: TextTable = Field(default_factory=TextTable)

    @property
    def scans(self) -> tuple[ScanTable, ...]:
        """In their order, or for the operator to pick from."""
        return self.sequence or (self.scan,)

    def reach_deg(self, scan: ScanTable) -> float:
        pictures = scan.family in ("objects", "words")
        return self.images.size_deg / 2 if pictures else scan.outer_radius_deg

    @field_validator("scanner")
    @classmethod
    def _keys_of_the_rig(cls, scanner: ScannerTable, info: ValidationInfo) -> ScannerTable:
        """Keys that are left at their defaults are those of the rig's [box]."""
        rig: Rig | None = info.data.get("rig")
        if not (rig and (box := rig.box)):
            return scanner
        usual, triggers, responses = ScannerTable(), scanner.trigger_keys, scanner.response_keys
        if triggers == usual.trigger_keys:
            # From a port, those that type nothing visible arrive as the key "trigger".
            named = box_keys(box.trigger_keys)
            unseen = [key for key in named if box.port and not "!" <= key[0] <= "~"]
            triggers = "".join("<trigger>" if key in unseen else key for key in named)
        if responses == usual.response_keys:
            responses = box.response_keys or "abcd" * (box.kind == "syncbox")
        if key_names(triggers) & key_names(responses):
            raise RuleError(
                f'with the rig\'s [box], trigger_keys = "{triggers}" and response_keys = '
                f'"{responses}" share a key'
            )
        # A default gives way to a key that was chosen for the other purpose.
        keys = {
            "trigger_keys": triggers or _without(usual.trigger_keys, responses) or "<trigger>",
            "response_keys": responses or _without(usual.response_keys, triggers),
        }
        return ScannerTable.model_validate(dict(scanner) | keys)

    @model_validator(mode="before")
    @classmethod
    def _inherit(cls, data: Any) -> Any:
        """An entry of the sequence is a type, or a table. The rest of it comes from [scan]."""
        if not (isinstance(data, dict) and isinstance(shared := data.get("scan", {}), dict)):
            return data
        entries = data.get("sequence") or ()
        if data.get("operator_picks") is True and not entries:
            entries = TYPES
        if not isinstance(entries, list | tuple):
            return data
        tables = ({"type": entry} if isinstance(entry, str) else entry for entry in entries)
        return data | {"sequence": tuple(shared | t if isinstance(t, dict) else t for t in tables)}
