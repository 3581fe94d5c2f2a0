"""What a display tells the frame loop about its latest flip."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(slots=True)
class Swaps:
    """What a display knows of its latest flip, besides the time. The display keeps it current."""

    # The number of the refresh at which the flip came, if the driver can be trusted to say.
    count: int | None = None
    # When drawing had finished, for a gaze-contingent scene.
    drawn_s: float | None = None
    # Starts the clearing of the next frame, which a driver would put off until that frame's flip.
    flush: Callable[[], None] = lambda: None
