"""A chart of the fitted gamma curve over its readings, with the residuals below."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from .gamma import GammaFit


def save_gamma_chart(fits: dict[str, GammaFit], path: Path) -> None:
    """Save the chart as an image. `fits` are by colour: "grey", or "red", "green" and "blue"."""
    figure = Figure(figsize=(6, 5.5), layout="constrained")
    curve_axes, residual_axes = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    all_levels = np.arange(256)
    for color, fit in fits.items():
        levels = [reading.level for reading in fit.readings]
        luminances = [reading.luminance for reading in fit.readings]
        label = f"{color}: {fit.exponent:.3f}"
        curve_axes.plot(all_levels, fit.luminance(all_levels), color=color, label=label)
        curve_axes.plot(levels, luminances, "o", color=color)
        residual_axes.plot(levels, 100 * fit.residuals, "o-", color=color)
    curve_axes.legend(title="Exponent", frameon=False)
    curve_axes.set_ylabel("Luminance")
    residual_axes.axhline(0, color="black", linewidth=0.6)
    residual_axes.set(xlabel="Gun level", ylabel="Residual (% of range)")
    figure.savefig(path, dpi=120)
