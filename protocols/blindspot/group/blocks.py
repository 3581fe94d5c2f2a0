"""One map of a group, and how it is taken from a run's result."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ....engine.frame import Result
from ....engine.geometry import Point


class Measures(NamedTuple):
    """A blind spot's centre and size in degrees. The report's columns have these names."""

    temporal: float
    up: float
    width: float
    height: float


MEASURES = Measures._fields


@dataclass(frozen=True)
class Block:
    """One map. A left eye's is mirrored, so that x is always temporal."""

    participant: str
    session: str
    measures_deg: Measures
    # The border points from before the staircases, and the final ones. A spreadsheet has neither.
    raw_points_deg: Sequence[Point] = ()
    final_points_deg: Sequence[Point] = ()
    # From the Scaling test: for each size of the ellipse relative to the map, the proportion seen.
    visibility: dict[float, float] = field(default_factory=dict)
    eye: str = "right"
    # Which line of visibility the map follows, in words.
    threshold: str = "threshold not stated"

    @property
    def center_deg(self) -> Point:
        return self.measures_deg.temporal, self.measures_deg.up

    @property
    def size_deg(self) -> Point:
        return self.measures_deg.width, self.measures_deg.height


def block_of(result: Result) -> Block:
    """Return the map of a run, from its result with its "settings" added."""
    spot = result["blind_spot"]
    mirror = np.array([1 if result["eye"] == "right" else -1, 1])
    temporal_deg, up_deg = (mirror * spot["center_deg"]).tolist()
    geometry = result["settings"].rig.geometry
    raw_points_deg = geometry.to_deg(spot["raw_vertices_px"], tuple(result["fixation_px"]))
    return Block(
        participant=str(result["participant"]),
        session=result["session"],
        measures_deg=Measures(temporal_deg, up_deg, spot["width_deg"], spot["height_deg"]),
        raw_points_deg=(mirror * raw_points_deg).tolist(),
        final_points_deg=(mirror * spot["contour_deg"]).tolist(),
        visibility=_visibility(result["scaling"]),
        eye=result["eye"],
        threshold=_threshold_name(result),
    )


def _visibility(scaling: Result | None) -> dict[float, float]:
    """Return the proportion seen at each scale that the Scaling test got to."""
    if not scaling:
        return {}
    return {
        round(scale, 2): proportion
        for scale, proportion in zip(scaling["scales"], scaling["visibility"], strict=True)
        if proportion is not None
    }


def _threshold_name(result: Result) -> str:
    """Name the line of visibility that a run's map follows, such as "staircase 21% line"."""
    if result["adaptive"]:
        return "adaptive 50% line"
    # An unfinished staircase has a threshold of None. One without that key counts as finished.
    finished = [staircase.get("threshold_px", 0) is not None for staircase in result["staircases"]]
    if not any(finished):
        return "clicks alone"
    rule = result["settings"].staircase
    if rule.n_up == 1:
        # The staircase converges where n_down misses in a row are as likely as not.
        proportion_seen = 1 - 0.5 ** (1 / rule.n_down)
        name = f"staircase {proportion_seen:.0%} line"
    else:
        name = f"{rule.n_up}-up-{rule.n_down}-down staircase"
    return name if all(finished) else f"{name} and clicks"
