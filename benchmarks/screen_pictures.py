"""Draws the pictures of docs/screens.md from simulated runs, into docs/pictures/.

Usage: python benchmarks/screen_pictures.py [PROTOCOL...]
"""

import sys
from contextlib import closing
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from blindspot_engine import run
from blindspot_engine.engine.clock import VirtualClock
from blindspot_engine.engine.config.rig import DisplayTable, Rig
from blindspot_engine.engine.config.settings import Settings
from blindspot_engine.engine.display.headless import HeadlessDisplay
from blindspot_engine.engine.stimuli.scene import Scene
from blindspot_engine.engine.stimuli.shapes import Text
from blindspot_engine.protocols import report_of
from blindspot_engine.session.stored import load_run
from blindspot_engine.session.watch.board import BACKGROUND, SIZE_PX, board
from blindspot_engine.session.watch.follow import Follower
from blindspot_engine.session.watch.painter import Painter
from blindspot_engine.simulation.canvas import Canvas
from blindspot_engine.simulation.devices import Seat
from PIL import Image

PICTURES = Path(__file__).parents[1] / "docs" / "pictures"
SHORT = {
    "saccade-displacement": {"target.repeats": 1},
    "scotoma-acuity": {"trials.count": 2},
    "scotoma-gabor": {"trials.count": 2},
    "scotoma-search": {"trials.count": 2},
}


def scenes_of(protocol, changes, folder):
    """Every frame of a simulated run."""
    scenes = []

    def present(seat, scene, show=Seat.present):
        scenes.append(scene)
        return show(seat, scene)

    with patch.object(Seat, "present", present):
        run(protocol, set=changes, seed=1, out=folder, simulate=True, headless=True)
    return scenes


def picture_of(scene, settings):
    with closing(HeadlessDisplay(settings, VirtualClock())) as display:
        canvas = Canvas(display.renderer)
        canvas.draw(scene)
        return Image.fromarray(canvas.read()[::-1])


def save(picture, name, width=640):
    small = picture.resize((width, round(picture.height * width / picture.width)), Image.LANCZOS)
    small.quantize(128, dither=Image.Dither.NONE).save(PICTURES / f"{name}.png", optimize=True)


def kinds(scene):
    return {type(stimulus).__name__ for stimulus in scene.stimuli}


def draw_blind_spot(folder):
    scenes = scenes_of("blindspot", {"scaling.repeats": 2}, folder)
    settings = load_run(folder).settings
    probes = [scene for scene in scenes if kinds(scene) == {"Bullseye", "Disc"}]
    slides = [scene for scene in scenes if kinds(scene) == {"Bullseye", "Text"}]
    chosen = {
        "instruction": next(s for s in slides if any("mouse" in t for t in texts(s))),
        "border": probes[0],
        "trial": next(scene for scene in probes if scene.marked),
        "scaling": next(scene for scene in scenes if "NoiseEllipse" in kinds(scene)),
        "map": next(scene for scene in reversed(scenes) if "Line" in kinds(scene)),
    }
    pictures = {name: picture_of(scene, settings) for name, scene in chosen.items()}
    for name, picture in pictures.items():
        save(picture, name)
    width, height = settings.rig.display.size_px
    strip = Image.new("RGB", (3 * width + 40, height), "white")
    for place, name in enumerate(("instruction", "border", "map")):
        strip.paste(pictures[name], (place * (width + 20), 0))
    save(strip, "overview", 1200)
    draw_watch(folder)


def texts(scene):
    return [stimulus.text for stimulus in scene.stimuli if isinstance(stimulus, Text)]


def draw_watch(folder):
    experiment, follower = load_run(folder), Follower(folder)
    follower.update()
    report = report_of(experiment)
    with closing(Painter(report.live_charts)) as painter:
        charts = painter.paint(follower.events)
    geometry, progress = experiment.settings.rig.geometry, report.progress(follower.events)
    scene = Scene(tuple(board(follower, geometry, progress, charts, "The run is complete.")))
    display = DisplayTable(size_px=SIZE_PX, size_cm=(32, 18), distance_cm=60, refresh_hz=60)
    settings = Settings(kind="watch", rig=Rig(display=display), background=BACKGROUND)
    save(picture_of(scene, settings), "watch", 960)


def draw_trial(protocol, folder):
    """The first instruction, and a frame from the middle of the first stimulus."""
    scenes = scenes_of(protocol, SHORT[protocol], folder)
    settings = load_run(folder).settings
    save(picture_of(next(filter(texts, scenes)), settings), f"{protocol}-instruction")
    shown = next(list(own) for on, own in groupby(scenes, lambda scene: scene.marked) if on)
    save(picture_of(shown[len(shown) // 2], settings), protocol)


if __name__ == "__main__":
    for protocol in sys.argv[1:] or ["blindspot", *SHORT]:
        with TemporaryDirectory() as folder:
            if protocol == "blindspot":
                draw_blind_spot(Path(folder))
            else:
                draw_trial(protocol, Path(folder))
