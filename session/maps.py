"""The maps that a run was given with `--map`, for `Stage.load_map` and `Stage.recheck`."""

from pathlib import Path

from ..engine.config.files import read_toml
from ..engine.config.messages import validate
from ..engine.config.settings import Settings
from ..engine.errors import InputError
from ..engine.frame import Result
from ..engine.geometry import Point
from ..engine.recording.folder import PROTOCOL
from ..engine.stimuli.scene import Procedure
from ..engine.study.stage import Stage
from ..protocols.blindspot.maps import BlindSpotMap, doubts_of, read_map
from ..protocols.blindspot.recheck_step import plan_for, recheck_in_study
from ..protocols.blindspot.settings import BlindSpotSettings, RecheckTable


class Maps:
    """They are read before the window opens, so that a bad one costs the participant nothing."""

    def __init__(self, settings: Settings, *, simulated: bool) -> None:
        self._settings, self._simulated = settings, simulated
        self._maps: dict[str, BlindSpotMap] = {}
        self._made_with: dict[str, BlindSpotSettings] = {}
        self.cautions: list[str] = []
        for folder in settings.map_folders or ():
            mapped = read_map(Path(folder))
            if self._maps.setdefault(mapped.eye, mapped) is not mapped:
                raise InputError(f"--map: there are two maps of the {mapped.eye} eye. Give one.")
            if (path := Path(folder) / PROTOCOL).exists():
                made_with = validate(BlindSpotSettings, read_toml(path), str(path), None)
                self._made_with[mapped.eye] = made_with
            self.cautions += [f"The map in {folder}: {words}" for words in doubts_of(mapped)]
            if mapped.participant != settings.participant and settings.participant:
                self.cautions.append(f"The map in {folder} is of participant {mapped.participant}.")

    def load(self, eye: str | None, fixation_px: Point | None) -> BlindSpotMap:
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

            self._maps[eye] = simulated_map(self._settings, eye)
        return self._maps[eye].expressed_for(self._settings.rig.geometry, fixation_px)

    def recheck(
        self, stage: Stage, spot: object, number: int, trials: int | None, text: str | None
    ) -> Procedure[Result]:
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
