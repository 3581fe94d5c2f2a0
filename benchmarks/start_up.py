"""A real `run` of the blind spot, up to its first slide. Prints the times and the peak memory."""

import json
import os
import sys

import measuring
from blindspot_engine.cli.main import main
from blindspot_engine.engine.display.window import WindowDisplay

times_s = {}


def present(self, scene, present=WindowDisplay.present):
    swap_s = present(self, scene)
    if not times_s:
        times_s["first_flip_s"] = measuring.age_s()
    if scene.stimuli:
        figures = {"first_slide_s": measuring.age_s(), "peak_rss_mb": measuring.peak_rss_mb()}
        print(json.dumps(times_s | figures), flush=True)
        os._exit(0)
    return swap_s


WindowDisplay.present = present
main(["run", "blindspot", "--rig=ling2021", "--yes", "--unverified-timing", f"--out={sys.argv[1]}"])
