"""A simulated participant with none, one or two preferred retinal loci (PRLs)."""

import math
from collections.abc import Iterator, Mapping
from itertools import islice
from statistics import NormalDist
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ...engine.config.messages import validate
from ...engine.config.table import Angle, Share
from ...engine.geometry import Point, as_point
from ...engine.io.inputs import Inputs
from ...simulation.base import Simulation
from ...simulation.observer import Viewer, ViewerTable, middle_px
from ...simulation.participant import Behaviour, Participant
from ...simulation.view import Region
from .experiment import ScotomaExperiment
from .reading import covered, read_ring, read_stripes
from .settings import ScotomaSettings
from .tasks import ARROWS

_MOST_LOOKS = 6
_SLOPE_LOG = 0.1
# The threshold is where a 3-down-1-up staircase settles.
_AT_THRESHOLD = 0.794
_NO_PRL_DEG = (3, 8)


class Traits(ViewerTable):
    prls_deg: Annotated[tuple[tuple[Angle, Angle], ...], Field(max_length=2)] = ((-6.5, 0),)
    rereferencing: Share = 0.9
    # For each PRL: the chance of going on to another place before answering.
    restlessness: tuple[Share, Share] = (0, 0)
    fixation_s: Annotated[float, Field(ge=0.1, le=3)] = 0.35
    logmar: Annotated[float, Field(ge=-0.5, le=2)] = 0.7
    contrast_threshold: Annotated[float, Field(ge=0.005, le=1)] = 0.04


def plan_looks(traits: Traits, rng: np.random.Generator) -> Iterator[tuple[Point, bool]]:
    """Where on the retina each fixation puts the target, and whether it may be the last."""
    if rng.random() >= traits.rereferencing:
        yield (0, 0), False
    which = int(rng.integers(len(traits.prls_deg))) if traits.prls_deg else 0
    while True:
        if not traits.prls_deg:
            angle, radius_deg = rng.uniform(0, math.tau), rng.uniform(*_NO_PRL_DEG)
            yield (radius_deg * math.cos(angle), radius_deg * math.sin(angle)), rng.random() < 0.4
            continue
        stays = rng.random() >= traits.restlessness[which]
        yield traits.prls_deg[which], stays
        if not stays:
            which = (which + 1) % len(traits.prls_deg)


class Observer(Viewer):
    """It is told the task and the mask's colour, and finds all else in the pixels."""

    def __init__(self, traits: Traits, settings: ScotomaSettings, seed: int) -> None:
        super().__init__(traits, settings.rig.geometry, seed)
        self._traits, self._task = traits, settings.task
        exponents = np.array(settings.rig.gamma.per_channel)
        self._gamma = float(exponents[1])
        guns = 255 * (np.array(settings.mask.color) / 255) ** (1 / exponents)
        self._mask = np.round(guns).astype(np.uint8)

    def behave(self, hands: Inputs) -> Behaviour[None]:
        while True:
            yield from self.wait(0)
            if self.view.has_text:
                yield from self.wait(self._traits.reaction_time_s)
                hands.press("space")
            elif self._items():
                hands.press((yield from self._do_trial()))
                yield from self.wait(0.03)

    def _items(self) -> tuple[Region, ...]:
        """The mask is drawn last."""
        patches = self.view.patches
        return patches[:-1] if patches and covered(patches[-1], self._mask) > 0.25 else patches

    def _do_trial(self) -> Behaviour[str]:
        places_px = [middle_px(item) for item in self._items()]
        yield from self.wait(self.vary(self._traits.latency_s))
        while places_px:
            place_px = min(places_px, key=lambda at_px: math.dist(at_px, self.eye.aim_px))
            places_px.remove(place_px)
            if answer := (yield from self._inspect(place_px)):
                return answer
        return str(self.rng.choice(ARROWS[::2] if self._task == "gabor" else ARROWS))

    def _inspect(self, place_px: Point) -> Behaviour[str | None]:
        traits, answer, seen = self._traits, None, False
        for retinal_deg, may_stop in islice(plan_looks(traits, self.rng), _MOST_LOOKS):
            aim_px = as_point(self.geometry.to_px(np.negative(retinal_deg), place_px))
            landed_s = self.look(aim_px, traits.landing_sd_deg)
            yield from self.wait(landed_s - self.now_s + self.vary(traits.fixation_s))
            # Through a blink.
            yield from self.wait(0.5, lambda: bool(self.view.patches))
            item = next((item for item in self._items() if middle_px(item) == place_px), None)
            if item is None:
                break
            masked = (self._mask != self.view.background).any() and covered(item, self._mask) > 0.1
            if not (seen or masked) and np.ptp(item.pixels):
                answer, seen = self._read(item, place_px), True
            if seen and may_stop:
                break
        return answer

    def _read(self, item: Region, place_px: Point) -> str | None:
        traits = self._traits
        if self._task == "gabor":
            contrast, rightward = read_stripes(item, self._gamma)
            margin_log = math.log10(contrast / traits.contrast_threshold)
            return ("right" if rightward else "left") if self._senses(margin_log, 1 / 2) else None
        gap_px, eighths = read_ring(item, self.view.background, self._gamma)
        gap_arcmin = 60 * gap_px / self.geometry.px_per_deg(place_px)
        if not self._senses(math.log10(gap_arcmin) - traits.logmar, 1 / 4):
            return None
        return None if eighths % 2 else ARROWS[eighths // 2]

    def _senses(self, margin_log: float, guess_rate: float) -> bool:
        lead = NormalDist().inv_cdf((_AT_THRESHOLD - guess_rate) / (1 - guess_rate))
        attends = self.rng.random() >= self._traits.lapse_rate
        return attends and self.rng.normal() < lead + margin_log / _SLOPE_LOG


class ScotomaSimulation(Simulation[ScotomaExperiment]):
    def participant(self, observer: Mapping[str, Any], source: str, seed: int) -> Participant:
        return Observer(validate(Traits, observer, source, None), self.settings, seed)
