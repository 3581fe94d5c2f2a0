"""The tables of a rig file, which describes one lab set-up. docs/rig.md explains each key."""

import math
import re
from ipaddress import IPv4Address
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ..errors import warn
from ..geometry import Geometry, Point
from .table import Color, FilePath, Label, Proportion, RuleError, Table

MAX_GHOST = 0.8
_Ghost = Annotated[float, Field(ge=0, le=MAX_GHOST)]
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
_Baud = Annotated[int, Field(ge=300, le=12_000_000)]

# For each key of [tracker], the kinds that use it.
_TRACKER_KINDS_BY_KEY = {
    "file": ["replay"],
    "address": ["eyelink", "simplegazetracker"],
    "rate_hz": ["eyelink"],
    "port": ["simplegazetracker"],
    "reply_port": ["simplegazetracker"],
}
_DEFAULT_BOX_BAUD = {"characters": 9600, "forp": 57_600, "cedrus": 115_200, "syncbox": 57_600}
_MIN_EYE_IMAGE_PX = 50
# Beyond these, a size or a distance is more likely a slip.
_PIXEL_ASPECT_TOLERANCE = 0.02
_MAX_LIKELY_WIDTH_DEG = 110


class DisplayTable(Table):
    """The participant's monitor. Sizes are (width, height) of the visible screen area."""

    size_px: tuple[_Pixels, _Pixels]
    size_cm: tuple[_Centimetres, _Centimetres]
    distance_cm: _Centimetres
    refresh_hz: Annotated[float, Field(ge=20, le=2000)]
    screen: _Screen = 0
    operator_screen: _Screen | None = None
    # From a flip to its light.
    delay_ms: Annotated[float, Field(ge=0, le=200)] = 0
    photodiode_corner: Literal["top_left", "top_right", "bottom_left", "bottom_right"] = "top_left"
    photodiode_px: Annotated[int, Field(ge=1, le=1000)] = 40
    # What the optics between screen and eye reverse. The window reverses it first.
    mirror: Literal["none", "left-right", "up-down", "both"] = "none"

    @property
    def mirror_signs(self) -> tuple[int, int]:
        """The factors, 1 or -1, between x and y as the participant sees them and on the monitor."""
        x_sign = -1 if self.mirror in ("left-right", "both") else 1
        y_sign = -1 if self.mirror in ("up-down", "both") else 1
        return x_sign, y_sign


class GammaTable(Table):
    """The monitor's gamma, for all channels or for each. An exponent of 1 corrects nothing."""

    exponent: _Exponent | tuple[_Exponent, _Exponent, _Exponent] = 1.0

    @property
    def per_channel(self) -> tuple[float, float, float]:
        """The exponents of red, green and blue."""
        if isinstance(self.exponent, tuple):
            return self.exponent
        return self.exponent, self.exponent, self.exponent


class TrackerTable(Table):
    """Where gaze comes from: an eye tracker, the mouse or a recording."""

    kind: Literal["none", "mouse", "replay", "eyelink", "simplegazetracker"] = "none"
    file: FilePath | None = None
    address: _Address | None = None
    rate_hz: Literal[250, 500, 1000, 2000] | None = None
    port: _Port | None = None
    reply_port: _Port | None = None

    @property
    def real(self) -> bool:
        """Whether it is an eye tracker, which needs a link and a calibration."""
        return self.kind in ("eyelink", "simplegazetracker")

    @model_validator(mode="after")
    def _require_file_or_address(self) -> Self:
        if self.kind == "replay" and self.file is None:
            raise RuleError('kind = "replay" needs file: a run folder or a CSV of gaze')
        if self.real and self.address is None:
            raise RuleError(f'kind = "{self.kind}" needs address: that of the tracker\'s computer')
        return self


class SoundTable(Table):
    """The output for beeps and spoken prompts."""

    enabled: bool = True
    device: Label | None = None
    volume: Proportion = 0.8


