"""The original's settings, from its five JSON files or from a block's main file, as a protocol."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ....analysis.imported import Imported
from ....engine.config.files import MAX_TOML_BYTES, read_json
from ....engine.config.messages import nearest, validate
from ....engine.config.rig import Rig
from ....engine.errors import InputError
from ..settings import BlindSpotSettings
from .grid import value_of
from .literals import whole

# The original's names for our keys, in the order of its main file.
KEYS = {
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
_RIG_KEYS = ("Monitor_Name", "Monitor_Size(pix)", "Monitor_Size(cm)", "Distance(cm)", "FrameRate")
_LABELS = ("session", "participant", "sex", "monitor_name")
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
_FILES = ("expconfig.json", "eyetrackingconfig.json", "staircaseconfig.json")
_VALIDATION_FILE = "validationconfig.json"


def plain(name: str) -> str:
    """Its files differ in case, and in whether pixels are named."""
    return name.strip().lower().removesuffix("(pix)")


def import_config(path: Path, rig: Rig | None) -> Imported | None:
    folder = path.parent if path.name.lower() in (*_FILES, _VALIDATION_FILE) else path
    files = {file.name.lower(): file for file in folder.iterdir()} if folder.is_dir() else {}
    if _FILES[0] not in files:
        return None
    notes: list[str] = []
    read = {}
    for name in (*_FILES, _VALIDATION_FILE):
        if name not in files:
            notes.append(f"There is no {name}, so its settings have their defaults.")
        read[name] = (
            _table(read_json(files[name], MAX_TOML_BYTES), files[name]) if name in files else {}
        )
    values = {k: v for name in _FILES for k, v in _values(read[name], files.get(name)).items()}
    file = files.get(_VALIDATION_FILE)
    sections = {plain(k): _values(_table(v, file), file) for k, v in read[_VALIDATION_FILE].items()}
    # The original asks for these in a dialog, and so does `run`.
    for name in ("session", "participant", "sex", "age"):
        values.pop(name, None)
    settings = to_settings(values, sections, rig, str(folder), notes)
    if settings.gaze.use_tracker and not settings.rig.tracker.real:
        notes.append(
            "The original used an EyeLink. Until the rig has a [tracker] with its kind and "
            "address, fixation is not checked."
        )
    return Imported(settings, notes)


def _table(data: Any, file: Path | None) -> dict[str, Any]:
    if not isinstance(data, dict):
        raise InputError(f'{file}: expected {{"name": "value", ...}}.')
    return data


def _values(table: Mapping[str, Any], file: Path | None) -> dict[str, Any]:
    known = [*KEYS, *_RIG_KEYS, *(key for keys in SECTION_KEYS.values() for key in keys)]
    values = {}
    for name, value in table.items():
        if plain(name) not in map(plain, known):
            hint = nearest(name, [key.lower() for key in known])
            raise InputError(f'{file}: "{name[:60]}" is not a setting of the original.{hint}')
        # A list of words is a menu, whose first entry is the default.
        if isinstance(value, list) and value and isinstance(value[0], str | bool):
            value = value[0]
        try:
            is_literal = isinstance(value, str) and plain(name) not in _LABELS
            values[plain(name)] = value_of(value.strip()) if is_literal else value
        except ValueError as error:
            raise InputError(f"{file}: {name}: {error}.") from None
    return values


def to_settings(
    values: Mapping[str, Any],
    sections: Mapping[str, Mapping[str, Any]],
    rig: Rig | None,
    source: str,
    notes: list[str],
) -> BlindSpotSettings:
    """`values` are by `plain` name; `sections` holds those that are for one section alone."""
    values = {**{plain(name): value for name, value in _DEFAULTS.items()}, **values}
    data: dict[str, Any] = {"kind": "blindspot", "rig": _rig(values, rig, source, notes)}
    wanted: list[tuple[Mapping[str, Any], str, str]] = [
        (values, name, key) for name, key in KEYS.items()
    ]
    for section, keys in SECTION_KEYS.items():
        own = sections.get(section, values if section == "staircase" else {})
        wanted += [(own, name, f"{section}.{key}") for name, key in keys.items()]
    for found, name, dotted in wanted:
        value = _ours(dotted, found.get(plain(name)))
        if value is not None:
            table, _, key = dotted.rpartition(".")
            (data.setdefault(table, {}) if table else data)[key] = value
    return validate(BlindSpotSettings, data, f"{source}, as a protocol", None)


def _ours(key: str, value: Any) -> Any:
    word = value.strip().lower() if isinstance(value, str) else None
    if word in ("default", "") or (key == "age" and word):
        return None
    if key == "validation.method" and (word == "no" or value is False):
        return "none"
    if key.endswith(("paths_px", "steps_px")) and isinstance(value, int | float):
        return (value,)
    return whole(value)


def _rig(values: Mapping[str, Any], given: Rig | None, source: str, notes: list[str]) -> Rig:
    name, *figures = (whole(values.get(plain(key))) for key in _RIG_KEYS)
    keys = ("size_px", "size_cm", "distance_cm", "refresh_hz")
    display = {key: value for key, value in zip(keys, figures, strict=True) if value is not None}
    data = (
        given.model_dump(exclude_defaults=True) if given else {"name": name or None, "display": {}}
    )
    for key, value in display.items():
        ours = data["display"].get(key, value)
        if ours != value and key != "refresh_hz":
            notes.append(f"The rig has {key} = {ours}, and the original's {value} is used instead.")
    if not given and "size_cm" not in display:
        display["size_cm"] = _DEFAULT_SIZE_CM
        notes.append(
            "The screen's size is not stored, so the original's default of 40 x 30 cm is assumed. "
            "All degrees depend on it: if it is wrong, import again with --rig."
        )
    if not given and "refresh_hz" not in display:
        display["refresh_hz"] = _DEFAULT_HZ
        notes.append(f"The refresh rate is not stored, so the paper's {_DEFAULT_HZ} Hz is assumed.")
    data["display"] |= display
    return validate(Rig, data, f"{source}, as a rig", None)
