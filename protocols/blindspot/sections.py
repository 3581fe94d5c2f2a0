"""The trials of the published method: staircases, Scaling and Heat Map."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import TypeVar

import numpy as np

from ...engine.adaptive.incremental import Computation
from ...engine.frame import Event
from ...engine.geometry import Point
from ...engine.stimuli.shapes import NoiseEllipse, Rectangle
from ...engine.study.stage import seeded
from .outline import Zone
from .screen import Screen
from .task import Trial
from .validation import Grid, scales
from .vertex import Vertex

_T = TypeVar("_T")


class Staircases:
    """One staircase for each vertex, in turn or interleaved."""

    def __init__(self, screen: Screen, vertices: Sequence[Vertex]) -> None:
        self._screen = screen
        self._vertices = vertices
        self._answers: list[bool] = []
        self._current: int | None = None
        self._begin()

    def propose(self) -> Computation[Trial | None]:
        yield from ()
        if self._current is None:
            return None
        vertex = self._vertices[self._current]
        level_px = vertex.staircase.level
        answers = "".join("NY"[seen] for seen in vertex.answers[-30:]) or "none yet"
        number = f"Staircase {self._current + 1} of {len(self._vertices)}"
        return Trial(
            partial(self._screen.probe, vertex.probe_px),
            {"section": "staircase", "vertex": self._current, "level_px": level_px},
            (
                f"{number}, trial {len(vertex.answers) + 1}",
                f"Level {level_px:.1f} px. Answers: {answers}",
            ),
        )

    def record(self, row: Event) -> None:
        assert self._current is not None
        self._vertices[self._current].record(row["seen"])
        self._answers.append(row["seen"])
        self._current = next(self._order, None)

    def take_back(self) -> None:
        kept, self._answers = self._answers[:-1], []
        self._begin()
        for seen in kept:
            self.record({"seen": seen})

    def _begin(self) -> None:
        for vertex in self._vertices:
            vertex.reset()
        self._order = self._turns()
        self._current = next(self._order, None)

    def _turns(self) -> Iterator[int]:
        settings = self._screen.plan.settings
        rng = seeded(self._screen.seed, "staircase")
        while running := [index for index, one in enumerate(self._vertices) if not one.done]:
            if settings.staircase.order == "interleaved":
                yield from _shuffled(running, 1, rng)
            else:
                yield running[0]


class Listed:
    """Trials in a fixed order. `make` gives one from its index and the last row, if any."""

    def __init__(self, count: int, make: Callable[[int, Event | None], Trial]) -> None:
        self._count = count
        self._make = make
        self._rows: list[Event] = []

    def propose(self) -> Computation[Trial | None]:
        yield from ()
        if len(self._rows) == self._count:
            return None
        return self._make(len(self._rows), self._rows[-1] if self._rows else None)

    def record(self, row: Event) -> None:
        self._rows.append(row)

    def take_back(self) -> None:
        self._rows.pop()


def scaling(screen: Screen, spot: Zone) -> Listed:
    """Ellipses of random squares, at multiples of the mapped size."""
    plan, table = screen.plan, screen.plan.settings.scaling
    rng = screen.stage.rng("scaling")
    order = list(_shuffled(scales(table), table.repeats, rng))
    seeds = [int(rng.integers(2**31)) for _ in order]

    def make(index: int, last: Event | None) -> Trial:
        scale, seed = order[index], seeds[index]
        size_px = (scale * spot.width_px, scale * spot.height_px)
        color = plan.settings.probe.color
        ellipse = NoiseEllipse(
            spot.center_px, size_px, plan.square_px, seed, color, eye=screen.probe_eye
        )
        return Trial(
            lambda _: ellipse,
            {"section": "scaling", "scale": scale, "noise_seed": seed},
            (
                f"Scaling, trial {index + 1} of {len(order)}",
                f"Last: scale {last['scale']:.2f}, {_seen(last)}" if last else "",
            ),
        )

    return Listed(len(order), make)


def heat_map(screen: Screen, spot: Zone) -> Listed:
    """Each cell of a grid over the blind spot."""
    table = screen.plan.settings.heat_map
    grid = Grid.over(spot, table)
    cells = list(product(range(table.rows), range(table.columns)))
    order = list(_shuffled(cells, table.repeats, screen.stage.rng("heat_map")))

    def make(index: int, last: Event | None) -> Trial:
        row, column = order[index]
        return Trial(
            partial(_cell, screen, (grid.x_px[column], grid.y_px[row]), grid.cell_px),
            {"section": "heat_map", "row": row, "column": column},
            (
                f"Heat map, trial {index + 1} of {len(order)}",
                f"Last: row {last['row']}, column {last['column']}, {_seen(last)}" if last else "",
            ),
        )

    return Listed(len(order), make)


def _seen(row: Event) -> str:
    return "seen" if row["seen"] else "not seen"


def _cell(screen: Screen, center_px: Point, size_px: Point, frame: int) -> Rectangle:
    return Rectangle(center_px, size_px, screen.flicker_color(frame), eye=screen.probe_eye)


def _shuffled(items: Sequence[_T], rounds: int, rng: np.random.Generator) -> Iterator[_T]:
    """Every item once per round, so that a run cut short is still balanced."""
    for _ in range(rounds):
        yield from (items[index] for index in rng.permutation(len(items)))
