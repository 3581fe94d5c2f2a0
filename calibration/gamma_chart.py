"""The fitted gamma curve over its readings, with the residuals below."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from .gamma import GammaFit


def save_gamma_chart(fits: dict[str, GammaFit], path: Path) -> None:
    figure = Figure((6, 5.5), layout="constrained")
    curve, residual = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    fine = np.arange(256)
    for name, fit in fits.items():
        levels = [reading.level for reading in fit.readings]
        curve.plot(fine, fit.luminance(fine), color=name, label=f"{name}: {fit.exponent:.3f}")
        curve.plot(levels, [reading.luminance for reading in fit.readings], "o", color=name)
        residual.plot(levels, 100 * fit.residuals, "o-", color=name)
    curve.legend(title="Exponent", frameon=False)
    curve.set_ylabel("Luminance")
    residual.axhline(0, color="black", linewidth=0.6)
    residual.set(xlabel="Gun level", ylabel="Residual (% of range)")
    figure.savefig(path, dpi=120)
