"""Instructions, in a size and a colour that can be read on any rig."""

from ..config.settings import Settings
from ..stimuli.shapes import Text, ink_on


def words_of(settings: Settings, words: str, height: float = 0) -> Text:
    """At that share of the screen's height above its centre."""
    height_px = settings.rig.geometry.size_px[1]
    at_px = 0, round(height * height_px)
    return Text(at_px, words.strip(), height_px / 38, ink_on(settings.background))
