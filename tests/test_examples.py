"""The studies in examples/, dry."""

import ast
import csv
import math
from collections import Counter
from pathlib import Path

import blindspot_engine
import pytest
from blindspot_engine.engine.recording.folder import read_journal

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def dry(tmp_path):
    def run(name, **changes):
        changes["rig.display.refresh_hz"] = 30
        options = {"rig": EXAMPLES / "rig.toml", "seed": 1, "simulate": True, "headless": True}
        result = blindspot_engine.run(EXAMPLES / name, set=changes, out=tmp_path, **options)
        assert (result["complete"], result["warnings"]) == (True, [])
        with (tmp_path / "trials.csv").open(encoding="utf-8-sig") as file:
            return [row for row in csv.DictReader(file) if row["accepted"] == "1"]

    return run


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_an_example_uses_public_names_only(script):
    text = script.read_text(encoding="utf-8")
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("blindspot_engine"):
            assert {name.name for name in node.names} <= set(blindspot_engine.__all__)
            assert node.module == "blindspot_engine"
    assert "ours" in text.lower()


def test_a_block_of_filled_in_gratings_has_the_studys_design(dry):
    counts = Counter(
        (r["left_to"], r["right_to"], r["inset"]) for r in dry("filled_in_preference.py", blocks=1)
    )
    assert (counts.total(), counts["right", "left", "none"], counts["left", "left", "right"]) == (
        120,
        24,
        6,
    )


def test_eight_staircases_run_interleaved_and_downward(dry):
    rows = dry("distance_across.py", min_trials=2, min_reversals=0)
    kinds = [(row["eye"], row["start_deg"], row["place"]) for row in rows]
    assert set(Counter(kinds).values()) == {2}
    assert (len(kinds), kinds[0::2] == kinds[1::2]) == (16, False)
    for kind in set(kinds):
        first, second = (row for row, own in zip(rows, kinds, strict=True) if own == kind)
        wanted = float(first["extra_deg"]) + (-0.5 if first["target_closer"] == "1" else 0.5)
        assert float(second["extra_deg"]) == max(-3.5, min(3.5, wanted))


def test_both_bars_and_their_gap_take_2_1_s(dry):
    rows = dry("stripes_through.py", blocks=1)
    assert len({(row["condition"], row["cycles_per_deg"]) for row in rows}) == 25
    assert [float(r["offset_s"]) - float(r["onset_s"]) for r in rows] == pytest.approx(
        [2.1] * 50, abs=1e-5
    )


def test_rivalry_reports_for_how_long_keys_were_held(dry, tmp_path):
    rows = dry("rivalry.py", duration_s=30, repeats=1)
    events = read_journal(tmp_path)
    keys = [
        e for e in events if e["event"] in ("key", "key_release") and e["key"] in ("left", "right")
    ]
    periods = [
        e for e in events if e["event"] == "period" and e["percept"] != "mixed" and not e["cut"]
    ]
    assert (len(rows), len(periods) > 2) == (4, True)
    for period in periods:
        edges = [
            e for e in keys if any(math.isclose(e["t_s"], period[t]) for t in ("start_s", "end_s"))
        ]
        assert [(e["event"], e["key"]) for e in edges] == [
            (kind, period["percept"]) for kind in ("key", "key_release")
        ]
