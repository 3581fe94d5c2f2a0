"""Is a filled-in grating trusted more than a real one? After Ehinger et al. (2017, eLife).

It needs a picture for each eye, a map of each, and a screen of 42° or more. The study's own: the
design of 60 trials, and the pause. Ours: the sizes, frequency and contrast, the 0.5 s of fixation,
the 0.9 s of gratings, the fixation window, and that rejected trials are run again.
"""

from blindspot_engine import Bullseye, Grating, Patch, Settings

# The eyes that get the left and the right grating: trials with no inset, one left, one right.
DESIGN = {
    ("left", "left"): (6, 6, 3),
    ("right", "right"): (6, 3, 6),
    ("left", "right"): (4, 4, 4),
    ("right", "left"): (12, 3, 3),
}


class Own(Settings):
    blocks: int = 6


def procedure(stage, settings):
    spots = {eye: stage.load_map(eye, fixation_px=(0, 0)) for eye in ("left", "right")}
    mark, rng = Bullseye((0, 0), 20), stage.rng("pauses")
    stage.fixate((0, 0), tolerance_deg=1.5)

    def trial(left_to, right_to, inset, tilt_deg):
        gratings = []
        for side, eye in (("left", left_to), ("right", right_to)):
            at = spots[side].safe_zone.center_deg
            gratings.append(Patch(at, 9.6, Grating(0.89, tilt_deg), eye=eye, soft_edge_deg=1.65))
            if side == inset:
                gratings.append(Patch(at, 2.4, Grating(0.89, tilt_deg + 90), eye=eye))
        yield from stage.wait_fixation(mark, duration_s=0.5 + rng.uniform(0.35, 0.75))
        yield from stage.present(mark, *gratings, duration_s=0.9, marker=1)
        key = yield from stage.wait_keys("left", "right", show=[mark])
        return {"chose_right": key.name == "right", "rt_s": key.rt_s}

    conditions = [
        {"left_to": left_to, "right_to": right_to, "inset": inset, "tilt_deg": tilt_deg}
        for (left_to, right_to), counts in DESIGN.items()
        for inset, count in zip(("none", "left", "right"), counts, strict=True)
        for tilt_deg in (0, 90) * count
    ]
    for _ in range(settings.blocks):
        yield from stage.instruct("Which grating has no inset, left or right? Space starts.")
        yield from stage.trials(trial, conditions)
