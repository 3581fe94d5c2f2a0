"""A procedure's access to gaze. It sees what had arrived at its latest frame, from any source."""

from collections import deque

from ..frame import Event
from ..geometry import Floats, Point
from .feed import GazeFeed
from .gate import STALE_S

_MOST_MESSAGES = 10_000


class GazeView:
    """Samples are rows of t_s, x_px, y_px, pupil and tracker_ms, oldest first. NaN is lost gaze."""

    def __init__(self, feed: GazeFeed) -> None:
        self._feed = feed
        self._unread = self._trial_start = self._trial_end = 0
        self._messages: deque[Event] = deque(maxlen=_MOST_MESSAGES)
        self._trial_messages: list[Event] = []

    @property
    def position_px(self) -> Point | None:
        """The newest sample's, or None if gaze is lost or stale."""
        t_s, x_px, y_px = self._feed.newest
        # NaN is unequal to itself.
        return (x_px, y_px) if x_px == x_px and self._feed.read_s - t_s <= STALE_S else None

    def latest(self, count: int) -> Floats:
        return self._feed.between(self._feed.cursor - max(0, count), self._feed.cursor)

    def unread(self) -> Floats:
        """The samples since the last call."""
        start, self._unread = self._unread, self._feed.cursor
        return self._feed.between(start, self._unread)

    def last_trial(self) -> tuple[Floats, list[Event]]:
        """Samples and journal records from the second last "trial" record up to the last."""
        return self._feed.between(self._trial_start, self._trial_end), list(self._trial_messages)

    def note(self, record: Event) -> None:
        self._messages.append(record)
        if record["event"] == "trial":
            self._trial_start, self._trial_end = self._trial_end, self._feed.cursor
            self._trial_messages = list(self._messages)
            self._messages.clear()
