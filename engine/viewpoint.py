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
    geometry: Geometry
    fixation_px: Point

    def to_deg(self, points_px: ArrayLike) -> Floats:
        return self.geometry.to_deg(points_px, self.fixation_px)

    def to_px(self, points_deg: ArrayLike) -> Floats:
        return self.geometry.to_px(points_deg, self.fixation_px)

    def to_eye(self, points_px: ArrayLike) -> Floats:
        """Unit vectors in the eye's own frame: x right, y up, and z along the line of sight."""
        return self._directions(points_px) @ self._rotation()

    def carry_px(self, points_px: ArrayLike, to: "Viewpoint") -> Floats:
        """The pixels that fall on the same part of the retina in that other view."""
        if to == self:
            return np.asarray(points_px, dtype=float)
        return to.from_eye(self.to_eye(points_px))

    def from_eye(self, directions: Floats) -> Floats:
        ahead = directions @ self._rotation().T
        scale = np.multiply(self.geometry.px_per_cm, self.geometry.distance_cm)
        return np.asarray(ahead[..., :2] / np.maximum(ahead[..., 2:], 1e-6) * scale)

    def _directions(self, points_px: ArrayLike) -> Floats:
        cm = np.asarray(points_px, dtype=float) / self.geometry.px_per_cm
        rays = np.concatenate([cm, np.full_like(cm[..., :1], self.geometry.distance_cm)], axis=-1)
        return np.asarray(rays / np.linalg.norm(rays, axis=-1, keepdims=True))

    def _rotation(self) -> Floats:
        """Listing's law: the eye turns from straight ahead by the shortest way."""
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


# Set for the length of a run, so that a map cannot be used on the wrong person or pixels.
CURRENT_VIEW: ContextVar[CurrentView | None] = ContextVar("seated", default=None)


@contextmanager
def seated(geometry: Geometry, participant: str | None) -> Iterator[None]:
    token = CURRENT_VIEW.set(CurrentView(geometry, participant))
    try:
        yield
    finally:
        CURRENT_VIEW.reset(token)
