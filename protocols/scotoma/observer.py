"""A simulated participant with none, one or two preferred retinal loci (PRLs)."""

import math
from collections.abc import Iterator, Mapping
from itertools import islice
from statistics import NormalDist
from typing import Annotated

import numpy as np
from pydantic import Field

from ...engine.config.messages import validate
from ...engine.config.table import Angle, Proportion
from ...engine.geometry import Point, as_point
from ...engine.io.inputs import Inputs
from ...simulation.base import Simulation
from ...simulation.observer import FreeViewer, ViewerTable, middle_px
from ...simulation.participant import Behaviour, Participant
from ...simulation.view import Region
from .experiment import ScotomaExperiment
from .reading import proportion_masked, read_gabor, read_landolt_c
from .settings import ScotomaSettings
from .tasks import ARROWS

_GABOR_GUESSES = ("right", "left")
# The observer leaves an item after this many fixations, whether or not it was read.
_MOST_FIXATIONS_PER_ITEM = 6
# An observer without a PRL puts the target in any direction, at an eccentricity in this range.
# After each fixation, it is willing to stop with this probability.
_NO_PRL_ECCENTRICITY_DEG = (3, 8)
_NO_PRL_STOP_PROBABILITY = 0.4

# The psychometric function is a cumulative normal with this SD, in log10 units.
_PSYCHOMETRIC_SD_LOG = 0.1
# The threshold is where a 3-down-1-up staircase settles.
_CORRECT_AT_THRESHOLD = 0.794

# With more than these proportions of the mask's colour, a patch is the mask, and an item is hidden.
_MASK_PATCH_PROPORTION = 0.25
_HIDDEN_ITEM_PROPORTION = 0.1
# The longest that the observer waits for the scene to return after a blink.
_BLINK_PATIENCE_S = 0.5
# The pause after a response, in which the trial's items go.
_AFTER_RESPONSE_S = 0.03


class Traits(ViewerTable):
    """The keys of an observer file for this experiment."""

    # Where each PRL is, in degrees from the gaze. Positive is right and up.
    prls_deg: Annotated[tuple[tuple[Angle, Angle], ...], Field(max_length=2)] = ((-6.5, 0),)
    # The probability that the first saccade uses a PRL, and not the fovea.
    rereferencing: Proportion = 0.9
    # For each PRL: the probability of going on to another fixation before responding.
    restlessness: tuple[Proportion, Proportion] = (0, 0)
    fixation_s: Annotated[float, Field(ge=0.1, le=3)] = 0.35
    # The thresholds for 79% correct, in the Landolt C tasks and in the Gabor task.
    logmar: Annotated[float, Field(ge=-0.5, le=2)] = 0.7
    contrast_threshold: Annotated[float, Field(ge=0.005, le=1)] = 0.04


def plan_fixations(traits: Traits, rng: np.random.Generator) -> Iterator[tuple[Point, bool]]:
    """Yield the fixations with which an observer would inspect one item, without end.

    Each is where it puts the item, in degrees from the gaze, and whether it may be the last.
    """
    if rng.random() >= traits.rereferencing:
        # The first saccade aims the fovea at the item.
        yield (0, 0), False
    if traits.prls_deg:
        yield from _looks_with_prls(traits, rng)
    else:
        yield from _looks_without_prl(rng)


def _looks_with_prls(traits: Traits, rng: np.random.Generator) -> Iterator[tuple[Point, bool]]:
    """Yield fixations that start with a random PRL, and go on to the next when restless."""
    prl = int(rng.integers(len(traits.prls_deg)))
    while True:
        stays = rng.random() >= traits.restlessness[prl]
        yield traits.prls_deg[prl], stays
        if not stays:
            prl = (prl + 1) % len(traits.prls_deg)


def _looks_without_prl(rng: np.random.Generator) -> Iterator[tuple[Point, bool]]:
    """Yield fixations that each put the item at a random place around the fovea."""
    while True:
        angle = rng.uniform(0, math.tau)
        eccentricity_deg = rng.uniform(*_NO_PRL_ECCENTRICITY_DEG)
        may_stop = rng.random() < _NO_PRL_STOP_PROBABILITY
        yield (eccentricity_deg * math.cos(angle), eccentricity_deg * math.sin(angle)), may_stop


