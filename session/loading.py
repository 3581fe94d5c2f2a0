"""From a protocol's name or path, a rig and overrides, to a checked experiment."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from ..analysis.mapped import owner_of, require_same_participant
from ..analysis.movements.replay_samples import read_recording
from ..calibration.shipped import PAPER_RIG, shipped_rigs
from ..calibration.tracker.plan import plan_tracker, require_trackable
from ..engine.config.files import expand_home, parse_toml, read_toml
from ..engine.config.messages import as_typed, did_you_mean, validate
from ..engine.config.rig import Rig
from ..engine.config.settings import Settings
from ..engine.config.table import other_unit
from ..engine.display.typeset import Typesetter
from ..engine.errors import InputError
from ..engine.gaze.trackers.base import TrackerPlan
from ..engine.geometry import Floats
from ..engine.io.sound import Wave, read_clip
from ..engine.study.experiment import Experiment
from ..protocols import find_experiment, kinds, presets
from ..protocols.blindspot.maps import MapSources
from ..protocols.script_file import Script, is_script
from .maps import Maps, in_the_eye_of, read_given_maps
from .study import LoadedStudy, load_study

EXAMPLE_RIG = "example"
_S = TypeVar("_S", bound=Settings)
# The keys of a TOML file, not yet checked.
Keys = dict[str, Any]
_LABELS = ("participant", "session", "sex")
_RIG_HELP = (
    'expected rig = "rig.toml" in the protocol, or --rig rig.toml, where that file holds '
    "your own figures:\n"
    "  [display]\n  size_px = [1280, 960]\n  size_cm = [40, 30]\n"
    "  distance_cm = 57\n  refresh_hz = 85"
)


@dataclass(frozen=True, kw_only=True)
class Loaded:
    """A checked experiment, with all that its run needs from the disk."""

    experiment: Experiment
    simulated: bool
    example_rig: bool
    # The experiment's sounds by name, with their sampling rates.
    clips: dict[str, tuple[Wave, int]]
    # The gaze that a rig of the kind "replay" plays back.
    replay: Floats | None
    tracker: TrackerPlan | None
    # Those that loading has found, apart from the rig's, the settings' and the maps'.
    further_cautions: list[str]
    given_maps: Sequence[MapSources] = ()
    study: LoadedStudy | None = None
    # Neither the lab's file nor the command has named the eye, so it is only a default.
    eye_unnamed: bool = False

    @cached_property
    def maps(self) -> Maps:
        return Maps(self.experiment.settings, self.given_maps, simulated=self.simulated)

    @cached_property
    def cautions(self) -> list[str]:
        """All that the experimenter is told before the start, and that the result repeats."""
        return [
            *self.experiment.settings.rig.cautions(),
            *self.experiment.check_settings(),
            *self.further_cautions,
            *(self.study.cautions if self.study else ()),
            *self.maps.cautions,
        ]

    @property
    def on_example_rig(self) -> bool:
        """Whether the rig is the example, also in a resumed run, which has only its figures."""
        return self.example_rig or self.experiment.settings.rig == load_rig(EXAMPLE_RIG)

    @property
    def gaze_source(self) -> str:
        """The rig's kind of tracker, or else "simulated" or "none"."""
        settings = self.experiment.settings
        if not settings.gaze.use_tracker:
            return "none"
        return "simulated" if self.simulated else settings.rig.tracker.kind


