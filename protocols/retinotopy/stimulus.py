"""What a scan shows, as a function of its time, so that a dropped frame can shift nothing."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate

import numpy as np

from ...engine.config.table import Color
from ...engine.stimuli.patterns import (
    CHECKERBOARD,
    Bar,
    Checks,
    ContourMask,
    DotCloud,
    Field,
    Polar,
    PolarGrid,
    Sector,
    Strip,
)
from ...engine.stimuli.shapes import Line, Rectangle, Stimulus, unit_color
from . import dots
from .apertures import Square, aperture_at, repeat_deg
from .layout import Layout
from .schedule import WORD_FORM_PERIOD_S, Block, Schedule
from .settings import TRAVELLING_FAMILIES, RetinotopySettings, ScanTable

# The object localizers show two pictures a second.
_OBJECT_PERIOD_S = 0.5
# How long a pattern drifts before it turns round, by the scan's family.
_DRIFT_LEG_S = {"wedge": 3, "ring": 3, "bar": 3, "drift": 1}
# The least size of the fixation cross from tip to tip, unless the protocol sets one.
_MIN_CROSS_DEG = 0.4
_MIN_CROSS_ARM_PX = 3.0


def frames_per_reversal(scan: ScanTable, refresh_hz: float) -> int:
    """Return the frames between contrast reversals, two to a cycle, or 0 for no flicker."""
    if not scan.flicker_hz:
        return 0
    return max(1, round(refresh_hz / scan.flicker_hz / 2))


def checkerboard_colors(scan: ScanTable) -> tuple[Color, Color] | None:
    """Return the two colours of the checks, or None if they are greys of the scan's contrast."""
    if scan.family != "flicker" or scan.type == "flicker-wedges":
        return None
    return scan.isoluminant_colors if scan.type == "flicker-isoluminant" else scan.flicker_colors


def background_of(settings: RetinotopySettings, scan: ScanTable) -> Color:
    """Return the background during a scan, which for flicker need not be the protocol's."""
    if scan.type == "flicker-isoluminant":
        # Any other than the mean would change the luminance as the checks come and go.
        red, green, blue = (
            round((first + second) / 2)
            for first, second in zip(*scan.isoluminant_colors, strict=True)
        )
        return red, green, blue
    if scan.family == "flicker" and scan.flicker_background:
        return scan.flicker_background
    return settings.background


def cross_arm_px(settings: RetinotopySettings, scan: ScanTable) -> float:
    """Return the length of each of the fixation cross's four arms."""
    size_deg = settings.fixation.size_deg or max(_MIN_CROSS_DEG, scan.inner_radius_deg)
    return max(_MIN_CROSS_ARM_PX, size_deg / 2 * settings.rig.geometry.px_per_deg())


