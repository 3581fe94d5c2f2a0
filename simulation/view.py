"""What a simulated participant gets of the screen: pixels read back after rendering."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..engine.geometry import Floats, Point
from ..engine.stimuli.shapes import Eye

Pixels = NDArray[np.uint8]

# The levels from mid grey to black or white.
_HALF_RANGE_LEVELS = 127


@dataclass(frozen=True, slots=True, eq=False)
class Region:
    """A rectangle of the screen, with the pixels that were drawn there."""

    # The centre of the bottom left pixel, from the centre of the screen with y up.
    origin_px: Point
    # Of shape (rows, columns, 3), bottom row first.
    pixels: Pixels
    # The one eye that gets it, on a rig with a picture for each.
    eye: Eye = None

    def contrast(self, background: Pixels) -> Floats:
        """Return how far each pixel is from the background, of shape (rows, columns).

        The colour channel that differs most counts. Black or white on mid grey gives about 1.
        """
        difference = np.abs(self.pixels - background.astype(np.int16)).max(axis=2)
        return np.asarray(difference / _HALF_RANGE_LEVELS, dtype=float)


@dataclass(frozen=True, slots=True, eq=False)
class View:
    """The parts of the screen that were drawn on; the rest is background. Text is not read."""

    patches: tuple[Region, ...]
    has_text: bool
    # The red, green and blue of a pixel that nothing was drawn on.
    background: Pixels
