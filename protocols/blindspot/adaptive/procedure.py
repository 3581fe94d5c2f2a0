"""The trials of an adaptive map or a recheck. The model computes in the pause after each."""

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


class _AdaptiveSection:
    """The `Section` whose probes are chosen by a model of the blind spot."""

    def __init__(self, screen: Screen, model: Mapper | Rechecker) -> None:
        self._screen = screen
        self._model = model

    def propose(self) -> Computation[Trial | None]:
        """Compute the next trial in steps, or None once the model needs no more."""
        screen = self._screen
        plan = screen.plan
        section = plan.settings.method
        number = len(self._model.responses) + 1
        # An empty first step spares the frame that has just taken the response.
        yield
        probe = yield from self._model.propose(seeded(screen.seed, f"{section} {number}"))
        if probe is None:
            return None
        probe_px = as_point(plan.geometry.to_px(probe.point_deg, plan.fixation_px))
        labels = {"section": section, "role": probe.role}
        return Trial(partial(screen.probe, probe_px), labels, progress=(f"Trial {number}",))

    def record(self, row: Event) -> None:
        self._model.record(row)

    def take_back(self) -> None:
        self._model.take_back()


def run_adaptive(screen: Screen, prior: Prior) -> Procedure[Result]:
    """Run trials until the model has enough, and return its map or its verdict on a recheck.

    A resumed run takes its prior and its trials so far from the journal.
    """
    plan = screen.plan
    settings = plan.settings
    model = model_for(plan, screen.log_once("prior", **asdict(prior)))
    for trial in screen.stage.recorded(section=settings.method):
        if trial["accepted"]:
            model.record(trial)
    if not screen.has_logged("adaptive_done"):
        task_class = Perimetry if settings.is_perimetry else YesNo
        yield from task_class(screen, settings.adaptive).run(_AdaptiveSection(screen, model))
        screen.stage.log("adaptive_done")
    conclusion = conclude(plan, model, finished=True)
    return (yield from screen.pause_and_compute(conclusion, duration_s=0))
