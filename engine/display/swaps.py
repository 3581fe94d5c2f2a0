"""What a display tells the frame loop about its latest flip."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(slots=True)
class Swaps:
    """What a display knows of its latest swap, besides the time."""

    # Of refreshes, by the driver.
    count: int | None = None
    # When drawing had finished, for a contingent scene.
    drawn_s: float | None = None
    # Starts the clearing of the next frame, which a driver would put off until that frame's swap.
    flush: Callable[[], None] = lambda: None