class Observer(FreeViewer):
    """Does a scotoma task from the pixels. It is told only the task and the mask's colour."""

    def __init__(self, traits: Traits, settings: ScotomaSettings, seed: int) -> None:
        super().__init__(traits, settings.rig.geometry, seed)
        self._traits = traits
        self._task = settings.task
        gammas = np.array(settings.rig.gamma.per_channel)
        self._green_gamma = float(gammas[1])
        # The mask's colour as it is on the screen, after gamma correction.
        corrected = 255 * (np.array(settings.mask.color) / 255) ** (1 / gammas)
        self._mask_color = np.round(corrected).astype(np.uint8)

    def behave(self, hands: Inputs) -> Behaviour[None]:
        """Dismiss each instruction screen, and do a trial whenever items appear."""
        while True:
            yield from self.wait(0)
            if self.view.has_text:
                yield from self.wait(self._traits.reaction_time_s)
                hands.press("space")
            elif self._items():
                key = yield from self._do_trial()
                hands.press(key)
                yield from self.wait(_AFTER_RESPONSE_S)

    def _items(self) -> tuple[Region, ...]:
        """Return the patches on the screen, without the mask, which is drawn last."""
        patches = self.view.patches
        if patches and proportion_masked(patches[-1], self._mask_color) > _MASK_PATCH_PROPORTION:
            return patches[:-1]
        return patches

    def _do_trial(self) -> Behaviour[str]:
        """Inspect the nearest remaining item until one gives a response. Return it, or a guess."""
        remaining_px = [middle_px(item) for item in self._items()]
        yield from self.wait(self.vary(self._traits.latency_s))
        while remaining_px:
            item_px = min(remaining_px, key=lambda at_px: math.dist(at_px, self.eye.aim_px))
            remaining_px.remove(item_px)
            key = yield from self._inspect(item_px)
            if key:
                return key
        return str(self.rng.choice(_GABOR_GUESSES if self._task == "gabor" else ARROWS))

    def _inspect(self, item_px: Point) -> Behaviour[str | None]:
        """Fixate around an item, and read it the first time that it is visible.

        Return the key for it, or None if it stayed hidden, was not made out or is a distractor.
        """
        traits = self._traits
        key = None
        was_read = False
        for item_deg, may_stop in islice(
            plan_fixations(traits, self.rng), _MOST_FIXATIONS_PER_ITEM
        ):
            # To have the item on one side of the fovea, the eye aims at its other side.
            aim_px = as_point(self.geometry.to_px(np.negative(item_deg), item_px))
            landing_s = self.look(aim_px, traits.landing_sd_deg)
            yield from self.wait(landing_s - self.now_s + self.vary(traits.fixation_s))
            # The screen is blank during a blink.
            yield from self.wait(_BLINK_PATIENCE_S, lambda: bool(self.view.patches))
            item = next((item for item in self._items() if middle_px(item) == item_px), None)
            if item is None:
                break
            if not was_read and self._is_visible(item):
                key = self._read(item, item_px)
                was_read = True
            if was_read and may_stop:
                break
        return key

    def _is_visible(self, item: Region) -> bool:
        """Return whether an item is clear of the mask, and is not uniform."""
        # A mask in the background's colour cannot be told by it. What it hides is uniform.
        mask_stands_out = (self._mask_color != self.view.background).any()
        if mask_stands_out and proportion_masked(item, self._mask_color) > _HIDDEN_ITEM_PROPORTION:
            return False
        return bool(np.ptp(item.pixels) > 0)

    def _read(self, item: Region, item_px: Point) -> str | None:
        """Return the key for a visible item, or None if it is not made out or is a distractor."""
        if self._task == "gabor":
            contrast, leans_right = read_gabor(item, self._green_gamma)
            above_threshold_log = math.log10(contrast / self._traits.contrast_threshold)
            if not self._makes_out(above_threshold_log, guess_rate=1 / 2):
                return None
            return "right" if leans_right else "left"

        gap_px, eighths = read_landolt_c(item, self.view.background, self._green_gamma)
        gap_arcmin = 60 * gap_px / self.geometry.px_per_deg(item_px)
        above_threshold_log = math.log10(gap_arcmin) - self._traits.logmar
        if not self._makes_out(above_threshold_log, guess_rate=1 / 4):
            return None
        # The distractors of a search have oblique gaps.
        quarters, oblique = divmod(eighths, 2)
        return None if oblique else ARROWS[quarters]

    def _makes_out(self, above_threshold_log: float, guess_rate: float) -> bool:
        """Draw whether a stimulus that is this many log10 units above the threshold is made out.

        At the threshold, that and lucky guesses together give 79% correct, before lapses.
        """
        if self.rng.random() < self._traits.lapse_rate:
            return False
        made_out_at_threshold = (_CORRECT_AT_THRESHOLD - guess_rate) / (1 - guess_rate)
        z_at_threshold = NormalDist().inv_cdf(made_out_at_threshold)
        return self.rng.normal() < z_at_threshold + above_threshold_log / _PSYCHOMETRIC_SD_LOG


class ScotomaSimulation(Simulation[ScotomaExperiment]):
    def participant(self, observer: Mapping[str, object], source: str, seed: int) -> Participant:
        return Observer(validate(Traits, observer, source, folder=None), self.settings, seed)
