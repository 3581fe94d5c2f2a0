"""Texts that the participant's screen and the experimenter's window show between scans."""

from collections.abc import Sequence

from ...engine.stimuli.shapes import Text
from ...engine.study.screens import screen_text
from .schedule import Schedule
from .settings import RetinotopySettings, ScanTable

FOCUS_LOST = "The keyboard is lost to another window. Operator: click on the stimulus window."
_MENU_ROWS = 9
# How far above the centre the notices are, as a proportion of the screen's height.
# A negative one is below it.
_WAITING_HEIGHT = -0.44
_FOCUS_LOST_HEIGHT = 0.42


def waiting_notice(settings: RetinotopySettings) -> Text:
    return screen_text(settings, "Waiting for the scanner", _WAITING_HEIGHT)


def focus_notice(settings: RetinotopySettings) -> Text:
    """Return the notice that another window has the keyboard."""
    return screen_text(settings, FOCUS_LOST, _FOCUS_LOST_HEIGHT)


def describe_length(scan: ScanTable, tr_s: float) -> str:
    """Return a scan's length in words, such as "252 s (4:12), 126 volumes of 2 s"."""
    schedule = Schedule(scan)
    minutes, seconds = divmod(round(schedule.length_s), 60)
    return (
        f"{schedule.length_s:g} s ({minutes}:{seconds:02}), "
        f"{schedule.volumes(tr_s)} volumes of {tr_s:g} s"
    )


def menu_text(rows: Sequence[str], cursor: int) -> str:
    """Return as many rows around the cursor as fit on the screen, with the cursor's row marked."""
    lines = [f">  {row}  <" if index == cursor else row for index, row in enumerate(rows)]
    first = max(0, min(cursor - _MENU_ROWS // 2, len(lines) - _MENU_ROWS))
    return "\n".join(lines[first : first + _MENU_ROWS])
