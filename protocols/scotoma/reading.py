"""What a simulated observer reads from the pixels of an item: a Landolt C or a Gabor."""

import math

import numpy as np

from ...engine.geometry import Floats
from ...simulation.view import Pixels, Region
from .tasks import GABOR_WIDTH_SDS

# The area of a Landolt C, in units of its gap's width squared.
_LANDOLT_AREA_IN_GAPS = 11.56
# A gap points in one of this many directions.
_DIRECTIONS = 8
# How narrowly ink is weighted around a direction: the concentration of a von Mises function.
_DIRECTION_CONCENTRATION = 16
# A patch is padded to this many times its size, for a finer spectrum.
_SPECTRUM_PADDING = 4


def proportion_masked(patch: Region, mask_color: Pixels) -> float:
    """Return the proportion of a patch's pixels that are within one level of the mask's colour."""
    every_other_pixel = patch.pixels[::2, ::2]
    matches = np.abs(every_other_pixel - mask_color.astype(np.int16)) <= 1
    return float(matches.all(axis=2).mean())


def read_landolt_c(patch: Region, background: Pixels, gamma: float) -> tuple[float, int]:
    """Return the width of a Landolt C's gap in pixels, and the direction in which it points.

    The direction is in eighths of a turn, anticlockwise from the right.
    """
    # How far each pixel's light is from the background's: 1 on the ring, and 0 off it.
    ink = np.abs((patch.pixels / 255) ** gamma - (background / 255) ** gamma).max(axis=2)
    ink /= max(ink.max(), 1e-9)
    area_px2 = max(ink.sum(), 1e-9)
    gap_px = math.sqrt(area_px2 / _LANDOLT_AREA_IN_GAPS)

    # The gap is where there is least ink, as seen from the ink's centroid.
    # A patch has its bottom row first, so y points up.
    y_px, x_px = np.indices(ink.shape)
    center_x_px = (x_px * ink).sum() / area_px2
    center_y_px = (y_px * ink).sum() / area_px2
    angles = np.arctan2(y_px - center_y_px, x_px - center_x_px)
    ink_by_direction = []
    for direction in range(_DIRECTIONS):
        alignment = np.cos(angles - direction * math.tau / _DIRECTIONS)
        ink_by_direction.append((ink * np.exp(_DIRECTION_CONCENTRATION * alignment)).sum())
    return gap_px, int(np.argmin(ink_by_direction))


def read_gabor(patch: Region, gamma: float) -> tuple[float, bool]:
    """Return a Gabor's contrast, and whether its top leans to the right.

    Both come from the peak of the patch's spectrum, seen through a window like its envelope.
    """
    # The green channel, without the outermost pixels.
    luminance = (patch.pixels[1:-1, 1:-1, 1] / 255) ** gamma
    height_px, width_px = luminance.shape
    sd_px = height_px / GABOR_WIDTH_SDS
    window = np.outer(_gaussian_window(height_px, sd_px), _gaussian_window(width_px, sd_px))
    modulation = (luminance / np.median(luminance) - 1) * window

    padded_px = _SPECTRUM_PADDING * height_px
    spectrum = np.abs(np.fft.rfft2(modulation, (padded_px, padded_px)))
    peak_at_full_contrast = math.pi * sd_px**2 / 2
    peak_row, _ = np.unravel_index(spectrum.argmax(), spectrum.shape)
    # The later half of the rows holds the negative vertical frequencies.
    leans_right = bool(peak_row > padded_px / 2)
    return float(spectrum.max()) / peak_at_full_contrast, leans_right


def _gaussian_window(length_px: int, sd_px: float) -> Floats:
    return np.asarray(np.exp(-0.5 * ((np.arange(length_px) - length_px / 2) / sd_px) ** 2))