class StereoTable(Table):
    """How each eye gets an image of its own: by coloured filters, or on its half of the screen."""

    mode: Literal["anaglyph", "side-by-side"]
    # What each eye's filter lets through.
    left_color: Color = (255, 0, 0)
    right_color: Color = (0, 0, 255)
    # Crosstalk: the luminance of the other eye's colour through this eye's filter, as a proportion
    # of its own colour's.
    left_ghost: _Ghost = 0.0
    right_ghost: _Ghost = 0.0
    # The shift of the right eye's image from the middle of its half. The left eye's is opposite.
    offset_px: tuple[int, int] = (0, 0)
    fusion_frame: bool = True

    @model_validator(mode="after")
    def _require_separable_colors(self) -> Self:
        if self.mode != "anaglyph":
            return self
        channels = list(zip(self.left_color, self.right_color, strict=True))
        left_has_primary = any(left > 2 * right for left, right in channels)
        right_has_primary = any(right > 2 * left for left, right in channels)
        overflows = any(left + right > 255 for left, right in channels)
        if overflows or not (left_has_primary and right_has_primary):
            raise RuleError(
                f"left_color = {list(self.left_color)} and right_color = {list(self.right_color)}: "
                "each eye needs a primary of its own, as in [255, 0, 0] and [0, 0, 255], and no "
                "primary may add up to more than 255"
            )
        return self


class MarkersTable(Table):
    """The serial trigger box that passes markers to an EEG or MEG amplifier."""

    port: _SerialPort
    kind: Literal["plain", "triggerbox", "triggerbox-plus", "biosemi", "mmbt-s", "cedrus"] = "plain"
    # By default, those of that kind of box.
    baud: _Baud | None = None
    pulse_ms: Annotated[int, Field(ge=1, le=200)] | None = None

    @model_validator(mode="after")
    def _refuse_other_biosemi_pulse(self) -> Self:
        if self.kind == "biosemi" and self.pulse_ms not in (None, 8):
            raise RuleError(f'pulse_ms = {self.pulse_ms}: with kind = "biosemi" it is always 8')
        return self


def box_keys(keys: str | None) -> list[str]:
    """Split a text such as "5t<f5>" into its keys, in lower case: characters, or names in <>."""
    return re.findall(r"<[a-z0-9_()]{2,}>|.", (keys or "").lower(), re.DOTALL)


class BoxTable(Table):
    """What sends the scanner's triggers and the buttons. Without a port, it is a keyboard."""

    port: _SerialPort | None = None
    kind: Literal["characters", "forp", "cedrus", "syncbox"] = "characters"
    baud: _Baud | None = None
    trigger_keys: _Characters | None = None
    response_keys: _Characters | None = None

    @property
    def port_baud(self) -> int:
        """The port's speed: `baud`, or else the default for this kind of box."""
        return self.baud or _DEFAULT_BOX_BAUD[self.kind]

    @model_validator(mode="after")
    def _refuse_contradictions(self) -> Self:
        if not self.port and (self.baud or self.kind != "characters"):
            raise RuleError("kind and baud need port. A box that acts as a keyboard needs neither")
        if shared := set(box_keys(self.trigger_keys)) & set(box_keys(self.response_keys)):
            raise RuleError(f'trigger_keys and response_keys both have "{min(shared)}"')
        return self


