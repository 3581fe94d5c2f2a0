"""How many of a run's markers went out, and how long after their frame's light."""

from statistics import median

from ..engine.config.rig import Rig
from ..engine.frame import Event, Result

# A sample at 500 Hz.
_LATE_MS = 2


def summarise_markers(markers: list[Event], rig: Rig) -> tuple[Result, list[str]]:
    """The figures, and the warnings that they call for."""
    lags_ms = [
        1000 * (marker["sent_s"] - marker["t_s"]) - rig.display.delay_ms
        for marker in markers
        if marker.get("sent_s") is not None
    ]
    failed = [marker for marker in markers if marker.get("failure")]
    late = sum(lag_ms > _LATE_MS for lag_ms in lags_ms)
    warnings = []
    if failed:
        warnings.append(
            f"{len(failed)} of {len(markers)} markers were not sent, the first at frame "
            f"{failed[0]['frame']}. The journal's marker records say which."
        )
    if late:
        warnings.append(
            f"{late} of {len(markers)} markers went out more than {_LATE_MS} ms late, by up to "
            f"{max(lags_ms):.1f} ms. The journal's marker records have the time of each."
        )
    return {
        "count": len(markers),
        "sent": len(lags_ms),
        "failed": len(failed),
        "late": late,
        "median_lag_ms": median(lags_ms) if lags_ms else None,
        "max_lag_ms": max(lags_ms, default=None),
    }, warnings
