"""A group's blocks, gathered into the rows of its report."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import NamedTuple

from .blocks import Block
from .spread import ZERO_SIZE_HEADING, zero_visible_size
from .stats import Statistics, average, within_observer


class CurvePoint(NamedTuple):
    """The mean over blocks of the proportion seen at one scale of the Scaling test."""

    scale: float
    proportion_seen: float
    # NaN if only one block has that scale.
    standard_error: float


@dataclass(frozen=True)
class Observer:
    """One row of the report: the blocks of one eye of one person, mapped at one threshold."""

    name: str
    blocks: list[Block]
    statistics: Statistics
    # Empty if none of the blocks had a Scaling test.
    visibility_curve: list[CurvePoint]

    @property
    def participant(self) -> str:
        return self.blocks[0].participant

    @property
    def threshold(self) -> str:
        return self.blocks[0].threshold


def observers_of(blocks: list[Block]) -> list[Observer]:
    """Return the report's rows, in the natural order of the participants' labels."""
    observers = []
    for name, own_blocks in _blocks_by_name(blocks).items():
        curve = _visibility_curve(own_blocks)
        statistics = within_observer(own_blocks) | {ZERO_SIZE_HEADING: zero_visible_size(curve)}
        observers.append(Observer(name, own_blocks, statistics, curve))
    return observers


def statistics_per_person(observers: Iterable[Observer]) -> list[Statistics]:
    """Return the average of each person's rows, so that each person counts once."""
    by_person: dict[str, list[Statistics]] = {}
    for observer in observers:
        by_person.setdefault(observer.participant, []).append(observer.statistics)
    return [average(rows) for rows in by_person.values()]


def _blocks_by_name(blocks: list[Block]) -> dict[str, list[Block]]:
    """Group the blocks by their row's name: the person, with the eye and threshold if needed."""
    has_both_eyes = len({block.eye for block in blocks}) > 1
    rows = {(block.participant, block.eye, block.threshold) for block in blocks}
    thresholds_per_eye = Counter((participant, eye) for participant, eye, _ in rows)
    by_name: dict[str, list[Block]] = {}
    for block in sorted(blocks, key=lambda block: _natural_sort_key(block.participant)):
        details = []
        if has_both_eyes:
            details.append(block.eye)
        if thresholds_per_eye[block.participant, block.eye] > 1:
            details.append(block.threshold)
        name = f"{block.participant} ({', '.join(details)})" if details else block.participant
        by_name.setdefault(name, []).append(block)
    return by_name


def _natural_sort_key(label: str) -> str:
    """Pad each number in a label with zeros, so that "p2" sorts before "p10"."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), label)


def _visibility_curve(blocks: Sequence[Block]) -> list[CurvePoint]:
    """Return a point for each scale that any of the blocks tested, from the smallest up."""
    curve = []
    for scale in sorted({scale for block in blocks for scale in block.visibility}):
        proportions = [block.visibility[scale] for block in blocks if scale in block.visibility]
        count = len(proportions)
        standard_error = stdev(proportions) / math.sqrt(count) if count > 1 else math.nan
        curve.append(CurvePoint(scale, fmean(proportions), standard_error))
    return curve
