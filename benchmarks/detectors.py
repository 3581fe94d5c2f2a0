"""Both saccade detectors against the human coders of the Lund data (Andersson et al. 2017).

Usage: python benchmarks/detectors.py FOLDER_OF_CSV_FILES
"""

import json
import math
import sys
from pathlib import Path

import numpy as np
from blindspot_engine.analysis.movements.traces import read_traces
from blindspot_engine.engine.config.rig import DisplayTable, Rig
from blindspot_engine.engine.gaze.ring import make_samples
from blindspot_engine.engine.gaze.saccades import SaccadeDetector
from blindspot_engine.engine.gaze.velocity import spans
from sklearn.metrics import cohen_kappa_score

RIG = Rig(
    display=DisplayTable(size_px=(1024, 768), size_cm=(38, 30), distance_cm=67, refresh_hz=60)
)
CODES = {"fixation": 1, "saccade": 2, "pso": 3, "blink": 5}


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
        [[e.kind] * (e.stop - e.start) for trace in traces for e in trace.events(RIG.geometry)]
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
    return figures


if __name__ == "__main__":
    print(json.dumps(score(sorted(Path(sys.argv[1]).glob("*.csv")))))
