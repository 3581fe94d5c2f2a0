"""Lost gaze that was written as a number."""

import numpy as np

from ....engine.geometry import Floats
from ..velocity import spans

# No screen reaches so far. It covers -32768, 99999 and 1e8.
_BEYOND = 9999
# In both x and y. Gaze can really be at some of these.
_MARKS = (0, -1, 0.0001, -999)
_PASSING_SAMPLES = 3


def blank_marks(points: Floats, near: float, *, centred: bool) -> list[str]:
    """Puts NaN in place of the marks, and says how many there were of each.

    Gaze that comes from within `near` of a mark and rests there no longer than elsewhere is true.
    """
    x, y = points.T
    found = []
    if (far := (np.abs(x) >= _BEYOND) | (np.abs(y) >= _BEYOND)).any():
        found.append(f"{far.sum()} samples at {max(points[far.argmax()], key=abs):g} or as far off")
        points[far] = np.nan
    for mark in _MARKS:
        if not (at := (x == mark) & (y == mark)).any():
            continue
        others = ~at & ~np.isnan(x)
        held = (x[1:] == x[:-1]) & (y[1:] == y[:-1]) & others[1:]
        # A mouse or a simulation has no noise, and does rest on the very centre.
        if centred and held.sum() > 0.8 * others.sum():
            continue
        rests = [stop - start + 1 for start, stop in spans(held)]
        longest, count = _PASSING_SAMPLES * np.percentile(rests or [1], 99), 0
        for start, stop in spans(at):
            beside = points[[place for place in (start - 1, stop) if 0 <= place < len(x)]]
            passing = len(beside) and (np.abs(beside - mark) <= near).all()
            if not passing or stop - start > longest:
                points[start:stop] = np.nan
                count += stop - start
        found += [f"{count} samples at ({mark:g}, {mark:g})"] * bool(count)
    return found
