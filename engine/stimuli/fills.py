"""What a patch is filled with: a colour, a grating, noise or moving dots."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..errors import InputError
from ..geometry import Floats, Point
from . import patterns, validation
from .apertures import ProjectedAperture
from .placed import PlacedColor, PlacedGabor, PlacedGrating, PlacedNoise, PlacedPatch
from .shapes import WHITE, Bitmap, Eye, Rgb, Shape, unit_color

# Takes the time since a patch's onset, in seconds, and returns what to draw then.
ShapeAtTime = Callable[[float], Shape]

_MAX_DOTS = 100_000
_NYQUIST_CYCLES_PER_PX = 0.5
# The highest level that a peak may ask for. 256 lets the usual grey of 128 carry a contrast of 1.
_MAX_PEAK_LEVEL = 256 + 1e-6
# A seed goes to the shader in pieces of this many bits, which its floats hold exactly.
_SEED_BITS = 22
_SEED_MODULUS = 2**_SEED_BITS


class Caution(NamedTuple):
    """A way in which what is shown falls short of what a script asked for."""

    # A run is warned of each kind only once.
    kind: str
    # These complete a sentence that begins "The patch at ...".
    words: str


class Fill:
    """The base of everything that can fill a patch. A subclass overrides `shape` or `animate`."""

    def shape(self, aperture: ProjectedAperture, t_s: float, eye: Eye) -> Shape:
        """Return what to draw `t_s` after the patch's onset."""
        return self.animate(aperture, eye)(t_s)

    def animate(self, aperture: ProjectedAperture, eye: Eye) -> ShapeAtTime:
        """Return `shape` as a function of time, having worked out once what does not change."""
        return lambda t_s: self.shape(aperture, t_s, eye)

    def cautions(self, aperture: ProjectedAperture, background: Rgb) -> Iterator[Caution]:
        """Yield each way in which the screen cannot show this fill as it was asked for."""
        return iter(())


def fill_aperture(
    kind: type[PlacedPatch],
    aperture: ProjectedAperture,
    fill_values: tuple[float, ...],
    eye: Eye,
    bitmap: Bitmap | None = None,
) -> PlacedPatch:
    """Return a patch to draw, from its aperture and the values of its fill's uniforms."""
    values = aperture.uniform_values + fill_values
    return kind(aperture.center_px, aperture.box_px, values, aperture.corners, bitmap, eye=eye)


