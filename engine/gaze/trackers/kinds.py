"""The kinds of gaze source that `tracker.kind` in a rig can name, and how they differ.

This module holds facts only and imports no tracker, so it is cheap to import from anywhere.
`config/rig.py` may not import it, and lists the same names itself.
"""

from typing import NamedTuple


class GazeSourceKind(NamedTuple):
    """What is known of one kind of gaze source without connecting to it."""

    # As in `tracker.kind` of a rig, and in `gaze_source` of the journal.
    name: str
    # How a sentence names it, as in "tracked with an EyeLink".
    words: str
    # It measures an eye, and runs on a computer whose address the rig gives.
    is_real_tracker: bool = False
    # It gives samples, but they are not of the participant's eye.
    is_stand_in: bool = False
    # The `calibrate` command offers it when it asks for the rig's tracker.
    offered_in_set_up: bool = True
    # The address of the tracker's computer, unless the lab has changed it.
    usual_address: str | None = None
    # The sample rates that a rig can choose from. Empty if the rate cannot be set.
    rates_hz: tuple[int, ...] = ()
    # It cannot be calibrated from a single row of targets.
    needs_targets_at_several_heights: bool = False
    # The size of its pattern of validation targets, relative to that of the calibration.
    validation_scale: float = 1

    @property
    def target_scales(self) -> tuple[float, ...]:
        """Each size at which the pattern of targets is shown, relative to the calibration's."""
        return (1,) if self.validation_scale == 1 else (1, self.validation_scale)


NO_TRACKER = GazeSourceKind("none", "no tracker")
EYELINK = GazeSourceKind(
    "eyelink",
    "an EyeLink",
    is_real_tracker=True,
    usual_address="100.1.1.1",
    rates_hz=(250, 500, 1000, 2000),
)
SIMPLE_GAZE_TRACKER = GazeSourceKind(
    "simplegazetracker",
    "SimpleGazeTracker",
    is_real_tracker=True,
    needs_targets_at_several_heights=True,
    # Its validation avoids the points that the fit was made to match.
    validation_scale=0.9,
)
MOUSE = GazeSourceKind("mouse", "the mouse", is_stand_in=True)
REPLAY = GazeSourceKind("replay", "a replayed recording", is_stand_in=True, offered_in_set_up=False)

# By name, in the order in which they are offered. A journal's `gaze_source` can also be a word
# that no rig can name, such as "imported".
GAZE_SOURCE_KINDS = {
    kind.name: kind for kind in (NO_TRACKER, EYELINK, SIMPLE_GAZE_TRACKER, MOUSE, REPLAY)
}
