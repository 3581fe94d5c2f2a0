"""The clicks of one path: which of them count, and which way the probe was going at each."""

import math
from collections.abc import Sequence
from itertools import combinations
from statistics import median

from ...engine.frame import Event
from .border import MIN_CHORD_DEG, split_in_two

# A second click as soon as this, and at the same border, is the button bouncing.
_BOUNCE_S = 0.1
# The probe has turned round once it is this far back. Less is the hand's tremor.
_TURN_DEG = 0.15
# A border was clicked from one side if so many of its clicks have the same direction.
_ONE_SIDED_SHARE = 0.8
# The median distance between two normal values, and how many such pairs give a usable SD.
_MEDIAN_DIFFERENCE_SDS = 0.954
_FEWEST_PAIRS = 12


class Clicks:
    """Positions are along the path. A direction is 1 for right or up, -1, or 0 if unknown."""

    def __init__(self, px_per_deg: float) -> None:
        self.along_px: list[float] = []
        self.directions: list[int] = []
        # How many were refused because fixation was broken.
        self.unfixated = 0
        self.direction = 0
        self._px_per_deg = px_per_deg
        self._furthest_px: float | None = None
        self._rested_at_px: float | None = None
        self._last_click = -math.inf, math.nan

    def __len__(self) -> int:
        return len(self.along_px)

    def follow(self, probe_px: float) -> None:
        """Take note of where the probe is now."""
        if probe_px != self._rested_at_px:
            self._rested_at_px = None
        if self._furthest_px is None:
            self._furthest_px = probe_px
        step_px = probe_px - self._furthest_px
        if step_px * self.direction > 0 or abs(step_px) > _TURN_DEG * self._px_per_deg:
            self.direction = 1 if step_px > 0 else -1
            self._furthest_px = probe_px

    def click(self, probe_px: float, t_s: float, *, fixating: bool) -> Event:
        """Count the click unless it is refused. Return its fields for the journal."""
        self.follow(probe_px)
        last_s, last_px = self._last_click
        same_border = abs(probe_px - last_px) < MIN_CHORD_DEG * self._px_per_deg
        refused = None
        if probe_px == self._rested_at_px:
            refused = "repeat"
        elif same_border and t_s - last_s < _BOUNCE_S:
            refused = "bounce"
        elif not fixating:
            refused = "fixation"
        self._last_click = t_s, probe_px
        if not refused:
            self._rested_at_px = probe_px
        record = {"along_px": probe_px, "refused": refused, "direction": self.direction}
        self.add(record)
        return record

    def add(self, record: Event) -> None:
        self.unfixated += record["refused"] == "fixation"
        if not record["refused"]:
            self.along_px.append(record["along_px"])
            self.directions.append(record.get("direction", 0))

    def undo(self, count: int) -> None:
        del self.along_px[-count:], self.directions[-count:]
        self._rested_at_px = None
        if not self.along_px:
            self.unfixated = 0

    def mostly_unfixated(self, wanted: int) -> bool:
        """Whether broken fixation has cost the path half of its clicks or more."""
        return self.unfixated >= max(2, len(self)) and len(self) < wanted

    @property
    def one_sided(self) -> bool:
        """Whether each border was clicked from one side only, so that the lags do not cancel."""
        if len(self) < 3:
            return False
        for border in _by_border(self.along_px, self.directions):
            directions = [direction for _, direction in border]
            most = max(directions.count(1), directions.count(-1))
            if not border or most < _ONE_SIDED_SHARE * len(border):
                return False
        return True


def _by_border(
    along_px: Sequence[float], directions: Sequence[int]
) -> list[list[tuple[float, int]]]:
    """The position and direction of each click at the lower border, and at the upper one."""
    cut_px = split_in_two(along_px)[1][0]
    clicks = list(zip(along_px, directions, strict=True))
    lower = [click for click in clicks if click[0] < cut_px]
    upper = [click for click in clicks if click[0] >= cut_px]
    return [lower, upper]


def click_sd_px(events: Sequence[Event]) -> float | None:
    """How much clicks at one border and in one direction scatter. None if there are too few.

    It takes the median of their differences, which a few stray clicks do not move.
    """
    differences_px: list[float] = []
    for path in events:
        if "directions" not in path or path["skipped"]:
            continue
        for border in _by_border(path["clicks_px"], path["directions"]):
            for (one_px, one_way), (other_px, other_way) in combinations(border, 2):
                if one_way == other_way:
                    differences_px.append(abs(one_px - other_px))
    if len(differences_px) < _FEWEST_PAIRS:
        return None
    return median(differences_px) / _MEDIAN_DIFFERENCE_SDS


def open_path(events: Sequence[Event], px_per_deg: float) -> tuple[Event, Clicks] | None:
    """The start of the path that is under way, and its clicks so far."""
    found: tuple[Event, Clicks] | None = None
    for event in events:
        if event["event"] == "path_start":
            found = event, Clicks(px_per_deg)
        elif event["event"] == "path":
            found = None
        elif found and event["event"] == "click":
            found[1].add(event)
        elif found and event["event"] == "undo":
            found[1].undo(event["clicks"])
    return found
