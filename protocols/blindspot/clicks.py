"""The clicks of one path: which of them count, and which way the probe was going at each."""

import math
from collections.abc import Sequence
from itertools import combinations
from statistics import median
from typing import NamedTuple

from ...engine.frame import Event
from .border import MIN_CHORD_DEG, split_in_two
from .records import Click, PathStartRecord, Refusal, border_records

# A second click as soon as this, and at the same border, is the button bouncing.
_BOUNCE_S = 0.1
# The probe has turned round once it is this far back. Less is the hand's tremor.
_TURN_DEG = 0.15
# A border was clicked from one side if this proportion of its clicks have the same direction.
_ONE_SIDED_PROPORTION = 0.8
# The median distance between two values from one normal distribution, in its SDs.
_MEDIAN_DIFFERENCE_SDS = 0.954
# Fewer pairs of clicks than this give no usable SD.
_MIN_PAIRS = 12


class Clicks:
    """The clicks so far on one path. Its length is the number that count.

    Positions are along the path. A direction is 1 for right or up, -1 for left or down, and 0 if
    it is unknown.
    """

    def __init__(self, px_per_deg: float) -> None:
        # The position of each click that counts, and the probe's direction then.
        self.along_px: list[float] = []
        self.directions: list[int] = []
        # How many clicks were refused because fixation was broken.
        self.unfixated = 0
        # The probe's direction now.
        self.direction = 0
        self._px_per_deg = px_per_deg
        # How far the probe has got in that direction.
        self._furthest_px: float | None = None
        # Where the last click that counted was, until the probe moves on.
        self._rested_at_px: float | None = None
        # The last click, whether it counted or not.
        self._last_click_s = -math.inf
        self._last_click_px = math.nan

    def __len__(self) -> int:
        return len(self.along_px)

    def follow(self, probe_px: float) -> None:
        """Update the probe's direction of travel from its position in this frame."""
        if probe_px != self._rested_at_px:
            self._rested_at_px = None
        if self._furthest_px is None:
            self._furthest_px = probe_px
        step_px = probe_px - self._furthest_px
        goes_on = step_px * self.direction > 0
        if goes_on or abs(step_px) > _TURN_DEG * self._px_per_deg:
            self.direction = 1 if step_px > 0 else -1
            self._furthest_px = probe_px

    def click(self, probe_px: float, t_s: float, *, fixating: bool) -> Click:
        """Count a new click unless it is refused, and return its fields for the journal."""
        self.follow(probe_px)
        refused = self._reason_to_refuse(probe_px, t_s, fixating=fixating)
        self._last_click_s = t_s
        self._last_click_px = probe_px
        if not refused:
            self._rested_at_px = probe_px
        click: Click = {"along_px": probe_px, "refused": refused, "direction": self.direction}
        self.add(click)
        return click

    def add(self, click: Click) -> None:
        """Take in a click that has been judged already, such as one from the journal."""
        if click["refused"] == "fixation":
            self.unfixated += 1
        elif not click["refused"]:
            self.along_px.append(click["along_px"])
            self.directions.append(click.get("direction", 0))

    def undo(self, count: int) -> None:
        """Take back the last `count` clicks. Once none is left, forget the refused ones too."""
        del self.along_px[-count:]
        del self.directions[-count:]
        self._rested_at_px = None
        if not self.along_px:
            self.unfixated = 0

    def mostly_unfixated(self, wanted: int) -> bool:
        """Return whether the path is short of `wanted` clicks, and half or more broke fixation.

        A single refused click is never enough.
        """
        return self.unfixated >= max(2, len(self)) and len(self) < wanted

    @property
    def one_sided(self) -> bool:
        """Whether each border was clicked from one side only, so that the lags do not cancel."""
        if len(self) < 3:
            return False
        for at_border in _group_by_border(self.along_px, self.directions):
            directions = [click.direction for click in at_border]
            majority = max(directions.count(1), directions.count(-1))
            if not at_border or majority < _ONE_SIDED_PROPORTION * len(at_border):
                return False
        return True

    def _reason_to_refuse(self, probe_px: float, t_s: float, *, fixating: bool) -> Refusal | None:
        if probe_px == self._rested_at_px:
            return "repeat"
        same_border = abs(probe_px - self._last_click_px) < MIN_CHORD_DEG * self._px_per_deg
        if same_border and t_s - self._last_click_s < _BOUNCE_S:
            return "bounce"
        if not fixating:
            return "fixation"
        return None


class _DirectedClick(NamedTuple):
    along_px: float
    direction: int


def _group_by_border(
    along_px: Sequence[float], directions: Sequence[int]
) -> tuple[list[_DirectedClick], list[_DirectedClick]]:
    """Return the clicks at the lower border, and those at the upper one."""
    _, upper_px = split_in_two(along_px)
    cut_px = upper_px[0]
    clicks = [
        _DirectedClick(position_px, direction)
        for position_px, direction in zip(along_px, directions, strict=True)
    ]
    lower = [click for click in clicks if click.along_px < cut_px]
    upper = [click for click in clicks if click.along_px >= cut_px]
    return lower, upper


def click_sd_px(events: Sequence[Event]) -> float | None:
    """Return the SD of clicks at one border and in one direction, or None if there are too few.

    The SD comes from the median difference between such clicks, which a few stray ones do not move.
    """
    # A path is known by its `directions`, since the rows of a run in progress have no `event`.
    paths = [event for event in events if "directions" in event and not event["skipped"]]
    differences_px: list[float] = []
    for path in paths:
        for at_border in _group_by_border(path["clicks_px"], path["directions"]):
            for one, other in combinations(at_border, 2):
                if one.direction == other.direction:
                    differences_px.append(abs(one.along_px - other.along_px))
    if len(differences_px) < _MIN_PAIRS:
        return None
    return median(differences_px) / _MEDIAN_DIFFERENCE_SDS


class OpenPath(NamedTuple):
    """A path that has begun and not ended, with its clicks so far."""

    start: PathStartRecord
    clicks: Clicks


def open_path(events: Sequence[Event], px_per_deg: float) -> OpenPath | None:
    """Return the path that is under way at the end of the journal, or None if there is none."""
    under_way: OpenPath | None = None
    for record in border_records(events):
        if record["event"] == "path_start":
            under_way = OpenPath(record, Clicks(px_per_deg))
        elif record["event"] == "path":
            under_way = None
        elif under_way and record["event"] == "click":
            under_way.clicks.add(record)
        elif under_way and record["event"] == "undo":
            under_way.clicks.undo(record["clicks"])
    return under_way
