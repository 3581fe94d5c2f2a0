"""Runs the commands and the code of the README and the tutorial, as they are printed."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from blindspot_engine.cli.main import main
from click.testing import CliRunner

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
README, TUTORIAL = (
    (ROOT / name).read_text(encoding="utf-8") for name in ("README.md", "docs/tutorial.md")
)
# A simulated observer takes the reader's seat, and is given fewer frames to look at.
SEATED = ["--simulate", "--headless", "--seed", "1", "--set", "rig.display.refresh_hz=40"]
# These need a person with a ruler, or a monitor, so only their arguments are tried.
AT_THE_SCREEN = ("calibrate", "doctor")


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page, re.M | re.S)


def commands(text):
    lines = re.findall(r"^blindspot-engine (.*)", text, re.M)
    return [shlex.split(line, comments=True) for line in lines]


def obey(words):
    if words[0] in AT_THE_SCREEN:
        words = [*words, "--help"]
    elif words[0] == "run":
        words = [*words, *SEATED]
        if words[1] == "blindspot-quick":
            words += ["--set", "border.round_trips=2"]
    done = CliRunner().invoke(main, words, catch_exceptions=False)
    assert done.exit_code == 0, (words, done.output)
    return done.output


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_readme_maps_an_observer_and_runs_its_study():
    (study,) = (text for language, text in blocks(README) if language == "python")
    Path("disc.py").write_text(study, encoding="utf-8")
    (mapping,) = commands(README)
    (studying,) = commands("\n".join(re.findall(r"`(blindspot-engine [^`]+)`", README)))
    assert "Safe zone" in obey(mapping)
    assert "30 trials accepted" in obey(studying)


def test_the_tutorial_leads_from_a_rehearsal_to_a_studys_data(capsys):
    said = []
    for language, text in blocks(TUTORIAL):
        if language in ("python", "toml"):
            Path(re.match(r"# (\S+)\n", text)[1]).write_text(text, encoding="utf-8")
        elif language == "sh":
            said += map(obey, commands(text))
    rehearsal, _, checked, mapped, dry, study = said
    (table,) = (text for language, text in blocks(TUTORIAL) if language == "text")
    assert all(row.split("  ")[0] in rehearsal for row in table.splitlines())
    assert ("Warning" in checked, "Saved in data" in mapped) == (False, True)
    assert all("30 trials accepted" in output for output in (dry, study))

    named = re.findall(r"`([\w/]+\.(?:html|csv|toml|py))`", TUTORIAL.split("## 5.")[1])
    assert len(named) > 5
    assert [n for n in named if not (Path(n).exists() or Path("data/disc", n).exists())] == []

    with pytest.warns(UserWarning, match="simulated"):
        runpy.run_path("analyse.py")
    printed = capsys.readouterr().out
    assert (printed.count("of 10 trials"), "safe zone: True" in printed) == (3, True)


def test_commands_in_the_tutorials_sentences_exist():
    mentioned = commands("\n".join(re.findall(r"`(blindspot-engine [^`]+)`", TUTORIAL)))
    assert len(mentioned) >= 3
    for words in mentioned:
        assert "Usage" in obey([*words, "--help"])
    helped = obey(["run", "--help"])
    assert [flag for flag in re.findall(r"`(--[\w-]+)", TUTORIAL) if flag not in helped] == []
