"""The manual's recipes recover voxels that responded to the pixels of a bar run."""

import re
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from scanning import scan
from scipy.io import loadmat
from scripted import Person
from voxels import contrast_seen, directions_deg, grid_fit, voxels

MANUAL = Path(__file__).parents[3] / "docs" / "prf.md"
BAR = (
    *("scan.period_s=20", "scan.bar_directions_deg=[0, 90, 225, 315]", "scan.bar_rest_s=0"),
    *("scan.pre_rest_s=2", "scan.post_rest_s=8", "fixation.position_deg=[2, 0]"),
    *("rig.display.size_px=[640, 480]", "rig.display.refresh_hz=30"),
)


def prfpy_stimulus(screen_size_cm, screen_distance_cm, design_matrix, TR):
    """Follows prfpy's stimulus.py and model.py: an even grid, with the top row first."""
    half_deg = np.degrees(np.arctan(screen_size_cm / screen_distance_cm / 2))
    along_deg = np.linspace(-half_deg, half_deg, len(design_matrix))
    return design_matrix, along_deg, along_deg[::-1], TR


@pytest.mark.slow
@pytest.mark.parametrize("mirror", ["none", "both"])
def test_the_recipes_recover_the_centres(lab, monkeypatch, mirror):
    person = Person(*BAR, f"rig.display.mirror={mirror}", protocol="retinotopy-bar")
    person.run(lab / "run", scan(person))
    rig = person.experiment.settings.rig
    x_deg, y_deg = directions_deg(rig.display)
    true_deg, data = voxels(contrast_seen(person, lab / "run", 45, 2), x_deg - 2, y_deg, 2, 40)

    def error_deg(*stimulus):
        return np.median(np.hypot(*(grid_fit(*stimulus, data) - true_deg).T))

    monkeypatch.setitem(sys.modules, "prfpy", SimpleNamespace())
    monkeypatch.setitem(
        sys.modules, "prfpy.stimulus", SimpleNamespace(PRFStimulus2D=prfpy_stimulus)
    )
    names = {}
    for recipe in re.findall(r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.S):
        exec(recipe, names)
    design, columns_deg, rows_deg, tr_s = names["stimulus"]
    assert (tr_s, *names["center_deg"]) == pytest.approx((2, 0, 0))
    assert error_deg(design, columns_deg, rows_deg, tr_s) < 0.25
    for wrong in (design[::-1], design[:, ::-1], np.roll(design, 1, axis=-1)):
        assert error_deg(wrong, columns_deg, rows_deg, tr_s) > 0.5
    with Image.open("frame_005.png") as picture:
        assert (np.asarray(picture) == 255 * design[..., 5]).all()
    # What MATLAB's permute(apertures, [2 3 1]) gives.
    saved = loadmat("run/scans/01_bar_apertures.mat")
    assert (saved["apertures"].transpose(1, 2, 0) == design).all()
    assert saved["x_deg"][0] == pytest.approx(columns_deg)
