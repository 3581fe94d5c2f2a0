"""The keys of a rig file while `calibrate` collects them. Any of them may still be missing.

Only the keys that `calibrate` reads or sets are named here. The other keys of an existing rig stay
in the same dictionaries, untouched.
"""

from collections.abc import Sequence
from typing import TypedDict, cast

from ..engine.config.rig import Rig


class DisplayDraft(TypedDict, total=False):
    size_px: Sequence[int]
    size_cm: Sequence[float]
    distance_cm: float
    refresh_hz: float
    screen: int
    operator_screen: int
    delay_ms: float


class TrackerDraft(TypedDict, total=False):
    kind: str
    address: str
    rate_hz: int


class RigDraft(TypedDict, total=False):
    name: str
    display: DisplayDraft
    tracker: TrackerDraft
    gamma: dict[str, float | list[float]]
    stereo: dict[str, object]


def draft_of(rig: Rig | None) -> RigDraft:
    """Return the keys in which a rig differs from the defaults, or an empty draft for no rig."""
    if rig is None:
        return {"display": {}}
    return cast(RigDraft, rig.model_dump(exclude_defaults=True))
