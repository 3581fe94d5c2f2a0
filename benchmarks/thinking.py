"""What the adaptive map's sums cost each frame of a pause, and how many frames they take."""

import gc
import json
import time

import numpy as np
from blindspot_engine.protocols import simulation_of
from blindspot_engine.protocols.blindspot.observer import rehearsal
from blindspot_engine.session.loading import load

steps_ms, counts = [], []


def timed(steps):
    counts.append(0)
    while True:
        began_s = time.perf_counter()
        try:
            next(steps)
        except StopIteration as end:
            return end.value
        finally:
            steps_ms.append(1000 * (time.perf_counter() - began_s))
            counts[-1] += 1


rehearsal.at_once = timed
experiment = load("blindspot-adaptive", None, [], simulated=True).experiment
gc.collect()
# As in the frame loop.
gc.freeze()
for seed in range(10):
    simulation_of(experiment).rehearse({}, "", seed)
    # The last sums make the result, and no trial waits for them.
    counts.pop()
spread = dict(zip(("p50", "p99", "max"), np.percentile(steps_ms, [50, 99, 100]), strict=True))
print(json.dumps({"step_ms": spread, "most_steps_a_probe": max(counts)}))
