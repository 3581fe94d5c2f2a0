"""When each condition of a scan is on, in seconds from its first trigger."""

import math
from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple

from .settings import ScanTable

# The condition of a baseline period, in which no pattern shows.
REST = "rest"
# A condition with an angle is named by one of these and the degrees, as in "bar_225".
BAR_PREFIX = "bar_"
WEDGES_PREFIX = "wedges_"
# The word-form localizers show a new item in each period, for the first part of it.
WORD_FORM_PERIOD_S = 1.0
WORD_FORM_ON_S = 0.75

_DEFAULT_POST_REST_S = 12
# The conditions of one cycle, for the scans that go through a few in turn.
_CYCLE_CONDITIONS = {
    "motion-a": ("moving", "static"),
    "motion-b": ("static", "moving"),
    "objects-a": ("intact", "scrambled"),
    "objects-b": ("scrambled", "intact"),
    "flicker": ("flicker", REST),
    "flicker-isoluminant": ("flicker", REST),
    "drift-on-off": ("drift", REST),
    "drift-static": ("drift", "static"),
    "drift-center-surround": ("center", "surround"),
    "drift-center-inner-outer": ("center", "inner", "outer"),
    "drift-halves": ("right", "left"),
}


class _WordFormDesign(NamedTuple):
    """The fixed blocks of a word-form localizer. `order` has a character for each block."""

    conditions: dict[str, str]
    order: str
    block_s: float


_WORD_FORM_DESIGNS = {
    "words-symbols": _WordFormDesign(
        conditions={"A": "letters", "B": "symbols", "C": "emoticons", "-": REST},
        order="-A-B-C-B-A-C-B-C-A-",
        block_s=12.0,
    ),
    "words-images": _WordFormDesign(
        conditions={"A": "words", "B": "chairs", "C": "houses", "D": "faces", "-": REST},
        order="-ABCD-BADC-CBDA-DCAB-",
        block_s=10.0,
    ),
}
# A block before it has its place in a schedule: its condition, and its duration in seconds.
_Epoch = tuple[str, float]


class Block(NamedTuple):
    """A stretch of one condition. `number` is its index in the schedule."""

    number: int
    condition: str
    onset_s: float
    duration_s: float


class Schedule:
    """The `blocks` of a scan, one after the other, and its `length_s`."""

    def __init__(self, scan: ScanTable) -> None:
        epochs = [
            (condition, duration_s) for condition, duration_s in _epochs(scan) if duration_s > 0
        ]
        borders_s = list(accumulate((duration_s for _, duration_s in epochs), initial=0.0))
        self._onsets_s = borders_s[:-1]
        self.length_s = borders_s[-1]
        self.blocks = [
            Block(number, condition, self._onsets_s[number], duration_s)
            for number, (condition, duration_s) in enumerate(epochs)
        ]

    def block_at(self, t_s: float) -> Block:
        """Return the block at that time. Outside the scan, it is the first or the last."""
        return self.blocks[max(0, bisect_right(self._onsets_s, t_s) - 1)]

    def volumes(self, tr_s: float) -> int:
        """Return how many volumes it takes to cover the scan."""
        # A rounding error must not add a volume.
        return math.ceil(self.length_s / tr_s - 1e-6)


def cycle_s(scan: ScanTable) -> float | None:
    """Return the time after which the design repeats, or None if it does not."""
    if scan.family == "words":
        return None
    if scan.is_asymmetric_drift:
        return scan.repeats * (scan.a_s + scan.b_s) + scan.block_rest_s
    return scan.period_s


def post_rest_s(scan: ScanTable) -> float:
    """Return the length of the rest after the last cycle. By default a wedge has none."""
    if scan.post_rest_s is not None:
        return scan.post_rest_s
    return 0 if scan.family == "wedge" else _DEFAULT_POST_REST_S


def _epochs(scan: ScanTable) -> list[_Epoch]:
    """Return all blocks of a scan in order, including those of no duration."""
    if scan.family == "words":
        design = _WORD_FORM_DESIGNS[scan.type]
        return [(design.conditions[character], design.block_s) for character in design.order]
    return [(_lead_in_condition(scan), scan.pre_rest_s), *_cycles(scan), (REST, post_rest_s(scan))]


def _lead_in_condition(scan: ScanTable) -> str:
    """Return the condition before the first cycle, which is not always a blank screen."""
    if scan.family in ("wedge", "ring"):
        # It already moves.
        return "lead_in"
    if scan.family in ("motion", "objects") or scan.type == "drift-center-inner-outer":
        # As if a cycle had just ended.
        return _CYCLE_CONDITIONS[scan.type][-1]
    return REST


def _cycles(scan: ScanTable) -> list[_Epoch]:
    """Return the blocks between the opening and the closing rest."""
    if scan.family in ("wedge", "ring"):
        return [("cycle", scan.period_s)] * scan.cycles
    if scan.family == "bar":
        return _bar_sweeps(scan)
    if scan.type == "flicker-wedges":
        return _wedge_flashes(scan)
    if scan.type == "flicker-asymmetric":
        off_s = scan.period_s - scan.flicker_on_s
        return [("flicker", scan.flicker_on_s), (REST, off_s)] * scan.cycles
    if scan.is_asymmetric_drift:
        condition_a, condition_b = _CYCLE_CONDITIONS[scan.type.removesuffix("-asymmetric")]
        alternations = [(condition_a, scan.a_s), (condition_b, scan.b_s)] * scan.repeats
        return [*alternations, (REST, scan.block_rest_s)] * scan.blocks
    conditions = _CYCLE_CONDITIONS[scan.type]
    return [(condition, scan.period_s / len(conditions)) for condition in conditions] * scan.cycles


def _bar_sweeps(scan: ScanTable) -> list[_Epoch]:
    """Return a sweep in each direction, with a rest after each two except at the end."""
    epochs: list[_Epoch] = []
    for index, direction_deg in enumerate(scan.bar_directions_deg):
        if index > 0 and index % 2 == 0:
            epochs.append((REST, scan.bar_rest_s))
        epochs.append((f"{BAR_PREFIX}{direction_deg % 360:g}", scan.period_s))
    return epochs


def _wedge_flashes(scan: ScanTable) -> list[_Epoch]:
    """Return a flickering pair of wedges and a rest for each cycle, along each axis in turn."""
    epochs: list[_Epoch] = []
    for cycle in range(scan.cycles):
        axis_deg = scan.flicker_axes_deg[cycle % len(scan.flicker_axes_deg)]
        epochs.append((f"{WEDGES_PREFIX}{axis_deg % 180:g}", scan.flicker_on_s))
        epochs.append((REST, scan.period_s - scan.flicker_on_s))
    return epochs
