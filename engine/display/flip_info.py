"""What a display tells the frame loop about its latest flip."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(slots=True)
class FlipInfo:
    """What a display knows of its latest flip, besides the time. The display keeps it current."""

    # The number of the refresh at which the flip came, if the driver can be trusted to say.
    count: int | None = None
    # When the flip was asked for. For a gaze-contingent scene, drawing had finished by then.
    drawn_s: float | None = None
    # Starts the clearing of the next frame, which a driver would put off until that frame's flip.
    flush: Callable[[], None] = lambda: None
