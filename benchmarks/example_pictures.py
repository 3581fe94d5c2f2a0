"""Draws the fullest frame of each example's dry run into docs/pictures/."""

from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from blindspot_engine import run
from blindspot_engine.engine.clock import VirtualClock
from blindspot_engine.engine.display.headless import HeadlessDisplay
from blindspot_engine.session.stored import load_run
from blindspot_engine.simulation.canvas import Canvas
from blindspot_engine.simulation.devices import Seat
from PIL import Image

ROOT = Path(__file__).parents[1]
SHORT = {
    "filled_in_preference": {"blocks": 1},
    "distance_across": {"min_trials": 1, "min_reversals": 0},
    "stripes_through": {"blocks": 1},
    "rivalry": {"duration_s": 0.1},
}


def draw(name, changes):
    fullest = {}

    def present(seat, scene, show=Seat.present):
        if scene.marked:
            fullest.setdefault(len(scene.stimuli), scene)
        return show(seat, scene)

    with TemporaryDirectory() as folder, patch.object(Seat, "present", present):
        script, rig = ROOT / "examples" / f"{name}.py", ROOT / "examples" / "rig.toml"
        run(script, rig=rig, set=changes, seed=1, out=folder, simulate=True, headless=True)
        settings = load_run(Path(folder)).settings
    with closing(HeadlessDisplay(settings, VirtualClock())) as display:
        canvas = Canvas(display.renderer)
        canvas.draw(fullest[max(fullest)])
        picture = Image.fromarray(canvas.read()[::-1]).crop((40, 130, 1240, 790))
    picture.resize((800, 440), Image.LANCZOS).save(ROOT / "docs" / "pictures" / f"{name}.png")


if __name__ == "__main__":
    for name, changes in SHORT.items():
        draw(name, changes)
