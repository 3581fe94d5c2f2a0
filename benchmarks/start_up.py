"""A real `run` of the blind spot by the installed command, up to its first flip.

Usage: python benchmarks/start_up.py NEW_FOLDER. Prints the time since the process began.
"""

import json
import os
import runpy
import sys
import sysconfig
from pathlib import Path

import measuring
import pyglet


def finish():
    print(json.dumps({"first_flip_s": round(measuring.age_s(), 3)}), flush=True)
    os._exit(0)


# As the engine sets them, which is too late once pyglet's windows are imported.
pyglet.options.debug_gl = pyglet.options.shadow_window = False
measuring.after_each_flip(finish)
command = str(Path(sysconfig.get_path("scripts")) / "blindspot-engine")
sys.argv = [command, "run", "blindspot", "--rig=ling2021", "--yes", f"--out={sys.argv[1]}"]
runpy.run_path(command, run_name="__main__")
