"""The original's settings, from its JSON files or from a block's main file, as a protocol.

A function that takes `notes` appends to that list what it had to assume.
"""

from collections.abc import Mapping
from pathlib import Path

from ....analysis.imported import Imported
from ....engine.config.files import MAX_TOML_BYTES, read_json
from ....engine.config.messages import did_you_mean, validate
from ....engine.config.rig import Rig
from ....engine.errors import InputError
from ..settings import BlindSpotSettings
from .literals import whole_as_int
from .sheet import parse_cell

# Our key for each of the original's settings, in the order of its main file.
_GENERAL_KEYS = {
    "Session": "session",
    "Participant": "participant",
    "Sex": "sex",
    "Age": "age",
    "Test_Eye": "eye",
    "BG_Color": "background",
    "Fix_Pos(pix)": "fixation.position_px",
    "Fix_Size(pix)": "fixation.size_px",
    "Fix_Color": "fixation.color",
    "Cursor_Color": "probe.color",
    "Cursor_Size(pix)": "probe.size_px",
    "Flickering(Hz)": "probe.reversals_per_s",
    "Mode": "border.mode",
    "Horizontal_Trials": "border.horizontal_paths_px",
    "Vertical_Trials": "border.vertical_paths_px",
    "Show_Raw_Data": "show_progress",
    "Staircase": "staircase.enabled",
    "Validation": "validation.method",
    "Eye_Tracker": "gaze.use_tracker",
    "Tolerance(deg)": "fixation.tolerance_deg",
    "Calibration_Type": "gaze.calibration",
}
# The same for the settings of one section, by the name of our table.
SECTION_KEYS = {
    "staircase": {
        "InitialVal": "start_px",
        "Step_Sizes": "steps_px",
        "Staircase_Trials": "min_trials",
        "nUp": "n_up",
        "nDown": "n_down",
        "nReversals": "min_reversals",
        "Staircase_Target_Display(s)": "duration_s",
        "Staircase_Latency(s)": "pause_s",
    },
    "scaling": {
        "Scaling_Range(portion)": "range",
        "Scaling_Steps": "steps",
        "Repeats": "repeats",
        "Scaling_Target_Display(s)": "duration_s",
        "Scaling_Latency(s)": "pause_s",
    },
    "heat_map": {
        "Grid_Width(portion)": "width_scale",
        "Grid_Height(portion)": "height_scale",
        "Rows": "rows",
        "Columns": "columns",
        "Repeats": "repeats",
        "Heat_Map_Target_Display(s)": "duration_s",
        "Heat_Map_Latency(s)": "pause_s",
    },
}
# The same for the `[display]` of a rig.
_DISPLAY_KEYS = {
    "Monitor_Size(pix)": "size_px",
    "Monitor_Size(cm)": "size_cm",
    "Distance(cm)": "distance_cm",
    "FrameRate": "refresh_hz",
}
_KNOWN_NAMES = [
    *_GENERAL_KEYS,
    "Monitor_Name",
    *_DISPLAY_KEYS,
    *(name for keys in SECTION_KEYS.values() for name in keys),
]
# Labels, which stay as typed even if they look like numbers.
_TEXT_SETTINGS = ("session", "participant", "sex", "monitor_name")
# The original asks for these in a dialog, and so does `run`.
_PARTICIPANT_DETAILS = ("session", "participant", "sex", "age")
# The original's defaults for what is in pixels; ours would follow the rig.
_DEFAULTS = {
    "Fix_Pos(pix)": (300, 0),
    "Fix_Size(pix)": 40,
    "Cursor_Size(pix)": 12,
    "InitialVal": 50,
    "Step_Sizes": (30, 15, 7, 3),
}
_DEFAULT_SIZE_CM = (40, 30)
_DEFAULT_HZ = 85
# The files that list settings, and the one that has a list for each validation method. The fifth
# file, logconfig.json, is not needed, since a run saves everything.
_MAIN_FILE = "expconfig.json"
_FLAT_FILES = (_MAIN_FILE, "eyetrackingconfig.json", "staircaseconfig.json")
_VALIDATION_FILE = "validationconfig.json"
_ALL_FILES = (*_FLAT_FILES, _VALIDATION_FILE)


def plain_name(name: str) -> str:
    """Return a setting's name in lower case and without "(pix)", in which the files differ."""
    return name.strip().lower().removesuffix("(pix)")


def import_config(path: Path, rig: Rig | None) -> Imported | None:
    """Import the original's folder of settings, given as itself or as one of its files.

    Return None if the folder has no expconfig.json.
    """
    folder = path.parent if path.name.lower() in _ALL_FILES else path
    if not folder.is_dir():
        return None
    files = {file.name.lower(): file for file in folder.iterdir()}
    if _MAIN_FILE not in files:
        return None

    notes: list[str] = []
    contents: dict[Path, Mapping[str, object]] = {}
    for name in _ALL_FILES:
        if file := files.get(name):
            contents[file] = _require_table(read_json(file, MAX_TOML_BYTES), file)
        else:
            notes.append(f"There is no {name}, so its settings have their defaults.")

    values: dict[str, object] = {}
    sections: dict[str, dict[str, object]] = {}
    for file, content in contents.items():
        if file.name.lower() == _VALIDATION_FILE:
            for method, table in content.items():
                sections[plain_name(method)] = _parse_settings(_require_table(table, file), file)
        else:
            values |= _parse_settings(content, file)
    for name in _PARTICIPANT_DETAILS:
        values.pop(name, None)

    settings = to_settings(values, sections, rig, str(folder), notes)
    if settings.gaze.use_tracker and not settings.rig.tracker.real:
        notes.append(
            "The original used an EyeLink. Until the rig has a [tracker] with its kind and "
            "address, fixation is not checked."
        )
    return Imported(settings, notes)


