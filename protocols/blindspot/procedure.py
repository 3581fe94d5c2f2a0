"""The procedure of Ling, Silson and McIntosh (2021), from the first slide to the last."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import TypeVar

import numpy as np

from ...engine.geometry import Point
from ...engine.stage import Procedure, Stage
from ...engine.stimuli import NoiseEllipse, Rectangle
from .outline import Outline, Zone
from .paths import BorderSection
from .plan import Plan
from .screen import Screen
from .trial import did_you_see_it
from .validation import Grid, scales
from .vertex import Vertex

_T = TypeVar("_T")


def map_blind_spot(plan: Plan, stage: Stage) -> Procedure[None]:
    settings = plan.settings
    screen = Screen(plan, stage)
    yield from screen.slide("welcome")
    yield from screen.slide("fixate", bullseye=True)

    screen.begin_section("border")
    crossings = yield from BorderSection(screen).run()
    if not stage._past("border_done"):
        stage.log("border_done")
    outline = Outline(plan, crossings)

    if settings.staircase.enabled:
        screen.begin_section("trials")
        yield from _staircases(screen, outline.vertices)
        screen.end_section()

    if settings.validation.method != "none":
        screen.begin_section("trials")
        validate = _scaling if settings.validation.method == "scaling" else _heat_map
        yield from validate(screen, outline.blind_spot())
        screen.end_section()

    stage.complete()
    yield from screen.slide("end")
    picture = screen.layout.map(outline.blind_spot(), outline.safe_zone())
    yield from screen.slide("map", *picture, bullseye=True)


def _staircases(screen: Screen, vertices: Sequence[Vertex]) -> Procedure[None]:
    table = screen.plan.settings.staircase
    rng = screen.stage.rng("staircase")
    while running := [index for index, vertex in enumerate(vertices) if not vertex.done]:
        for index in _shuffled(running, 1, rng) if table.order == "interleaved" else running[:1]:
            vertex = vertices[index]
            level_px = vertex.staircase.level
            answers = "".join("NY"[seen] for seen in vertex.answers[-30:]) or "none yet"
            _show_progress(
                screen,
                f"Staircase {index + 1} of {len(vertices)}, trial {len(vertex.answers) + 1}",
                f"Level {level_px:.1f} px. Answers: {answers}",
            )
            probe = partial(screen.probe, vertex.probe_px)
            seen = yield from did_you_see_it(
                screen, table, probe, section="staircase", vertex=index, level_px=level_px
            )
            vertex.record(seen)


def _scaling(screen: Screen, spot: Zone) -> Procedure[None]:
    plan, table = screen.plan, screen.plan.settings.scaling
    rng = screen.stage.rng("scaling")
    order = list(_shuffled(scales(table), table.repeats, rng))
    last = ""
    for number, scale in enumerate(order, 1):
        _show_progress(screen, f"Scaling, trial {number} of {len(order)}", last)
        size_px = (scale * spot.width_px, scale * spot.height_px)
        seed = int(rng.integers(2**31))
        color = plan.settings.probe.color
        ellipse = NoiseEllipse(spot.center_px, size_px, plan.square_px, seed, color)
        still = partial(_still, ellipse)
        seen = yield from did_you_see_it(
            screen, table, still, section="scaling", scale=scale, noise_seed=seed
        )
        last = f"Last: scale {scale:.2f}, {'seen' if seen else 'not seen'}"


def _heat_map(screen: Screen, spot: Zone) -> Procedure[None]:
    table = screen.plan.settings.heat_map
    grid = Grid.over(spot, table)
    cells = list(product(range(table.rows), range(table.columns)))
    order = list(_shuffled(cells, table.repeats, screen.stage.rng("heat_map")))
    last = ""
    for number, (row, column) in enumerate(order, 1):
        _show_progress(screen, f"Heat map, trial {number} of {len(order)}", last)
        cell = partial(_cell, screen, (grid.x_px[column], grid.y_px[row]), grid.cell_px)
        seen = yield from did_you_see_it(
            screen, table, cell, section="heat_map", row=row, column=column
        )
        last = f"Last: row {row}, column {column}, {'seen' if seen else 'not seen'}"


def _still(ellipse: NoiseEllipse, frame: int) -> NoiseEllipse:
    return ellipse


def _cell(screen: Screen, center_px: Point, size_px: Point, frame: int) -> Rectangle:
    return Rectangle(center_px, size_px, screen.flicker_color(frame))


def _shuffled(items: Sequence[_T], rounds: int, rng: np.random.Generator) -> Iterator[_T]:
    """Every item once per round, so that a run cut short is still balanced."""
    for _ in range(rounds):
        yield from (items[index] for index in rng.permutation(len(items)))


def _show_progress(screen: Screen, *lines: str) -> None:
    screen.progress = tuple(screen.layout.status(words, line) for line, words in enumerate(lines))
