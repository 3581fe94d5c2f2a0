"""The methods paragraph against the journal, for each kind of run."""

import json
from collections import Counter
from pathlib import Path

import pytest
from blindspot_engine.analysis.imported import Imported
from blindspot_engine.analysis.report.methods import methods_paragraph
from blindspot_engine.engine.recording.recorded import Recorded
from blindspot_engine.protocols import report_of
from blindspot_engine.protocols.blindspot.adaptive.prior import Prior
from blindspot_engine.protocols.blindspot.legacy.block import import_block
from blindspot_engine.protocols.blindspot.observer.rehearsal import rehearse
from blindspot_engine.protocols.blindspot.observer.traits import Traits
from blindspot_engine.session.loading import load
from blindspot_engine.session.outputs import result_of
from scripted import FOUR_TRIALS, QUICK, Person, experiment, run_procedure

RUNS = Path(__file__).parents[1] / "runs"
START = {"event": "start", "format": 3, "engine_version": "1.0", "started": "", "warnings": []}
START |= {"simulated": False, "gaze_source": "none", "timing": {"refresh_hz": 85.0}}
EYELINK = {"gaze_source": "eyelink", "tracker": {"eye": "right", "pattern": "HV9"}}
CALIBRATED = {"event": "calibration", "t_s": 0, "good": True, "text": ""}
TINY = {"width_deg": 0.1, "height_deg": 0.1}


def methods(folder, made=None):
    made = made or load(str(folder / "protocol.toml"), None, [], simulated=True).experiment
    return methods_paragraph(Recorded(folder), report_of(made), result_of(folder, made))


def rehearsal(*changes, protocol="blindspot", **traits):
    made = experiment(*changes, protocol=protocol)
    return made, rehearse(made.plan, Prior.population(1), Traits(**traits), 1)


def accepted(events, section):
    return [e for e in events if e.get("section") == section and e.get("accepted")]


@pytest.fixture
def told(tmp_path_factory):
    def tell(made, events, **start):
        folder = tmp_path_factory.mktemp("run")
        Imported(made.settings, [], [START | start, *events]).write_run(folder)
        return methods(folder, made)

    return tell


@pytest.fixture
def before(lab):
    person = Person(*QUICK)
    person.run(lab / "before", person.border())


@pytest.fixture(scope="module")
def short():
    return rehearsal(*FOUR_TRIALS, "staircase.min_trials=2")


def test_a_published_run_whole_and_stopped_at_each_stage(told):
    made, events = rehearsal("scaling.repeats=1")
    whole = told(made, events)
    assert f"400 ms, {len(accepted(events, 'staircase'))} trials)" in whole
    assert "4 finished" in whole
    assert "10 sizes from 0.6 to 1.2 times its own size, in 10 trials" in whole
    assert "stopped" not in whole

    def until(section, count):
        return told(made, events[: events.index(accepted(events, section)[count])])

    assert "gave no map. The run was stopped before its end." in told(made, [])
    assert "No staircase was run" in until("staircase", 0)
    early = until("staircase", 3)
    assert "run at 1 of 4 border points" in early
    assert "1 was unfinished. That left 4 points as clicked" in early
    assert "tested" not in early
    scale = accepted(events, "scaling")[0]["scale"]
    assert f"ellipses of {scale:.3g} times its own size, in 1 trial " in until("scaling", 1)


def test_staircases_given_up_and_a_heat_map_cut_short(told):
    changes = (
        "staircase.min_trials=2",
        "staircase.min_reversals=9",
        "staircase.max_extra_trials=1",
    )
    made, events = rehearsal(*changes, "validation.method=heat_map", "heat_map.repeats=1")
    words = told(made, events[: events.index(accepted(events, "heat_map")[7])])
    assert "After 3 trials without 9 reversals, 4 were given up. That left 4 points" in words
    assert "finished" not in words
    assert "in 7 cells of a grid of 10 \u00d7 10, in 7 trials" in words


@pytest.mark.parametrize("protocol", ["blindspot", "blindspot-adaptive"])
def test_no_map_is_not_called_a_map(told, protocol):
    made, events = rehearsal(protocol=protocol, **TINY)
    words = told(made, events)
    assert "gave no map" in words
    assert not any(claim in words for claim in ("was mapped", "clicked", "safe zone"))
    if paths := sum(event["event"] == "path" for event in events):
        assert f"Of {paths} paths begun, {paths} were skipped" in words


@pytest.mark.parametrize(
    ("change", "start", "corrected"),
    [
        ("gaze.use_tracker=false", "the population's norms", False),
        ("adaptive.start_with_clicks=true", "these clicks", True),
        ("earlier_run=before", "the map of an earlier run", True),
    ],
)
def test_an_adaptive_run_names_its_start_and_its_trials(told, before, change, start, corrected):
    made, events = rehearsal(change, "adaptive.trials=40", protocol="blindspot-adaptive")
    words, trials = told(made, events), accepted(events, "adaptive")
    roles = Counter(trial["role"] for trial in trials)
    assert f"started from {start}. It was given {len(trials)} yes/no trials" in words
    assert f"{roles['border']} near its" in words
    assert f"{roles['inside'] + roles['outside']} well inside" in words
    assert (f"{roles['search']} to search" in words) == bool(roles["search"])
    assert ("was corrected" in words) == corrected
    assert ("along 3 paths" in words) == (start == "these clicks")


