"""A blind spot map as a study sees it. The engine knows its members, and not how it is made."""

from collections.abc import Sequence
from typing import Literal, Protocol

from ..geometry import Point

_Size = float | Point
_Shape = Literal["ellipse", "rectangle"]


class MapZone(Protocol):
    """The centre, width and height of a region, in pixels and in degrees from fixation."""

    @property
    def center_px(self) -> Point: ...
    @property
    def width_px(self) -> float: ...
    @property
    def height_px(self) -> float: ...
    @property
    def center_deg(self) -> Point: ...
    @property
    def width_deg(self) -> float: ...
    @property
    def height_deg(self) -> float: ...


class MapOutline(MapZone, Protocol):
    """A region with its border points."""

    @property
    def raw_vertices_px(self) -> Sequence[Point]: ...
    @property
    def vertices_px(self) -> Sequence[Point]: ...
    @property
    def contour_deg(self) -> Sequence[Point]: ...


class Map(Protocol):
    """The public members of `BlindSpotMap`, which explains them."""

    @property
    def blind_spot(self) -> MapOutline: ...
    @property
    def safe_zone(self) -> MapZone: ...
    @property
    def eye(self) -> str: ...
    @property
    def fixation_px(self) -> Point: ...
    @property
    def participant(self) -> str | None: ...
    @property
    def complete(self) -> bool: ...
    @property
    def simulated(self) -> bool: ...
    @property
    def warnings(self) -> Sequence[str]: ...

    def fits(
        self,
        *,
        center_px: Point | None = None,
        size_px: _Size | None = None,
        center_deg: Point | None = None,
        size_deg: _Size | None = None,
        shape: _Shape = "ellipse",
    ) -> bool:
        """Return whether an upright stimulus lies wholly inside the safe zone."""

    def probability_hidden(
        self,
        *,
        center_px: Point | None = None,
        size_px: _Size | None = None,
        center_deg: Point | None = None,
        size_deg: _Size | None = None,
        shape: _Shape = "ellipse",
        fixation_sd_deg: float | None = None,
    ) -> float:
        """Return the probability that a stimulus is wholly inside the 50% line."""

    def probability_seen(
        self,
        *,
        center_px: Point | None = None,
        size_px: _Size | None = None,
        center_deg: Point | None = None,
        size_deg: _Size | None = None,
        shape: _Shape = "ellipse",
        fixation_sd_deg: float | None = None,
        shift_sd_deg: _Size | None = None,
    ) -> float:
        """Return on what proportion of showings in a later block a stimulus will be seen."""
