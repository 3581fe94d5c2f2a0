"""What a simulated observer makes of an item's pixels."""

import math

import numpy as np

from ...simulation.view import Pixels, Region

# Of a Landolt C, in squares of its gap.
_RING_AREA = 11.56


def covered(patch: Region, mask: Pixels) -> float:
    """The share of its pixels that have the mask's colour."""
    return float((np.abs(patch.pixels[::2, ::2] - mask.astype(np.int16)) <= 1).all(axis=2).mean())


def read_ring(patch: Region, background: Pixels, gamma: float) -> tuple[float, int]:
    """The gap's width in px, and its direction in eighths of a turn."""
    ink = np.abs((patch.pixels / 255) ** gamma - (background / 255) ** gamma).max(axis=2)
    ink /= max(ink.max(), 1e-9)
    ys, xs = np.indices(ink.shape)
    total = max(ink.sum(), 1e-9)
    angles = np.arctan2(ys - (ys * ink).sum() / total, xs - (xs * ink).sum() / total)
    toward = [(ink * np.exp(16 * np.cos(angles - n * math.tau / 8))).sum() for n in range(8)]
    return math.sqrt(total / _RING_AREA), int(np.argmin(toward))


def read_stripes(patch: Region, gamma: float) -> tuple[float, bool]:
    """The contrast of a Gabor whose patch is 8 SDs wide, and whether it leans to the right."""
    light = (patch.pixels[1:-1, 1:-1, 1] / 255) ** gamma
    size, sd_px = 4 * len(light), len(light) / 8
    across, up = (np.exp(-0.5 * ((np.arange(n) - n / 2) / sd_px) ** 2) for n in light.shape[::-1])
    swing = (light / np.median(light) - 1) * np.outer(up, across)
    spectrum = np.abs(np.fft.rfft2(swing, (size, size)))
    row, _ = np.unravel_index(spectrum.argmax(), spectrum.shape)
    return float(spectrum.max()) / (math.pi * sd_px**2 / 2), bool(row > size / 2)