def _require_table(data: object, file: Path) -> Mapping[str, object]:
    if not isinstance(data, dict):
        raise InputError(f'{file}: expected {{"name": "value", ...}}.')
    return data


def _parse_settings(table: Mapping[str, object], file: Path) -> dict[str, object]:
    """Return the values of a file's settings by `plain_name`, refusing any that is unknown."""
    known = {plain_name(name) for name in _KNOWN_NAMES}
    values = {}
    for name, value in table.items():
        if plain_name(name) not in known:
            hint = did_you_mean(name, [known_name.lower() for known_name in _KNOWN_NAMES])
            raise InputError(f'{file}: "{name[:60]}" is not a setting of the original.{hint}')
        # A list of words is a menu, whose first entry is the default.
        if isinstance(value, list) and value and isinstance(value[0], str | bool):
            value = value[0]
        if isinstance(value, str) and plain_name(name) not in _TEXT_SETTINGS:
            try:
                value = parse_cell(value.strip())
            except ValueError as error:
                raise InputError(f"{file}: {name}: {error}.") from None
        values[plain_name(name)] = value
    return values


def to_settings(
    values: Mapping[str, object],
    sections: Mapping[str, Mapping[str, object]],
    rig: Rig | None,
    source: str,
    notes: list[str],
) -> BlindSpotSettings:
    """Translate the original's settings, given by `plain_name`, into a protocol.

    `sections` holds the settings that are for one section alone, since both validation methods have
    a "Repeats". Those of the staircases may be among `values`. `rig` supplies what the settings
    lack, and `source` names them in messages.
    """
    defaults = {plain_name(name): value for name, value in _DEFAULTS.items()}
    values = {**defaults, **values}
    protocol: dict[str, object] = {"kind": "blindspot", "rig": _to_rig(values, rig, source, notes)}

    by_dotted_key = {key: values.get(plain_name(name)) for name, key in _GENERAL_KEYS.items()}
    sections = {"staircase": values, **sections}
    for section, keys in SECTION_KEYS.items():
        section_values = sections.get(section, {})
        for name, key in keys.items():
            by_dotted_key[f"{section}.{key}"] = section_values.get(plain_name(name))

    tables: dict[str, dict[str, object]] = {}
    for dotted_key, their_value in by_dotted_key.items():
        value = _to_our_value(dotted_key, their_value)
        if value is None:
            continue
        table, _, key = dotted_key.rpartition(".")
        if table:
            tables.setdefault(table, {})[key] = value
        else:
            protocol[key] = value
    return validate(BlindSpotSettings, protocol | tables, f"{source}, as a protocol", None)


def _to_our_value(key: str, value: object) -> object:
    """Return the original's value as our key takes it, or None to leave the key at its default."""
    word = value.strip().lower() if isinstance(value, str) else None
    if word in ("default", ""):
        return None
    if key == "age" and word is not None:
        return None
    if key == "validation.method" and (word == "no" or value is False):
        return "none"
    takes_list = key.endswith(("paths_px", "steps_px"))
    if takes_list and isinstance(value, int | float):
        return (value,)
    return whole_as_int(value)


def _to_rig(values: Mapping[str, object], given: Rig | None, source: str, notes: list[str]) -> Rig:
    """Return the rig that the settings describe, completed from `given` or else from defaults."""
    display: dict[str, object] = {}
    for name, key in _DISPLAY_KEYS.items():
        value = values.get(plain_name(name))
        if value is not None:
            display[key] = whole_as_int(value)

    if given:
        rig = given.model_dump(exclude_defaults=True)
        for key, theirs in display.items():
            ours = rig["display"].get(key, theirs)
            if ours != theirs and key != "refresh_hz":
                notes.append(
                    f"The rig has {key} = {ours}, and the original's {theirs} is used instead."
                )
        rig["display"] |= display
    else:
        monitor_name = whole_as_int(values.get("monitor_name"))
        rig = {"name": monitor_name or None, "display": _assumed_display(display, notes) | display}
    return validate(Rig, rig, f"{source}, as a rig", None)


def _assumed_display(stored: Mapping[str, object], notes: list[str]) -> dict[str, object]:
    """Return defaults for the screen's size and refresh rate, where they are not stored."""
    assumed: dict[str, object] = {}
    if "size_cm" not in stored:
        assumed["size_cm"] = _DEFAULT_SIZE_CM
        notes.append(
            "The screen's size is not stored, so the original's default of 40 x 30 cm is assumed. "
            "All degrees depend on it: if it is wrong, import again with --rig."
        )
    if "refresh_hz" not in stored:
        assumed["refresh_hz"] = _DEFAULT_HZ
        notes.append(f"The refresh rate is not stored, so the paper's {_DEFAULT_HZ} Hz is assumed.")
    return assumed