class ScanStimulus:
    """Everything on the screen during one scan. All its random choices are made at the start.

    `items` has the pictures or words of each condition that shows such.
    """

    def __init__(
        self,
        settings: RetinotopySettings,
        scan: ScanTable,
        layout: Layout,
        items: Mapping[str, Sequence[Stimulus]],
        rng: np.random.Generator,
    ) -> None:
        self.scan = scan
        self.schedule = Schedule(scan)
        self._settings = settings
        self._geometry = geometry = settings.rig.geometry
        self._center_px = layout.center_px

        # What stays the same throughout: the layers below and above the pattern.
        background = background_of(settings, scan)
        field = Field.around(geometry, layout.center_px, scan.outer_radius_deg)
        self._below: tuple[Stimulus, ...] = ()
        if scan.grid and scan.family in TRAVELLING_FAMILIES:
            radii_deg = (scan.inner_radius_deg, scan.outer_radius_deg)
            self._below = (PolarGrid(field.center_px, field, radii_deg),)
        elif background != settings.background:
            self._below = (Rectangle((0, 0), geometry.size_px, background),)
        self._above: tuple[Stimulus, ...] = ()
        if layout.mask_deg:
            outline_px = geometry.to_px(layout.mask_deg, layout.fixation_px)
            self._above = (ContourMask.around(outline_px, soft_px=0, color=background),)
        self._upright_cross = self._make_cross(layout, turned=False)
        self._turned_cross = self._make_cross(layout, turned=True)

        # Checkerboards.
        self._field = _with_check_colors(field, scan)
        self._frames_per_reversal = frames_per_reversal(scan, settings.rig.display.refresh_hz)
        self._drifting_checks = _drifting_checks(scan)
        self._strip_phases = (rng.random(), rng.random())
        # Drift goes on from where it stood, so it lags by the static time before each block.
        static_s = [
            block.duration_s if block.condition == "static" else 0.0
            for block in self.schedule.blocks
        ]
        self._static_before_s = list(accumulate(static_s, initial=0.0))

        # Pictures and words.
        self._item_period_s = _OBJECT_PERIOD_S if scan.family == "objects" else WORD_FORM_PERIOD_S
        self._items_by_block = self._assign_items(items, rng)

        if scan.family == "motion":
            self._dots = dots.DotField(scan.outer_radius_deg, self.schedule.length_s, rng)
            self._dot_diameter_px = dots.DIAMETER_DEG * geometry.px_per_deg(layout.center_px)

    def resting(self) -> tuple[Stimulus, ...]:
        """Return what is shown before and after the scan: everything but the pattern."""
        return (*self._below, *self._above, *self._upright_cross)

    def stimuli(self, t_s: float, refreshes: int, *, turned: bool = False) -> tuple[Stimulus, ...]:
        """Return what is shown at the scan's time `t_s`, from the bottom layer to the cross.

        Flicker goes by the count of screen `refreshes` and not by the time, which keeps it even.
        `turned` shows the cross as a target of the fixation task.
        """
        cross = self._turned_cross if turned else self._upright_cross
        block = self.schedule.block_at(t_s)
        aperture = aperture_at(self.scan, block, t_s, self._settings.images.size_deg)
        if aperture is None:
            return (*self._below, *self._above, *cross)
        family = self.scan.family
        if isinstance(aperture, Square):
            pattern = self._item_at(block, t_s)
        elif family == "motion":
            pattern = self._dots_at(t_s, moving=block.condition == "moving")
        elif family == "flicker" and isinstance(aperture, Sector):
            pattern = self._flickering_pattern(aperture, refreshes)
        else:
            pattern = self._drifting_pattern(aperture, block, t_s)
        return (*self._below, pattern, *self._above, *cross)

    def _item_at(self, block: Block, t_s: float) -> Stimulus:
        """Return the picture or word whose turn it is."""
        items = self._items_by_block[block.number]
        index = int((t_s - block.onset_s) / self._item_period_s)
        return items[min(index, len(items) - 1)]

    def _dots_at(self, t_s: float, *, moving: bool) -> DotCloud:
        """Return the dots outside the inner radius. At full contrast they are white."""
        field = self._field
        dots_deg = self._dots.at(t_s, moving=moving)
        dots_deg = dots_deg[np.hypot(*dots_deg.T) >= self.scan.inner_radius_deg]
        offsets_px = self._geometry.to_px(dots_deg, self._center_px) - field.center_px
        reach_px = max(field.size_px) / 2
        red, green, blue = (
            round(level + self.scan.contrast * (255 - level)) for level in self._settings.background
        )
        return DotCloud(
            field.center_px,
            offsets_px.astype(np.float32),
            reach_px,
            self._dot_diameter_px,
            (red, green, blue),
        )

    def _flickering_pattern(self, aperture: Sector, refreshes: int) -> Polar:
        """Return a polar checkerboard whose contrast reverses every so many refreshes."""
        scan = self.scan
        # A whole number of checks fills the aperture's width.
        checks_across = max(1, round(aperture.width_deg / 180 * scan.flicker_wedge_pairs))
        strip_deg = aperture.width_deg / checks_across
        # A cycle is two rings.
        cycles_per_deg = 0.5 / scan.flicker_ring_deg
        checks = Checks(
            strip_deg, group=1, cycles_per_deg=cycles_per_deg, repeat_deg=repeat_deg(scan)
        )
        reversals = refreshes // self._frames_per_reversal if self._frames_per_reversal else 0
        # A shift by half a cycle swaps the two colours.
        shift_cycles = 0.5 if reversals % 2 else 0.0
        field = self._field
        return Polar(
            field.center_px, field, aperture, checks, motion=(shift_cycles, 0), phases=CHECKERBOARD
        )

    def _drifting_pattern(self, aperture: Sector | Strip, block: Block, t_s: float) -> Polar | Bar:
        """Return a checkerboard whose strips drift to and fro, or stand still in a static block."""
        family = self.scan.family
        field = self._field
        drifted_s = block.onset_s if block.condition == "static" else t_s
        drifted_s -= self._static_before_s[block.number]
        # A triangle wave, which rises for one leg and falls for the next.
        leg_s = _DRIFT_LEG_S[family]
        drift_cycles = self.scan.drift_hz * (leg_s - abs(drifted_s % (2 * leg_s) - leg_s))
        if isinstance(aperture, Strip):
            return Bar(field.center_px, field, aperture, drift_cycles)
        # A ring carries its pattern along as it moves.
        pattern_origin_deg = aperture.inner_deg if family == "ring" else 0
        motion = (drift_cycles, pattern_origin_deg)
        checks = self._drifting_checks
        return Polar(field.center_px, field, aperture, checks, motion, self._strip_phases)

    def _assign_items(
        self, items: Mapping[str, Sequence[Stimulus]], rng: np.random.Generator
    ) -> dict[int, list[Stimulus]]:
        """Return the pictures or words of each block that has some, by the block's number."""
        streams = {condition: _shuffled_forever(pool, rng) for condition, pool in items.items()}
        by_block = {}
        for block in self.schedule.blocks:
            if block.condition in streams:
                count = math.ceil(block.duration_s / self._item_period_s)
                by_block[block.number] = [next(streams[block.condition]) for _ in range(count)]
        return by_block

    def _make_cross(self, layout: Layout, *, turned: bool) -> tuple[Line, Line]:
        """Return the two lines of the fixation cross, upright or turned by 45°."""
        fixation = self._settings.fixation
        changes_color = turned and fixation.style == "rotate_and_color"
        color = fixation.changed_color if changes_color else fixation.color
        arm_px = cross_arm_px(self._settings, self.scan)
        # An even number of pixels, about a quarter of an arm.
        width_px = max(2, 2 * round(arm_px / 8))
        # From the centre to the tip of one arm.
        diagonal_px = arm_px * math.sqrt(0.5)
        x_px, y_px = (diagonal_px, diagonal_px) if turned else (arm_px, 0)
        return (
            Line(layout.fixation_px, (x_px, y_px), width_px, color),
            Line(layout.fixation_px, (-y_px, x_px), width_px, color),
        )


