"""Do distances shrink across the blind spot? After the INTREPID project's pilot of 2024.

It needs a picture for each eye, and one map. The study's own: the layout, times and staircases.
Ours: the slide of +1°, grey fusion patches, the threshold from the last six reversals, and leaving
out the marker inside the blind spot and the key that discards a trial.
"""

from itertools import product
from math import atan2, cos, hypot, radians, sin

from blindspot_engine import Bullseye, Noise, Patch, Settings, UpDown


class Own(Settings):
    min_trials: int = 30
    min_reversals: int = 11


def procedure(stage, settings):
    spot, rng = stage.load_map(), stage.rng("trials")
    (x, y), blind = spot.blind_spot.center_deg, spot.blind_spot
    stage.fixate(spot.fixation_px, tolerance_deg=2)
    ray, span = atan2(y, abs(x)), blind.width_deg + 4
    turn = atan2(y + blind.height_deg, abs(x)) - ray + radians(2)

    def pair(height, slide, extra, eye):
        angle, middle = ray + height * turn, hypot(x, y) + slide
        ends = (middle - span / 2, middle + span / 2 + extra)
        return [Patch((r * cos(angle) * x / abs(x), r * sin(angle)), 1, eye=eye) for r in ends]

    def trial(eye, start_deg, place, extra_deg, foil_at, slides, target_first, seed):
        both = [Patch((0, up), (3.5, 7.5), Noise(0.5, seed=seed), "bar") for up in (7, -7)]
        both.append(Bullseye(spot.fixation_px, 20))
        target = pair(0 if place == "across" else -foil_at, slides[0], 0, eye)
        foil = pair(foil_at, slides[1], extra_deg, eye)
        first, second = (target, foil) if target_first else (foil, target)
        yield from stage.wait_fixation(*both, duration_s=0.3)
        for dots in (first, first + second, second):
            yield from stage.present(*both, *dots, duration_s=0.4)
        key = yield from stage.wait_keys("left", "right", show=both)
        return {"target_closer": (key.name == "left") == target_first}

    rules = {"min_trials": settings.min_trials, "min_reversals": settings.min_reversals}
    kinds = product(("left", "right"), (-3.5, 3.5), ("across", "away"))
    stairs = {kind: UpDown(kind[1], 0.5, n_down=1, limits=(-3.5, 3.5), **rules) for kind in kinds}
    yield from stage.instruct("Which pair was closer? Left: first. Right: second. Space starts.")
    while running := [kind for kind, own in stairs.items() if not own.finished]:
        kind = eye, start_deg, place = running[rng.integers(len(running))]
        row = yield from stage.trial(
            trial,
            **{"eye": eye, "start_deg": start_deg, "place": place, "extra_deg": stairs[kind].level},
            **{"foil_at": rng.choice([-1, 1]), "target_first": rng.random() < 0.5},
            **{"slides": rng.permutation([-1, -0.5, 0, 0.5, 1])[:2], "seed": rng.integers(2**31)},
        )
        if row["accepted"]:
            stairs[kind].record(row["target_closer"])
    for kind, own in stairs.items():
        stage.log("equality", staircase=kind, extra_deg=own.threshold())
