"""What the participant reads and sees."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from blindspot_engine.engine.display import typeset
from blindspot_engine.engine.errors import InputError
from blindspot_engine.engine.stimuli.shapes import Text
from blindspot_engine.protocols.blindspot.layout import Layout
from blindspot_engine.session.stored import load_run
from desktop import Sitting, xvfb
from places import ROOT, RUNS
from scripted import FOUR_TRIALS, LOW_CLICKS, QUICK, Person, experiment

needs_desktop = pytest.mark.skipif(
    not (shutil.which("Xvfb") and shutil.which("xdotool")), reason="needs Xvfb and xdotool"
)
SHORT = (*FOUR_TRIALS[:2], "scaling.steps=2", "scaling.repeats=1")
SHORT += ("heat_map.rows=2", "heat_map.columns=2", "heat_map.repeats=1")


def words(name, *overrides):
    return Layout(experiment(*overrides).plan).slide(name).text


def texts_of_a_run(folder, *overrides):
    person = Person(*overrides, audible=False)

    def script():
        yield from person.border()
        yield from person.trials(lambda target: False)
        yield from person.press("space", "space", "space")

    assert person.run(folder, script())["complete"]
    shown = (s for scene in person.scenes for s in scene.stimuli + scene.overlay)
    return list(dict.fromkeys(s.text for s in shown if isinstance(s, Text)))


def test_the_border_slide_follows_the_settings():
    by_key = words("border", "border.round_trips=3")
    by_count = words("border", "border.round_trips=2", "border.advance=round_trips")
    assert "12 clicks. Then press Space" in by_key
    assert "8 clicks. Then it ends by itself" in by_count
    assert "Backspace undoes" in by_key


def test_a_labs_text_keeps_its_words_and_braces():
    own = 'text.border="{clicks} Klicks, {round_trips} Runde {so}"'
    assert words("border", own) == "4 Klicks, 1 Runde {so}"


@pytest.mark.parametrize(("method", "named"), [("scaling", "oval"), ("heat_map", "rectangle")])
def test_validation_has_a_slide_of_its_own(tmp_path, method, named):
    texts = texts_of_a_run(tmp_path, *SHORT, f"validation.method={method}")
    assert [named in text for text in texts if "Then press the right" in text] == [False, True]


def test_a_lab_with_its_own_words_for_trials_gets_no_english_before_validation():
    assert words("validation", "text.trials=Gesehen?") == "Gesehen?"
    assert words("validation", 'text.trials=""') == ""
    assert words("validation", "text.trials=Gesehen?", "text.validation=Oval") == "Oval"


@pytest.mark.parametrize("run", ["format-1", "format-2"])
def test_a_stored_protocol_keeps_its_slides(run):
    stored = load_run(RUNS / run)
    layout, text = Layout(stored.plan), stored.settings.text
    assert (layout.slide("border").text, layout.slide("validation").text) == (
        text.border,
        text.trials,
    )


def test_a_run_to_its_map_needs_no_character_beyond_ascii(tmp_path):
    texts = texts_of_a_run(tmp_path, *QUICK, "show_progress=true")
    assert any("Safe zone" in text for text in texts)
    assert [text for text in texts if not text.isascii()] == []


def test_texts_that_share_a_slide_must_share_a_font(monkeypatch):
    scripts = {Path("greek"): "\u03bb", Path("cyrillic"): "\u0436"}
    monkeypatch.setattr(typeset, "_installed", lambda: list(scripts))
    monkeypatch.setattr(
        typeset, "_has_glyph", lambda file, c: c.isascii() or c == scripts.get(file)
    )
    experiment("text.score=\u03bb", "text.end=\u03bb", protocol="retinotopy-bar")
    with pytest.raises(InputError, match="No installed font"):
        experiment("text.score=\u03bb", "text.end=\u0436", protocol="retinotopy-bar")


# The canvas is read only afterwards: reading it in between hides the fault.
WINDOW_AND_CANVAS = """
import numpy as np
from blindspot_engine.engine.clock import RealClock
from blindspot_engine.simulation.canvas import Canvas
from blindspot_engine.engine.display.window import WindowDisplay
from blindspot_engine.engine.io.inputs import Inputs
from blindspot_engine.engine.stimuli.scene import Scene
from blindspot_engine.engine.stimuli.shapes import Text
from PIL import ImageGrab
from scripted import experiment

inputs = Inputs((1280, 960))
window = WindowDisplay(experiment().settings, RealClock(), inputs, windowed=True, passive=True)
window.pace_in_software()
canvas = Canvas(window.renderer)
for y_px in (0, 200):
    scene = Scene((Text((0, y_px), "A long line above\\na dot"),))
    for _ in range(3):
        canvas.draw(scene)
        window.present(scene)
        window.poll()
    shown = np.asarray(ImageGrab.grab())[::-1, :, 1]
    above, below = (shown[480 + y_px :] > 200).sum(), (shown[: 480 + y_px] > 200).sum()
    assert above > 2 * below > 0, (y_px, above, below)
    assert np.abs(shown.astype(int) - canvas.read()[..., 1]).max() <= 1
"""


@pytest.mark.slow
@needs_desktop
def test_text_is_upright_in_a_window_as_large_as_the_simulated_participants_canvas():
    with xvfb() as env:
        command = [sys.executable, "-c", WINDOW_AND_CANVAS]
        done = subprocess.run(
            command, env=env, cwd=ROOT / "tests" / "support", capture_output=True, text=True
        )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(("eye", "side"), [("right", 1), ("left", -1)])
def test_every_path_starts_in_plain_sight_wherever_the_mouse_was(tmp_path, eye, side):
    person, starts_px = Person(*QUICK, f"eye={eye}"), []

    def script():
        person.inputs.move_to(640, -480)
        yield from person.lead_in()
        for clicks, sign in zip(LOW_CLICKS, (side, 1, side), strict=True):
            yield from person.wait(3)
            starts_px.append(person.target.center_px)
            yield from person.click(*(sign * click for click in clicks))
            person.inputs.move_to(-640, 480)
            yield from person.press("space")

    assert person.run(tmp_path, script())["complete"]
    plan = person.experiment.plan
    first, vertical, last = plan.geometry.to_deg(starts_px, plan.fixation_px)
    assert (side * first[0], vertical[1], side * last[0]) == pytest.approx((8, 8.5, 8), abs=0.5)


@pytest.mark.slow
@needs_desktop
def test_the_real_mouse_goes_on_from_where_the_probe_starts(lab):
    options = "protocol.toml", "--unverified-timing"
    with xvfb() as env, Sitting(env, lab / "run", *options) as run:
        run.wait_for("slide", name="welcome")
        run.move(639, 400)
        run.key("space")
        run.pass_slides("fixate", "border")
        run.wait_for("path_start")
        run.do("mousemove_relative", 10, 0, "click", 1)
        assert run.wait_for("click")["along_px"] == pytest.approx(-35, abs=15)