@dataclass(frozen=True)
class SolidColor(Fill):
    """The fill of a patch that was given a colour."""

    color: Rgb

    def animate(self, aperture: ProjectedAperture, eye: Eye) -> ShapeAtTime:
        # The shader blends black in a way of its own.
        is_black = not any(self.color)
        paint = (*unit_color(self.color), float(is_black))
        shape = fill_aperture(PlacedColor, aperture, paint, eye)
        return lambda _t_s: shape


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
        validation.require_one_of("Grating: wave", self.wave, ("sine", "square"))
        validation.require_one_of("Grating: concentric", self.concentric, (False, True))
        if self.spokes is None:
            validation.positive("Grating: cycles_per_deg", self.cycles_per_deg)
        elif self.cycles_per_deg is not None or self.concentric:
            raise InputError("Grating: with spokes, expected no cycles_per_deg and no concentric.")
        else:
            validation.whole_number("Grating: spokes", self.spokes, low=1)
        validation.set_fields(
            self,
            orientation_deg=validation.number("Grating: orientation_deg", self.orientation_deg),
            phase=validation.number("Grating: phase", self.phase),
            contrast=validation.number("Grating: contrast", self.contrast, low=-1, high=1),
            drift_hz=validation.number("Grating: drift_hz", self.drift_hz),
            counterphase_hz=validation.number(
                "Grating: counterphase_hz", self.counterphase_hz, low=0
            ),
            mean=None if self.mean is None else validation.color("Grating: mean", self.mean),
        )

    def animate(self, aperture: ProjectedAperture, eye: Eye) -> ShapeAtTime:
        spokes = self.spokes or 0
        is_square = self.wave == "square"
        # Rotating a radial grating is the same as shifting its phase.
        onset_phase = self.phase + spokes * self.orientation_deg / 360
        kind: type[PlacedPatch]
        style: tuple[float, ...]
        if aperture.outline.kind == "gaussian" and not (is_square or self.concentric or spokes):
            kind = PlacedGabor
            style = ()
        else:
            kind = PlacedGrating
            style = (float(is_square), float(self.concentric), float(spokes), 0.0)
        fixed_values = aperture.uniform_values + _mean_uniform(self.mean) + self._frequency_xy()

        def shape_at(t_s: float) -> Shape:
            phase = (onset_phase + self.drift_hz * t_s) % 1
            contrast = self.contrast * math.cos(math.tau * self.counterphase_hz * t_s)
            # Adding tuples is quicker than unpacking them, and this runs in every frame.
            values = fixed_values + (phase, contrast) + style  # noqa: RUF005
            return kind(aperture.center_px, aperture.box_px, values, aperture.corners, eye=eye)

        if self.drift_hz or self.counterphase_hz:
            return shape_at
        static_shape = shape_at(0)
        return lambda _t_s: static_shape

    def cautions(self, aperture: ProjectedAperture, background: Rgb) -> Iterator[Caution]:
        yield from _contrast_cautions(self.contrast, self.mean, background)
        if not self.cycles_per_deg:
            return
        # Find the most cycles that pass in a step of one pixel, to the right or up.
        (right_x_deg, right_y_deg), (up_x_deg, up_y_deg) = aperture.deg_per_px.tolist()
        if self.concentric:
            step_deg = max(math.hypot(right_x_deg, right_y_deg), math.hypot(up_x_deg, up_y_deg))
            cycles_per_px = self.cycles_per_deg * step_deg
        else:
            frequency_x, frequency_y = self._frequency_xy()
            cycles_right = right_x_deg * frequency_x + right_y_deg * frequency_y
            cycles_up = up_x_deg * frequency_x + up_y_deg * frequency_y
            cycles_per_px = max(abs(cycles_right), abs(cycles_up))
        if cycles_per_px >= _NYQUIST_CYCLES_PER_PX:
            limit_cycles_per_deg = self.cycles_per_deg / cycles_per_px / 2
            yield Caution(
                "nyquist",
                f"has {self.cycles_per_deg:g} cycles per degree, but the pixels there carry "
                f"under {limit_cycles_per_deg:.1f} (the Nyquist limit), so a "
                "coarser pattern is shown. Lower it, or sit further from the screen.",
            )

    def _frequency_xy(self) -> Point:
        """Return the cycles that pass in a degree to the right, and in a degree up."""
        angle = math.radians(self.orientation_deg)
        cycles_per_deg = float(self.cycles_per_deg or 0)
        return cycles_per_deg * math.cos(angle), -cycles_per_deg * math.sin(angle)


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
        validation.require_one_of("Noise: levels", self.levels, ("binary", "uniform"))
        validation.set_fields(
            self,
            check_deg=validation.positive("Noise: check_deg", self.check_deg),
            seed=validation.whole_number("Noise: seed", self.seed),
            contrast=validation.number("Noise: contrast", self.contrast, low=-1, high=1),
            update_hz=validation.number("Noise: update_hz", self.update_hz, low=0),
            mean=None if self.mean is None else validation.color("Noise: mean", self.mean),
        )

    def shape(self, aperture: ProjectedAperture, t_s: float, eye: Eye) -> Shape:
        is_binary = self.levels == "binary"
        checks = (self.check_deg, self.contrast, float(is_binary), 0.0)
        # A frame's time may fall a rounding error short of an update's.
        update_number = math.floor(t_s * self.update_hz + 1e-6)
        seeds = (
            float(self.seed % _SEED_MODULUS),
            float((self.seed >> _SEED_BITS) % _SEED_MODULUS),
            float((self.seed >> (2 * _SEED_BITS)) % _SEED_MODULUS),
            float(update_number % _SEED_MODULUS),
        )
        return fill_aperture(PlacedNoise, aperture, _mean_uniform(self.mean) + checks + seeds, eye)

    def cautions(self, aperture: ProjectedAperture, background: Rgb) -> Iterator[Caution]:
        yield from _contrast_cautions(self.contrast, self.mean, background)
        check_px = self.check_deg * aperture.px_per_deg
        if check_px < 0.99:
            words = f"has checks of {self.check_deg:g}°, which is less than a pixel."
            yield Caution("checks", words)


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
        validation.set_fields(
            self,
            seed=validation.whole_number("Dots: seed", self.seed),
            per_deg2=validation.positive("Dots: per_deg2", self.per_deg2),
            diameter_deg=validation.positive("Dots: diameter_deg", self.diameter_deg),
            speed_deg_s=validation.number("Dots: speed_deg_s", self.speed_deg_s, low=0),
            direction_deg=validation.number("Dots: direction_deg", self.direction_deg),
            coherence=validation.number("Dots: coherence", self.coherence, low=0, high=1),
            lifetime_s=(
                None
                if self.lifetime_s is None
                else validation.positive("Dots: lifetime_s", self.lifetime_s)
            ),
            color=validation.color("Dots: color", self.color),
        )

    def animate(self, aperture: ProjectedAperture, eye: Eye) -> ShapeAtTime:
        """Return the dots as a function of time.

        They move in a field, the rectangle around the aperture, and wrap round at its sides. That
        keeps the density even, whatever part of the field the aperture shows.
        """
        color = self.color
        assert not isinstance(color, str)
        field_deg = np.multiply(aperture.reach_deg, 2)
        count = max(1, round(self.per_deg2 * float(field_deg.prod())))
        if count > _MAX_DOTS:
            raise validation.bad_value(
                "Dots: per_deg2", self.per_deg2, f"at most {_MAX_DOTS} dots in all, not {count}"
            )
        random = _random_dots(self.seed, count)
        directions = random.directions.copy()
        signal_count = round(self.coherence * count)
        angle = math.radians(self.direction_deg)
        directions[:signal_count] = math.cos(angle), math.sin(angle)
        # These are in proportions of the field, and of shape (2, dots): with x and y in rows of
        # their own, NumPy runs through them several times as fast.
        starts = random.starts.T.copy()
        jumps = random.jumps.T.copy()
        velocities = (directions * (self.speed_deg_s / field_deg)).T.copy()
        reach_px = max(aperture.box_px) / 2
        diameter_px = self.diameter_deg * aperture.px_per_deg

        def shape_at(t_s: float) -> Shape:
            positions = starts + velocities * t_s
            if self.lifetime_s:
                rebirths = np.floor(t_s / self.lifetime_s + random.ages)
                # The square keeps a dot's successive births from lying along a line.
                positions += jumps * rebirths**2
            points_deg = (positions - np.floor(positions) - 0.5) * field_deg[:, None]
            visible = aperture.opacity(points_deg.T) > random.opacity_thresholds
            visible_deg = points_deg.compress(visible, axis=1).T.astype(np.float32)
            offsets_px = aperture.offsets_px(visible_deg).astype(np.float32, order="C")
            return patterns.DotCloud(
                aperture.center_px, offsets_px, reach_px, diameter_px, color, eye=eye
            )

        return shape_at

    def cautions(self, aperture: ProjectedAperture, background: Rgb) -> Iterator[Caution]:
        diameter_px = self.diameter_deg * aperture.px_per_deg
        if diameter_px < 1:
            words = f"has dots of {self.diameter_deg:g}°, which is less than a pixel."
            yield Caution("dots", words)


