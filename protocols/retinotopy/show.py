"""What a scan shows, as a function of its time. So a late frame can shift nothing."""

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
from .apertures import Aperture, Square, aperture_at, repeat_deg
from .layout import Layout
from .schedule import ITEM_S, Block, Schedule
from .settings import RetinotopySettings, ScanTable

_OBJECT_S = 0.5
# How long a pattern drifts before it turns round.
_REVERSAL_S = {"wedge": 3, "ring": 3, "bar": 3, "drift": 1}


def frames_per_reversal(scan: ScanTable, refresh_hz: float) -> int:
    """A cycle of flicker has two reversals. 0 is steady."""
    return max(1, round(refresh_hz / scan.flicker_hz / 2)) if scan.flicker_hz else 0


def check_colors(scan: ScanTable) -> tuple[Color, Color] | None:
    """None for greys of the scan's contrast."""
    if scan.family != "flicker" or scan.type == "flicker-wedges":
        return None
    return scan.isoluminant_colors if scan.type == "flicker-isoluminant" else scan.flicker_colors


def ground_of(settings: RetinotopySettings, scan: ScanTable) -> Color:
    if scan.type == "flicker-isoluminant":
        # Any other would change the luminance as the checks come and go.
        red, green, blue = (
            round((a + b) / 2) for a, b in zip(*scan.isoluminant_colors, strict=True)
        )
        return red, green, blue
    own = scan.flicker_background if scan.family == "flicker" else None
    return own or settings.background


def cross_px(settings: RetinotopySettings, scan: ScanTable) -> float:
    """The length of each of its four arms."""
    size_deg = settings.fixation.size_deg or max(0.4, scan.inner_radius_deg)
    return max(3.0, size_deg / 2 * settings.rig.geometry.px_per_deg())


