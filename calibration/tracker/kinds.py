"""Makes the real tracker that a rig names, with its set-up screens."""

from ...engine.clock import Clock
from ...engine.gaze.trackers.base import Tracker, TrackerPlan
from ...engine.gaze.trackers.eyelink import EyeLinkTracker
from ...engine.gaze.trackers.kinds import EYELINK
from ...engine.gaze.trackers.sgt import SimpleGazeTracker
from .eyelink_screens import EyeLinkScreens
from .screens import Screens
from .sgt_screens import SgtScreens


def make_tracker(plan: TrackerPlan, clock: Clock) -> tuple[Tracker, Screens]:
    """Return the rig's tracker, which is not yet connected, and its set-up screens."""
    if plan.rig.tracker.kind == EYELINK.name:
        eyelink = EyeLinkTracker(plan, clock)
        return eyelink, EyeLinkScreens(eyelink)
    sgt = SimpleGazeTracker(plan, clock)
    return sgt, SgtScreens(sgt)
