"""The package as others get it: the wheel, the public names, and a third party's experiment."""

import ast
import json
import re
import shutil
import subprocess
import sys
import typing
import zipfile

import blindspot_engine
import pytest
from blindspot_engine.engine.config.rig import TrackerTable
from blindspot_engine.engine.gaze.trackers.kinds import GAZE_SOURCE_KINDS
from blindspot_engine.engine.study.maps import Map
from blindspot_engine.session.loading import load
from places import ROOT
from scripted import Person

SOURCE = [file.parent.name for file in ROOT.glob("*/__init__.py") if file.parent.name != "tests"]


@pytest.mark.slow
def test_the_wheel_holds_every_file_and_runs_elsewhere(tmp_path):
    copy = tmp_path / "copy"
    for name in SOURCE:
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    files = [file.relative_to(copy).as_posix() for file in copy.rglob("*") if file.is_file()]
    for name in ("__init__.py", "py.typed", "setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, copy]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
        wheel.extractall(tmp_path / "site")
    assert packed == {f"blindspot_engine/{name}" for name in [*files, "__init__.py", "py.typed"]}
    program = "from blindspot_engine.cli import main; print(main.__file__); main.main()"
    command = [sys.executable, "-c", program, "run", "blindspot-quick", "--simulate", "--headless"]
    command.append("--set=border.round_trips=1")
    done = subprocess.run(
        command, cwd=tmp_path / "site", check=True, capture_output=True, text=True
    )
    assert str(tmp_path / "site") in done.stdout
    assert "Measured blind spot" in done.stdout


def test_importing_needs_no_window_or_sound():
    program = "import sys, blindspot_engine; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert {"pyglet", "moderngl", "sounddevice", "scipy"} & set(loaded) == set()
    assert "blindspot_engine" in loaded


def test_every_public_name_is_documented():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in blindspot_engine.__all__ if f"`{name}" not in page] == []
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    listed = re.findall(r"^::: blindspot_engine\.(\w+)$", reference, re.M)
    assert {*listed, "__version__"} == set(blindspot_engine.__all__)


@pytest.fixture
def documented_experiment(lab, monkeypatch):
    """The example in the docs, installed as another package would be."""
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    example = next(c for c in re.findall(r"```python\n(.*?)```", page, re.S) if "Experiment" in c)
    (lab / "mylab.py").write_text(example)
    info = lab / "mylab-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: mylab\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[blindspot_engine.experiments]\nflash = mylab:Flash\n")
    monkeypatch.syspath_prepend(lab)
    (lab / "flash.toml").write_text('kind = "flash"\nrig = "rig.toml"\ntrials = 2\nseed = 1\n')


def test_another_package_adds_an_experiment(documented_experiment, cli, lab):
    assert cli("check", "flash.toml").exit_code == 0
    assert "mean trials?" in cli("check", "flash.toml", "--set", "trails=3").stderr
    person = Person()
    person.experiment = load("flash.toml", None, [], simulated=False).experiment
    person.run(lab / "run", person.press(*["space", "left"] * 100))
    result = json.loads((lab / "run" / "result.json").read_text())
    assert (result["kind"], result["complete"], result["trials"]["accepted"]) == ("flash", True, 2)
    assert result["share_correct"] in (0, 0.5, 1)


def test_every_link_in_the_docs_leads_somewhere():
    broken = []
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for link in re.findall(r"\]\((?!https:)([^)]+)\)", page.read_text(encoding="utf-8")):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            text = target.read_text(encoding="utf-8") if anchor and target.exists() else ""
            headings = re.findall(r"^#+ (.*)", text, re.M)
            anchors = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
            if not target.exists() or anchor not in ["", *anchors]:
                broken.append((page.name, link))
    assert broken == []


def test_the_citation_is_of_this_version():
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\nversion: {blindspot_engine.__version__}\n" in citation


def test_no_private_class_has_a_public_ones_name():
    files = (file for name in SOURCE for file in (ROOT / name).rglob("*.py"))
    nodes = (node for file in files for node in ast.walk(ast.parse(file.read_bytes())))
    names = [node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef)]
    assert [name for name in blindspot_engine.__all__ if names.count(name) > 1] == []


def test_the_type_of_a_studys_map_has_every_documented_member():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    section = page.partition("## Use a map")[2].partition("## Run a protocol")[0]
    mapped = blindspot_engine.BlindSpotMap
    members = {*vars(mapped), *mapped.__dataclass_fields__}
    documented = members & set(re.findall(r"`(\w+)[`(]", section))
    assert documented == {name for name in vars(Map) if not name.startswith("_")}
    assert typing.get_type_hints(blindspot_engine.Stage.load_map)["return"] is Map


def test_the_table_of_gaze_sources_agrees_with_the_rigs_keys():
    names = typing.get_args(TrackerTable.model_fields["kind"].annotation)
    real = {name: TrackerTable.model_construct(kind=name).real for name in names}
    assert real == {name: kind.is_real_tracker for name, kind in GAZE_SOURCE_KINDS.items()}
