"""How well are stripes filled in through the blind spot? After Revina and Maus (2020).

It needs a picture for each eye, and one map. The study's own: the bar, frequencies, drift,
conditions and times. Ours: the mean grey of 64, the fixation window, a soft edge in place of the
fuzzy cover's Gaussian, the rim's width, and leaving out the five trials with a red fixation mark.
"""

from blindspot_engine import Bullseye, Grating, Patch, Settings

GREY = (64, 64, 64)


class Own(Settings):
    background: tuple[int, int, int] = (0, 0, 0)
    blocks: int = 5


def procedure(stage, settings):
    spot = stage.load_map()
    blind, fellow = spot.blind_spot, "left" if spot.eye == "right" else "right"
    at, size = blind.center_deg, (blind.width_deg, blind.height_deg)
    mark = Bullseye(spot.fixation_px, 20)
    stage.fixate(spot.fixation_px, tolerance_deg=1.5)
    inner, outer = [side - 0.3 for side in size], [1.4 * side for side in size]
    covers = {
        "blind spot": [],
        "intact": [],
        "occluded": [Patch(at, size, (32, 32, 32), eye=fellow), Patch(at, inner, GREY, eye=fellow)],
        "deleted sharp": [Patch(at, size, "black", eye=fellow)],
        "deleted fuzzy": [Patch(at, outer, "black", eye=fellow, soft_edge_deg=0.25 * min(size))],
    }

    def bar(cycles_per_deg, eye):
        grating = Grating(cycles_per_deg, 90, drift_hz=3, mean=GREY)
        return Patch(at, (1.73, blind.height_deg + 10), grating, "bar", eye)

    def trial(condition, cycles_per_deg, standard_first):
        eye = spot.eye if condition == "blind spot" else fellow
        standard, comparison = [bar(0.3, fellow)], [bar(cycles_per_deg, eye), *covers[condition]]
        first, second = (standard, comparison) if standard_first else (comparison, standard)
        yield from stage.wait_keys("space", show=[mark])
        yield from stage.wait_fixation(mark)
        for shown, duration_s in ((first, 0.8), ([], 0.5), (second, 0.8)):
            yield from stage.present(mark, *shown, duration_s=duration_s)
        key = yield from stage.wait_keys("left", "right", show=[mark])
        return {"comparison_denser": (key.name == "right") == standard_first, "rt_s": key.rt_s}

    factors = {"condition": covers.keys(), "cycles_per_deg": [0.2, 0.3, 0.4, 0.5, 0.6]}
    for _ in range(settings.blocks):
        yield from stage.instruct(
            "Which had more stripes? Left: first. Right: second. Press Space."
        )
        yield from stage.trials(trial, factors | {"standard_first": [True, False]})
