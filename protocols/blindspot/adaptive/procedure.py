"""The trials of an adaptive map or a recheck. The model thinks in the pause after each."""

from dataclasses import asdict
from functools import partial

from ....engine.adaptive.incremental import Computation
from ....engine.frame import Event, Result
from ....engine.geometry import as_point
from ....engine.stimuli.scene import Procedure
from ....engine.study.randomness import seeded
from ..perimetry import Perimetry
from ..screen import Screen
from ..task import Trial
from ..yes_no import YesNo
from .mapper import Mapper
from .prior import Prior
from .recheck import Rechecker
from .recheck_result import conclude, model_for


class _Probes:
    """The section whose trials a model chooses."""

    def __init__(self, screen: Screen, model: Mapper | Rechecker) -> None:
        self._screen = screen
        self._model = model

    def propose(self) -> Computation[Trial | None]:
        screen, plan = self._screen, self._screen.plan
        section, number = plan.settings.method, len(self._model.responses) + 1
        # The frame that has just taken the answer does no sums as well.
        yield
        probe = yield from self._model.propose(seeded(screen.seed, f"{section} {number}"))
        if probe is None:
            return None
        probe_px = as_point(plan.geometry.to_px(probe.point_deg, plan.fixation_px))
        labels = {"section": section, "role": probe.role}
        return Trial(partial(screen.probe, probe_px), labels, (f"Trial {number}",))

    def record(self, row: Event) -> None:
        self._model.record(row)

    def take_back(self) -> None:
        self._model.take_back()


def run_adaptive(screen: Screen, start: Prior) -> Procedure[Result]:
    plan, settings = screen.plan, screen.plan.settings
    model = model_for(plan, screen.log_once("prior", **asdict(start)))
    for trial in screen.stage.recorded(section=settings.method):
        if trial["accepted"]:
            model.record(trial)
    if not screen.has_logged("adaptive_done"):
        task = Perimetry if settings.is_perimetry else YesNo
        yield from task(screen, settings.adaptive).run(_Probes(screen, model))
        screen.stage.log("adaptive_done")
    return (yield from screen.pause_for(conclude(plan, model, finished=True), 0))
