"""The menu in which the experimenter changes a scan's parameters between scans.

Button boxes and scanners type digits and letters, so values are stepped and never typed.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from pydantic import JsonValue

from ...engine.config.messages import as_typed, validate
from ...engine.errors import InputError
from ...engine.stimuli.scene import Procedure
from ...engine.study.stage import Stage
from . import feasibility
from .changes import differences, parameters_of, scans_after
from .layout import Layout
from .listener import GO_KEYS, go_key_label
from .schedule import Schedule
from .screens import menu_text
from .settings import RetinotopySettings, ScanTable

# Shows a text until one of the keys is pressed, and returns that key.
ShowSlide = Callable[[str, frozenset[str]], Procedure[str]]

# By how many rows a key moves the cursor, or by how many steps it changes a value.
_ROWS_BY_KEY = {"up": -1, "down": 1}
_STEPS_BY_KEY = {"left": -1, "right": 1, "pagedown": -10, "pageup": 10}
_MENU_KEYS = GO_KEYS | {"backspace", *_ROWS_BY_KEY, *_STEPS_BY_KEY}

_STEPPED_BY_TR = ("period_s", "pre_rest_s", "post_rest_s", "bar_rest_s")
# The step size by the ending of a parameter's name. The first that fits counts.
_STEP_SIZES = {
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
# Values are rounded to this many decimals, so that rounding errors do not add up.
_DECIMALS = 6

_FLICKER = ("flicker_hz", "flicker_wedge_pairs", "flicker_ring_deg")
# The parameters of the pattern, by a scan's type or else by its family.
_PATTERN_PARAMETERS = {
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


class _Row(NamedTuple):
    """A row of the menu: a parameter, and the indices of one item if its value is a list."""

    parameter: str
    indices: tuple[int, ...]


class ScanEditor:
    """Holds the sequence of `scans` as it stands in a run, also in a resumed one, and edits it."""

    def __init__(self, stage: Stage, settings: RetinotopySettings, layout: Layout) -> None:
        self._stage = stage
        self._settings = settings
        self._layout = layout
        self.scans = scans_after(settings, stage.history)

    def edit(self, entry: int, show_slide: ShowSlide) -> Procedure[None]:
        """Let the experimenter change that entry of the sequence, and log any change."""
        before = self.scans[entry]
        after = yield from self._run_menu(before, show_slide)
        self.scans[entry] = after
        if differences(before, after):
            changes = differences(self._settings.scans[entry], after)
            self._stage.log("scan_change", entry=entry, changes=changes)

    def _run_menu(self, scan: ScanTable, show_slide: ShowSlide) -> Procedure[ScanTable]:
        """Return the changed scan, or `scan` after Backspace. Changes must pass `check`."""
        settings = self._settings
        keys = _MENU_KEYS - settings.scanner.box_key_names
        values = parameters_of(scan)
        rows = [
            _Row(parameter, indices)
            for parameter in _editable_parameters(scan)
            for indices in _item_indices(values[parameter])
        ]
        cursor = 0
        while True:
            draft, verdict = self._check_draft(values)
            menu = menu_text([_row_text(row, values) for row in rows], cursor)
            text = (
                f"{scan.name}\n{menu}\n\n{verdict}\n\n"
                "Operator: up and down choose. Left, right, Page Up and Page Down change.\n"
                f"{go_key_label(settings)} takes the changes, and Backspace drops them."
            )
            # The experimenter's window, `watch`, shows this text too.
            self._stage.log("scan_draft", text=text)
            key = yield from show_slide(text, keys)
            if key == "backspace":
                return scan
            if key in GO_KEYS and draft:
                return draft
            if key in _ROWS_BY_KEY:
                cursor = (cursor + _ROWS_BY_KEY[key]) % len(rows)
            elif key in _STEPS_BY_KEY:
                parameter, indices = rows[cursor]
                step = _step_size(parameter, settings.scanner.tr_s)
                values[parameter] = _stepped(values[parameter], indices, step, _STEPS_BY_KEY[key])

    def _check_draft(self, values: Mapping[str, JsonValue]) -> tuple[ScanTable | None, str]:
        """Return the scan with a text of its length and cautions, or None with the reason."""
        try:
            scan = validate(ScanTable, values, "Not possible", None)
        except InputError as error:
            return None, str(error)
        try:
            cautions = feasibility.check_scan(self._settings, scan, self._layout)
        except InputError as error:
            return None, f"Not possible: {error}"
        schedule = Schedule(scan)
        length = f"{schedule.length_s:g} s, {schedule.volumes(self._settings.scanner.tr_s)} volumes"
        return scan, "\n".join([length, *cautions])


def _editable_parameters(scan: ScanTable) -> list[str]:
    """Return the parameters that the menu offers: those that this type of scan does not ignore."""
    if scan.family == "words":
        return ["timing"]
    if scan.family == "bar":
        parameters = ["period_s"]
    elif scan.is_asymmetric_drift:
        parameters = ["a_s", "b_s", "repeats", "blocks", "block_rest_s"]
    else:
        parameters = ["period_s", "cycles"]
    parameters += ["pre_rest_s", "post_rest_s"]
    if scan.family != "objects":
        parameters += ["inner_radius_deg", "outer_radius_deg"]
    parameters += _PATTERN_PARAMETERS.get(scan.type) or _PATTERN_PARAMETERS.get(scan.family, ())
    if "center-surround" in scan.type:
        parameters.append("surround_from_deg")
    if "inner-outer" in scan.type:
        parameters.append("zone_borders_deg")
    return [*parameters, "timing"]


def _item_indices(value: JsonValue) -> Iterator[tuple[int, ...]]:
    """Yield the indices of each item in nested lists, or () once for a value that is no list."""
    if not isinstance(value, list):
        yield ()
        return
    for index, item in enumerate(value):
        for inner_indices in _item_indices(item):
            yield (index, *inner_indices)


def _row_text(row: _Row, values: Mapping[str, JsonValue]) -> str:
    """Return a row as the menu shows it, such as "flicker_colors[0][2] = 255"."""
    name = row.parameter
    value = values[row.parameter]
    for index in row.indices:
        assert isinstance(value, list)
        name += f"[{index}]"
        value = value[index]
    value_text = f"{value:g}" if isinstance(value, float) else as_typed(value)
    return f"{name} = {value_text}"


def _step_size(parameter: str, tr_s: float) -> float:
    if parameter in _STEPPED_BY_TR:
        return tr_s
    for ending, step in _STEP_SIZES.items():
        if parameter.endswith(ending):
            return step
    return 1


def _stepped(value: JsonValue, indices: tuple[int, ...], step: float, steps: int) -> JsonValue:
    """Return the value with its item at `indices` changed by so many steps, up or down.

    A number lands on a multiple of the step. An item with two choices changes to the other.
    """
    if isinstance(value, list):
        items = list(value)
        items[indices[0]] = _stepped(items[indices[0]], indices[1:], step, steps)
        return items
    if isinstance(value, bool):
        return not value
    if isinstance(value, str):
        # The only text in the menu is `timing`.
        return "triggers" if value == "clock" else "clock"
    assert isinstance(value, int | float)
    in_steps = round(value / step, _DECIMALS)
    start = math.floor(in_steps) if steps > 0 else math.ceil(in_steps)
    return round((start + steps) * step, _DECIMALS)
