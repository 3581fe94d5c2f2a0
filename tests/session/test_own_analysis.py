"""A script's `analyse`: nothing that it does costs the result, and only `report` runs it again."""

import pytest
from blindspot_engine.session.stored import load_run

PROCEDURE = """
def procedure(stage):
    def trial():
        yield from stage.present(DOT, duration_s=0.05)
    yield from stage.trial(trial)
"""
COUNTED = "open('count', 'a').write('x')\ndef analyse(events): return {'pse_deg': 1.2345}"


@pytest.mark.parametrize(
    "top",
    [
        "from labstats import analyse",
        "from labstats import *",
        "import labstats\nanalyse = labstats.analyse",
        "def analyze(events): return {'pse_deg': 1.2345}",
    ],
)
def test_its_results_are_in_the_result_and_the_report_and_stay_there(own, top):
    (own.home / "labstats.py").write_text("def analyse(events): return {'pse_deg': 1.2345}")
    own.write(top + PROCEDURE).finish()
    for _ in range(2):
        assert (own.result["pse_deg"], own.warnings) == (1.2345, [])
        assert "1.2345" in (own.folder / "report.html").read_text(encoding="utf-8")
        assert own.cli("report", "run").exit_code == 0


def test_an_experiments_own_method_may_have_either_spelling(own):
    own.write("""
        class Mine(Experiment):
            def procedure(self, stage):
                yield from stage.show()
            def analyze(self, events):
                return {"twice": 2 * self.settings.seed}
    """).finish()
    own.cli("report", "run")
    assert own.result["twice"] == 2


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("return {'x': 1 / 0}", "study.py, line 3: ZeroDivisionError"),
        ("import no_such_module", "study.py, line 3: ModuleNotFoundError"),
        ("raise SystemExit", "study.py, line 3: SystemExit"),
        ("print(events[0]['event'])", "study.py, line 2: it returned None"),
        ("return {'x': {1, 2}}", 'the result "x" of analyse is left out: a set cannot be saved'),
    ],
)
def test_if_it_fails_all_else_is_written(own, body, words):
    own.write(f"def analyse(events):\n    {body}" + PROCEDURE).finish()
    for _ in range(2):
        assert ([words in one for one in own.warnings], "x" in own.result) == ([True], False)
        assert (own.folder / "report.html").exists()
        assert own.cli("report", "run").exit_code == 0
    assert own.cli("export", "run", "--format=bids", "--out=bids").exit_code == 0


def test_a_run_opens_on_a_computer_that_lacks_a_module(own):
    (own.home / "labstats.py").write_text("def analyse(events): return {'pse_deg': 1}")
    own.write("from labstats import analyse" + PROCEDURE).finish()
    (own.home / "labstats.py").unlink()
    assert own.cli("report", "run").exit_code == 0
    assert "study.py, line 2: ModuleNotFoundError" in own.warnings[0]


def test_keys_that_the_engine_has_too_are_kept_under_another_name(own):
    returned = "{'trials': [1, 2], 'warnings': 'too few', 'maps': '<b>'}"
    own.write(f"def analyse(events): return {returned}" + PROCEDURE).finish()
    assert (own.result["own_trials"], own.result["trials"]["accepted"]) == ([1, 2], 1)
    assert (own.warnings[0], len(own.warnings)) == ("too few", 3)
    assert "&lt;b&gt;" in (own.folder / "report.html").read_text(encoding="utf-8")


def test_it_changes_no_stored_value_and_its_random_numbers_follow_the_seed(own):
    body = "events[-2]['accepted'] = 'changed'; return {'drawn': np.random.rand()}"
    own.write(f"def analyse(events): {body}" + PROCEDURE).finish()
    drawn = own.result["drawn"]
    own.cli("report", "run")
    assert (own.result["drawn"], own.warnings) == (drawn, [])
    assert "changed" not in (own.folder / "trials.csv").read_text()


def test_a_result_that_only_the_run_could_give_is_not_replaced_in_silence(own):
    top = "SEEN = []\ndef analyse(events): return {'total': len(SEEN)}"
    own.write(top + PROCEDURE + "    SEEN.append(1)").finish().cli("report", "run")
    assert 'analyse now gives another "total" than the 1 that was stored' in own.warnings[0]


def test_only_what_needs_the_analysis_runs_the_script(own, lab):
    def runs():
        return len((lab / "count").read_text())

    own.write(COUNTED + PROCEDURE).run(stop_in=1)
    assert runs() == 1
    own.resume()
    assert runs() == 2
    # As `watch` opens a run.
    load_run(own.folder)
    own.cli("export", "run", "--format=bids", "--out=bids")
    own.cli("report", "run", "--no-script")
    assert (runs(), "pse_deg" in own.result) == (2, False)
    assert "study.py was not run" in own.warnings[0]
    assert "for its analyse function" in own.cli("report", "run").stdout
    assert (runs(), own.result["pse_deg"]) == (3, 1.2345)
