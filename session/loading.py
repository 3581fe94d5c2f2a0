"""From a protocol's name or path, a rig and overrides, to a checked experiment."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from ..analysis.mapped import owner_of, require_own
from ..analysis.movements.tables import read_recording
from ..calibration.shipped import PAPER_RIG, shipped_rigs
from ..calibration.tracker.plan import plan_tracker, require_trackable
from ..engine.config.files import expand_home, parse_toml, read_toml
from ..engine.config.messages import nearest, show, validate
from ..engine.config.rig import Rig
from ..engine.config.settings import Settings
from ..engine.config.table import other_unit
from ..engine.display.typeset import Typesetter
from ..engine.errors import InputError
from ..engine.gaze.trackers.base import TrackerPlan
from ..engine.geometry import Floats
from ..engine.io.sound import Wave, read_clip
from ..engine.recording.folder import JOURNAL, PROTOCOL
from ..engine.study.experiment import Experiment
from ..protocols import find_experiment, kinds, presets
from ..protocols.scripts import Script, is_script, script_experiment, stored_experiment
from .maps import Maps

EXAMPLE_RIG = "example"
_S = TypeVar("_S", bound=Settings)
_LABELS = ("participant", "session", "sex")


@dataclass(frozen=True)
class Loaded:
    experiment: Experiment
    simulated: bool
    example_rig: bool
    clips: dict[str, tuple[Wave, int]]
    replay: Floats | None
    tracker: TrackerPlan | None
    tracker_cautions: list[str]
    script: Script | None = None
    # Neither the lab's file nor the command has named the eye, so it is only a default.
    eye_unnamed: bool = False

    @cached_property
    def maps(self) -> Maps:
        return Maps(self.experiment.settings, simulated=self.simulated)

    @cached_property
    def cautions(self) -> list[str]:
        of_rig: list[str] = self.experiment.settings.rig.cautions()
        return (
            of_rig + self.experiment.check_settings() + self.tracker_cautions + self.maps.cautions
        )

    @property
    def gaze_source(self) -> str:
        settings = self.experiment.settings
        if not settings.gaze.use_tracker:
            return "none"
        return "simulated" if self.simulated else str(settings.rig.tracker.kind)


def load(
    protocol: str,
    rig: str | None,
    overrides: Mapping[str, Any] | Iterable[str],
    *,
    simulated: bool,
    maps: Iterable[str | os.PathLike[str]] = (),
    will_ask: bool = False,
) -> Loaded:
    """Everything that can be checked without a window is checked here.

    If someone `will_ask` for the eye, a protocol need not name it.
    """
    path, ready_made = _find_protocol(protocol)
    folder = Path.cwd() if ready_made else path.parent
    data: dict[str, Any] = {"kind": path.name} if is_script(path.name) else read_toml(path)
    if folders := [str(Path(name).resolve()) for name in maps]:
        data["map_folders"] = folders
    changes = changes_of(overrides)
    source = protocol + (" (with --set)" if changes else "")

    folder_of_rig = folder
    rig_changes = {key[4:]: changes.pop(key) for key in list(changes) if key.startswith("rig.")}
    _apply(data, changes, source)
    if rig is not None:
        data["rig"], folder_of_rig = rig, Path.cwd()
    if simulated:
        data.setdefault("rig", EXAMPLE_RIG)
    example_rig = data.get("rig") == EXAMPLE_RIG
    if script := _script_of(data, folder):
        # A run folder's copy still finds its files where the original was.
        home = data.setdefault("script_folder", str(script.path.resolve().parent))
        experiment_class = script_experiment(script, folder / str(home))
    else:
        experiment_class = _find_kind(data, source)
    named = "eye" in changes or ("eye" in data and not ready_made)
    eye_unnamed = experiment_class.settings_class.asks_for_eye and not named
    if eye_unnamed and will_ask:
        data.setdefault("eye", "right")
    if "rig" in data:
        data["rig"] = _load_rig(data["rig"], folder_of_rig, rig_changes, source)
    else:
        # A misspelt key is the likelier cause, and the validator names that.
        data["rig"] = _load_rig(EXAMPLE_RIG, folder, {}, source)
        validate(experiment_class.settings_class, data, source, folder)
        raise InputError(f"{source}: rig is missing: {_rig_help()}")
    experiment = experiment_class(validate(experiment_class.settings_class, data, source, folder))
    try:
        prepared = _prepare(experiment, example_rig, simulated)
    except InputError as error:
        # What is wrong with the rig's own figures makes other things look wrong.
        causes = experiment.settings.rig.geometry_cautions()
        raise InputError(" ".join([f"{source}:", *causes, str(error)])) from None
    return replace(prepared, script=script, eye_unnamed=eye_unnamed)


def changes_of(overrides: Mapping[str, Any] | Iterable[str]) -> dict[str, Any]:
    """The values that `--set` gives, by their dotted keys."""
    return dict(overrides if isinstance(overrides, Mapping) else map(_parse_override, overrides))


def load_run(folder: Path) -> Experiment:
    """The experiment that a run folder recorded. The files that it names need not exist."""
    path = folder / PROTOCOL
    if not (path.is_file() and (folder / JOURNAL).is_file()):
        raise InputError(f"{folder}: expected a run folder, with {PROTOCOL} and {JOURNAL}.")
    data = read_toml(path)
    if script := _script_of(data, folder):
        experiment_class = stored_experiment(script) or script_experiment(
            script, Path(data.get("script_folder", folder))
        )
    else:
        experiment_class = _find_kind(data, str(path))
    return experiment_class(validate(experiment_class.settings_class, data, str(path), None))


def _script_of(data: dict[str, Any], folder: Path) -> Script | None:
    if not is_script(kind := str(data.get("kind"))):
        return None
    script = Script.read(folder / expand_home(kind))
    data["kind"] = script.path.name
    return script


def load_rig(rig: str) -> Rig:
    return _load_rig(rig, Path.cwd(), {}, "Options")


def with_values(settings: _S, source: str, **values: Any) -> _S:
    """The settings with those of the values that are not None, validated."""
    given = {key: value for key, value in values.items() if value is not None}
    return validate(type(settings), dict(settings) | given, source, None)


def require_own_maps(experiment: Experiment) -> None:
    participant = experiment.settings.participant
    for folder in (*experiment.run_needs().own_maps, *(experiment.settings.map_folders or ())):
        require_own(folder, owner_of(Path(folder)), participant)


def require_real_rig(loaded: Loaded, protocol: str) -> None:
    if loaded.example_rig:
        raise InputError(
            f'{protocol}: rig = "{EXAMPLE_RIG}" is a stand-in, and a real run never guesses its '
            f"geometry: {_rig_help()}"
        )


def _rig_help() -> str:
    return (
        'expected rig = "rig.toml" in the protocol, or --rig rig.toml, where that file holds '
        "your own figures:\n"
        "  [display]\n  size_px = [1280, 960]\n  size_cm = [40, 30]\n"
        "  distance_cm = 57\n  refresh_hz = 85"
    )


def _prepare(experiment: Experiment, example_rig: bool, simulated: bool) -> Loaded:
    settings = experiment.settings
    rig = settings.rig
    untracked = rig.tracker.kind == "none" and not (simulated or example_rig)
    if experiment.run_needs().gaze == "contingent" and (untracked or not settings.gaze.use_tracker):
        raise InputError(
            f'kind = "{settings.kind}" follows the eyes, so it needs a gaze source: a [tracker] in '
            'the rig (kind = "mouse" to try it out), and gaze.use_tracker = true.'
        )
    experiment.check_settings()
    typesetter = Typesetter(rig.geometry.size_px, settings.font)
    for text in experiment.texts():
        typesetter.font_for(text.text)
    clips = {name: read_clip(path) for name, path in experiment.sounds().items()}
    replay = None
    replayed = rig.tracker.file if rig.tracker.kind == "replay" else None
    if replayed and settings.gaze.use_tracker and not simulated:
        replay = read_recording(Path(replayed), rig.geometry.size_px)
    # A rehearsal refuses what a real run would.
    if settings.gaze.use_tracker and (rig.tracker.real or simulated or example_rig):
        require_trackable(experiment)
    tracked = rig.tracker.real and settings.gaze.use_tracker and not simulated
    tracker, cautions = plan_tracker(experiment) if tracked else (None, [])
    return Loaded(experiment, simulated, example_rig, clips, replay, tracker, cautions)


def _find_protocol(protocol: str) -> tuple[Path, bool]:
    if Path(protocol).is_file():
        return Path(protocol), False
    if is_script(protocol):
        raise InputError(f"{protocol}: there is no such script.")
    ready = presets()
    if protocol in ready:
        return ready[protocol], True
    raise InputError(
        f"{protocol}: no such file or ready-made protocol.{nearest(protocol, list(ready))} "
        f"The ready-made ones are {', '.join(ready)}."
    )


def _find_kind(data: dict[str, Any], source: str) -> type[Experiment]:
    kind = data.get("kind")
    if isinstance(kind, str) and (found := find_experiment(kind)):
        data["kind"], experiment_class = found
        return experiment_class
    expected = f'expected {" or ".join(map(show, kinds()))}, or a script such as "study.py".'
    if kind is not None:
        raise InputError(f"{source}: kind = {show(kind)}: {expected}{nearest(str(kind), kinds())}")
    for key, value in data.items():
        if nearest(key, ["kind"]) and key != "rig":
            raise InputError(f"{source}: {key} = {show(value)}: unknown key. Did you mean kind?")
    raise InputError(f"{source}: kind is missing: {expected}")


def _load_rig(rig: Any, folder: Path, changes: Mapping[str, Any], source: str) -> Rig:
    prefix = "rig."
    if isinstance(rig, str):
        shipped = shipped_rigs()
        path = shipped[PAPER_RIG] if rig == EXAMPLE_RIG else folder / expand_home(rig)
        if not path.is_file() and rig not in shipped:
            raise InputError(
                f"{source}: rig = {show(rig)}: there is no file {path}. Expected the path of a "
                f"rig file, a [rig] table, or a shipped rig: {', '.join(shipped)}."
            )
        path = path if path.is_file() else shipped[rig]
        rig, folder, prefix = read_toml(path), path.parent, ""
        source = str(path) + (" (with --set)" if changes else "")
    if not isinstance(rig, dict):
        raise InputError(f"{source}: rig = {show(rig)}: {_rig_help()}")
    address = _address(rig)
    _apply(rig, changes, source)
    if _address(rig) not in (address, None):
        raise InputError("--set cannot give the tracker's address: that belongs in the rig file.")
    return validate(Rig, rig, source, folder, prefix=prefix)


def _address(rig: dict[str, Any]) -> Any:
    tracker = rig.get("tracker")
    return tracker.get("address") if isinstance(tracker, dict) else None


def _parse_override(override: str) -> tuple[str, Any]:
    key, equals, text = (part.strip() for part in override.partition("="))
    if not equals or not all(key.split(".")):
        raise InputError(f"--set {override}: expected table.key=value, such as border.mode=medium.")
    if key in _LABELS:
        # A label such as 1.10 or 007 is no number.
        return key, text.strip("\"'")
    try:
        return key, parse_toml(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        # The shell has taken the quotes off a text.
        return key, {"true": True, "false": False}.get(text.lower(), text)


def _apply(data: dict[str, Any], changes: Mapping[str, Any], source: str) -> None:
    for dotted, value in changes.items():
        *tables, key = dotted.split(".")
        table = data
        for name in tables:
            table = table.setdefault(name, {})
            if not isinstance(table, dict):
                raise InputError(f"{source}: {dotted}: {name} is not a table.")
        table.pop(other_unit(key) or key, None)
        table[key] = value
