"""The maps that a run was given with `--map`, for `Stage.load_map` and `Stage.recheck`."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ..analysis.mapped import owner_of
from ..engine.config.messages import validate
from ..engine.config.settings import GazeTable, Settings
from ..engine.errors import InputError, warn
from ..engine.frame import Result
from ..engine.geometry import Point
from ..engine.stimuli.scene import Procedure
from ..engine.study.experiment import Experiment, Needs
from ..engine.study.stage import Stage
from ..engine.viewpoint import CURRENT_VIEW
from ..protocols.blindspot.experiment import viewing_of
from ..protocols.blindspot.maps import (
    BlindSpotMap,
    MapSources,
    doubts_of,
    made_with,
    map_from,
    read_sources,
)
from ..protocols.blindspot.recheck_step import plan_for, recheck_in_study
from ..protocols.blindspot.settings import BlindSpotSettings, RecheckTable


def read_given_maps(settings: Settings) -> list[MapSources]:
    """Read each `--map` before the window opens, so that a bad one costs no one any time."""
    given = []
    for folder in map(Path, settings.map_folders or ()):
        # This refuses a folder that holds no run.
        owner_of(folder)
        given.append(read_sources(folder))
    return given


def in_the_eye_of(sources: MapSources, study: Experiment) -> Experiment:
    """Return a study that tracks and calibrates as its one map did, unless it says otherwise."""
    mapped = map_from(sources)
    settings = study.settings
    if settings.gaze.eye not in (None, mapped.eye):
        return study
    gaze: Result = {"eye": mapped.eye}
    if map_settings := made_with(sources):
        gaze |= map_settings.gaze.model_dump(include={"calibration", "calibration_area"})
    gaze |= settings.gaze.model_dump(exclude_unset=True, exclude_none=True)
    fixation_px: Point = (0, 0)
    # A study whose screen cannot hold the map's fixation point names its own.
    with suppress(InputError):
        fixation_px = mapped.expressed_for(settings.rig.geometry, None).fixation_px
    side = 1 if mapped.blind_spot.center_deg[0] >= 0 else -1
    needs = replace(study.run_needs(), viewing=viewing_of(mapped.eye, side, fixation_px))

    def run_needs(self: Experiment) -> Needs:
        return needs

    one_eyed = type(type(study).__name__, (type(study),), {"run_needs": run_needs})
    experiment: Experiment = one_eyed(settings.model_copy(update={"gaze": GazeTable(**gaze)}))
    return experiment


class Maps:
    """A run's maps by eye. A dry run gets that of a simulated observer for an eye with none."""

    def __init__(self, settings: Settings, given: Sequence[MapSources], *, simulated: bool) -> None:
        self.cautions: list[str] = []
        self._settings = settings
        self._simulated = simulated
        self._maps: dict[str, BlindSpotMap] = {}
        self._made_with: dict[str, BlindSpotSettings | None] = {}
        for sources in given:
            mapped = map_from(sources)
            if mapped.eye in self._maps:
                raise InputError(f"--map: there are two maps of the {mapped.eye} eye. Give one.")
            self._maps[mapped.eye] = mapped
            self._made_with[mapped.eye] = made_with(sources)
            name = f"The map in {sources['folder']}"
            self.cautions += [f"{name}: {words}" for words in doubts_of(mapped)]
            if settings.participant and mapped.participant != settings.participant:
                self.cautions.append(f"{name} is of participant {mapped.participant}.")

    def load(self, eye: str | None, fixation_px: Point | None) -> BlindSpotMap:
        """Return that eye's map, or the only one, for this rig and that fixation point."""
        if eye not in (None, "left", "right"):
            raise InputError(f'eye = {eye!r}: expected "left" or "right".')
        if eye is None and len(self._maps) > 1:
            raise InputError('There is a map of each eye. Name one: stage.load_map("left").')
        eye = eye or next(iter(self._maps), "right")
        if eye not in self._maps:
            if not self._simulated:
                raise InputError(
                    f"This study needs a map of the {eye} eye. Give its run folder: --map FOLDER."
                )
            from ..protocols.blindspot.observer.dry import simulated_map

            if self._made_with:
                warn(f"A real run would stop here, as it has no --map of the {eye} eye.")
            self._maps[eye] = simulated_map(self._settings, eye)
        mapped = self._maps[eye].expressed_for(self._settings.rig.geometry, fixation_px)
        if view := CURRENT_VIEW.get():
            view.map_fixation_px = mapped.fixation_px
        return mapped

    def recheck(
        self, stage: Stage, spot: object, number: int, trials: int | None, text: str | None
    ) -> Procedure[Result]:
        """Run the study's recheck of that number, and return its findings."""
        if not isinstance(spot, BlindSpotMap):
            raise InputError(
                f"stage.recheck was given a {type(spot).__name__}: expected a map from "
                "stage.load_map()."
            )
        keys = {} if trials is None else {"trials": trials}
        table = validate(RecheckTable, keys, "stage.recheck", None)
        here = spot.expressed_for(self._settings.rig.geometry, None)
        plan = plan_for(self._settings, here, self._made_with.get(here.eye), table)
        return recheck_in_study(stage, plan, here, number, text)
