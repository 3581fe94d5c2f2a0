"""Both saccade detectors against the human coders of the Lund data (Andersson et al. 2017).

Usage: python benchmarks/detectors.py FOLDER_OF_CSV_FILES
"""

import json
import math
import sys
from pathlib import Path

import numpy as np
from blindspot_engine.analysis.movements.events import detect
from blindspot_engine.analysis.movements.listing import detection_warnings, ends_px
from blindspot_engine.analysis.movements.traces import Trace, read_traces
from blindspot_engine.analysis.movements.velocity import spans
from blindspot_engine.engine.config.rig import DisplayTable, Rig
from blindspot_engine.engine.gaze.buffer import make_samples
from blindspot_engine.engine.gaze.saccades import SaccadeDetector
from scipy.ndimage import convolve1d
from sklearn.metrics import cohen_kappa_score

RIG = Rig(
    display=DisplayTable(size_px=(1024, 768), size_cm=(38, 30), distance_cm=67, refresh_hz=60)
)
CODES = {"fixation": 1, "saccade": 2, "pso": 3, "blink": 5}


# The rate in Hz, the length of a moving average in ms, and the SD of added noise in degrees.
DEGRADED = [
    (rate_hz, smooth_ms, noise_deg)
    for rate_hz in (500, 250, 125, 60)
    for smooth_ms, noise_deg in ((0, 0), (20, 0), (0, 0.1), (0, 0.3))
]


def events_in(trace):
    return detect(trace.t_ms, trace.points_px, RIG.geometry)


def degraded(trace, rate_hz, smooth_ms, noise_deg, rng):
    step_ms, points_px = np.median(np.diff(trace.t_ms)), trace.points_px
    points_px = convolve1d(points_px, np.ones(n := max(1, round(smooth_ms / step_ms))) / n, axis=0)
    points_px += rng.normal(0, noise_deg * RIG.geometry.px_per_deg(), points_px.shape)
    every = max(1, round(1000 / rate_hz / step_ms))
    return Trace.of("", trace.t_ms[::every], points_px[::every])


def large_saccades(traces, *how):
    """The count of those over 2 degrees, and of the recordings that got a warning."""
    rng, count, warned = np.random.default_rng(0), 0, 0
    for trace in (degraded(trace, *how, rng) for trace in traces):
        found = events_in(trace)
        ends = (ends_px(trace, event) for event in found.events if event.kind == "saccade")
        count += sum(math.dist(*RIG.geometry.to_deg(pair)) > 2 for pair in ends)
        warned += bool(detection_warnings(found))
    return {"large_saccades": count, "warned": warned}


def online(trace, labels):
    """Delays for the coder's saccades over 2 degrees, and the codes under the false alarms."""
    found = SaccadeDetector(RIG).feed(make_samples(trace.t_ms / 1000, trace.points_px))
    at = trace.t_ms.searchsorted([1000 * saccade.detected_s - 1e-6 for saccade in found])
    points_deg = RIG.geometry.to_deg(trace.points_px)
    delays_ms, unexplained = [], set(at.tolist())
    for start, stop in spans(labels == CODES["saccade"]):
        unexplained -= set(range(start, trace.t_ms.searchsorted(trace.t_ms[stop - 1] + 13)))
        if math.dist(points_deg[start], points_deg[stop - 1]) > 2:
            hits = at[(at >= start) & (at < stop)]
            delays_ms.append(trace.t_ms[hits[0]] - trace.t_ms[start] if len(hits) else math.nan)
    return delays_ms, labels[sorted(unexplained)].tolist()


def score(files):
    traces = [read_traces(file, RIG.geometry)[0] for file in files]
    tables = [np.genfromtxt(file, delimiter=",", names=True) for file in files]
    ours = np.concatenate(
        [[e.kind] * (e.stop - e.start) for trace in traces for e in events_in(trace).events]
    )
    figures = {"seconds": round(sum(np.ptp(trace.t_ms) for trace in traces) / 1000)}
    for coder in ("MN", "RA"):
        labels = [table[f"label_{coder}"] for table in tables]
        delays, alarms = (np.concatenate(p) for p in zip(*map(online, traces, labels), strict=True))
        theirs = np.concatenate(labels)
        figures[coder] = {
            **{
                f"kappa_{kind}": round(cohen_kappa_score(ours == kind, theirs == CODES[kind]), 3)
                for kind in ("fixation", "saccade")
            },
            "large_saccades": len(delays),
            "found_online": round(float(np.isfinite(delays).mean()), 3),
            "median_delay_ms": round(float(np.nanmedian(delays)), 1),
            "false_alarms": {kind: int((alarms == code).sum()) for kind, code in CODES.items()}
            | {"all": len(alarms)},
        }
    figures["degraded"] = {
        "{} Hz, {} ms, {} deg".format(*how): large_saccades(traces, *how) for how in DEGRADED
    }
    return figures


if __name__ == "__main__":
    print(json.dumps(score(sorted(Path(sys.argv[1]).glob("*.csv")))))
