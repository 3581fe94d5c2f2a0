"""Find lost gaze that a tracker wrote as a number (a code), and replace it with NaN."""

import numpy as np

from ....engine.geometry import Floats
from ..velocity import Mask, spans

# No screen reaches so far. It covers the codes -32768, 99999 and 1e8.
_IMPOSSIBLE_POSITION = 9999
# Codes that are written as both x and y. Gaze can really be at some of these.
_AMBIGUOUS_CODES = (0, -1, 0.0001, -999)
# True gaze stays on a code for at most this many times as long as its long rests on other values.
_REST_TOLERANCE = 3
_LONG_REST_PERCENTILE = 99
# Gaze has no noise if more than this proportion of its samples repeat the one before.
_NOISELESS_PROPORTION = 0.8


def blank_lost_codes(points: Floats, near: float, *, centred: bool) -> list[str]:
    """Replace the codes for lost gaze with NaN, in place. Return a phrase that counts each code.

    `points` has the shape (samples, 2) and the file's own unit, as has `near`. Samples on an
    ambiguous code are kept if gaze is within `near` of that code just before and after them, and
    does not rest there much longer than elsewhere. `centred` says that (0, 0) is the screen centre.
    """
    x, y = points.T
    phrases = []
    impossible = (np.abs(x) >= _IMPOSSIBLE_POSITION) | (np.abs(y) >= _IMPOSSIBLE_POSITION)
    if impossible.any():
        example = max(points[impossible.argmax()], key=abs)
        phrases.append(f"{impossible.sum()} samples at {example:g} or as far off")
        points[impossible] = np.nan
    for code in _AMBIGUOUS_CODES:
        if count := _blank_ambiguous_code(points, code, near, centred=centred):
            phrases.append(f"{count} samples at ({code:g}, {code:g})")
    return phrases


def _blank_ambiguous_code(points: Floats, code: float, near: float, *, centred: bool) -> int:
    """Set the samples at (code, code) to NaN unless they look like true gaze. Return how many."""
    x, y = points.T
    on_code = (x == code) & (y == code)
    if not on_code.any():
        return 0
    elsewhere = ~on_code & ~np.isnan(x)
    repeats_previous = (x[1:] == x[:-1]) & (y[1:] == y[:-1]) & elsewhere[1:]
    # A mouse or a simulation has no noise, and does rest on the very centre.
    if centred and repeats_previous.sum() > _NOISELESS_PROPORTION * elsewhere.sum():
        return 0

    longest_true_rest = _REST_TOLERANCE * _long_rest_samples(repeats_previous)
    blanked = 0
    for start, stop in spans(on_code):
        neighbours = points[[index for index in (start - 1, stop) if 0 <= index < len(points)]]
        eye_was_near = len(neighbours) > 0 and (np.abs(neighbours - code) <= near).all()
        if not eye_was_near or stop - start > longest_true_rest:
            points[start:stop] = np.nan
            blanked += stop - start
    return blanked


def _long_rest_samples(repeats_previous: Mask) -> float:
    """Return the length in samples of a long run of identical positions, or 1 if there is none."""
    rest_lengths = [stop - start + 1 for start, stop in spans(repeats_previous)]
    return float(np.percentile(rest_lengths or [1], _LONG_REST_PERCENTILE))