def load(
    protocol: str,
    rig: str | None,
    overrides: Mapping[str, object] | Iterable[str],
    *,
    simulated: bool,
    maps: Iterable[str | os.PathLike[str]] = (),
    stored_maps: Sequence[MapSources] = (),
    seed: int | None = None,
    will_ask: bool = False,
) -> Loaded:
    """Read a protocol, and check everything that can be checked without a window.

    `stored_maps` are a resumed run's, and take the place of their folders. A script's top level
    draws its random numbers by `seed`. If someone `will_ask` for the eye, it need not be named.
    """
    path, ready_made = _find_protocol(protocol)
    folder = Path.cwd() if ready_made else path.parent
    data: Keys = {"kind": path.name} if is_script(path.name) else read_toml(path)
    if folders := [str(Path(name).resolve()) for name in maps]:
        data["map_folders"] = folders
    changes = changes_of(overrides)
    source = protocol + (" (with --set)" if changes else "")
    rig_keys = [key for key in changes if key.startswith("rig.")]
    rig_changes = {key.removeprefix("rig."): changes.pop(key) for key in rig_keys}
    _apply(data, changes, source)
    if rig is not None:
        data["rig"] = rig
    if simulated:
        data.setdefault("rig", EXAMPLE_RIG)
    example_rig = data.get("rig") == EXAMPLE_RIG

    study = None
    if script := script_of(data, folder):
        # A run folder's copy still finds its files where the original was.
        home = data.setdefault("script_folder", str(script.path.resolve().parent))
        study = load_study(script, folder / str(home), data.get("seed") if seed is None else seed)
    experiment_class = study.experiment_class if study else find_kind(data, source)
    settings_class = experiment_class.settings_class
    eye_named = "eye" in changes or ("eye" in data and not ready_made)
    eye_unnamed = settings_class.asks_for_eye and not eye_named
    if eye_unnamed and will_ask:
        data.setdefault("eye", "right")

    if "rig" not in data:
        # A misspelt key is the likelier cause, and the validator names that.
        validate(settings_class, data | {"rig": load_rig(EXAMPLE_RIG)}, source, folder)
        raise InputError(f"{source}: rig is missing: {_RIG_HELP}")
    folder_of_rig = folder if rig is None else Path.cwd()
    data["rig"] = _load_rig(data["rig"], folder_of_rig, rig_changes, source)
    experiment = experiment_class(validate(settings_class, data, source, folder))
    given_maps = stored_maps or read_given_maps(experiment.settings)
    if len(given_maps) == 1 and not experiment.run_needs().resumes:
        experiment = in_the_eye_of(given_maps[0], experiment)
    try:
        prepared = _prepare(experiment, example_rig=example_rig, simulated=simulated)
    except InputError as error:
        # What is wrong with the rig's own figures makes other things look wrong.
        causes = experiment.settings.rig.geometry_cautions()
        raise InputError(" ".join([f"{source}:", *causes, str(error)])) from None
    return replace(prepared, given_maps=given_maps, study=study, eye_unnamed=eye_unnamed)


def changes_of(overrides: Mapping[str, object] | Iterable[str]) -> dict[str, object]:
    """Return the values that `--set` gives, by their dotted keys."""
    return dict(overrides if isinstance(overrides, Mapping) else map(_parse_override, overrides))


def script_of(data: Keys, folder: Path) -> Script | None:
    """Return the script that a protocol's `kind` names, and reduce that to the file's name."""
    kind = str(data.get("kind"))
    if not is_script(kind):
        return None
    script = Script.read(folder / expand_home(kind))
    data["kind"] = script.path.name
    return script


def load_rig(rig: str) -> Rig:
    """Read the rig that an option names: a file, or a shipped rig."""
    return _load_rig(rig, Path.cwd(), {}, "Options")


def with_values(settings: _S, source: str, **values: object) -> _S:
    """Return the settings with those of the values that are not None, validated."""
    given = {key: value for key, value in values.items() if value is not None}
    return validate(type(settings), dict(settings) | given, source, None)


def require_own_maps(experiment: Experiment) -> None:
    """Raise `InputError` if a map that the experiment builds on is another participant's."""
    participant = experiment.settings.participant
    for folder in (*experiment.run_needs().own_maps, *(experiment.settings.map_folders or ())):
        require_same_participant(folder, owner_of(Path(folder)), participant)


def require_real_rig(loaded: Loaded, protocol: str) -> None:
    """Raise `InputError` if the rig is only the example."""
    if loaded.example_rig:
        raise InputError(
            f'{protocol}: rig = "{EXAMPLE_RIG}" is a stand-in, and a real run never guesses its '
            f"geometry: {_RIG_HELP}"
        )


