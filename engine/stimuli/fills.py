"""What a patch is filled with: a colour, a grating, noise or moving dots."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np

from ..errors import InputError
from ..geometry import Floats
from . import patterns, validation
from .apertures import Window
from .placed import Placed, PlacedColor, PlacedGabor, PlacedGrating, PlacedNoise
from .shapes import WHITE, Bitmap, Eye, Rgb, Shape, unit_color

# Its kind, of which a run is told once, and the words that follow the patch's name.
Caution = tuple[str, str]
_MAX_DOTS = 100_000


class Fill:
    def shape(self, window: Window, t_s: float, eye: Eye) -> Shape:
        return self.over_time(window, eye)(t_s)

    def over_time(self, window: Window, eye: Eye) -> Callable[[float], Shape]:
        """A fill defines this or `shape`. Here, what does not change is worked out only once."""
        return lambda t_s: self.shape(window, t_s, eye)

    def cautions(self, window: Window, background: Rgb) -> Iterator[Caution]:
        """How what is shown falls short of what was asked for."""
        return iter(())


def placed(
    kind: type[Placed], window: Window, eye: Eye, *numbers: float, bitmap: Bitmap | None = None
) -> Placed:
    numbers = window.numbers + numbers
    return kind(window.center_px, window.box_px, numbers, window.corners, bitmap, eye=eye)


@dataclass(frozen=True)
class Plain(Fill):
    color: Rgb

    def over_time(self, window: Window, eye: Eye) -> Callable[[float], Shape]:
        paint = *unit_color(self.color), float(not any(self.color))
        shape = placed(PlacedColor, window, eye, *paint)
        return lambda _: shape


@dataclass(frozen=True)
class Grating(Fill):
    """A grating to fill a `Patch`, such as `Grating(2, orientation_deg=45, contrast=0.5)`.

    Attributes:
        cycles_per_deg: The spatial frequency.
        orientation_deg: Clockwise from vertical stripes.
        phase: In cycles. At 0 a bright peak is at the centre.
        contrast: Michelson contrast. A negative one swaps light and dark.
        wave: The luminance profile.
        drift_hz: The temporal frequency of drift. Positive moves vertical stripes to the right.
        counterphase_hz: The frequency of sinusoidal flicker, with two reversals in each cycle.
        mean: The mean colour. The default is the background.
        concentric: Whether to draw rings in place of stripes.
        spokes: In place of `cycles_per_deg`, the number of cycles around a radial grating.
    """

    cycles_per_deg: float | None = None
    orientation_deg: float = 0.0
    _: KW_ONLY
    phase: float = 0.0
    contrast: float = 1.0
    wave: Literal["sine", "square"] = "sine"
    drift_hz: float = 0.0
    counterphase_hz: float = 0.0
    mean: Rgb | str | None = None
    concentric: bool = False
    spokes: int | None = None

    def __post_init__(self) -> None:
        validation.choice("Grating: wave", self.wave, "sine", "square")
        validation.choice("Grating: concentric", self.concentric, False, True)
        if self.spokes is None:
            validation.positive("Grating: cycles_per_deg", self.cycles_per_deg)
        elif self.cycles_per_deg is not None or self.concentric:
            raise InputError("Grating: with spokes, expected no cycles_per_deg and no concentric.")
        else:
            validation.whole("Grating: spokes", self.spokes, 1)
        validation.settle(
            self,
            orientation_deg=validation.number("Grating: orientation_deg", self.orientation_deg),
            phase=validation.number("Grating: phase", self.phase),
            contrast=validation.number("Grating: contrast", self.contrast, -1, 1),
            drift_hz=validation.number("Grating: drift_hz", self.drift_hz),
            counterphase_hz=validation.number("Grating: counterphase_hz", self.counterphase_hz, 0),
            mean=None if self.mean is None else validation.color("Grating: mean", self.mean),
        )

    def over_time(self, window: Window, eye: Eye) -> Callable[[float], Shape]:
        phase = self.phase + (self.spokes or 0) * self.orientation_deg / 360
        style = tuple(map(float, (self.wave == "square", self.concentric, self.spokes or 0, 0)))
        kind: type[Placed] = PlacedGrating
        if window.outline.kind == "gaussian" and not any(style):
            kind, style = PlacedGabor, ()
        steady = window.numbers + _mean(self.mean) + self._across()

        def shape_at(t_s: float) -> Shape:
            contrast = self.contrast * math.cos(math.tau * self.counterphase_hz * t_s)
            numbers = steady + ((phase + self.drift_hz * t_s) % 1, contrast) + style  # noqa: RUF005
            return kind(window.center_px, window.box_px, numbers, window.corners, eye=eye)

        if self.drift_hz or self.counterphase_hz:
            return shape_at
        shape = shape_at(0)
        return lambda _: shape

    def cautions(self, window: Window, background: Rgb) -> Iterator[Caution]:
        yield from _beyond_the_screen(self.contrast, self.mean, background)
        if self.cycles_per_deg:
            (a, b), (c, d) = window.deg_per_px.tolist()
            x, y = self._across()
            per_px = max(abs(a * x + b * y), abs(c * x + d * y))
            if self.concentric:
                per_px = self.cycles_per_deg * max(math.hypot(a, b), math.hypot(c, d))
            if per_px >= 0.5:
                words = (
                    f"has {self.cycles_per_deg:g} cycles per degree, but the pixels there carry "
                    f"under {self.cycles_per_deg / per_px / 2:.1f} (the Nyquist limit), so a "
                    "coarser pattern is shown. Lower it, or sit further from the screen."
                )
                yield "nyquist", words

    def _across(self) -> tuple[float, float]:
        """Cycles for a degree right and for a degree up."""
        angle, cycles = math.radians(self.orientation_deg), float(self.cycles_per_deg or 0)
        return cycles * math.cos(angle), -cycles * math.sin(angle)


@dataclass(frozen=True)
class Noise(Fill):
    """A noise pattern of square checks, to fill a `Patch`.

    Attributes:
        check_deg: The side of a check.
        seed: The same seed gives the same pattern at the same time since onset.
        contrast: Michelson contrast.
        levels: Light or dark checks, or any level between them.
        update_hz: New patterns per second. At 0 the noise is static.
        mean: The mean colour. The default is the background.
    """

    check_deg: float
    _: KW_ONLY
    seed: int
    contrast: float = 1.0
    levels: Literal["binary", "uniform"] = "binary"
    update_hz: float = 0.0
    mean: Rgb | str | None = None

    def __post_init__(self) -> None:
        validation.choice("Noise: levels", self.levels, "binary", "uniform")
        validation.settle(
            self,
            check_deg=validation.positive("Noise: check_deg", self.check_deg),
            seed=validation.whole("Noise: seed", self.seed),
            contrast=validation.number("Noise: contrast", self.contrast, -1, 1),
            update_hz=validation.number("Noise: update_hz", self.update_hz, 0),
            mean=None if self.mean is None else validation.color("Noise: mean", self.mean),
        )

    def shape(self, window: Window, t_s: float, eye: Eye) -> Shape:
        checks = self.check_deg, self.contrast, float(self.levels == "binary"), 0.0
        # A frame's time may fall a rounding error short of an update's.
        update = math.floor(t_s * self.update_hz + 1e-6)
        # In pieces that a float of the shader holds exactly.
        seeds = (float(n % 2**22) for n in (self.seed, self.seed >> 22, self.seed >> 44, update))
        return placed(PlacedNoise, window, eye, *_mean(self.mean), *checks, *seeds)

    def cautions(self, window: Window, background: Rgb) -> Iterator[Caution]:
        yield from _beyond_the_screen(self.contrast, self.mean, background)
        if self.check_deg * window.px_per_deg < 0.99:
            yield "checks", f"has checks of {self.check_deg:g}°, which is less than a pixel."


@dataclass(frozen=True, kw_only=True)
class Dots(Fill):
    """A random-dot kinematogram, to fill a `Patch`.

    Attributes:
        seed: The same seed gives the same dots at the same time since onset.
        per_deg2: The mean density, in dots per square degree.
        diameter_deg: The size of each dot.
        speed_deg_s: The speed of every dot.
        direction_deg: The signal direction, anticlockwise from the right.
        coherence: The proportion of signal dots. Each of the others keeps a random direction.
        lifetime_s: After this time a dot starts again elsewhere. The default is no limit.
        color: A colour name, or `(r, g, b)` from 0 to 255.
    """

    seed: int
    per_deg2: float = 5.0
    diameter_deg: float = 0.1
    speed_deg_s: float = 5.0
    direction_deg: float = 0.0
    coherence: float = 1.0
    lifetime_s: float | None = None
    color: Rgb | str = WHITE

    def __post_init__(self) -> None:
        life_s = self.lifetime_s
        validation.settle(
            self,
            seed=validation.whole("Dots: seed", self.seed),
            per_deg2=validation.positive("Dots: per_deg2", self.per_deg2),
            diameter_deg=validation.positive("Dots: diameter_deg", self.diameter_deg),
            speed_deg_s=validation.number("Dots: speed_deg_s", self.speed_deg_s, 0),
            direction_deg=validation.number("Dots: direction_deg", self.direction_deg),
            coherence=validation.number("Dots: coherence", self.coherence, 0, 1),
            lifetime_s=None if life_s is None else validation.positive("Dots: lifetime_s", life_s),
            color=validation.color("Dots: color", self.color),
        )

    def over_time(self, window: Window, eye: Eye) -> Callable[[float], Shape]:
        color = self.color
        assert not isinstance(color, str)
        field_deg = np.multiply(window.reach_deg, 2)
        count = max(1, round(self.per_deg2 * float(field_deg.prod())))
        if count > _MAX_DOTS:
            raise validation.refusal(
                "Dots: per_deg2", self.per_deg2, f"at most {_MAX_DOTS} dots in all, not {count}"
            )
        starts, hops, headings, (ages, thresholds) = _chances(self.seed, count)
        headings = headings.copy()
        angle = math.radians(self.direction_deg)
        headings[: round(self.coherence * count)] = math.cos(angle), math.sin(angle)
        # x and y in rows of their own, which NumPy runs through several times as fast.
        starts, hops = starts.T.copy(), hops.T.copy()
        per_s = (headings * (self.speed_deg_s / field_deg)).T.copy()
        sizes_px = max(window.box_px) / 2, self.diameter_deg * window.px_per_deg

        def shape_at(t_s: float) -> Shape:
            places = starts + per_s * t_s
            if self.lifetime_s:
                # The square keeps a dot's successive births from lying along a line.
                places += hops * np.floor(t_s / self.lifetime_s + ages) ** 2
            # Wrapping round a rectangle keeps the density even, whatever the aperture shows of it.
            points_deg = (places - np.floor(places) - 0.5) * field_deg[:, None]
            shown = points_deg.compress(window.opacity(points_deg.T) > thresholds, axis=1)
            offsets_px = window.offsets_px(shown.T.astype(np.float32)).astype(np.float32, order="C")
            return patterns.DotCloud(window.center_px, offsets_px, *sizes_px, color, eye=eye)

        return shape_at

    def cautions(self, window: Window, background: Rgb) -> Iterator[Caution]:
        if self.diameter_deg * window.px_per_deg < 1:
            yield "dots", f"has dots of {self.diameter_deg:g}°, which is less than a pixel."


@functools.lru_cache(maxsize=64)
def _chances(seed: int, count: int) -> tuple[Floats, Floats, Floats, Floats]:
    rng = np.random.default_rng(seed)
    angles = rng.uniform(0, math.tau, count)
    headings = np.column_stack([np.cos(angles), np.sin(angles)])
    return rng.random((count, 2)), rng.random((count, 2)), headings, rng.random((2, count))


def _mean(mean: Rgb | str | None) -> tuple[float, float, float, float]:
    """The last is 1 for the background's."""
    return (*unit_color(mean), 0.0) if isinstance(mean, tuple) else (0.0, 0.0, 0.0, 1.0)


def _beyond_the_screen(
    contrast: float, mean: Rgb | str | None, background: Rgb
) -> Iterator[Caution]:
    about = mean if isinstance(mean, tuple) else background
    if not any(about):
        yield "black", "varies about black, and so shows nothing. Give its fill a mean."
    # 256 lets the usual grey of 128 carry a contrast of 1.
    elif max(about) * (1 + abs(contrast)) > 256 + 1e-6:
        words = (
            f"has a contrast of {abs(contrast):g} about {about}, which can carry only "
            f"{255 / max(about) - 1:.2f}, so its peaks are cut off. Lower the contrast or the mean."
        )
        yield "contrast", words
