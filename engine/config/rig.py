"""A rig: the display, tracker and sound of one lab set-up."""

from ipaddress import IPv4Address
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ..errors import warn
from ..geometry import Geometry
from .table import Color, FilePath, Label, RuleError, Share, Table

_Pixels = Annotated[int, Field(ge=100, le=16384)]
_Centimetres = Annotated[float, Field(ge=1, le=2000)]
_Exponent = Annotated[float, Field(ge=0.5, le=5)]
_Screen = Annotated[int, Field(ge=0, le=63)]
_Port = Annotated[int, Field(ge=1, le=65535)]
_Address = Annotated[
    str,
    Field(description='four numbers with dots, in quotes, such as "100.1.1.1"'),
    AfterValidator(lambda text: str(IPv4Address(text.strip()))),
]
_TRACKER_KEYS = {
    "file": ["replay"],
    "address": ["eyelink", "simplegazetracker"],
    "rate_hz": ["eyelink"],
    "port": ["simplegazetracker"],
    "reply_port": ["simplegazetracker"],
}


class DisplayTable(Table):
    size_px: tuple[_Pixels, _Pixels]
    size_cm: tuple[_Centimetres, _Centimetres]
    distance_cm: _Centimetres
    refresh_hz: Annotated[float, Field(ge=20, le=2000)]
    screen: _Screen = 0
    operator_screen: _Screen | None = None
    delay_ms: Annotated[float, Field(ge=0, le=200)] = 0
    photodiode_corner: Literal["top_left", "top_right", "bottom_left", "bottom_right"] = "top_left"
    photodiode_px: Annotated[int, Field(ge=1, le=1000)] = 40


class GammaTable(Table):
    exponent: _Exponent | tuple[_Exponent, _Exponent, _Exponent] = 1.0

    @property
    def per_channel(self) -> tuple[float, float, float]:
        if isinstance(self.exponent, tuple):
            return self.exponent
        return self.exponent, self.exponent, self.exponent


class TrackerTable(Table):
    kind: Literal["none", "mouse", "replay", "eyelink", "simplegazetracker"] = "none"
    file: FilePath | None = None
    address: _Address | None = None
    rate_hz: Literal[250, 500, 1000, 2000] | None = None
    port: _Port | None = None
    reply_port: _Port | None = None

    @property
    def real(self) -> bool:
        return self.kind in ("eyelink", "simplegazetracker")

    @model_validator(mode="after")
    def _has_its_source(self) -> Self:
        if self.kind == "replay" and self.file is None:
            raise RuleError('kind = "replay" needs file: a run folder or a CSV of gaze')
        if self.real and self.address is None:
            raise RuleError(f'kind = "{self.kind}" needs address: that of the tracker\'s computer')
        return self


class SoundTable(Table):
    enabled: bool = True
    device: Label | None = None
    volume: Share = 0.8


class StereoTable(Table):
    mode: Literal["anaglyph", "side-by-side"]
    # What each eye's filter lets through.
    left_color: Color = (255, 0, 0)
    right_color: Color = (0, 0, 255)


class MarkersTable(Table):
    port: Label


class Rig(Table):
    name: Label | None = None
    display: DisplayTable
    gamma: GammaTable = Field(default_factory=GammaTable)
    tracker: TrackerTable = Field(default_factory=TrackerTable)
    sound: SoundTable = Field(default_factory=SoundTable)
    stereo: StereoTable | None = None
    markers: MarkersTable | None = None

    @property
    def geometry(self) -> Geometry:
        return Geometry(self.display.size_px, self.display.size_cm, self.display.distance_cm)

    def frames(self, duration_s: float) -> int:
        count = round(duration_s * self.display.refresh_hz)
        if duration_s > 0 and not count:
            warn(
                f"A duration of {duration_s:g} s is no frame at {self.display.refresh_hz:g} Hz, so "
                "nothing is shown for it."
            )
        return count

    def cautions(self) -> list[str]:
        """What is legal but more likely a slip."""
        across, up = self.geometry.px_per_cm
        width_deg = 2 * self.geometry.to_deg((self.display.size_px[0] / 2, 0))[0]
        cautions = []
        if abs(across / up - 1) > 0.02:
            cautions.append(
                f"The rig's pixels are not square ({across:.1f} per cm across, {up:.1f} up), so "
                "discs will look oval. Check display.size_cm: it is the size of the picture, not "
                "of the case."
            )
        if width_deg > 110:
            cautions.append(
                f"The screen spans {width_deg:.0f} deg. Are display.size_cm and "
                "display.distance_cm both in cm?"
            )
        for key, kinds in _TRACKER_KEYS.items():
            if getattr(self.tracker, key) and self.tracker.kind not in kinds:
                wanted = " or ".join(f'"{kind}"' for kind in kinds)
                cautions.append(f"tracker.{key} is not used unless tracker.kind = {wanted}.")
        if self.display.operator_screen == self.display.screen:
            cautions.append("display.operator_screen is the participant's screen too.")
        return cautions
