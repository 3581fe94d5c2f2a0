"""What a scan's triggers say about the scanner."""

import numpy as np

from ...engine.frame import Event, Result

# In TRs: a trigger sooner than this is a bounce, and a gap this near a whole number holds misses.
_SOONEST, NEAR = 0.4, 0.1
_WRONG_TR = 0.05


def judge_triggers(triggers: list[Event], volumes: int, tr_s: float) -> Result:
    """`volumes` is how many there should have been. The measured TR is None with too few."""
    counted = {t["volume"]: t["t_s"] for t in triggers if t["volume"] is not None}
    gaps_s = np.diff([trigger["t_s"] for trigger in triggers])
    found: Result = {
        "count": len(triggers),
        "extra": len(triggers) - len(counted),
        "missed_volumes": [volume for volume in range(volumes) if volume not in counted],
        "measured_tr_s": None,
    }
    if len(counted) > 2:
        found["measured_tr_s"] = float(np.polyfit(list(counted), list(counted.values()), 1)[0])
    # With the wrong TR, the count of volumes is wrong too.
    if len(gaps_s) > 1:
        usual_s = np.median(gaps_s)
        regular = np.abs(gaps_s - usual_s) < 0.1 * usual_s + 0.02
        if regular.mean() > 0.8 and abs(usual_s - tr_s) > _WRONG_TR * tr_s + 0.02:
            found |= {"measured_tr_s": gaps_s[regular].mean(), "missed_volumes": [], "extra": 0}
    return found
