"""The durations that a study asked for, and what rounding to whole frames made of them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TypedDict

from ..engine.frame import Event
from ..engine.recording.events import DURATION_ASKED

# More different durations than this are a jitter, in which near neighbours are expected to merge.
MOST_LEVELS = 30
# In a jitter, merged durations get a warning only if the longest over the shortest exceeds this.
_NEAR_RATIO = 1.05


class Duration(TypedDict):
    """One duration of a study's presentations."""

    # What the study asked for, the whole frames that it became, and how long those last.
    asked_s: float
    frames: int
    shown_s: float


def actual_durations(events: Sequence[Event]) -> list[Duration]:
    """Return each duration that was asked for, the shortest first."""
    refresh_hz = events[0].get("timing", {}).get("refresh_hz")
    frames = {e["duration_s"]: e["frames"] for e in events if e["event"] == DURATION_ASKED}
    return [
        Duration(asked_s=asked_s, frames=count, shown_s=count / refresh_hz)
        for asked_s, count in sorted(frames.items())
    ]


def duration_doubts(durations: Sequence[Duration]) -> list[str]:
    """Return a warning if different durations were shown for the same number of frames."""
    by_frames = defaultdict(list)
    for duration in durations:
        by_frames[duration["frames"]].append(duration)
    least_ratio = _NEAR_RATIO if len(durations) > MOST_LEVELS else 1
    merges = []
    for group in by_frames.values():
        if group[-1]["asked_s"] > least_ratio * group[0]["asked_s"]:
            first, last = (f"{1000 * one['asked_s']:.4g}" for one in (group[0], group[-1]))
            asked = f"{first} and {last}" if len(group) == 2 else f"{first} to {last}"
            merges.append(f"{asked} ms lasted {1000 * group[0]['shown_s']:.1f} ms")
    if not merges:
        return []
    return [
        f"Different durations became the same, as each is rounded to whole frames: "
        f"{'; '.join(merges)}. Choose durations that are multiples of a frame."
    ]
