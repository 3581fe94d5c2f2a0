"""What the sums of an adaptive map and of a recheck cost a frame, and how many frames they take.

The cost is the thread's processor time. Each seed runs three times and each step counts with its
least time, which leaves out what other programs did to it.
"""

import gc
import json
import tempfile
import time
from pathlib import Path

import blindspot_engine
import numpy as np
from blindspot_engine.protocols import simulation_of
from blindspot_engine.protocols.blindspot.adaptive import procedure
from blindspot_engine.protocols.blindspot.observer import rehearsal
from blindspot_engine.session.loading import load

SEEDS, REPEATS = 3, 3
model_for = procedure.model_for
# For each pause, the time of each step.
pauses_ms = []


def timed(work, *arguments):
    began_s = time.thread_time()
    try:
        return work(*arguments)
    finally:
        pauses_ms[-1].append(1000 * (time.thread_time() - began_s))


def set_up(*arguments):
    pauses_ms.append([])
    return timed(model_for, *arguments)


def think(steps):
    pauses_ms.append([])
    try:
        while True:
            timed(next, steps)
    except StopIteration as end:
        return end.value


def measure(preset, settings):
    simulation = simulation_of(load(preset, None, settings, simulated=True).experiment)
    gc.collect()
    # As in the frame loop.
    gc.freeze()
    least_ms, every_ms, counts = [], [], []
    for seed in range(SEEDS):
        repeats_ms = []
        for _ in range(REPEATS):
            pauses_ms.clear()
            simulation.rehearse({}, "", seed)
            repeats_ms.append(np.concatenate(pauses_ms))
        least_ms.extend(np.min(repeats_ms, axis=0))
        every_ms.extend(np.ravel(repeats_ms))
        # The last sums make the result, and no trial waits for them.
        counts.extend(map(len, pauses_ms[:-1]))
    spread = np.percentile(least_ms, [50, 99, 100]).round(2)
    return {
        "step_ms": dict(zip(("p50", "p99", "max"), spread, strict=True)),
        "longest_in_any_repeat_ms": round(max(every_ms), 2),
        "most_steps_a_probe": max(counts),
    }


with tempfile.TemporaryDirectory() as folder:
    earlier = Path(folder, "map")
    blindspot_engine.run("blindspot-adaptive", simulate=True, headless=True, seed=1, out=earlier)
    rehearsal.at_once, procedure.model_for = think, set_up
    figures = {
        "map": measure("blindspot-adaptive", {}),
        "recheck": measure("blindspot-recheck", {"earlier_run": str(earlier)}),
    }
print(json.dumps(figures))
