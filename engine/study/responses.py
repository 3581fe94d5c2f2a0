"""What the stage's steps return: a key, a look, and the outcome of a recheck."""

from dataclasses import dataclass
from typing import Self

from ..geometry import Point
from ..io.keys import KeyName


@dataclass(frozen=True, eq=False)
class Key(KeyName):
    """A key press. It equals its name, so `key == "left"` and `key in {"left", "right"}` work.

    Attributes:
        name: The key's name.
        rt_s: The reaction time, from the light of the stimulus.
        t_s: The time of the press on the run's clock.
    """

    name: str
    rt_s: float
    t_s: float

    def __new__(cls, name: str, rt_s: float, t_s: float) -> Self:
        return super().__new__(cls, name)

    def __hash__(self) -> int:
        return hash(self.name)

    def __reduce__(self) -> tuple[type[Self], tuple[str, float, float]]:
        """Say how to copy it, which a text would do from its characters alone."""
        return type(self), (self.name, self.rt_s, self.t_s)


@dataclass(frozen=True)
class Look:
    """Gaze that has come to a place and stayed there.

    Attributes:
        point_deg: Its mean position meanwhile, in degrees from the fixation point.
        rt_s: The time from the light of the stimulus until it arrived, or 0 if it was there.
        t_s: The time of its arrival on the run's clock.
    """

    point_deg: Point
    rt_s: float
    t_s: float


@dataclass(frozen=True)
class Recheck:
    """Whether a safe zone still hides a stimulus. It is true only if the zone holds.

    Attributes:
        verdict: "holds", "shifted" or "unclear".
        probability_holds: The probability that it holds.
        rate_seen: How often a stimulus that fills the zone would be seen now.
        shift_deg: How far the blind spot has moved, right and up.
        text: The verdict in a sentence.
    """

    verdict: str
    probability_holds: float
    rate_seen: float
    shift_deg: Point
    text: str

    def __bool__(self) -> bool:
        return self.verdict == "holds"
