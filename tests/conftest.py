from pathlib import Path

import pytest
from blindspot_engine.cli.main import main
from click.testing import CliRunner

RIG = """
[display]
size_px = [1280, 960]
size_cm = [40, 30]
distance_cm = 57
refresh_hz = 85
"""


@pytest.fixture(scope="session")
def published():
    folder = Path(__file__).parents[2] / "shared" / "data" / "ling2021"
    if not folder.is_dir():
        pytest.skip("the data of Ling et al. (2021) are not in ../shared/data")
    return folder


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
