"""Slides and pauses for the experiments shipped here, whose journals name each slide."""

from ..engine.frame import Procedure
from ..engine.stage import Stage
from ..engine.stimuli import Stimulus, Text


def slide(stage: Stage, name: str, text: Text) -> Procedure[None]:
    """Until Space. An empty text is left out."""
    if text.text:
        stage.log("slide", name=name)
        while "space" not in (yield from stage.show(text)).keys:
            pass


def hold(stage: Stage, duration_s: float, *stimuli: Stimulus) -> Procedure[None]:
    end_s = stage.frame.t_s + duration_s
    while (yield from stage.show(*stimuli)).t_s < end_s:
        pass
