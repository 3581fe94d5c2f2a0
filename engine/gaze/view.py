"""A procedure's access to gaze. It sees what had arrived at its latest frame, from any source."""

import math
from collections import deque
from typing import NamedTuple

from ..frame import Event
from ..geometry import Floats, Point, as_point
from ..viewpoint import Viewpoint
from .buffer import DEFAULT_CAPACITY
from .feed import GazeFeed
from .gate import STALE_S
from .stored import StoredGaze

# Of the journal's records since the last trial, only this many of the newest are kept.
_MAX_RECORDS = 10_000
# `unread` returns no more stored samples than the live buffer could have held.
_MAX_OLD_SAMPLES = DEFAULT_CAPACITY


class OldGaze(NamedTuple):
    """Gaze at a frame of an earlier sitting: how many samples there were, and the newest place."""

    stored: StoredGaze
    sample_count: int
    position_px: Point | None


class GazeView:
    """Gaze as of the latest frame.

    Samples are rows of t_s, x_px, y_px, pupil and tracker_ms, oldest first. NaN is lost gaze.
    """

    def __init__(self, feed: GazeFeed) -> None:
        # The screen and the fixation point that degrees count from. The stage keeps it up to date.
        self.viewpoint: Viewpoint | None = None
        self._feed = feed
        self._old: OldGaze | None = None
        self._first_old_unread = 0
        # Numbers of samples: the first that is unread, and the bounds of the last trial.
        self._first_unread = 0
        self._trial_start = 0
        self._trial_end = 0
        # The journal's records since the last trial, and during it.
        self._records: deque[Event] = deque(maxlen=_MAX_RECORDS)
        self._trial_records: list[Event] = []

    @property
    def position_px(self) -> Point | None:
        """The position in the newest sample, or None if gaze is lost or stale."""
        if self._old:
            return self._old.position_px
        t_s, x_px, y_px = self._feed.newest
        if math.isnan(x_px) or self._feed.read_s - t_s > STALE_S:
            return None
        return x_px, y_px

    @property
    def position_deg(self) -> Point | None:
        """The same position, in degrees right of and above the `fixate` point."""
        position_px = self.position_px
        if position_px is None or self.viewpoint is None:
            return None
        return as_point(self.viewpoint.to_deg(position_px))

    def latest(self, count: int) -> Floats:
        """Return that many of the newest samples."""
        if self._old:
            return self._old.stored.between(
                self._old.sample_count - max(0, count), self._old.sample_count
            )
        return self._feed.between(self._feed.cursor - max(0, count), self._feed.cursor)

    def unread(self) -> Floats:
        """Return the samples since the last call."""
        if self._old:
            start = max(self._first_old_unread, self._old.sample_count - _MAX_OLD_SAMPLES)
            self._first_old_unread = self._old.sample_count
            return self._old.stored.between(start, self._old.sample_count)
        start = self._first_unread
        self._first_unread = self._feed.cursor
        return self._feed.between(start, self._first_unread)

    def last_trial(self) -> tuple[Floats, list[Event]]:
        """Return the samples and records from the second last "trial" record up to the last."""
        return self._feed.between(self._trial_start, self._trial_end), list(self._trial_records)

    def look_back(self, old: OldGaze | None) -> None:
        """Switch to the gaze of an earlier sitting's frame, or with None back to live gaze.

        A resumed procedure is run through its old frames again, and must see what it saw then.
        """
        self._old = old

    def note(self, record: Event) -> None:
        """Keep a record of the journal for `last_trial`."""
        self._records.append(record)
        if record["event"] == "trial":
            self._trial_start = self._trial_end
            self._trial_end = self._feed.cursor
            self._trial_records = list(self._records)
            self._records.clear()
