"""Counts a scan's triggers, and measures the TR from them."""

import numpy as np

from .records import TriggerFigures, TriggerRecord

# A measured TR is wrong if it differs from the protocol's by more than this proportion.
TR_TOLERANCE = 0.05
# Allows for times that are known only to about a frame.
_TIME_SLACK_S = 0.02
# A gap between triggers is regular if it is within this proportion of the median gap.
_GAP_TOLERANCE = 0.1
# The scanner has a steady rate if more than this proportion of the gaps is regular.
_MIN_PROPORTION_REGULAR = 0.8


def count_triggers(triggers: list[TriggerRecord], volumes: int, tr_s: float) -> TriggerFigures:
    """Return the number of triggers, the extra and the missed ones, and the measured TR.

    `volumes` is how many triggers there should have been. The measured TR is the slope of trigger
    time against volume, or None with too few triggers.
    """
    time_by_volume_s = {
        trigger["volume"]: trigger["t_s"] for trigger in triggers if trigger["volume"] is not None
    }
    figures: TriggerFigures = {
        "count": len(triggers),
        "extra": len(triggers) - len(time_by_volume_s),
        "missed_volumes": [volume for volume in range(volumes) if volume not in time_by_volume_s],
        "measured_tr_s": None,
    }
    if len(time_by_volume_s) > 2:
        slope_s, _ = np.polyfit(list(time_by_volume_s), list(time_by_volume_s.values()), 1)
        figures["measured_tr_s"] = float(slope_s)

    # With the wrong TR the volumes were numbered wrongly too, so only the gaps can be trusted.
    other_tr_s = _other_steady_tr_s(triggers, tr_s)
    if other_tr_s is not None:
        figures["measured_tr_s"] = other_tr_s
        figures["missed_volumes"] = []
        figures["extra"] = 0
    return figures


def _other_steady_tr_s(triggers: list[TriggerRecord], tr_s: float) -> float | None:
    """Return the mean regular gap if the triggers came steadily at another TR, or else None."""
    gaps_s = np.diff([trigger["t_s"] for trigger in triggers])
    if len(gaps_s) < 2:
        return None
    median_s = np.median(gaps_s)
    regular = np.abs(gaps_s - median_s) < _GAP_TOLERANCE * median_s + _TIME_SLACK_S
    steady = regular.mean() > _MIN_PROPORTION_REGULAR
    if steady and abs(median_s - tr_s) > TR_TOLERANCE * tr_s + _TIME_SLACK_S:
        return float(gaps_s[regular].mean())
    return None
