"""From what a script gives a step to the stimuli of one frame, in pixels."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeAlias, cast

from ..config.settings import Settings
from ..errors import InputError, warn
from ..gaze.view import GazeView
from ..geometry import Point
from ..stimuli.batches import Placer
from ..stimuli.patches import Patch
from ..stimuli.shapes import Shape, Stimulus, Text
from ..viewpoint import CURRENT_VIEW, Viewpoint

# A stimulus, a list of them, or None for nothing.
Drawable: TypeAlias = Stimulus | Patch | Sequence["Drawable"] | None
# The same, where each may be a function of the seconds since onset.
Changing: TypeAlias = Drawable | Callable[[float], Drawable] | Sequence["Changing"]


def flattened(items: Iterable[Changing]) -> Iterator[Changing]:
    """Yield the items with each list opened up, and None left out."""
    for item in items:
        if isinstance(item, list | tuple):
            yield from flattened(item)
        elif item is not None:
            yield item


class Drawing:
    """Places stimuli on the screen, with degrees counted from the fixation point."""

    def __init__(self, settings: Settings, gaze: GazeView) -> None:
        self._geometry = settings.rig.geometry
        self._placer = Placer(self._geometry, settings.background)
        self._gaze = gaze
        # The classes that have been found to be stimuli, which spares checking each one.
        self._known_kinds: set[type] = set()
        self.count_from(None)

    def count_from(self, fixation_px: Point | None) -> None:
        """Count degrees from that point. None is the screen's centre, as before any `fixate`."""
        self.fixation_px = fixation_px
        self._origin_px = fixation_px or (0.0, 0.0)
        self._gaze.viewpoint = Viewpoint(self._geometry, self._origin_px)

    def to_px(self, point_deg: Point) -> Point:
        """Return the place on the screen of a point given in degrees."""
        self._require_fixation_point()
        x_px, y_px = self._geometry.to_px(point_deg, self._origin_px).tolist()
        return x_px, y_px

    def at(self, items: Sequence[Changing], t_s: float) -> tuple[Stimulus, ...]:
        """Return the stimuli as they are drawn `t_s` after their onset."""
        return self.place([item(t_s) if callable(item) else item for item in items], t_s)

    def place(self, items: Sequence[Changing], t_s: float) -> tuple[Stimulus, ...]:
        """Return the same for items that are no functions."""
        kinds = set(map(type, items))
        if not kinds <= self._known_kinds:
            items = list(flattened(items))
            kinds = {_kind_of_stimulus(item) for item in items}
            self._known_kinds |= kinds
        if self.fixation_px is None and Patch in kinds:
            self._require_fixation_point()
        # In quotes, or the type would be built anew in every frame.
        stimuli = cast("Sequence[Stimulus | Patch]", items)
        return self._placer.place(stimuli, self._origin_px, t_s)

    def _require_fixation_point(self) -> None:
        """Complain if a map's degrees count from another point than those that are drawn."""
        view = CURRENT_VIEW.get()
        if self.fixation_px or view is None or view.map_fixation_px in (None, (0, 0)):
            return
        words = (
            "The map's degrees count from its own fixation point, but these count from the "
            "screen's centre. First call stage.fixate(spot.fixation_px, tolerance_deg=1.5)."
        )
        if view.map_was_asked:
            # The script relies on an answer of the map that is wrong for what it draws.
            raise InputError(words)
        view.map_fixation_px = None
        warn(words)


def _kind_of_stimulus(item: object) -> type:
    """Return the class of a stimulus, or raise `InputError` if this is none."""
    if isinstance(item, Shape | Text | Patch):
        return type(item)
    hint = "Only `present` and the waits take a function of time." if callable(item) else ""
    if isinstance(item, str):
        hint = "For words, write Text(center_px, words)."
    elif isinstance(item, Iterable):
        hint = "Write * before it, or make it a list."
    raise InputError(
        f"A {type(item).__name__} cannot be shown: expected a stimulus, such as a Patch, a Disc "
        f"or a Text. {hint}".strip()
    )
