"""The texts of a blind spot run and the picture of its map, each placed on the screen."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...analysis.mapped import outline_of
from ...engine.geometry import Point, as_point, ellipse_outline
from ...engine.stimuli.shapes import Disc, Line, Rgb, Stimulus, Text, text_color_on
from .outline import BlindSpot, Zone
from .plan import Plan
from .wording import instruction_text

# The instruction screens that open a block of trials.
TRIAL_SLIDES = ("trials", "perimetry", "validation")

# Sizes and positions of text are proportions of the screen's height, with y up from the centre.
_INSTRUCTION_SIZE = 1 / 38
_STATUS_SIZE = 1 / 54
_STATUS_Y = -0.4
_STATUS_LINE_SPACING = 0.03
# With the bull's-eye higher than this, instructions go below the centre.
_RAISED_FIXATION_Y = 0.1
# How far from the centre the instructions are that share the screen with the bull's-eye.
_SLIDE_OFFSETS = dict.fromkeys(("fixate", "border", *TRIAL_SLIDES), 0.29) | {"map": 0.38}

_MOST_CLICKS_SHOWN = 99
_SAFE_ZONE_COLOR = (0, 230, 120)
_SAFE_ZONE_POINTS = 48
# A contour with this many border points or more is drawn without a dot on each.
_TOO_MANY_DOTS = 50


class Layout:
    """Makes the texts and the picture of the map for one plan."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._height_px = plan.geometry.size_px[1]
        self._text_color = text_color_on(plan.settings.background)
        # Instructions go to the half of the screen that the bull's-eye leaves free: 1 is the upper.
        fixation_is_raised = plan.fixation_px[1] > _RAISED_FIXATION_Y * self._height_px
        self._free_side = -1 if fixation_is_raised else 1

    def slide(self, name: str) -> Text:
        """Return the protocol's text of that name: instructions, or the prompt for a response."""
        words = instruction_text(self._plan.settings, name)
        if name == "prompt":
            font_px = self._height_px / 48
            return Text(self._prompt_center_px(), words, font_px, self._text_color)
        y = self._free_side * _SLIDE_OFFSETS.get(name, 0)
        return self._text(words, y=y, size=_INSTRUCTION_SIZE)

    def notice(self, words: str) -> Text:
        """Return a message in the middle of the screen."""
        return self._text(words, y=0, size=_INSTRUCTION_SIZE)

    def status(self, words: str, line: int = 0) -> Text:
        """Return a line of small text at the foot of the screen. Line 0 is the top one."""
        return self._text(words, y=_STATUS_Y - _STATUS_LINE_SPACING * line, size=_STATUS_SIZE)

    def click_count(self, count: int) -> Text:
        """Return the status line that counts a border path's clicks."""
        wanted = self._plan.settings.border.clicks_per_path
        return self.status(f"Clicks: {min(count, _MOST_CLICKS_SHOWN)} of {wanted}", line=1)

    def path_keys(self) -> Text:
        """Return the status line that lists the keys for a border path."""
        keys = "Space: next    Backspace: undo    R: redo    S: skip    Esc: stop"
        return self.status(keys, line=2)

    def fixed_texts(self) -> Iterator[Text]:
        """Yield the texts that are known before the run, so that they can be loaded ahead."""
        for name, _ in self._plan.settings.text:
            if name != "prompt_sound":
                yield self.slide(name)
        yield self.path_keys()
        for count in range(_MOST_CLICKS_SHOWN + 1):
            yield self.click_count(count)

    def map(self, spot: BlindSpot, safe_zone: Zone) -> list[Stimulus]:
        """Return the picture of a map: contour, safe zone, border points, centre and sizes."""
        dot_px = max(6.0, self._height_px / 120)
        line_px = dot_px / 4
        contour_px = [as_point(point) for point in outline_of(np.array(spot.vertices_px))]
        picture: list[Stimulus] = [*_polygon(contour_px, line_px, self._text_color)]
        if safe_zone.width_px > 0:
            size_px = safe_zone.width_px, safe_zone.height_px
            ellipse_px = ellipse_outline(safe_zone.center_px, size_px, _SAFE_ZONE_POINTS)
            zone_px = [as_point(point) for point in ellipse_px]
            picture += _polygon(zone_px, line_px, _SAFE_ZONE_COLOR)
        if len(spot.vertices_px) < _TOO_MANY_DOTS:
            picture += [Disc(point, dot_px, self._text_color) for point in spot.vertices_px]
        picture.append(Disc(spot.center_px, dot_px, self._text_color))
        # In ASCII, like every text that is made during a run: no font is sure to have more.
        figures = (
            f"Centre {spot.center_deg[0]:.2f}, {spot.center_deg[1]:.2f} deg      "
            f"Size {spot.width_deg:.2f} x {spot.height_deg:.2f} deg      "
            f"Safe zone (green) {safe_zone.width_deg:.2f} x {safe_zone.height_deg:.2f} deg"
        )
        picture.append(self.status(figures))
        return picture

    def _prompt_center_px(self) -> Point:
        """Return the point nearest to fixation within the middle half of the screen.

        Near the bull's-eye, the prompt neither masks the stimulus nor draws the eye away.
        """
        x_px, y_px = self._plan.fixation_px
        max_x_px, max_y_px = (0.25 * side_px for side_px in self._plan.geometry.size_px)
        x_px = max(-max_x_px, min(max_x_px, x_px))
        y_px = max(-max_y_px, min(max_y_px, y_px))
        return round(x_px), round(y_px)

    def _text(self, words: str, *, y: float, size: float) -> Text:
        """Return centred text. `y` and `size` are proportions of the screen's height."""
        center_px = 0, round(y * self._height_px)
        return Text(center_px, words, size * self._height_px, self._text_color)


def _polygon(points_px: Sequence[Point], width_px: float, color: Rgb) -> list[Line]:
    """Return the lines that join each point to the next, and the last to the first."""
    sides = zip(points_px, [*points_px[1:], points_px[0]], strict=True)
    return [Line.between(start_px, end_px, width_px, color) for start_px, end_px in sides]
