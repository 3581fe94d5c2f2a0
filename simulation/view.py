"""What a simulated participant gets of the screen: pixels read back after rendering."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..engine.geometry import Floats, Point
from ..engine.stimuli.shapes import Eye

Pixels = NDArray[np.uint8]


@dataclass(frozen=True, slots=True, eq=False)
class Region:
    """Pixels of shape (rows, columns, 3), and the centre of the bottom left one."""

    origin_px: Point
    pixels: Pixels
    # The one eye that gets it, on a rig with a picture for each.
    eye: Eye = None

    def contrast(self, background: Pixels) -> Floats:
        """How far each pixel is from the background: 1 for black or white on mid grey."""
        difference = np.abs(self.pixels - background.astype(np.int16)).max(axis=2)
        return np.asarray(difference / 127, dtype=float)


@dataclass(frozen=True, slots=True, eq=False)
class View:
    """The parts of the screen that were drawn on; the rest is background. Text is not read."""

    patches: tuple[Region, ...]
    has_text: bool
    background: Pixels
