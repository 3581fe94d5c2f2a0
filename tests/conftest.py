import os

# Two workers fill two cores, so more threads only spin. This must come before NumPy is loaded.
os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "LP_NUM_THREADS": "0"}
# Or each command that a test starts would compile the whole package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

import gc
import io
import json
import shutil
import signal
from functools import partial

import pytest
from blindspot_engine.cli.main import main
from click.testing import CliRunner
from filelock import FileLock
from matplotlib.figure import Figure
from places import RIG, public_data

SAVE_FIGURE = Figure.savefig
# A shell's background job ignores Ctrl+C, and so would every command that the tests start.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    """These fixtures render a whole run."""
    for item in items:
        if {"simulated", "mapped", "own"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def blank_charts(request, monkeypatch):
    """A report's charts are plotted, but only a test marked `charts` waits for their SVG."""

    def save(figure, file, **options):
        if not isinstance(file, io.StringIO):
            return SAVE_FIGURE(figure, file, **options)
        return file.write("<svg/>")

    if not request.node.get_closest_marker("charts"):
        monkeypatch.setattr(Figure, "savefig", save)


@pytest.fixture(autouse=True)
def brief_collections(monkeypatch):
    """A run starts with a full collection, which in pytest's heap outlasts most runs."""
    monkeypatch.setattr(gc, "collect", partial(gc.collect, 1))


@pytest.fixture(scope="session")
def published():
    return public_data("ling2021")


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """A working folder with a rig file and a protocol that names it."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rig.toml").write_text(RIG)
    (tmp_path / "protocol.toml").write_text('kind = "blindspot"\neye = "right"\nrig = "rig.toml"\n')
    return tmp_path


@pytest.fixture
def cli(lab):
    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def simulated(cli, lab):
    """Runs a protocol with a simulated observer, and returns its result."""

    def run(protocol, *changes, observer="", out="run"):
        (lab / "observer.toml").write_text(observer)
        options = ["--simulate", "--headless", "--observer=observer.toml", "--seed=1"]
        done = cli("run", protocol, *options, f"--out={out}", *(f"--set={c}" for c in changes))
        assert done.exit_code == 0, done.output
        return json.loads((lab / out / "result.json").read_text()) | {"printed": done.stdout}

    return run


@pytest.fixture
def mapped(cli, lab, tmp_path_factory, monkeypatch):
    """The result of a rendered adaptive map, made once and copied to the folder `first`."""
    shared = tmp_path_factory.getbasetemp()
    folder = (shared.parent if "PYTEST_XDIST_WORKER" in os.environ else shared) / "mapped"
    with FileLock(f"{folder}.lock"), monkeypatch.context() as patch:
        patch.setattr(Figure, "savefig", SAVE_FIGURE)
        if not folder.exists():
            options = ("--simulate", "--headless", "--seed=1", f"--out={folder}")
            done = cli("run", "blindspot-adaptive", *options)
            assert done.exit_code == 0, done.output
    shutil.copytree(folder, lab / "first")
    return json.loads((folder / "result.json").read_text())


@pytest.fixture(params=["eyelink", "simplegazetracker"])
def seat(request, lab, monkeypatch):
    from fake_sgt import Server
    from tracked import Tracked

    def make_host(clock):
        if request.param == "simplegazetracker":
            return Server(clock)
        pytest.importorskip("pylink")
        from fake_eyelink import Host

        return Host(clock, monkeypatch)

    return lambda *overrides, **keys: Tracked(lab, make_host, *overrides, **keys)


@pytest.fixture
def own(lab, cli, monkeypatch):
    """A lab's own study, to write and run."""
    from studies import Study

    return Study(lab, cli, monkeypatch)