def _prepare(experiment: Experiment, *, example_rig: bool, simulated: bool) -> Loaded:
    """Check an experiment against its rig, and read its fonts, sounds and recorded gaze."""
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
    uses_the_rigs_gaze = settings.gaze.use_tracker and not simulated
    replay = None
    if uses_the_rigs_gaze and rig.tracker.kind == "replay" and rig.tracker.file:
        replay = read_recording(Path(rig.tracker.file), rig.geometry.size_px)
    # A dry run refuses what a real run would.
    if settings.gaze.use_tracker and (rig.tracker.real or simulated or example_rig):
        require_trackable(experiment)
    tracker = None
    cautions: list[str] = []
    if uses_the_rigs_gaze and rig.tracker.real:
        tracker, cautions = plan_tracker(experiment)
    return Loaded(
        experiment=experiment,
        simulated=simulated,
        example_rig=example_rig,
        clips=clips,
        replay=replay,
        tracker=tracker,
        further_cautions=cautions,
    )


def _find_protocol(protocol: str) -> tuple[Path, bool]:
    """Return a protocol's file, and whether it is a ready-made one."""
    if Path(protocol).is_file():
        return Path(protocol), False
    if is_script(protocol):
        raise InputError(f"{protocol}: there is no such script.")
    ready = presets()
    if protocol in ready:
        return ready[protocol], True
    raise InputError(
        f"{protocol}: no such file or ready-made protocol.{did_you_mean(protocol, list(ready))} "
        f"The ready-made ones are {', '.join(ready)}."
    )


def find_kind(data: Keys, source: str) -> type[Experiment]:
    """Return the experiment that a protocol's `kind` names, and give that its proper spelling."""
    kind = data.get("kind")
    if isinstance(kind, str) and (found := find_experiment(kind)):
        data["kind"], experiment_class = found
        return experiment_class
    expected = f'expected {" or ".join(map(as_typed, kinds()))}, or a script such as "study.py".'
    if kind is not None:
        raise InputError(
            f"{source}: kind = {as_typed(kind)}: {expected}{did_you_mean(str(kind), kinds())}"
        )
    for key, value in data.items():
        if did_you_mean(key, ["kind"]) and key != "rig":
            raise InputError(
                f"{source}: {key} = {as_typed(value)}: unknown key. Did you mean kind?"
            )
    raise InputError(f"{source}: kind is missing: {expected}")


def _load_rig(rig: object, folder: Path, changes: Mapping[str, object], source: str) -> Rig:
    """Return a protocol's `rig`, which is a table, a file or a name, with the `--set` changes."""
    prefix = "rig."
    if isinstance(rig, str):
        shipped = shipped_rigs()
        path = shipped[PAPER_RIG] if rig == EXAMPLE_RIG else folder / expand_home(rig)
        if not path.is_file() and rig not in shipped:
            raise InputError(
                f"{source}: rig = {as_typed(rig)}: there is no file {path}. Expected the path of a "
                f"rig file, a [rig] table, or a shipped rig: {', '.join(shipped)}."
            )
        path = path if path.is_file() else shipped[rig]
        rig = read_toml(path)
        folder = path.parent
        prefix = ""
        source = str(path) + (" (with --set)" if changes else "")
    if not isinstance(rig, dict):
        raise InputError(f"{source}: rig = {as_typed(rig)}: {_RIG_HELP}")
    address = _address(rig)
    _apply(rig, changes, source)
    if _address(rig) not in (address, None):
        raise InputError("--set cannot give the tracker's address: that belongs in the rig file.")
    return validate(Rig, rig, source, folder, prefix=prefix)


def _address(rig: Keys) -> object:
    tracker = rig.get("tracker")
    return tracker.get("address") if isinstance(tracker, dict) else None


def _parse_override(override: str) -> tuple[str, object]:
    """Return the dotted key and the value of one `--set`."""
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


def _apply(data: Keys, changes: Mapping[str, object], source: str) -> None:
    """Set each dotted key, in place of the same setting in another unit if there is one."""
    for dotted, value in changes.items():
        *tables, key = dotted.split(".")
        table = data
        for name in tables:
            table = table.setdefault(name, {})
            if not isinstance(table, dict):
                raise InputError(f"{source}: {dotted}: {name} is not a table.")
        table.pop(other_unit(key) or key, None)
        table[key] = value
