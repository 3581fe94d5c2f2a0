"""How often the fixation gate rejects a presentation, with and without a look away in it.

Usage: python benchmarks/gate.py [FOLDER]   (with the *tracking.csv files of Ling et al. 2021)

Simulated gaze has the default observer's wander and tracker error. The real gaze has one sample
for each frame at 85 Hz, and is also tried with straight lines between those samples, at an
EyeLink's rate. White noise and looks of 3 degrees for 50 ms are added to both.
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from blindspot_engine.engine.gaze.buffer import make_samples
from blindspot_engine.engine.geometry import Floats, Geometry
from blindspot_engine.simulation.eye import Eye, EyeTable
from gating import held_in, published_trials, with_looks

GEOMETRY = Geometry((1280, 960), (40, 30), 57)
PX_PER_DEG = GEOMETRY.px_per_deg()
FIXATION_PX = (-300, 0)
TOLERANCE_PX = 1.5 * GEOMETRY.px_per_deg(FIXATION_PX)
LOOK_DEG = 3
NOISES_DEG = (0, 0.3, 0.45)
PRESENTATIONS = 1000

Span = tuple[float, float]


def share_rejected(samples: Floats, spans_s: Sequence[Span], *, every_sample: bool) -> float:
    held = held_in(samples, spans_s, FIXATION_PX, TOLERANCE_PX, every_sample=every_sample)
    return 1 - held.mean()


def print_rows(name: str, recordings: Sequence[tuple[Floats, list[Span]]]) -> None:
    rng = np.random.default_rng(0)
    counts = [len(spans_s) for _, spans_s in recordings]
    for noise_deg in NOISES_DEG:
        shares = []
        for clean, spans_s in recordings:
            noisy = clean.copy()
            noisy[:, 1:3] += rng.normal(0, noise_deg * PX_PER_DEG, (len(noisy), 2))
            looking_away = with_looks(noisy, spans_s, LOOK_DEG * PX_PER_DEG, rng)
            shares.append(
                (
                    share_rejected(noisy, spans_s, every_sample=True),
                    share_rejected(noisy, spans_s, every_sample=False),
                    share_rejected(looking_away, spans_s, every_sample=False),
                )
            )
        cells = "".join(f"{share:16.1%}" for share in np.average(shares, axis=0, weights=counts))
        print(f"{name:20}{sum(counts):6}{noise_deg:12.2f}{cells}", flush=True)


def simulated(rate_hz: int) -> tuple[Floats, list[Span]]:
    """Steady fixation with a freshly calibrated tracker: no drift, blinks or breaks."""
    steady = {"tracker_drift_deg": 0, "blinks_per_min": 0, "breaks_per_min": 0}
    table = EyeTable.model_validate(steady | {"tracker_rate_hz": rate_hz})
    eye = Eye(table, GEOMETRY, np.random.default_rng(rate_hz))
    eye.target_px = FIXATION_PX
    samples = np.concatenate([eye.poll(t_s) for t_s in range(PRESENTATIONS + 3)])
    return samples, [(t_s - 0.03, t_s + 0.4) for t_s in range(2, PRESENTATIONS + 2)]


def at_1000_hz(samples: Floats) -> Floats:
    times_s = np.arange(samples[0, 0], samples[-1, 0], 0.001)
    gaze_px = [np.interp(times_s, samples[:, 0], samples[:, axis]) for axis in (1, 2)]
    return make_samples(times_s, np.column_stack(gaze_px))


if __name__ == "__main__":
    rules = ("every_sample", "noise_tolerant", "with a look")
    print(f"{'Gaze':20}{'n':>6}{'Added noise':>12}" + "".join(f"{rule:>16}" for rule in rules))
    for rate_hz in (250, 1000, 2000):
        print_rows(f"Simulated, {rate_hz} Hz", [simulated(rate_hz)])
    for folder in map(Path, sys.argv[1:]):
        real = [published_trials(path) for path in sorted(folder.glob("*tracking.csv"))]
        print_rows("Real, 85 Hz", real)
        print_rows("Real, at 1000 Hz", [(at_1000_hz(samples), spans) for samples, spans in real])
