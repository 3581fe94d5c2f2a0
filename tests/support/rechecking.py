"""A cheap observer for the recheck. As a script it prints the table of docs/recheck.md.

Its blind spot is a lobed ellipse, its border a cumulative normal, and its eye errs anew on each
showing. The earlier map is the true contour with a smooth error.
"""

import sys
from collections import Counter

import numpy as np
from blindspot_engine.engine.adaptive.incremental import at_once
from blindspot_engine.engine.geometry import ellipse_outline, signed_distance
from blindspot_engine.protocols.blindspot.adaptive.prior import RAY_ANGLES, Prior
from blindspot_engine.protocols.blindspot.adaptive.recheck import Rechecker
from blindspot_engine.protocols.blindspot.adaptive.zone_claim import ZoneClaim
from blindspot_engine.protocols.blindspot.settings import RecheckTable
from scipy.special import ndtr

CENTER, SIZE = np.array([16.0, -2.0]), np.array([6.0, 7.0])
# The border's SD, the eye's SD, false alarms, misses, the map's error, and the zone's scale.
KINDS = {
    "default": (0.14, 0.13, 0.0075, 0.04, 0.11, 0.65),
    "tight": (0.14, 0.13, 0.0075, 0.04, 0.11, 0.78),
    "naive": (0.3, 0.25, 0.05, 0.1, 0.22, 0.5),
    "soft": (0.5, 0.13, 0.0075, 0.04, 0.22, 0.42),
}


def rechecked(kind, seed, shift_deg=0.0, roll_deg=0.0, **table):
    """The findings, and how often a stimulus that fills the zone is truly seen."""
    border, eye, false_alarms, misses, error, scale = KINDS[kind]
    rng = np.random.default_rng(seed)

    def waves(rms, orders):
        lobes = [rng.normal() * np.cos(k * RAY_ANGLES + rng.uniform(0, 7)) for k in orders]
        return 1 + (sum(lobes) * rms * (2 / len(orders)) ** 0.5 / 3.25)[:, None]

    true = ellipse_outline((0, 0), SIZE) * waves(0.08, (3, 4, 5))
    start = Prior.traced(CENTER + true * waves(error, range(5)))
    softness = np.hypot(border, eye) * rng.lognormal(0, 0.2)
    lapses = max(false_alarms, 0.01), misses
    promise = ZoneClaim(start.center_deg, SIZE * scale, 0.99, error, max(0.2, softness), *lapses)
    now = (CENTER + true) @ [1, 1j] * np.exp(1j * np.radians(roll_deg) * rng.choice([-1, 1]))
    now += shift_deg * np.exp(1j * rng.uniform(0, 2 * np.pi))
    now = np.column_stack([now.real, now.imag])[::2]
    model = Rechecker(start, RecheckTable(**table), 0, lambda at: np.ones(len(at), bool), promise)
    while probe := at_once(model.propose(rng)):
        sensed = ndtr(signed_distance(now, *rng.normal(probe.point_deg, eye)) / border)
        seen = bool(rng.random() < false_alarms + (1 - false_alarms - misses) * sensed)
        row = dict(zip(("x_deg", "y_deg"), probe.point_deg, strict=True))
        model.record(row | {"seen": seen, "role": "border", "onset_s": 0, "gaze_x_deg": None})
    edges = promise.edge_deg + rng.normal(0, eye, (100, 1, 2))
    return model.verdict(), ndtr(signed_distance(now, *edges.T).max(axis=0) / border).mean()


if __name__ == "__main__":
    moves = [(0, 0), (0.45, 0), (0.7, 0), (1, 0), (1.5, 0), (0, 2), (0, 3)]
    for kind in sys.argv[1:] or KINDS:
        for cell, (shift, roll) in enumerate(moves):
            runs = [rechecked(kind, 100 * cell + seed, shift, roll) for seed in range(30)]
            said = Counter(found["verdict"] for found, _ in runs)
            held = [rate for found, rate in runs if found["verdict"] == "holds"]
            cells = [
                kind,
                f"roll {roll}°" if roll else f"{shift}°",
                f"{np.mean([rate for _, rate in runs]):.1%}",
                *(said[word] for word in ("holds", "unclear", "shifted")),
                f"{sum(rate > 0.05 for rate in held)} of {sum(rate > 0.05 for _, rate in runs)}",
                f"{max(held):.1%}" if held else "",
            ]
            print("|", " | ".join(map(str, cells)), "|", flush=True)
