"""One timed presentation, and the verdict on whether it was what the protocol asked for."""

from collections.abc import Callable
from dataclasses import dataclass

from .gaze.gate import Gate
from .stage import Frame, Procedure

# Fixation must hold from this long before onset (Ling et al. 2021).
FIXATION_LEAD_S = 0.03


@dataclass(frozen=True)
class Presentation:
    onset: Frame
    offset: Frame
    late_frames: int
    focused: bool
    fixated: bool


def ready(gate: Gate, frame: Frame) -> bool:
    """Whether a stimulus that starts on the next frame can still pass the gate."""
    return gate.fixating and gate.held(frame.t_s - FIXATION_LEAD_S, frame.t_s)


def present(
    gate: Gate, frames: int, show: Callable[[int], Procedure[Frame]], delay_s: float
) -> Procedure[Presentation]:
    """Call `show` for frames 0 to `frames`, the last of which takes the stimulus away.

    That last one is shown again while gaze samples from before it are still on their way.
    `delay_s` is how long the display takes from a swap to its light.
    """
    shown = []
    for index in range(frames + 1):
        shown.append((yield from show(index)))
    onset, offset = shown[0], shown[-1]
    # Onset counts too: a stall between its swap and its stamp lengthens the first frame.
    late_frames = sum(frame.late for frame in shown)
    focused = all(frame.focused for frame in shown)
    while not gate.settled(offset.t_s + delay_s):
        yield from show(frames)
    fixated = gate.held(onset.t_s - FIXATION_LEAD_S, offset.t_s + delay_s)
    return Presentation(onset, offset, late_frames, focused, fixated)
