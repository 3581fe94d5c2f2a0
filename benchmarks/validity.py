"""Whether the adaptive map's band and safe zone hold for people whom its model does not assume.

Usage: python benchmarks/validity.py [--protocol NAME] [--observers N] [--set TABLE.KEY=VALUE]
N observers of each kind have contours of a family that the model was not tuned on, and must not
be. It fails if a figure is beyond its bound.
"""

import argparse
import math
import sys

import numpy as np
from blindspot_engine.engine.geometry import Floats
from blindspot_engine.protocols.blindspot.earlier import prior_for
from blindspot_engine.protocols.blindspot.observer.kinds import kinds_for
from blindspot_engine.protocols.blindspot.observer.scores import score_rehearsal
from blindspot_engine.protocols.blindspot.observer.summary import by_kind, figures
from blindspot_engine.session.loading import load
from joblib import Parallel, delayed

ANGLES = np.linspace(0, math.tau, 72, endpoint=False)
# An assumption: a fraction of a cell of the published heat map, which resolves no finer.
ROUGHNESS_DEG = 0.08


def disc_outline(rng: np.random.Generator, size_deg: Floats) -> Floats:
    """An oval optic disc with an uneven rim, and the stumps of vessels at its top and bottom."""
    radii = 1 / np.hypot(np.cos(ANGLES) / size_deg[0], np.sin(ANGLES) / size_deg[1]) / 2

    def bump(at: float, sd: float) -> Floats:
        return np.exp((np.cos(ANGLES - at) - 1) / sd**2)

    rim = sum(rng.standard_normal() * bump(at, 0.2) for at in ANGLES)
    radii += ROUGHNESS_DEG * (rim - np.mean(rim)) / np.std(rim)
    # A crescent of atrophy beside the disc.
    radii += rng.uniform(0, 0.3) * bump(rng.uniform(0, math.tau), 0.6)
    for pole in (math.pi / 2, -math.pi / 2):
        stumps = [
            rng.uniform(0.2, 0.7) * bump(rng.normal(pole, 0.3), rng.uniform(0.09, 0.18))
            for _ in range(rng.integers(1, 3))
        ]
        radii += np.max(stumps, axis=0)
    tilted = ANGLES + math.radians(rng.normal(0, 12))
    return radii[:, None] * np.column_stack([np.cos(tilted), np.sin(tilted)])


def bounds(kind: str, observers: int, *, perimetry: bool) -> list[tuple[str, str, float]]:
    """The name of each figure, its side of the bound, and the bound."""
    if kind == "rhythmic":
        return [("Mapped without a warning", "at most", observers / 20)]
    wanted = [("95% band covers", "at least", 0.92), ("Zone seen later, mean", "at most", 0.012)]
    if kind == "default" and perimetry:
        wanted += [
            ("Contour, median RMS (deg)", "at most", 0.15),
            ("Minutes, median", "at most", 100 / 60),
        ]
    elif kind == "default":
        wanted.append(("Trials, mean", "at most", 83))
    return wanted


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--protocol", default="blindspot-adaptive")
    parser.add_argument("--observers", type=int, default=100, help="of each kind")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--set", action="append", default=[], dest="overrides")
    options = parser.parse_args()
    plan = load(options.protocol, None, options.overrides, simulated=True).experiment.plan
    start = prior_for(plan)[0]
    count = options.observers * len(kinds_for(plan.settings))
    rows = Parallel(options.jobs)(
        delayed(score_rehearsal)(plan, start, {"kind": "mixed"}, "", seed, disc_outline)
        for seed in range(options.seed, options.seed + count)
    )
    print("\n".join(by_kind(rows)))
    missed = []
    for kind, found in figures(rows).items():
        mapped = found["Observers"] - found["Without a map"]
        found["Mapped without a warning"] = mapped - found.get("With a warning", 0)
        for name, side, bound in bounds(
            kind, options.observers, perimetry=plan.settings.is_perimetry
        ):
            value = found.get(name, math.nan)
            if not (value >= bound if side == "at least" else value <= bound):
                missed.append(f"{kind}: {name}: {value:.4g}, not {side} {bound:g}.")
    if missed:
        sys.exit("\n".join(["Beyond its bound:", *missed]))
    print("Every figure is within its bound.")


if __name__ == "__main__":
    main()
