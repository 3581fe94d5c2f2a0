"""Instructions and pauses, for any procedure."""

from .config.settings import Settings
from .stage import Procedure, Stage
from .stimuli import Stimulus, Text, ink_on


def words_of(settings: Settings, words: str, height: float = 0) -> Text:
    """At that share of the screen's height above its centre."""
    height_px = settings.rig.display.size_px[1]
    at_px = 0, round(height * height_px)
    return Text(at_px, words.strip(), height_px / 38, ink_on(settings.background))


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
