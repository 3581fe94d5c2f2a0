"""The safe zone's rule against the Scaling trials of Ling et al. (2021).

Usage: python benchmarks/real_scaling.py FOLDER   (with their bs_deg.csv and validation.csv)

Each block's map is an ellipse, on the staircases' 21% line. Its errors of place and size are those
between a person's blocks, and its finer shape is unknown. Nothing is fitted to the Scaling trials.
"""

import csv
import sys
from pathlib import Path

import numpy as np
from blindspot_engine.engine.geometry import ellipse_outline, ray_lengths
from blindspot_engine.protocols.blindspot.adaptive import prior as start
from blindspot_engine.protocols.blindspot.adaptive.fitting import Hypothesis, prior_covariance
from blindspot_engine.protocols.blindspot.adaptive.posterior import RAY_BASIS, Posterior
from blindspot_engine.protocols.blindspot.adaptive.zone import (
    PositionErrors,
    probability_seen_later,
)
from blindspot_engine.protocols.blindspot.settings import AdaptiveTable
from scipy import stats

SCALES = np.linspace(0.6, 1.2, 10)
OUTWARD_DEG = -stats.norm.ppf(0.21) * start.BORDER_SD_DEG


def by_person(path, columns):
    people = {}
    with path.open(encoding="utf-8-sig") as file:
        for row in list(csv.reader(file))[1:]:
            if row[1].strip() and row[2].strip():
                people.setdefault(float(row[1]), []).append([float(row[n]) for n in columns])
    return [np.array(people[person]) for person in sorted(people)]


def predicted(size_deg, size_sd_deg):
    radii_deg = (
        ray_lengths(ellipse_outline((0, 0), size_deg), (0, 0), start.RAY_ANGLES) + OUTWARD_DEG
    )
    known = start.Prior((0, 0), radii_deg, (1e-3, 1e-3), size_sd_deg, 1)
    count, table = RAY_BASIS.shape[1], AdaptiveTable()
    factor = np.linalg.cholesky(prior_covariance(known, Hypothesis())[:count, :count])
    belief, errors = (
        Posterior((0, 0), radii_deg, factor),
        PositionErrors(table.fixation_sd_deg, table.shift_sd_deg),
    )
    edges = (ellipse_outline((0, 0), scale * size_deg) for scale in SCALES)
    return start.with_typical_lapses(
        np.array([probability_seen_later(belief, edge, errors) for edge in edges])
    )


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    sizes = by_person(folder / "bs_deg.csv", (3, 4))
    seen = np.array(
        [own.mean(axis=0) for own in by_person(folder / "validation.csv", range(3, 13))]
    )
    size_sd_deg = np.sqrt(np.mean([own.var(axis=0, ddof=1) for own in sizes], axis=0))
    rule = np.mean([predicted(own.mean(axis=0), size_sd_deg) for own in sizes], axis=0)
    low, high = stats.bootstrap((seen,), np.mean, rng=1).confidence_interval
    print(f"Scale   Seen   95% interval, over {len(seen)} people   The rule")
    for row in zip(SCALES, seen.mean(axis=0), low, high, rule, strict=True):
        inside = "" if row[2] <= row[4] <= row[3] else "   outside"
        print("{:5.2f}{:7.1%}{:9.1%} to{:7.1%}{:25.1%}".format(*row) + inside)
