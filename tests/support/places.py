"""Where things are, and the rig that most tests describe."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
RUNS = ROOT / "tests" / "runs"
RIG = """
[display]
size_px = [1280, 960]
size_cm = [40, 30]
distance_cm = 57
refresh_hz = 85
"""


def public_data(name):
    folder = ROOT.parent / "shared" / "data" / name
    if not folder.is_dir():
        pytest.skip(f"{name} is not in ../shared/data")
    return folder