def _with_check_colors(field: Field, scan: ScanTable) -> Field:
    """Return the field with the two colours of the scan's checks, each channel from 0 to 1."""
    if colors := checkerboard_colors(scan):
        return field._replace(color=unit_color(colors[0]), other_color=unit_color(colors[1]))
    light = (1 + scan.contrast) / 2
    dark = (1 - scan.contrast) / 2
    return field._replace(color=(light, light, light), other_color=(dark, dark, dark))


def _drifting_checks(scan: ScanTable) -> Checks:
    """Return the radial strips of a drifting pattern. A wedge is three strips wide."""
    if scan.family == "wedge":
        strip_deg = scan.wedge_width_deg / 3
        return Checks(strip_deg, group=1, cycles_per_deg=0.5, repeat_deg=repeat_deg(scan))
    if scan.family == "ring":
        return Checks(strip_deg=45, group=1, cycles_per_deg=1.25)
    return Checks(strip_deg=18, group=2, cycles_per_deg=0.5)


def _shuffled_forever(items: Sequence[Stimulus], rng: np.random.Generator) -> Iterator[Stimulus]:
    """Yield the items in random order: each once before any again, and none twice in a row."""
    last_index = None
    while True:
        order = rng.permutation(len(items)).tolist()
        if order[0] == last_index:
            order.reverse()
        last_index = order[-1]
        for index in order:
            yield items[index]