class Rig(Table):
    """One lab set-up: its display, tracker, sound and serial boxes."""

    name: Label | None = None
    display: DisplayTable
    gamma: GammaTable = Field(default_factory=GammaTable)
    tracker: TrackerTable = Field(default_factory=TrackerTable)
    sound: SoundTable = Field(default_factory=SoundTable)
    stereo: StereoTable | None = None
    markers: MarkersTable | None = None
    box: BoxTable | None = None

    @model_validator(mode="after")
    def _require_room_for_each_eye(self) -> Self:
        if self.stereo and min(self.geometry.size_px) < _MIN_EYE_IMAGE_PX:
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
        """The geometry of the image that an eye gets, which is usually the whole screen.

        Side by side, it is as much of the eye's half as fits round the image's shifted centre.
        """
        display = self.display
        if not (self.stereo and self.side_by_side):
            return Geometry(display.size_px, display.size_cm, display.distance_cm)
        screen_width_px, screen_height_px = display.size_px
        offset_x_px, offset_y_px = self.stereo.offset_px
        width_px = screen_width_px // 2 - 2 * abs(offset_x_px)
        height_px = screen_height_px - 2 * abs(offset_y_px)
        width_cm = display.size_cm[0] * width_px / screen_width_px
        height_cm = display.size_cm[1] * height_px / screen_height_px
        return Geometry((width_px, height_px), (width_cm, height_cm), display.distance_cm)

    @property
    def eye_origins_px(self) -> dict[str, Point]:
        """The centres of the "left" and the "right" eye's image, from the centre of the screen."""
        if not (self.stereo and self.side_by_side):
            return {"left": (0, 0), "right": (0, 0)}
        width_px = self.display.size_px[0]
        offset_x_px, offset_y_px = self.stereo.offset_px
        x_px = (width_px - width_px // 2) / 2 + offset_x_px
        return {"left": (-x_px, -offset_y_px), "right": (x_px, offset_y_px)}

    def frames(self, duration_s: float) -> int:
        """Return a duration as the nearest number of frames, and warn if it is lost by that."""
        count = round(duration_s * self.display.refresh_hz)
        if duration_s > 0 and not count:
            warn(
                f"A duration of {duration_s:g} s is no frame at {self.display.refresh_hz:g} Hz, so "
                "nothing is shown for it."
            )
        return count

    def cautions(self) -> list[str]:
        """Return warnings about settings that are legal but more likely a slip."""
        cautions = [
            *self.geometry_cautions(),
            *self._unused_tracker_key_cautions(),
            *self._unused_stereo_key_cautions(),
        ]
        if self.display.operator_screen == self.display.screen:
            cautions.append("display.operator_screen is the participant's screen too.")
        return cautions

    def geometry_cautions(self) -> list[str]:
        """Return warnings about unlikely sizes of the screen, or an unlikely distance."""
        geometry = self.geometry
        x_px_per_cm, y_px_per_cm = geometry.px_per_cm
        width_px, height_px = self.display.size_px
        width_cm, height_cm = self.display.size_cm
        # How far a pixel is from square: as given, and if the two sizes in cm changed places.
        distortion = abs(math.log(x_px_per_cm / y_px_per_cm))
        distortion_if_swapped = abs(math.log(width_px / height_cm * width_cm / height_px))
        cautions = []
        if distortion > _PIXEL_ASPECT_TOLERANCE and distortion_if_swapped < distortion / 2:
            cautions.append(
                "The rig's width and height seem swapped: "
                f"display.size_px = [{width_px}, {height_px}] and "
                f"display.size_cm = [{width_cm:g}, {height_cm:g}]. Both give the width first."
            )
        elif abs(x_px_per_cm / y_px_per_cm - 1) > _PIXEL_ASPECT_TOLERANCE:
            cautions.append(
                f"The rig's pixels are not square ({x_px_per_cm:.1f} per cm across, "
                f"{y_px_per_cm:.1f} up), so discs will look oval. Check display.size_cm: it is the "
                "size of the picture, not of the case."
            )
        width_deg = 2 * geometry.to_deg((geometry.size_px[0] / 2, 0))[0]
        if width_deg > _MAX_LIKELY_WIDTH_DEG:
            cautions.append(
                f"The screen spans {width_deg:.0f} deg. Are display.size_cm and "
                "display.distance_cm both in cm?"
            )
        return cautions

    def _unused_tracker_key_cautions(self) -> list[str]:
        cautions = []
        for key, kinds in _TRACKER_KINDS_BY_KEY.items():
            if getattr(self.tracker, key) and self.tracker.kind not in kinds:
                wanted = " or ".join(f'"{kind}"' for kind in kinds)
                cautions.append(f"tracker.{key} is not used unless tracker.kind = {wanted}.")
        return cautions

    def _unused_stereo_key_cautions(self) -> list[str]:
        if not self.stereo:
            return []
        if self.side_by_side:
            unused_keys = ["left_color", "right_color", "left_ghost", "right_ghost"]
        else:
            unused_keys = ["offset_px"]
        return [
            f'stereo.{key} is not used with stereo.mode = "{self.stereo.mode}".'
            for key in unused_keys
            if getattr(self.stereo, key) != StereoTable.model_fields[key].default
        ]
