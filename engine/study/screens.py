"""Instructions, in a size and a colour that can be read on any rig."""

from ..config.settings import Settings
from ..stimuli.shapes import Text, text_color_on

# So many lines of this size would fill the screen's height.
_LINES_A_SCREEN = 38


def screen_text(settings: Settings, words: str, height: float = 0) -> Text:
    """Return an instruction's text, that proportion of the screen's height above its centre."""
    height_px = settings.rig.geometry.size_px[1]
    center_px = 0, round(height * height_px)
    return Text(
        center_px, words.strip(), height_px / _LINES_A_SCREEN, text_color_on(settings.background)
    )