class _RandomDots(NamedTuple):
    """All that is random about a field of dots. It is cached, so its arrays must not be changed."""

    # Shape (dots, 2): unit vectors, which the noise dots keep.
    directions: Floats
    # Shape (dots, 2), in proportions of the field: where a dot starts, and what sets its jump to a
    # new place at the end of each lifetime.
    starts: Floats
    jumps: Floats
    # Shape (dots,): the proportion of its lifetime that a dot has used up at onset.
    ages: Floats
    # Shape (dots,): a dot shows where the aperture's opacity is higher, so a soft edge thins them.
    opacity_thresholds: Floats


@functools.lru_cache(maxsize=64)
def _random_dots(seed: int, count: int) -> _RandomDots:
    rng = np.random.default_rng(seed)
    angles = rng.uniform(0, math.tau, count)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    starts = rng.random((count, 2))
    jumps = rng.random((count, 2))
    ages, opacity_thresholds = rng.random((2, count))
    return _RandomDots(directions, starts, jumps, ages, opacity_thresholds)


def _mean_uniform(mean: Rgb | str | None) -> tuple[float, float, float, float]:
    """Return the shader's `mean`: r, g and b from 0 to 1, then 1 to use the background instead."""
    if isinstance(mean, tuple):
        return (*unit_color(mean), 0.0)
    return 0.0, 0.0, 0.0, 1.0


def _contrast_cautions(
    contrast: float, mean: Rgb | str | None, background: Rgb
) -> Iterator[Caution]:
    """Yield a caution if the screen cannot show that contrast about the fill's mean colour."""
    mean_color = mean if isinstance(mean, tuple) else background
    if not any(mean_color):
        yield Caution("black", "varies about black, and so shows nothing. Give its fill a mean.")
    elif max(mean_color) * (1 + abs(contrast)) > _MAX_PEAK_LEVEL:
        max_contrast = 255 / max(mean_color) - 1
        yield Caution(
            "contrast",
            f"has a contrast of {abs(contrast):g} about {mean_color}, which can carry only "
            f"{max_contrast:.2f}, so its peaks are cut off. Lower the contrast or the mean.",
        )