def test_a_map_made_with_a_fixed_softness_says_so(told):
    made, events = rehearsal("adaptive.trials=40", protocol="blindspot-adaptive")
    learns = any(event.get("learns") for event in events)
    assert ("The model estimated" in told(made, events)) == learns
    words = told(made, [{k: v for k, v in event.items() if k != "learns"} for event in events])
    assert "softness fixed at an SD of 0.2°" in words
    assert "The model estimated" not in words


def test_a_recheck_counts_the_trials_that_it_had(told, before):
    made, events = rehearsal("earlier_run=before", protocol="blindspot-recheck")
    assert f"was checked in {len(accepted(events, 'recheck'))} yes/no" in told(made, events)
    assert "was to be checked" in told(made, [])


@pytest.mark.parametrize(
    ("start", "more", "said", "gated"),
    [
        ({}, [], "The eye was not tracked.", False),
        ({"gaze_source": "mouse"}, [], "the mouse stood in", False),
        ({"gaze_source": "replay"}, [], "a replayed recording stood in", False),
        (EYELINK, [CALIBRATED], "an EyeLink, calibrated with HV9", True),
        (EYELINK, [], "an EyeLink, of unknown accuracy", True),
        (EYELINK, [START | {"event": "resume"}], "In part of the run, the eye was not", False),
    ],
)
def test_each_source_of_gaze(told, short, start, more, said, gated):
    words = told(short[0], [*short[1], *more], **start)
    assert said in words
    assert ("A trial was repeated if gaze" in words) == gated


def test_a_tracker_that_was_given_up(told, short):
    warning = {"event": "warning", "text": "The run went on without gaze."}
    words = told(short[0], [*short[1], warning], **EYELINK)
    assert "went on without gaze" in words
    assert "While the eye was tracked, a trial" in words


def test_timing_is_measured_only_if_it_was_in_every_sitting(told, short):
    timing = {"verified": True, "refresh_hz": 84.96}
    assert "84.96 Hz (measured)" in told(*short, timing=timing)
    words = told(short[0], [*short[1], START | {"event": "resume"}], timing=timing)
    assert "(not verified)" in words
    assert "resumed once" in words


def test_rechecks_within_a_run_are_named(told, short):
    check = {"event": "recheck", "zone_seen": 0, "trials": 15}
    checks = [check | {"verdict": verdict} for verdict in ("holds", "unclear")]
    words = told(short[0], [*short[1], *checks])
    assert 'in 30 yes/no trials, with the verdicts "holds" and "unclear".' in words


def test_stereo_is_named(told):
    words = told(*rehearsal(*QUICK, "rig.stereo.mode=anaglyph"))
    assert "through anaglyph filters" in words
    assert "for the right eye alone" in words


def test_late_frames_are_named_and_so_are_trials_kept_despite_them(tmp_path):
    person = Person(*FOUR_TRIALS, "max_timing_repeats=1")

    def script():
        yield from person.border()
        while (yield from person.start_trial()):
            person.stall_s = 0.03
            yield from person.answer(seen=False)

    person.run(tmp_path, script())
    words = methods(tmp_path, person.experiment)
    assert Counter(trial["accepted"] for trial in person.logged("trial")) == {True: 4, False: 4}
    assert "Of 8 trials in all, 4 were rejected: 4 for a dropped frame." in words
    assert "4 had a fault: 4 with a dropped frame" in words


def test_a_study_has_each_cause_of_rejection(tmp_path):
    faults = iter(["fixation", "focus", "focus", "interrupted", "too slow", None])

    def procedure(stage):
        for _ in range(2):
            yield from stage.trial(lambda: {"fault": next(faults)})

    person = Person()
    run_procedure(person, tmp_path, procedure)
    assert (
        "Of 6 trials in all, 5 were rejected: 2 for the window's loss of focus, 1 for broken "
        "fixation, 1 for an interruption and 1 for 'too slow'."
    ) in methods(tmp_path, person.experiment)


@pytest.mark.slow
@pytest.mark.parametrize("number", [1150, 1221])
def test_an_imported_block_claims_only_what_its_files_hold(published, tmp_path, number):
    block = import_block(next(published.glob(f"blocks/*{number}.csv")), None)
    block.write_run(tmp_path)
    words = methods(tmp_path)
    assert "gamma" not in words
    assert "degrees assume 40 \u00d7 30 cm" in words
    trials = sum(event["event"] == "trial" for event in block.events)
    assert f"Of {trials} trials in the tracking files" in words
    assert ("in 1000 trials" in words) == (block.settings.validation.method == "heat_map")


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("format-1", "run at 2 of 4 border points"),
        ("format-2-adaptive", "3 yes/no trials of 400 ms: 3 to search for the blind spot."),
        ("format-2-saccade", "No psychometric curve could be fitted."),
        ("format-2-scotoma", "which gave no threshold."),
        ("format-2-retinotopy", "Of 2 scans begun, 1 was cut short."),
    ],
)
def test_stored_runs_that_were_stopped(told, name, said):
    words = methods(RUNS / name)
    assert said in words
    assert words.endswith("The run was stopped before its end.")
    made = load(str(RUNS / name / "protocol.toml"), None, [], simulated=True).experiment
    start = json.loads((RUNS / name / "journal.jsonl").read_text().splitlines()[0])
    assert "participant" not in told(made, [], **start)