class Show:
    def __init__(
        self,
        settings: RetinotopySettings,
        scan: ScanTable,
        layout: Layout,
        items: Mapping[str, Sequence[Stimulus]],
        rng: np.random.Generator,
    ) -> None:
        self.scan, self.schedule = scan, Schedule(scan)
        self._settings, self._center_px = settings, layout.center_px
        self._geometry = geometry = settings.rig.geometry
        ground = ground_of(settings, scan)
        self._below: tuple[Stimulus, ...] = ()
        self._above: tuple[Stimulus, ...] = ()
        field = Field.around(geometry, layout.center_px, scan.outer_radius_deg)
        if ground != settings.background:
            self._below = (Rectangle((0, 0), geometry.size_px, ground),)
        if own := check_colors(scan):
            colors = [unit_color(color) for color in own]
        else:
            colors = [((1 + sign * scan.contrast) / 2,) * 3 for sign in (1, -1)]
        self._field = field._replace(color=colors[0], other_color=colors[1])
        if scan.grid and scan.family in ("wedge", "ring", "bar"):
            radii_deg = scan.inner_radius_deg, scan.outer_radius_deg
            self._below = (PolarGrid(field.center_px, field, radii_deg),)
        if layout.mask_deg:
            outline_px = geometry.to_px(layout.mask_deg, layout.fixation_px)
            self._above = (ContourMask.around(outline_px, 0, ground),)
        self._crosses = [self._cross(layout, turned) for turned in (False, True)]
        self._phases = rng.random(), rng.random()
        # Drift goes on from where it stood, so it lags by the static time before each block.
        still_s = (b.duration_s * (b.condition == "static") for b in self.schedule.blocks)
        self._lags_s = list(accumulate(still_s, initial=0.0))
        self._reversal_frames = frames_per_reversal(scan, settings.rig.display.refresh_hz)
        self._items = self._deal(items, rng)
        if scan.family == "motion":
            self._dots = dots.DotField(scan.outer_radius_deg, self.schedule.length_s, rng)
            self._dot_px = dots.SIZE_DEG * geometry.px_per_deg(layout.center_px)

    def resting(self) -> tuple[Stimulus, ...]:
        return (*self._below, *self._above, *self._crosses[False])

    def stimuli(self, t_s: float, refreshes: int, *, turned: bool = False) -> tuple[Stimulus, ...]:
        """Flicker goes by the count of `refreshes`, which keeps it even."""
        block = self.schedule.at(t_s)
        aperture = aperture_at(self.scan, block, t_s, self._settings.images.size_deg)
        pattern = (self._pattern(aperture, block, t_s, refreshes),) if aperture else ()
        return (*self._below, *pattern, *self._above, *self._crosses[turned])

    def _pattern(self, aperture: Aperture, block: Block, t_s: float, refreshes: int) -> Stimulus:
        scan, field, family = self.scan, self._field, self.scan.family
        if isinstance(aperture, Square):
            dealt = self._items[block.number]
            return dealt[min(int((t_s - block.onset_s) / self._item_s), len(dealt) - 1)]
        if family == "motion":
            return self._dots_at(t_s, moving=block.condition == "moving")
        if family == "flicker" and isinstance(aperture, Sector):
            # Whole checks fill the width.
            across = max(1, round(aperture.width_deg / 180 * scan.flicker_wedge_pairs))
            per_deg = 0.5 / scan.flicker_ring_deg
            checks = Checks(aperture.width_deg / across, 1, per_deg, repeat_deg(scan))
            flipped = self._reversal_frames and refreshes // self._reversal_frames % 2
            return Polar(field.center_px, field, aperture, checks, (flipped / 2, 0), CHECKERBOARD)
        leg_s = _REVERSAL_S[family]
        drift_s = block.onset_s if block.condition == "static" else t_s
        drift_s -= self._lags_s[block.number]
        drift = scan.drift_hz * (leg_s - abs(drift_s % (2 * leg_s) - leg_s))
        if isinstance(aperture, Strip):
            return Bar(field.center_px, field, aperture, drift)
        if family == "wedge":
            checks = Checks(scan.wedge_width_deg / 3, 1, 0.5, repeat_deg(scan))
        else:
            checks = Checks(45, 1, 1.25) if family == "ring" else Checks(18, 2, 0.5)
        from_deg = aperture.inner_deg if family == "ring" else 0
        return Polar(field.center_px, field, aperture, checks, (drift, from_deg), self._phases)

    def _dots_at(self, t_s: float, *, moving: bool) -> DotCloud:
        field, places_deg = self._field, self._dots.at(t_s, moving=moving)
        places_deg = places_deg[np.hypot(*places_deg.T) >= self.scan.inner_radius_deg]
        offsets_px = self._geometry.to_px(places_deg, self._center_px) - field.center_px
        red, green, blue = (
            round(level + self.scan.contrast * (255 - level)) for level in self._settings.background
        )
        sizes_px = max(field.size_px) / 2, self._dot_px
        return DotCloud(
            field.center_px, offsets_px.astype(np.float32), *sizes_px, (red, green, blue)
        )

    @property
    def _item_s(self) -> float:
        return _OBJECT_S if self.scan.family == "objects" else ITEM_S

    def _deal(
        self, items: Mapping[str, Sequence[Stimulus]], rng: np.random.Generator
    ) -> dict[int, list[Stimulus]]:
        """The pictures of each block, by its number."""
        decks = {name: _endless(own, rng) for name, own in items.items()}
        return {
            block.number: [next(deck) for _ in range(math.ceil(block.duration_s / self._item_s))]
            for block in self.schedule.blocks
            if (deck := decks.get(block.condition))
        }

    def _cross(self, layout: Layout, turned: bool) -> tuple[Line, Line]:
        table, arm_px = self._settings.fixation, cross_px(self._settings, self.scan)
        color = table.changed_color if turned and table.style != "rotate" else table.color
        width_px = max(2, 2 * round(arm_px / 8))
        x, y = (arm_px * math.sqrt(0.5),) * 2 if turned else (arm_px, 0)
        at_px = layout.fixation_px
        return Line(at_px, (x, y), width_px, color), Line(at_px, (-y, x), width_px, color)


def _endless(items: Sequence[Stimulus], rng: np.random.Generator) -> Iterator[Stimulus]:
    """Each once before any comes again, and none twice in a row."""
    last = -1
    while True:
        order = rng.permutation(len(items)).tolist()
        order = order[::-1] if order[0] == last else order
        last = order[-1]
        yield from (items[index] for index in order)
