"""A rig: the display, tracker and sound of one lab set-up."""

import math
import re
from ipaddress import IPv4Address
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ..errors import warn
from ..geometry import Geometry, Point
from .table import Color, FilePath, Label, RuleError, Share, Table

MOST_GHOST = 0.8
_Ghost = Annotated[float, Field(ge=0, le=MOST_GHOST)]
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
# A name under /dev/serial/by-id can be longer than a label.
_SerialPort = Annotated[str, Field(min_length=1, description='a name in quotes, such as "COM3"')]
_Characters = Annotated[
    str, Field(min_length=1, max_length=200, description='characters in quotes, such as "5t"')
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
    # What the optics between screen and eye reverse. The window reverses it first.
    mirror: Literal["none", "left-right", "up-down", "both"] = "none"

    @property
    def mirror_signs(self) -> tuple[int, int]:
        """They turn x and y as the participant sees them into x and y on the monitor, and back."""
        across, up = (self.mirror in (axis, "both") for axis in ("left-right", "up-down"))
        return -1 if across else 1, -1 if up else 1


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
    # How bright the other eye's colour is through that eye's filter, as a share of its own.
    left_ghost: _Ghost = 0.0
    right_ghost: _Ghost = 0.0
    # Of the right eye's picture from the middle of its half. The left eye's goes the other way.
    offset_px: tuple[int, int] = (0, 0)
    fusion_frame: bool = True

    @model_validator(mode="after")
    def _colors_can_be_told_apart(self) -> Self:
        left, right = self.left_color, self.right_color
        guns = list(zip(left, right, strict=True))
        apart = any(a > 2 * b for a, b in guns) and any(b > 2 * a for a, b in guns)
        if self.mode == "anaglyph" and (not apart or any(a + b > 255 for a, b in guns)):
            raise RuleError(
                f"left_color = {list(left)} and right_color = {list(right)}: each eye needs a "
                "primary of its own, as in [255, 0, 0] and [0, 0, 255], and no primary may add "
                "up to more than 255"
            )
        return self


class MarkersTable(Table):
    port: _SerialPort
    kind: Literal["plain", "triggerbox", "triggerbox-plus", "biosemi", "mmbt-s", "cedrus"] = "plain"
    # By default, those of that kind of box.
    baud: Annotated[int, Field(ge=300, le=12_000_000)] | None = None
    pulse_ms: Annotated[int, Field(ge=1, le=200)] | None = None

    @model_validator(mode="after")
    def _pulse_can_be_set(self) -> Self:
        if self.kind == "biosemi" and self.pulse_ms not in (None, 8):
            raise RuleError(f'pulse_ms = {self.pulse_ms}: with kind = "biosemi" it is always 8')
        return self


def box_keys(keys: str | None) -> list[str]:
    """Each is a character, or a name such as <f5>."""
    return re.findall(r"<[a-z0-9_()]{2,}>|.", (keys or "").lower(), re.DOTALL)


class BoxTable(Table):
    """What sends the scanner's triggers and the buttons. Without a port, it is a keyboard."""

    port: _SerialPort | None = None
    kind: Literal["characters", "forp", "cedrus", "syncbox"] = "characters"
    baud: Annotated[int, Field(ge=300, le=12_000_000)] | None = None
    trigger_keys: _Characters | None = None
    response_keys: _Characters | None = None

    @property
    def port_baud(self) -> int:
        return self.baud or {"characters": 9600, "cedrus": 115_200}.get(self.kind, 57_600)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.port and (self.baud or self.kind != "characters"):
            raise RuleError("kind and baud need port. A box that acts as a keyboard needs neither")
        if shared := set(box_keys(self.trigger_keys)) & set(box_keys(self.response_keys)):
            raise RuleError(f'trigger_keys and response_keys both have "{min(shared)}"')
        return self


class Rig(Table):
    name: Label | None = None
    display: DisplayTable
    gamma: GammaTable = Field(default_factory=GammaTable)
    tracker: TrackerTable = Field(default_factory=TrackerTable)
    sound: SoundTable = Field(default_factory=SoundTable)
    stereo: StereoTable | None = None
    markers: MarkersTable | None = None
    box: BoxTable | None = None

    @model_validator(mode="after")
    def _leaves_a_picture(self) -> Self:
        if self.stereo and min(self.geometry.size_px) < 50:
            raise RuleError(
                f"stereo.offset_px = {list(self.stereo.offset_px)} leaves too little of each "
                "eye's half of the screen"
            )
        return self

    @property
    def side_by_side(self) -> bool:
        return self.stereo is not None and self.stereo.mode == "side-by-side"

    @property
    def geometry(self) -> Geometry:
        """Of the picture that an eye gets: side by side, as much as fits round its centre."""
        display = self.display
        if not (self.stereo and self.side_by_side):
            return Geometry(display.size_px, display.size_cm, display.distance_cm)
        (width, height), (x, y) = display.size_px, self.stereo.offset_px
        across, up = width // 2 - 2 * abs(x), height - 2 * abs(y)
        size_cm = display.size_cm[0] * across / width, display.size_cm[1] * up / height
        return Geometry((across, up), size_cm, display.distance_cm)

    @property
    def eye_origins_px(self) -> dict[str, Point]:
        """Where the centre of each eye's picture is, from the centre of the screen."""
        if not (self.stereo and self.side_by_side):
            return {"left": (0, 0), "right": (0, 0)}
        width, (x, y) = self.display.size_px[0], self.stereo.offset_px
        aside_px = (width - width // 2) / 2 + x
        return {"left": (-aside_px, -y), "right": (aside_px, y)}

    def frames(self, duration_s: float) -> int:
        count = round(duration_s * self.display.refresh_hz)
        if duration_s > 0 and not count:
            warn(
                f"A duration of {duration_s:g} s is no frame at {self.display.refresh_hz:g} Hz, so "
                "nothing is shown for it."
            )
        return count

    def geometry_cautions(self) -> list[str]:
        """What is odd about the screen's sizes and distance."""
        across, up = self.geometry.px_per_cm
        width_deg = 2 * self.geometry.to_deg((self.geometry.size_px[0] / 2, 0))[0]
        (columns, rows), (width_cm, height_cm) = self.display.size_px, self.display.size_cm
        oblong = abs(math.log(across / up))
        cautions = []
        if oblong > 0.02 and abs(math.log(columns / height_cm * width_cm / rows)) < oblong / 2:
            cautions.append(
                f"The rig's width and height seem swapped: display.size_px = [{columns}, {rows}] "
                f"and display.size_cm = [{width_cm:g}, {height_cm:g}]. Both give the width first."
            )
        elif abs(across / up - 1) > 0.02:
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
        return cautions

    def cautions(self) -> list[str]:
        """What is legal but more likely a slip."""
        cautions = self.geometry_cautions()
        for key, kinds in _TRACKER_KEYS.items():
            if getattr(self.tracker, key) and self.tracker.kind not in kinds:
                wanted = " or ".join(f'"{kind}"' for kind in kinds)
                cautions.append(f"tracker.{key} is not used unless tracker.kind = {wanted}.")
        if stereo := self.stereo:
            anaglyph = ("left_color", "right_color", "left_ghost", "right_ghost")
            cautions += [
                f'stereo.{key} is not used with stereo.mode = "{stereo.mode}".'
                for key in (anaglyph if self.side_by_side else ("offset_px",))
                if getattr(stereo, key) != StereoTable.model_fields[key].default
            ]
        if self.display.operator_screen == self.display.screen:
            cautions.append("display.operator_screen is the participant's screen too.")
        return cautions
