import json

import pytest
from blindspot_engine.cli.main import main
from click.testing import CliRunner
from places import RIG, public_data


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
