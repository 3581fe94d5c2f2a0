"""How many people get a good adaptive map, and how many healthy ones get a warning.

Usage: python benchmarks/people.py [--protocol NAME] [--people N] [--seed N]
They have the default sight, and the spread of the studies in `norms.py`. In a second group the
widths are spread evenly from 2.5 to 12 degrees. It fails if a figure is beyond its bound.
"""

import argparse
import json
import sys

import numpy as np
from blindspot_engine.protocols.blindspot.analysis import analyse
from blindspot_engine.protocols.blindspot.earlier import prior_for
from blindspot_engine.protocols.blindspot.observer.population import (
    draw_center_and_size_deg,
    draw_contour,
)
from blindspot_engine.protocols.blindspot.observer.rehearsal import rehearse
from blindspot_engine.protocols.blindspot.observer.scores import score
from blindspot_engine.protocols.blindspot.observer.traits import Traits
from blindspot_engine.protocols.blindspot.plan import Plan
from blindspot_engine.session.loading import load
from joblib import Parallel, delayed
from validity import disc_outline

WIDTHS_DEG = (2.5, 12)
GOOD_MAP_DEG = 0.3
LEAST_GOOD = 0.98
MOST_WARNED = 0.05


def map_person(plan: Plan, seed: int, *, any_width: bool) -> dict[str, float]:
    rng = np.random.default_rng([seed, any_width])
    center_deg, (width_deg, height_deg) = draw_center_and_size_deg(rng)
    tallness = height_deg / width_deg
    width_deg = rng.uniform(*WIDTHS_DEG) if any_width else max(width_deg, WIDTHS_DEG[0])
    height_deg = float(np.clip(tallness * width_deg, *WIDTHS_DEG))
    contour_deg = draw_contour(disc_outline, rng, center_deg, (width_deg, height_deg))
    events = rehearse(plan, prior_for(plan)[0], Traits(contour_deg=contour_deg.tolist()), seed)
    result = analyse(plan, events)
    return {
        "error_deg": score(result, contour_deg).get("contour_deg", np.inf),
        "healthy": 12 <= center_deg[0] <= 19 and width_deg <= 9 and height_deg <= 10,
        "warned": bool(result["warnings"]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--protocol", default="blindspot-adaptive")
    parser.add_argument("--people", type=int, default=200, help="in each group")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    plan = load(options.protocol, None, [], simulated=True).experiment.plan
    failed = False
    for group, any_width in (("published widths", False), ("any width", True)):
        seeds = range(options.seed, options.seed + options.people)
        rows = Parallel(-1)(delayed(map_person)(plan, seed, any_width=any_width) for seed in seeds)
        errors_deg = np.array([row["error_deg"] for row in rows])
        warned = [row["warned"] for row in rows if row["healthy"]]
        found = {
            "mapped": int(np.isfinite(errors_deg).sum()),
            "good_maps": int((errors_deg <= GOOD_MAP_DEG).sum()),
            "median_error_deg": round(float(np.median(errors_deg)), 3),
            "healthy": len(warned),
            "healthy_warned": sum(warned),
        }
        print(group, json.dumps(found), flush=True)
        failed |= found["good_maps"] < LEAST_GOOD * len(rows) or np.mean(warned) > MOST_WARNED
    if failed:
        sys.exit("A figure is beyond its bound.")


if __name__ == "__main__":
    main()
