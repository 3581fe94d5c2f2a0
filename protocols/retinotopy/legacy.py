"""Converts a parameter file of the CMRR retinotopy package into a protocol.

Each step takes the values that it uses out of the file's dictionary, so that what is left at the
end can be named as not carried over.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeGuard, TypeVar

from ...analysis.imported import Converter, Imported
from ...calibration.shipped import PAPER_RIG, shipped_rigs
from ...engine.config.files import read_toml
from ...engine.config.messages import did_you_mean, validate
from ...engine.config.rig import Rig
from ...engine.errors import InputError
from .experiment import RetinotopyExperiment
from .parameter_file import read_parameter_file
from .settings import RetinotopySettings

_T = TypeVar("_T")
# Keys with values that have not been validated yet: the file's, or those of a protocol's table.
_Values = dict[str, object]

# The drifting checkerboards that also have an asymmetric form: the package's name, and ours.
_DRIFTS = {
    "on-off": "on-off",
    "drift-static": "static",
    "center-surround": "center-surround",
    "alternating halves": "halves",
}
# Our type of scan by the package's name for it, in lower case.
_SCAN_TYPES = {
    "cw wedge": "wedge-cw",
    "ccw wedge": "wedge-ccw",
    "contracting ring": "ring-contracting",
    "expanding ring": "ring-expanding",
    "motiona": "motion-a",
    "motionb": "motion-b",
    "objecta": "objects-a",
    "objectb": "objects-b",
    "full-field flickering checkerboard": "flicker",
    "full-field flickering checkerboard asymmetric": "flicker-asymmetric",
    "drifting checkerboard center-inner-outer": "drift-center-inner-outer",
    **{f"drifting checkerboard {old}": f"drift-{new}" for old, new in _DRIFTS.items()},
    **{
        f"drifting checkerboard {old} asymmetric": f"drift-{new}-asymmetric"
        for old, new in _DRIFTS.items()
    },
    "vwfa localizer": "words-symbols",
    "vwfa localizer images": "words-images",
}
# Our table and key by the package's key, for the values that carry over as they are.
_PLAIN_KEYS = {
    "tr": "scanner.tr_s",
    "trigger": "scanner.trigger_keys",
    "subjectresponses": "scanner.response_keys",
    "subjectresponse": "scanner.response_keys",
    "fixfraction": "fixation.probability",
    "prescanrest": "scan.pre_rest_s",
    "postscanrest": "scan.post_rest_s",
    "stimduration": "scan.flicker_on_s",
    "stimdurationa": "scan.a_s",
    "stimdurationb": "scan.b_s",
    "stimdurationrest": "scan.block_rest_s",
    "period": "scan.period_s",
    "numcycles": "scan.cycles",
    "numreps": "scan.repeats",
    "numblocks": "scan.blocks",
    "contrast": "scan.contrast",
    "innerradius": "scan.inner_radius_deg",
    "outerradius": "scan.outer_radius_deg",
    "wedgewidth": "scan.wedge_width_deg",
    "dutycycle": "scan.ring_duty_percent",
    "numwedgepairs": "scan.flicker_wedge_pairs",
    "ringwidth": "scan.flicker_ring_deg",
}
_COLOR_KEYS = ("colora", "colorb", "colorbackground")


class CmrrConverter(Converter[RetinotopyExperiment]):
    @classmethod
    def read(cls, path: Path, rig: Rig | None) -> Imported | None:
        """Return the protocol for a parameter file, or None if the path is no .py or .txt file."""
        if not path.is_file() or path.suffix.lower() not in (".py", ".txt"):
            return None
        notes: list[str] = []
        protocol = _convert(path, notes)
        if rig is None:
            notes.append('The file has no geometry. Replace rig = "example" with your rig file.')
        rig_for_validation = rig or read_toml(shipped_rigs()[PAPER_RIG])
        settings = validate(
            RetinotopySettings, protocol | {"rig": rig_for_validation}, str(path), None
        )
        protocol["rig"] = rig.model_dump(mode="json", exclude_defaults=True) if rig else "example"
        return Imported(settings, notes, keys=dict(sorted(protocol.items())))


def _convert(path: Path, notes: list[str]) -> _Values:
    """Return the protocol's keys except `rig`. What the user should check is added to `notes`."""
    parsed = read_parameter_file(path)
    values = parsed.values
    scan_count = values.pop("numscans", len(parsed.scan_names))
    types = _scan_types(path, parsed.scan_names, scan_count)

    tables = _pop_plain_values(values)
    scan = dict(sorted(tables["scan"].items()))
    scan |= _pop_rates(values, types, notes)
    scan |= _pop_colors(path, values, notes)
    if "ralpha" in values or "rbeta" in values:
        # A border that the file leaves out has the default of `zone_borders_deg`.
        near_border_deg = values.pop("ralpha", 1)
        far_border_deg = values.pop("rbeta", 2)
        scan["zone_borders_deg"] = [near_border_deg, far_border_deg]
    scan["paired"] = _pop_choice(path, values, "pairwedge", {0: False, 1: True})
    tables["scan"] = scan
    styles = {1: "rotate", 2: "rotate_and_color"}
    tables["fixation"]["style"] = _pop_choice(path, values, "fixationstyle", styles)
    timing = _pop_choice(path, values, "timebase", {1: "clock", 0: "triggers"})
    sequence = [_sequence_entry(scan_type, timing, scan) for scan_type in types]

    if values:
        notes.append(f"Not carried over: {', '.join(values)}. Screens and gamma belong in the rig.")
    return {"kind": "retinotopy", "sequence": sequence, **tables}


