"""The blind spot experiment, as the engine sees it."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from ...engine.frame import Event, Result
from ...engine.geometry import Point
from ...engine.stimuli.scene import Procedure
from ...engine.stimuli.shapes import Line, NoiseEllipse, Stimulus, Text
from ...engine.study.experiment import Experiment, Needs, Viewing
from ...engine.study.stage import Stage
from . import feasibility, norms
from .analysis import analyse
from .earlier import prior_for
from .layout import Layout
from .paths import BorderSection
from .plan import make_plan
from .procedure import map_blind_spot
from .screen import Screen
from .settings import BlindSpotSettings

_FOLDER = Path(__file__).parent


def viewing_of(eye: str, side: int, fixation_px: Point) -> Viewing:
    """Return what a tracker's calibration must allow for with that eye open, blind on that side.

    `side` is 1 for the right of fixation, and -1 for the left.
    """
    # Where that eye may be blind, from the most cautious estimate to the least.
    blind_deg = tuple(norms.enclosing_ellipse_deg(side, spread_sd) for spread_sd in (2, 1, 0))
    return Viewing(eye, fixation_px, blind_deg)


class BlindSpotExperiment(Experiment[BlindSpotSettings]):
    """Maps one eye's blind spot, by the published or the adaptive method, or rechecks a map."""

    settings_class = BlindSpotSettings

    def __init__(self, settings: BlindSpotSettings) -> None:
        self.plan = make_plan(settings)
        super().__init__(self.plan.settings)

    def procedure(self, stage: Stage) -> Procedure[None]:
        screen = Screen(self.plan, stage)
        border = BorderSection(screen)
        prior, _cautions = prior_for(self.plan)
        return map_blind_spot(screen, border, prior)

    def analyse(self, events: list[Event]) -> Result:
        return analyse(self.plan, events)

    def texts(self) -> Iterable[Text]:
        return Layout(self.plan).fixed_texts()

    def sounds(self) -> Mapping[str, Path]:
        return {"prompt": Path(self.settings.text.prompt_sound or _FOLDER / "did_you_see_it.wav")}

    def stimuli_to_load(self) -> Iterable[Stimulus]:
        # The ellipse and the line are only there to have their shaders compiled before the run.
        ellipse = NoiseEllipse((0, 0), size_px=(8, 8), square_px=2, seed=0)
        line = Line((0, 0), reach_px=(4, 4), width_px=1)
        return [*self.texts(), ellipse, line]

    def check_settings(self) -> list[str]:
        plan_cautions = feasibility.check(self.plan)
        _prior, prior_cautions = prior_for(self.plan)
        return plan_cautions + prior_cautions

    def run_needs(self) -> Needs:
        settings = self.settings
        return Needs(
            viewing=viewing_of(settings.eye, self.plan.side, self.plan.fixation_px),
            keys=frozenset(["left", "right"]),
            steps=("trial", "path"),
            resumes=True,
            rows_only=True,
            own_maps=(settings.earlier_run,) if settings.earlier_run else (),
        )


EXPERIMENT = BlindSpotExperiment
