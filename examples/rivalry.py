"""Does a filled-in grating rival with a real one? After Qian, Brascamp and Liu (2017).

It needs a picture for each eye, and one map. The ring and the patch are the study's idea, and every
number is ours. Participants blink in a minute, so no trial is rejected: `fault` says what happened.
"""

from itertools import pairwise
from math import cos, radians, sin
from statistics import median

from blindspot_engine import Bullseye, Grating, Patch, Ring, Settings

PERCEPTS = {frozenset(["left"]): "left", frozenset(["right"]): "right"}


class Own(Settings):
    duration_s: float = 60
    repeats: int = 2


def procedure(stage, settings):
    spot = stage.load_map()
    zone, fellow = spot.safe_zone, "left" if spot.eye == "right" else "right"
    (x, y), hole = zone.center_deg, (zone.width_deg, zone.height_deg)
    turn = radians(45 if x > 0 else -45)
    places = {
        "blind spot": (x, y),
        "above": (x * cos(turn) - y * sin(turn), x * sin(turn) + y * cos(turn)),
    }
    mark = Bullseye(spot.fixation_px, 20)
    gate = stage.fixate(spot.fixation_px, tolerance_deg=1.5)

    def trial(place, ring_leans):
        tilt_deg, across_deg = 45 if ring_leans == "right" else -45, spot.blind_spot.height_deg + 4
        ring = Patch(
            places[place], across_deg, Grating(1, tilt_deg, contrast=0.8), Ring(hole), spot.eye
        )
        disc = Patch(places[place], hole, Grating(1, -tilt_deg, contrast=0.8), eye=fellow)
        yield from stage.instruct(
            "Hold left or right while the middle leans that way. Space starts."
        )
        yield from stage.wait_fixation(mark)
        changes = [(stage.frame.t_s, "mixed")]
        while stage.frame.t_s < changes[0][0] + settings.duration_s:
            frame = yield from stage.show(mark, ring, disc, timed=True)
            percept = PERCEPTS.get(frame.held & {"left", "right"}, "mixed")
            if percept != changes[-1][1]:
                changes.append(
                    (frame.key_events[-1].t_s if frame.key_events else frame.t_s, percept)
                )
        periods = [(a, b, name) for (a, name), (b, _) in pairwise([*changes, (frame.t_s, None)])]
        for start_s, end_s, name in periods:
            cut = end_s == frame.t_s or not gate.held(start_s, end_s)
            stage.log("period", percept=name, start_s=start_s, end_s=end_s, cut=cut)
        dominant = [(a, b, name) for a, b, name in periods if name != "mixed"]
        whole_s = [b - a for a, b, _ in dominant if b < frame.t_s and gate.held(a, b)]
        switches = sum(one[2] != other[2] for one, other in pairwise(dominant))
        return {
            "ring_proportion": sum(b - a for a, b, name in dominant if name == ring_leans)
            / settings.duration_s,
            "dominance_s": median(whole_s) if whole_s else None,
            "switches_per_min": 60 * switches / settings.duration_s,
            "accepted": True,
        }

    factors = {"place": places.keys(), "ring_leans": ["left", "right"]}
    yield from stage.trials(trial, factors, settings.repeats)