def _scan_types(path: Path, scan_names: Mapping[int, object], scan_count: object) -> list[str]:
    """Return our type for each scan in order. The indices must run from 0 to `scan_count` - 1."""
    indices = sorted(scan_names)
    if not indices or scan_count != len(indices) or indices != list(range(len(indices))):
        raise InputError(
            f"{path}: numScans is {scan_count}, and scanSeq has the places {indices}. Expected a "
            "scan for each place from 0."
        )
    types = []
    for index in indices:
        name = scan_names[index]
        normalised = " ".join(str(name).lower().split())
        if normalised not in _SCAN_TYPES:
            hint = did_you_mean(normalised, list(_SCAN_TYPES))
            raise InputError(f'{path}: "{name}" is no known scan.{hint}')
        types.append(_SCAN_TYPES[normalised])
    return types


def _sequence_entry(scan_type: str, timing: str, scan: _Values) -> str | _Values:
    """Return an entry of `sequence`: the type alone, or a table if it departs from [scan]."""
    # The package uses its time base for this scan only, and has no rest after a wedge.
    if scan_type == "flicker":
        return {"type": scan_type, "timing": timing}
    if scan_type.startswith("wedge") and scan.get("post_rest_s"):
        return {"type": scan_type, "post_rest_s": 0}
    return scan_type


def _pop_plain_values(values: _Values) -> defaultdict[str, _Values]:
    """Take out the values that only need a new name, and return them by the protocol's table."""
    tables: defaultdict[str, _Values] = defaultdict(dict)
    for old_key in sorted(values.keys() & _PLAIN_KEYS.keys()):
        table, key = _PLAIN_KEYS[old_key].split(".")
        value = values.pop(old_key)
        # The file may have the key "5" as a number, and a count as 8.0.
        if key.endswith("_keys"):
            value = str(value)
        elif isinstance(value, float) and value.is_integer():
            value = int(value)
        tables[table][key] = value
    return tables


def _pop_choice(path: Path, values: _Values, key: str, meanings: Mapping[int, _T]) -> _T:
    """Take out a numeric code, and return its meaning. The first of `meanings` is the default."""
    value = values.pop(key, next(iter(meanings)))
    for code, meaning in meanings.items():
        if value == code:
            return meaning
    raise InputError(f"{path}: {key} = {value!r}: expected {' or '.join(map(str, meanings))}.")


def _pop_rates(values: _Values, types: list[str], notes: list[str]) -> _Values:
    """Take out the rates of drift and flicker, and return them as keys of [scan].

    animFreq serves both. The older flickFreq is meant for flicker alone.
    """
    any_drifts = any(scan_type.startswith(("wedge", "ring", "drift")) for scan_type in types)
    any_flickers = any(scan_type.startswith("flicker") for scan_type in types)
    rates: _Values = {}
    if "animfreq" in values:
        rate_hz = values.pop("animfreq")
        if any_drifts:
            rates["drift_hz"] = rate_hz
        if any_flickers:
            rates["flicker_hz"] = rate_hz
    if "flickfreq" in values:
        rates["flicker_hz"] = values.pop("flickfreq")
        if any_drifts:
            notes.append("flickFreq sets the flicker only. The original also drifted at it.")
    elif "drift_hz" in rates and "flicker_hz" in rates:
        notes.append(
            "animFreq sets both scan.drift_hz and scan.flicker_hz. Check that each is right."
        )
    return rates


def _pop_colors(path: Path, values: _Values, notes: list[str]) -> _Values:
    """Take out the colours of flicker, and return them as keys of [scan], from 0 to 255."""
    given: dict[str, Sequence[float]] = {}
    for key in _COLOR_KEYS:
        if key in values:
            color = values.pop(key)
            if not _is_color(color):
                raise InputError(f"{path}: {key} = {color!r}: expected three numbers from 0 to 1.")
            given[key] = color

    # The value of black on the file's scale, on which white is 1.
    black = 0
    if any(min(color) < 0 for color in given.values()):
        black = -1
        notes.append("A colour is negative, so all were read on PsychoPy's scale of -1 to 1.")
    levels = {
        key: [round(255 * (channel - black) / (1 - black)) for channel in color]
        for key, color in given.items()
    }

    colors: _Values = {}
    if "colora" in levels or "colorb" in levels:
        colors["flicker_colors"] = [levels.get("colora", "white"), levels.get("colorb", "black")]
    if "colorbackground" in levels:
        colors["flicker_background"] = levels["colorbackground"]
    return colors


def _is_color(value: object) -> TypeGuard[Sequence[float]]:
    """Return whether a value is three numbers from -1 to 1. True and False are no numbers."""
    return (
        isinstance(value, list | tuple)
        and len(value) == 3
        and all(type(channel) in (int, float) and -1 <= channel <= 1 for channel in value)
    )
