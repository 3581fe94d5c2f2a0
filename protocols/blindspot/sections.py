"""The trials of the published method: staircases, Scaling and Heat Map.

Each class is a `task.Section`, which proposes trials and is told their responses.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import TypeVar

import numpy as np

from ...engine.adaptive.incremental import Computation
from ...engine.frame import Event
from ...engine.geometry import Point
from ...engine.stimuli.shapes import NoiseEllipse, Rectangle
from ...engine.study.randomness import seeded
from .outline import Zone
from .screen import Screen
from .task import Trial
from .validation import HeatMapGrid, scales
from .vertex import Vertex

_T = TypeVar("_T")
# The progress display shows so many of a staircase's latest responses.
_RESPONSES_SHOWN = 30


class Staircases:
    """One staircase for each vertex, in turn or interleaved."""

    def __init__(self, screen: Screen, vertices: Sequence[Vertex]) -> None:
        self._screen = screen
        self._vertices = vertices
        # Whether each trial so far was seen, over all staircases.
        self._responses: list[bool] = []
        # The index of the vertex whose trial is next, or None when all are done.
        self._current: int | None = None
        self._restart()

    def propose(self) -> Computation[Trial | None]:
        """Return a probe at the current staircase's level, or None when all are done."""
        yield from ()  # A computation of no steps.
        if self._current is None:
            return None
        vertex = self._vertices[self._current]
        level_px = vertex.staircase.level
        labels = {"section": "staircase", "vertex": self._current, "level_px": level_px}
        name = f"Staircase {self._current + 1} of {len(self._vertices)}"
        responses = "".join("Y" if seen else "N" for seen in vertex.answers[-_RESPONSES_SHOWN:])
        progress = (
            f"{name}, trial {len(vertex.answers) + 1}",
            f"Level {level_px:.1f} px. Answers: {responses or 'none yet'}",
        )
        return Trial(partial(self._screen.probe, vertex.probe_px), labels, progress)

    def record(self, row: Event) -> None:
        """Give the trial's response to the current staircase, and choose whose trial is next."""
        self._record_response(seen=row["seen"])

    def take_back(self) -> None:
        """Forget the last response, by starting again and replaying all the others."""
        kept = self._responses[:-1]
        self._restart()
        for seen in kept:
            self._record_response(seen=seen)

    def _record_response(self, *, seen: bool) -> None:
        assert self._current is not None
        self._vertices[self._current].record(seen)
        self._responses.append(seen)
        self._current = next(self._order, None)

    def _restart(self) -> None:
        """Go back to before the first trial."""
        self._responses = []
        for vertex in self._vertices:
            vertex.reset()
        self._order = self._vertex_order()
        self._current = next(self._order, None)

    def _vertex_order(self) -> Iterator[int]:
        """Yield the index of each trial's vertex, until every staircase is done."""
        interleaved = self._screen.plan.settings.staircase.order == "interleaved"
        # Seeded anew each time, so that a replay has the same order.
        rng = seeded(self._screen.seed, "staircase")
        while running := [index for index, vertex in enumerate(self._vertices) if not vertex.done]:
            if interleaved:
                yield from _shuffled(running, 1, rng)
            else:
                yield running[0]


class FixedTrials:
    """A number of trials in an order that does not depend on the responses.

    `make_trial` is given a trial's index and the row of the trial before, or None for the first.
    """

    def __init__(self, count: int, make_trial: Callable[[int, Event | None], Trial]) -> None:
        self._count = count
        self._make_trial = make_trial
        self._rows: list[Event] = []

    def propose(self) -> Computation[Trial | None]:
        """Return the next trial, or None after the last."""
        yield from ()  # A computation of no steps.
        if len(self._rows) == self._count:
            return None
        previous = self._rows[-1] if self._rows else None
        return self._make_trial(len(self._rows), previous)

    def record(self, row: Event) -> None:
        self._rows.append(row)

    def take_back(self) -> None:
        self._rows.pop()


def scaling(screen: Screen, spot: Zone) -> FixedTrials:
    """Return the trials of Scaling: ellipses of random squares, at multiples of the mapped size."""
    plan = screen.plan
    table = plan.settings.scaling
    rng = screen.stage.rng("scaling")
    order = list(_shuffled(scales(table), table.repeats, rng))
    noise_seeds = [int(rng.integers(2**31)) for _ in order]

    def make_trial(index: int, previous: Event | None) -> Trial:
        scale = order[index]
        noise_seed = noise_seeds[index]
        size_px = (scale * spot.width_px, scale * spot.height_px)
        color = plan.settings.probe.color
        ellipse = NoiseEllipse(
            spot.center_px, size_px, plan.square_px, noise_seed, color, eye=screen.probe_eye
        )
        labels = {"section": "scaling", "scale": scale, "noise_seed": noise_seed}
        last_trial = ""
        if previous:
            last_trial = f"Last: scale {previous['scale']:.2f}, {_response_text(previous)}"
        progress = (f"Scaling, trial {index + 1} of {len(order)}", last_trial)
        return Trial(lambda _frame: ellipse, labels, progress)

    return FixedTrials(len(order), make_trial)


def heat_map(screen: Screen, spot: Zone) -> FixedTrials:
    """Return the trials of Heat Map: a flickering rectangle in each cell of a grid over the map."""
    table = screen.plan.settings.heat_map
    grid = HeatMapGrid.over(spot, table)
    cells = list(product(range(table.rows), range(table.columns)))
    order = list(_shuffled(cells, table.repeats, screen.stage.rng("heat_map")))

    def make_trial(index: int, previous: Event | None) -> Trial:
        row, column = order[index]
        center_px = (grid.x_px[column], grid.y_px[row])
        labels = {"section": "heat_map", "row": row, "column": column}
        last_trial = ""
        if previous:
            last_cell = f"row {previous['row']}, column {previous['column']}"
            last_trial = f"Last: {last_cell}, {_response_text(previous)}"
        progress = (f"Heat map, trial {index + 1} of {len(order)}", last_trial)
        return Trial(partial(_cell_in_frame, screen, center_px, grid.cell_px), labels, progress)

    return FixedTrials(len(order), make_trial)


def _response_text(row: Event) -> str:
    return "seen" if row["seen"] else "not seen"


def _cell_in_frame(screen: Screen, center_px: Point, size_px: Point, frame: int) -> Rectangle:
    """Return a cell of the heat map in the colour that the flicker has in that frame."""
    return Rectangle(center_px, size_px, screen.flicker_color(frame), eye=screen.probe_eye)


def _shuffled(items: Sequence[_T], repetitions: int, rng: np.random.Generator) -> Iterator[_T]:
    """Yield every item once per repetition, in a new order, so that a run cut short is balanced."""
    for _ in range(repetitions):
        for index in rng.permutation(len(items)):
            yield items[index]
