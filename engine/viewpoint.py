"""Where an eye looks on which screen, and carrying places from one such view to another."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .geometry import Floats, Geometry, Point


@dataclass(frozen=True)
class Viewpoint:
    """An eye in front of a screen, which looks at `fixation_px`. Points have shape (..., 2)."""

    geometry: Geometry
    fixation_px: Point

    def to_deg(self, points_px: ArrayLike) -> Floats:
        return self.geometry.to_deg(points_px, self.fixation_px)

    def to_px(self, points_deg: ArrayLike) -> Floats:
        return self.geometry.to_px(points_deg, self.fixation_px)

    def to_eye(self, points_px: ArrayLike) -> Floats:
        """Return unit vectors in the eye's own frame: x right, y up, and z where it looks."""
        return self._directions(points_px) @ self._rotation()

    def carry_px(self, points_px: ArrayLike, to: "Viewpoint") -> Floats:
        """Return the pixels that fall on the same part of the retina in that other view."""
        if to == self:
            return np.asarray(points_px, dtype=float)
        return to.from_eye(self.to_eye(points_px))

    def from_eye(self, directions: Floats) -> Floats:
        """Return the pixels at which directions in the eye's own frame meet the screen."""
        ahead = directions @ self._rotation().T
        scale = np.multiply(self.geometry.px_per_cm, self.geometry.distance_cm)
        return np.asarray(ahead[..., :2] / np.maximum(ahead[..., 2:], 1e-6) * scale)

    def _directions(self, points_px: ArrayLike) -> Floats:
        """Return unit vectors from the eye to the points, with z toward the screen's centre."""
        cm = np.asarray(points_px, dtype=float) / self.geometry.px_per_cm
        rays = np.concatenate([cm, np.full_like(cm[..., :1], self.geometry.distance_cm)], axis=-1)
        return np.asarray(rays / np.linalg.norm(rays, axis=-1, keepdims=True))

    def _rotation(self) -> Floats:
        """Return the eye's rotation by Listing's law: from straight ahead, the shortest way."""
        x, y, z = self._directions(self.fixation_px)
        share = 1 / (1 + z)
        return np.array(
            [
                [1 - share * x * x, -share * x * y, x],
                [-share * x * y, 1 - share * y * y, y],
                [-x, -y, z],
            ]
        )


@dataclass
class CurrentView:
    """Who sits at which screen, and where the latest `fixate` asked them to look."""

    geometry: Geometry
    participant: str | None
    fixation_px: Point | None = None
    # The fixation point of a map that was loaded before any `fixate`, and whether it has been
    # asked about a stimulus on that assumption.
    map_fixation_px: Point | None = None
    map_was_asked: bool = False


# Set for the length of a run, so that a map cannot be used on the wrong person or pixels.
CURRENT_VIEW: ContextVar[CurrentView | None] = ContextVar("seated", default=None)


@contextmanager
def seated(geometry: Geometry, participant: str | None) -> Iterator[None]:
    """Set the current view for as long as that participant sits at that screen."""
    token = CURRENT_VIEW.set(CurrentView(geometry, participant))
    try:
        yield
    finally:
        CURRENT_VIEW.reset(token)
