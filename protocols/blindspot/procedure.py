"""From the first slide to the last. The published method is that of Ling et al. (2021)."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import TypeVar

import numpy as np

from ...engine.frame import Procedure
from ...engine.geometry import Point
from ...engine.stimuli import NoiseEllipse, Rectangle
from .adaptive.procedure import run_adaptive
from .adaptive.start import Start
from .outline import BlindSpot, Outline, Zone
from .paths import BorderSection
from .trial import TrialScreen, did_you_see_it
from .validation import Grid, scales
from .vertex import Vertex

_T = TypeVar("_T")


def map_blind_spot(screen: TrialScreen, border: BorderSection, start: Start) -> Procedure[None]:
    """`start` is for the adaptive method and the recheck."""
    plan, stage, settings = screen.plan, screen.stage, screen.plan.settings
    if settings.method != "recheck":
        yield from screen.slide("welcome")
        yield from screen.slide("fixate", bullseye=True)

    if settings.has_paths:
        screen.begin_section("border")
        outline = Outline(plan, (yield from border.run()))
        screen.log_once("border_done")
        clicked = outline.blind_spot()
        start = Start.clicked(clicked.center_deg, (clicked.width_deg, clicked.height_deg))

    spot = safe = None
    if settings.method == "published":
        if settings.staircase.enabled:
            screen.begin_section("trials")
            yield from _staircases(screen, outline.vertices)
            screen.end_section()
        spot, safe = outline.blind_spot(), outline.safe_zone()
    else:
        screen.begin_section("trials")
        found = yield from run_adaptive(screen, start)
        screen.end_section()
        if "blind_spot" in found:
            spot, safe = BlindSpot(**found["blind_spot"]), Zone(**found["safe_zone"])

    if spot and settings.validation.method != "none":
        screen.begin_section("validation")
        validate = _scaling if settings.validation.method == "scaling" else _heat_map
        yield from validate(screen, spot)
        screen.end_section()

    stage.complete()
    if spot and safe:
        yield from screen.slide("end")
        yield from screen.slide("map", *screen.layout.map(spot, safe), bullseye=True)
    else:
        yield from screen.slide("end_without_map")


def _staircases(screen: TrialScreen, vertices: Sequence[Vertex]) -> Procedure[None]:
    table = screen.plan.settings.staircase
    rng = screen.stage.rng("staircase")
    while running := [index for index, vertex in enumerate(vertices) if not vertex.done]:
        for index in _shuffled(running, 1, rng) if table.order == "interleaved" else running[:1]:
            vertex = vertices[index]
            level_px = vertex.staircase.level
            answers = "".join("NY"[seen] for seen in vertex.answers[-30:]) or "none yet"
            screen.show_progress(
                f"Staircase {index + 1} of {len(vertices)}, trial {len(vertex.answers) + 1}",
                f"Level {level_px:.1f} px. Answers: {answers}",
            )
            probe = partial(screen.probe, vertex.probe_px)
            trial = yield from did_you_see_it(
                screen, table, probe, section="staircase", vertex=index, level_px=level_px
            )
            vertex.record(trial["seen"])


def _scaling(screen: TrialScreen, spot: Zone) -> Procedure[None]:
    plan, table = screen.plan, screen.plan.settings.scaling
    rng = screen.stage.rng("scaling")
    order = list(_shuffled(scales(table), table.repeats, rng))
    last = ""
    for number, scale in enumerate(order, 1):
        screen.show_progress(f"Scaling, trial {number} of {len(order)}", last)
        size_px = (scale * spot.width_px, scale * spot.height_px)
        seed = int(rng.integers(2**31))
        color = plan.settings.probe.color
        ellipse = NoiseEllipse(
            spot.center_px, size_px, plan.square_px, seed, color, eye=screen.probe_eye
        )
        still = partial(_still, ellipse)
        trial = yield from did_you_see_it(
            screen, table, still, section="scaling", scale=scale, noise_seed=seed
        )
        last = f"Last: scale {scale:.2f}, {'seen' if trial['seen'] else 'not seen'}"


def _heat_map(screen: TrialScreen, spot: Zone) -> Procedure[None]:
    table = screen.plan.settings.heat_map
    grid = Grid.over(spot, table)
    cells = list(product(range(table.rows), range(table.columns)))
    order = list(_shuffled(cells, table.repeats, screen.stage.rng("heat_map")))
    last = ""
    for number, (row, column) in enumerate(order, 1):
        screen.show_progress(f"Heat map, trial {number} of {len(order)}", last)
        cell = partial(_cell, screen, (grid.x_px[column], grid.y_px[row]), grid.cell_px)
        trial = yield from did_you_see_it(
            screen, table, cell, section="heat_map", row=row, column=column
        )
        last = f"Last: row {row}, column {column}, {'seen' if trial['seen'] else 'not seen'}"


def _still(ellipse: NoiseEllipse, frame: int) -> NoiseEllipse:
    return ellipse


def _cell(screen: TrialScreen, center_px: Point, size_px: Point, frame: int) -> Rectangle:
    return Rectangle(center_px, size_px, screen.flicker_color(frame), eye=screen.probe_eye)


def _shuffled(items: Sequence[_T], rounds: int, rng: np.random.Generator) -> Iterator[_T]:
    """Every item once per round, so that a run cut short is still balanced."""
    for _ in range(rounds):
        yield from (items[index] for index in rng.permutation(len(items)))
