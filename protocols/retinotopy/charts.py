"""The two charts of a scan: the responses in the fixation task, and the timing of the triggers."""

from functools import partial

import numpy as np

from ...analysis.charts import BLUE, GREEN, GREY, ORANGE, RED, Axes, Chart, legend_below
from ...analysis.report.methods import counted
from .analysis import task_score
from .attempts import Attempt
from .schedule import Schedule
from .task import RESPONSE_WINDOW_S

# The range of the reaction time axis: the response window, with a margin.
_RT_LIMITS_S = (-0.05, 1.1)
# The delay axis goes at least this far each way, so that harmless jitter looks small.
_MIN_DELAY_LIMIT_MS = 30


def scan_charts(attempt: Attempt, tr_s: float, suffix: str = "") -> list[Chart]:
    """Return both charts. `suffix` ends their names, to tell them from those of other scans."""
    score = task_score(attempt)
    false_alarms = counted(score["false_alarms"], "false alarm")
    title = f"{score['hits']} of {score['turns']} targets, {false_alarms}"
    return [
        Chart(f"task{suffix}", title, partial(_draw_task, attempt), size_in=(5.6, 3.2)),
        Chart(
            f"triggers{suffix}",
            "Triggers",
            partial(_draw_triggers, attempt, tr_s),
            size_in=(4.6, 3.2),
        ),
    ]


def _draw_task(attempt: Attempt, axes: Axes) -> None:
    """Plot each hit's reaction time over the scan, with misses above and false alarms below."""
    schedule = Schedule(attempt.scan)
    # Every other block is shaded, over the whole height of the axes.
    spans_s = [(block.onset_s, block.duration_s) for block in schedule.blocks[1::2]]
    axis_height_s = 1.15
    axes.broken_barh(spans_s, (_RT_LIMITS_S[0], axis_height_s), color=GREY, alpha=0.15, linewidth=0)

    targets = attempt.targets
    hits = [(target["onset_s"], target["response_s"]) for target in targets if target["hit"]]
    misses = [(target["onset_s"], RESPONSE_WINDOW_S) for target in targets if not target["hit"]]
    false_alarms = [(press["t_s"], 0) for press in attempt.false_alarms]
    for points, marker, color, label in (
        (hits, "o", GREEN, "Hit"),
        (misses, "x", RED, "Miss"),
        (false_alarms, "^", ORANGE, "False alarm"),
    ):
        times_s, heights_s = np.array(points, dtype=float).reshape(-1, 2).T
        scan_times_s = times_s - attempt.start["zero_s"]
        axes.plot(scan_times_s, heights_s, marker, color=color, markersize=4, label=label)
    axes.set(
        xlim=(0, schedule.length_s),
        ylim=_RT_LIMITS_S,
        xlabel="Time (s)",
        ylabel="Reaction time (s)",
    )
    legend_below(axes)


def _draw_triggers(attempt: Attempt, tr_s: float, axes: Axes) -> None:
    """Plot how much later each volume's trigger came than the first trigger and the TR predict."""
    points = [
        (trigger["volume"], trigger["t_s"])
        for trigger in attempt.triggers
        if trigger["volume"] is not None
    ]
    volumes, times_s = np.array(points, dtype=float).reshape(-1, 2).T
    delays_ms = 1000 * (times_s - times_s[:1] - volumes * tr_s)
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.plot(volumes + 1, delays_ms, ".", color=BLUE)
    limit_ms = max(_MIN_DELAY_LIMIT_MS, 1.1 * np.abs(delays_ms).max(initial=0))
    axes.set(
        xlabel="Volume", ylabel="Delay from the expected time (ms)", ylim=(-limit_ms, limit_ms)
    )
