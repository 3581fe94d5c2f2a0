"""The task's own chart and words."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.charts import GREEN, GREY, RED, Chart
from ...engine.frame import Event
from .analysis import accepted
from .metrics import Result
from .settings import ScotomaSettings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TITLES = {"acuity": "Acuity", "search": "Visual search", "gabor": "Contrast threshold"}
_AXES = {"acuity": "Size of the C (°)", "search": "Time to the answer (s)", "gabor": "Contrast"}


def summarise(result: Result) -> list[str]:
    lines = []
    threshold = result["staircase"] and result["staircase"]["threshold"]
    if result["logmar"] is not None:
        lines.append(f"Acuity is {result['logmar']:.2f} logMAR: a C of {threshold:.2f} deg.")
    elif threshold:
        lines.append(f"The contrast threshold is {threshold:.2%}.")
    if result["median_response_s"] is not None:
        lines.append(
            f"{result['share_correct']:.0%} of the trials were right, after a median of "
            f"{result['median_response_s']:.2f} s. {result['unanswered']} had no answer in time."
        )
    return lines


def chart(result: Result, events: list[Event]) -> Chart:
    return Chart("trials", "Trials (red: wrong)", partial(_draw, result, accepted(events)), (7, 3))


def methods(settings: ScotomaSettings, size_deg: tuple[float, float], trials: int) -> str:
    gabor, search, acuity = settings.gabor, settings.search, settings.acuity
    stairs = (
        "3-down-1-up staircase, and the threshold was the geometric mean of the reversals in the "
        "later half of the trials."
    )
    task = {
        "acuity": f"the gap of a Landolt C at a random place. Its size began at "
        f"{acuity.start_deg:g}° and moved by {acuity.step_log:g} log units in a {stairs}",
        "search": f"the gap of the one upright Landolt C among {search.items - 1} oblique ones, "
        f"all of {search.size_deg:g}°.",
        "gabor": f"the tilt (±{gabor.tilt_deg:g}°) of a dithered Gabor ({gabor.cycles_per_deg:g} "
        f"cycles/°, SD {gabor.sd_deg:g}°) at a random place. Its contrast began at "
        f"{gabor.start_contrast:g} and moved by {gabor.step_log:g} log units in a {stairs}",
    }[settings.task]
    return (
        f"An opaque mask of {size_deg[0]:.3g}° \u00d7 {size_deg[1]:.3g}° followed the latest gaze "
        f"sample, and the screen was blank while gaze was lost. In {trials} trials the participant "
        f"reported {task} The method follows Maniglia, Visscher and Seitz (2020)."
    )


def _draw(result: Result, trials: list[Event], axes: "Axes") -> None:
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

    stairs = result["staircase"]
    values = np.array(
        stairs["levels"] if stairs else [t["offset_s"] - t["onset_s"] for t in trials]
    )
    numbers, right = np.arange(1, len(trials) + 1), np.array([t["correct"] for t in trials], bool)
    axes.plot(numbers[right], values[right], ".", color=GREEN)
    axes.plot(numbers[~right], values[~right], "x", color=RED)
    axes.set(xlabel="Trial", ylabel=_AXES[result["task"]])
    if stairs and trials:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)))
        axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.yaxis.set_minor_formatter(NullFormatter())
        if stairs["threshold"]:
            axes.axhline(stairs["threshold"], color=GREY)
