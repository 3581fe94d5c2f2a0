"""A run loads nothing before its first frame that only other commands need."""

import subprocess
import sys

LOAD = """
import gc, sys
import blindspot_engine.cli.main
from blindspot_engine.session.loading import load

load("blindspot", None, [], simulated=True)
assert gc.isenabled()
print(*sys.modules)
"""
OWN = ("cli.gaze", "analysis.movements.readers", "simulation.seat", "protocols.scotoma")


def test_loading_a_protocol_leaves_the_heavy_modules_alone(tmp_path):
    loaded = subprocess.check_output([sys.executable, "-c", LOAD], cwd=tmp_path, text=True).split()
    heavy = {"scipy", "matplotlib", "pyglet", *(f"blindspot_engine.{name}" for name in OWN)}
    assert "blindspot_engine.protocols.blindspot.experiment" in loaded
    assert not heavy.intersection(loaded)
