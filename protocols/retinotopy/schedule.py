"""When each condition of a scan is on, in seconds from its first trigger."""

import math
from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple

from .settings import ScanTable

REST = "rest"
# Of the word-form localizers: a stimulus each second, which shows for this long.
ITEM_S, ITEM_ON_S = 1.0, 0.75
_USUAL_POST_REST_S = 12
_PAIRS = {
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
# The conditions A, B, ...; their order, with - for rest; and the length of a block and a rest.
_WORD_FORMS = {
    "words-symbols": (("letters", "symbols", "emoticons"), "-A-B-C-B-A-C-B-C-A-", 12.0),
    "words-images": (("words", "chairs", "houses", "faces"), "-ABCD-BADC-CBDA-DCAB-", 10.0),
}
_Parts = list[tuple[str, float]]


class Block(NamedTuple):
    number: int
    condition: str
    onset_s: float
    duration_s: float


class Schedule:
    def __init__(self, scan: ScanTable) -> None:
        parts = [part for part in _parts(scan) if part[1] > 0]
        *self._onsets_s, self.length_s = accumulate((s for _, s in parts), initial=0.0)
        self.blocks = [
            Block(number, condition, self._onsets_s[number], duration_s)
            for number, (condition, duration_s) in enumerate(parts)
        ]

    def at(self, t_s: float) -> Block:
        return self.blocks[max(0, bisect_right(self._onsets_s, t_s) - 1)]

    def volumes(self, tr_s: float) -> int:
        return math.ceil(self.length_s / tr_s - 1e-6)


def cycle_s(scan: ScanTable) -> float | None:
    """The time after which the design repeats, if it does."""
    if scan.family == "words":
        return None
    if scan.family == "drift" and scan.type.endswith("-asymmetric"):
        return scan.repeats * (scan.a_s + scan.b_s) + scan.block_rest_s
    return scan.period_s


def post_rest_s(scan: ScanTable) -> float:
    usual_s = 0 if scan.family == "wedge" else _USUAL_POST_REST_S
    return usual_s if scan.post_rest_s is None else scan.post_rest_s


def _parts(scan: ScanTable) -> _Parts:
    if scan.family == "words":
        conditions, order, block_s = _WORD_FORMS[scan.type]
        return [(REST if c == "-" else conditions[ord(c) - ord("A")], block_s) for c in order]
    lead_in, cycles = _design(scan)
    return [(lead_in, scan.pre_rest_s), *cycles, (REST, post_rest_s(scan))]


def _design(scan: ScanTable) -> tuple[str, _Parts]:
    """The condition of the rest before the first cycle, and the cycles."""
    if scan.family in ("wedge", "ring"):
        return "lead_in", [("cycle", scan.period_s)] * scan.cycles
    if scan.family == "bar":
        sweeps: _Parts = []
        for number, direction_deg in enumerate(scan.bar_directions_deg):
            pause_s = scan.bar_rest_s if number and number % 2 == 0 else 0
            sweeps += [(REST, pause_s), (f"bar_{direction_deg % 360:g}", scan.period_s)]
        return REST, sweeps
    if scan.type == "flicker-asymmetric":
        on_s = scan.flicker_on_s
        return REST, [("flicker", on_s), (REST, scan.period_s - on_s)] * scan.cycles
    if scan.type == "flicker-wedges":
        axes_deg, flashes = scan.flicker_axes_deg, []
        for number in range(scan.cycles):
            condition = f"wedges_{axes_deg[number % len(axes_deg)] % 180:g}"
            flashes += [(condition, scan.flicker_on_s), (REST, scan.period_s - scan.flicker_on_s)]
        return REST, flashes
    conditions = _PAIRS[scan.type.removesuffix("-asymmetric")]
    if scan.type.endswith("-asymmetric"):
        pairs = list(zip(conditions, (scan.a_s, scan.b_s), strict=True)) * scan.repeats
        return REST, [*pairs, (REST, scan.block_rest_s)] * scan.blocks
    starts_off = scan.family in ("motion", "objects") or len(conditions) == 3
    cycle = [(condition, scan.period_s / len(conditions)) for condition in conditions]
    return conditions[-1] if starts_off else REST, cycle * scan.cycles
