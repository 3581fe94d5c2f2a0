"""The operator's changes to a scan's parameters, which the journal keeps."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ...engine.config.messages import show, validate
from ...engine.errors import InputError
from ...engine.frame import Event
from ...engine.stimuli.scene import Procedure
from ...engine.study.stage import Stage
from . import feasibility
from .keys import key_names
from .layout import Layout
from .listener import go_key
from .schedule import Schedule, post_rest_s
from .settings import RetinotopySettings, ScanTable

_TAKE = frozenset(["space", "enter", "return"])
_MOVES = {"up": -1, "down": 1}
_STRIDES = {"left": -1, "right": 1, "pagedown": -10, "pageup": 10}
# Button boxes and scanners type digits and letters, so values are stepped and never typed.
_KEYS = _TAKE | {"backspace", *_MOVES, *_STRIDES}
_ROWS = 9
_IN_VOLUMES = ("period_s", "pre_rest_s", "post_rest_s", "bar_rest_s")
# By a key's ending. Any other goes in steps of 1.
_STEPS = {
    "wedge_width_deg": 2.5,
    "directions_deg": 15,
    "axes_deg": 15,
    "_deg": 0.1,
    "_s": 0.25,
    "_percent": 2.5,
    "contrast": 0.01,
    "drift_hz": 0.05,
    "flicker_hz": 0.5,
}
_FLICKER = ("flicker_hz", "flicker_wedge_pairs", "flicker_ring_deg")
_OWN_KEYS = {
    "wedge": ("contrast", "drift_hz", "wedge_width_deg", "paired"),
    "ring": ("contrast", "drift_hz", "ring_duty_percent"),
    "bar": ("contrast", "drift_hz", "bar_width_deg", "bar_rest_s", "bar_directions_deg"),
    "motion": ("contrast",),
    "drift": ("contrast", "drift_hz"),
    "flicker": (*_FLICKER, "flicker_colors"),
    "flicker-asymmetric": ("flicker_on_s", *_FLICKER, "flicker_colors"),
    "flicker-isoluminant": (*_FLICKER, "isoluminant_colors"),
    "flicker-wedges": (
        "flicker_on_s",
        *_FLICKER,
        "contrast",
        "wedge_width_deg",
        "flicker_axes_deg",
    ),
}
# A key, and the indices of one number in its value.
_Place = tuple[str, tuple[int, ...]]


def _box_keys(settings: RetinotopySettings) -> frozenset[str]:
    return key_names(settings.scanner.trigger_keys + settings.scanner.response_keys)


def open_key(settings: RetinotopySettings) -> str:
    """One that neither the scanner nor the buttons send."""
    taken = _box_keys(settings)
    return next(key for key in ("tab", *(f"f{n}" for n in range(3, 100))) if key not in taken)


def scans_after(settings: RetinotopySettings, events: Iterable[Event]) -> list[ScanTable]:
    """Each entry of the sequence, as it stands after those events."""
    scans = list(settings.scans)
    for event in events:
        if event["event"] == "scan_change":
            scans[event["entry"]] = changed(settings, event)
    return scans


def changed(settings: RetinotopySettings, change: Event) -> ScanTable:
    planned = settings.scans[change["entry"]].model_dump(mode="json")
    return validate(ScanTable, planned | change["changes"], "The journal", None)


def differences(planned: ScanTable, scan: ScanTable) -> dict[str, Any]:
    before = _values(planned)
    return {key: value for key, value in _values(scan).items() if value != before[key]}


class Changes:
    """The sequence as it stands in a run, also in a resumed one."""

    def __init__(self, stage: Stage, settings: RetinotopySettings, layout: Layout) -> None:
        self._stage, self._settings, self._layout = stage, settings, layout
        self.scans, self.key = scans_after(settings, stage.history), open_key(settings)

    def offer(
        self, entry: int, slide: Callable[[str, frozenset[str]], Procedure[str]]
    ) -> Procedure[None]:
        """`slide` shows words until one of the keys."""

        def ask(words: str) -> Procedure[str]:
            # For `watch`.
            self._stage.log("scan_draft", text=words)
            return slide(words, _KEYS - _box_keys(self._settings))

        before = self.scans[entry]
        self.scans[entry] = scan = yield from _edit(self._settings, self._layout, before, ask)
        if differences(before, scan):
            changes = differences(self._settings.scans[entry], scan)
            self._stage.log("scan_change", entry=entry, changes=changes)


def _edit(
    settings: RetinotopySettings,
    layout: Layout,
    scan: ScanTable,
    ask: Callable[[str], Procedure[str]],
) -> Procedure[ScanTable]:
    """Only a scan that `check` accepts is returned."""
    values, row, tr_s = _values(scan), 0, settings.scanner.tr_s
    places = [(key, path) for key in _keys_of(scan) for path in _paths(values[key])]
    while True:
        draft, verdict = _judge(settings, layout, values)
        pressed = yield from ask(
            f"{scan.name}\n{_listing(values, places, row)}\n\n{verdict}\n\n"
            "Operator: up and down choose. Left, right, Page Up and Page Down change.\n"
            f"{go_key(settings)} takes the changes, and Backspace drops them."
        )
        if pressed == "backspace":
            return scan
        if pressed in _TAKE and draft:
            return draft
        row = (row + _MOVES.get(pressed, 0)) % len(places)
        if pressed in _STRIDES:
            key, path = places[row]
            steps = (step for ending, step in _STEPS.items() if key.endswith(ending))
            step = tr_s if key in _IN_VOLUMES else next(steps, 1)
            values[key] = _stepped(values[key], path, step, _STRIDES[pressed])


def _values(scan: ScanTable) -> dict[str, Any]:
    return scan.model_dump(mode="json") | {"post_rest_s": post_rest_s(scan)}


def _keys_of(scan: ScanTable) -> list[str]:
    """Those that the type does not ignore."""
    if scan.family == "words":
        return ["timing"]
    keys = ["period_s"] if scan.family == "bar" else ["period_s", "cycles"]
    if scan.family == "drift" and scan.type.endswith("-asymmetric"):
        keys = ["a_s", "b_s", "repeats", "blocks", "block_rest_s"]
    keys += ["pre_rest_s", "post_rest_s"]
    keys += ["inner_radius_deg", "outer_radius_deg"] * (scan.family != "objects")
    keys += _OWN_KEYS.get(scan.type) or _OWN_KEYS.get(scan.family, ())
    keys += ["surround_from_deg"] * ("center-surround" in scan.type)
    keys += ["zone_borders_deg"] * ("inner-outer" in scan.type)
    return [*keys, "timing"]


def _paths(value: Any) -> Iterator[tuple[int, ...]]:
    if isinstance(value, list):
        yield from ((n, *path) for n, item in enumerate(value) for path in _paths(item))
    else:
        yield ()


def _stepped(value: Any, path: tuple[int, ...], step: float, strides: int) -> Any:
    """A number lands on a multiple of the step."""
    if path:
        own = _stepped(value[path[0]], path[1:], step, strides)
        return [own if n == path[0] else item for n, item in enumerate(value)]
    if isinstance(value, bool):
        return not value
    if isinstance(value, str):
        return "triggers" if value == "clock" else "clock"
    start = (math.floor if strides > 0 else math.ceil)(round(value / step, 6))
    return round((start + strides) * step, 6)


def _listing(values: dict[str, Any], places: list[_Place], row: int) -> str:
    lines = []
    for number, (key, path) in enumerate(places):
        value = values[key]
        for index in path:
            value = value[index]
        name = key + "".join(f"[{index}]" for index in path)
        line = f"{name} = {f'{value:g}' if isinstance(value, float) else show(value)}"
        lines.append(f">  {line}  <" if number == row else line)
    first = max(0, min(row - _ROWS // 2, len(lines) - _ROWS))
    return "\n".join(lines[first : first + _ROWS])


def _judge(
    settings: RetinotopySettings, layout: Layout, values: dict[str, Any]
) -> tuple[ScanTable | None, str]:
    """The scan with its length and cautions, or None with the reason."""
    try:
        scan = validate(ScanTable, values, "Not possible", None)
    except InputError as error:
        return None, str(error)
    try:
        cautions = feasibility.check_scan(settings, scan, layout)
    except InputError as error:
        return None, f"Not possible: {error}"
    schedule = Schedule(scan)
    length = f"{schedule.length_s:g} s, {schedule.volumes(settings.scanner.tr_s)} volumes"
    return scan, "\n".join([length, *cautions])
