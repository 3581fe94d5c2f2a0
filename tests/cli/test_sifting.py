"""What lies in `data/` beside the runs, and input that is too much."""

import shutil

import pytest
from blindspot_engine.protocols.blindspot.legacy import sheet as grid
from places import RUNS


@pytest.fixture
def data(lab):
    for name in ("a", "b"):
        shutil.copytree(RUNS / "format-2", lab / "data" / name)
    (lab / "data" / "group-report").mkdir()
    (lab / "data" / "doctor_2026.txt").write_text("All is well.")
    (lab / "data" / "events.csv").write_text("participant,kind,onset_ms\np1,blink,3\n")
    return lab / "data"


def test_report_passes_over_what_is_not_a_run_and_says_so(cli, lab, data):
    done = cli("report", *sorted(data.iterdir()))
    assert done.exit_code == 0, done.output
    for name in ("group-report", "doctor_2026.txt", "events.csv"):
        assert f"{name} is not a run" in done.output
    assert "2 runs" in (lab / "group-report" / "report.html").read_text()


def test_one_run_among_other_files_gets_its_own_report(cli, data):
    shutil.rmtree(data / "b")
    assert cli("report", *data.iterdir()).exit_code == 0
    assert (data / "a" / "report.html").exists()


def test_a_slip_a_damaged_run_and_a_faulty_table_are_not_passed_over(cli, data):
    (data / "b" / "journal.jsonl").unlink()
    (data / "maps.csv").write_text("Participant,BS_Center_X\np1,15\n")
    for other in ("absent", "b", "maps.csv"):
        done = cli("report", data / "a", data / other)
        assert (done.exit_code, other in done.output) == (2, True)


def test_too_many_rows_are_refused_before_any_is_read(cli, lab, monkeypatch):
    monkeypatch.setattr(grid, "MAX_ROWS", 3)
    monkeypatch.setattr(grid, "parse_cell", None)
    (lab / "block.csv").write_text(",ExpName,BS_Vertices\n" + "0,BS_mapping,\n" * 4)
    done = cli("import", "block.csv", "--out=new")
    assert (done.exit_code, "limit of 3 rows" in done.output) == (2, True)


def test_running_out_of_memory_is_one_line(cli, data, monkeypatch):
    def load(*_, **__):
        raise MemoryError

    monkeypatch.setattr("blindspot_engine.cli.gaze.read_traces", load)
    done = cli("gaze", "events", data / "a", "--out=events.csv")
    assert done.exit_code == 1
    assert done.output.count("\n") == 1
    assert "out of memory" in done.output
