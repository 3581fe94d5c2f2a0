"""How many of a run's EEG or MEG markers were sent, and how long after their frame's light."""

from statistics import median

from ..engine.config.rig import Rig
from ..engine.frame import Result
from ..engine.recording.records import MarkerRecord

# A marker is late if it lags by more than one sample at 500 Hz.
_LATE_MS = 2


def summarise_markers(markers: list[MarkerRecord], rig: Rig) -> tuple[Result, list[str]]:
    """Return the `markers` of `result.json`, and warnings on any that were lost or late.

    A marker's lag runs from its frame's light, which is the flip plus the display's delay.
    """
    lags_ms = []
    for marker in markers:
        sent_s = marker.get("sent_s")
        if sent_s is not None:
            lags_ms.append(1000 * (sent_s - marker["t_s"]) - rig.display.delay_ms)
    failed = [marker for marker in markers if marker.get("failure")]
    late_count = sum(lag_ms > _LATE_MS for lag_ms in lags_ms)
    summary = {
        "count": len(markers),
        "sent": len(lags_ms),
        "failed": len(failed),
        "late": late_count,
        "median_lag_ms": median(lags_ms) if lags_ms else None,
        "max_lag_ms": max(lags_ms, default=None),
    }

    warnings = []
    if failed:
        warnings.append(
            f"{len(failed)} of {len(markers)} markers were not sent, the first at frame "
            f"{failed[0]['frame']}. The journal's marker records say which."
        )
    if late_count:
        warnings.append(
            f"{late_count} of {len(markers)} markers went out more than {_LATE_MS} ms late, by up "
            f"to {max(lags_ms):.1f} ms. The journal's marker records have the time of each."
        )
    return summary, warnings
