"""`blindspot-fast`: probes come by themselves, and a press inside the window means "seen"."""

import math
from itertools import chain, pairwise

import numpy as np
import pytest
from blindspot_engine.engine.recording.recorded import Recorded
from blindspot_engine.protocols.blindspot.observer.scores import score
from blindspot_engine.protocols.blindspot.perimetry import response_window_s
from rehearsing import rehearsed
from scripted import Person, Tracker

pytestmark = pytest.mark.filterwarnings("ignore:.*The observer was simulated")
FAST = "blindspot-fast"


def begin(person):
    yield from person.wait(5)
    while "A dot will flash" not in person.text:
        yield from person.press("space")
    yield from person.press("space")


def next_probe(person):
    """Go on to the first frame of the next probe. False if the run has ended instead."""
    while person.target and person.scenes[-1].timed:
        yield
    while not (person.target and person.scenes[-1].timed):
        if "Thank you" in person.text:
            return False
        yield
    return True


def press_when_seen(person, probes=999, after_s=0.4):
    for _ in range(probes):
        if not (yield from next_probe(person)):
            return
        x_px, y_px = person.target.center_px
        if math.hypot((x_px - 190) / 48, (y_px + 50) / 54) > 1:
            yield from person.wait(round(85 * after_s))
            yield from person.press("space")


def first_trials(folder, *presses_s):
    """Press at these times after the first probe's onset, and wait for the next to end."""
    person = Person(protocol=FAST)

    def script():
        yield from begin(person)
        yield from next_probe(person)
        for earlier_s, press_s in pairwise([0, *presses_s]):
            yield from person.wait(round(85 * (press_s - earlier_s)))
            person.inputs.press("space")
        yield from next_probe(person)
        yield from person.wait(180)

    person.run(folder, script())
    return person, Recorded(folder).of("trial")


@pytest.mark.parametrize(
    ("presses_s", "seen", "fault", "strays"),
    [
        pytest.param([], 0, "", 0, id="no press"),
        pytest.param([0.18], 1, "", 0, id="while the probe shows"),
        pytest.param([1.9], 1, "", 0, id="late in the window"),
        pytest.param([0.4, 0.45], 1, "", 0, id="a bouncing key"),
        pytest.param([0.4, 0.7], 1, "", 1, id="a second press"),
        pytest.param([0.06], 0, "early_press", 1, id="too soon"),
        pytest.param([2.06], 0, "late_press", 1, id="just too late"),
    ],
)
def test_a_press_counts_only_inside_the_window(tmp_path, presses_s, seen, fault, strays):
    person, (first, second) = first_trials(tmp_path, *presses_s)
    assert (first["seen"], first["accepted"], first["fault"] or "") == (seen, not fault, fault)
    assert first["offset_s"] - first["onset_s"] == pytest.approx(0.2, abs=0.001)
    assert (len(person.logged("stray_press")), second["seen"]) == (strays, 0)
    assert (first["x_px"] == second["x_px"]) == bool(fault)


@pytest.mark.parametrize(
    ("reaction_times_s", "closes_s"),
    [([], 2), ([0.3] * 9, 0.8), ([0.6] * 9, 1.08), ([0.6] * 9 + [9], 1.08), ([2] * 9, 2.5)],
)
def test_the_window_follows_the_persons_reaction_times(reaction_times_s, closes_s):
    assert response_window_s(reaction_times_s) == pytest.approx(closes_s)


@pytest.mark.slow
def test_a_small_eye_is_mapped_at_irregular_intervals_and_a_resumed_run_is_the_same(tmp_path):
    def sit(folder, probes, resume=False):
        person = Person(protocol=FAST, tracker=Tracker())

        def script():
            yield from begin(person)
            yield from press_when_seen(person, probes)

        return person, person.run(tmp_path / folder, script(), resume)

    person, whole = sit("whole", 999)
    assert (whole["blind_spot"]["width_px"], whole["warnings"]) == (pytest.approx(96, abs=10), [])
    intervals_s = np.diff([trial["onset_s"] for trial in person.logged("trial")])
    assert (1 < np.median(intervals_s) < 1.3, intervals_s.std() > 0.12) == (True, True)
    # A sound would tell that a probe has come.
    assert {name for name, _ in person.sounds} <= {"done"}
    assert not sit("parts", 30)[1]["complete"]
    assert sit("parts", 999, resume=True)[1]["blind_spot"] == whole["blind_spot"]


def sit_through(folder, script):
    person = Person(protocol=FAST)
    return person.run(folder, chain(begin(person), script(person)))


def test_one_who_takes_two_seconds_to_press_is_mapped(tmp_path):
    result = sit_through(tmp_path, lambda person: press_when_seen(person, after_s=2))
    assert result["blind_spot"]["width_px"] == pytest.approx(96, abs=10)


def test_one_who_dozes_off_near_the_end_is_warned_of(tmp_path):
    def script(person):
        yield from press_when_seen(person, 55)
        while (yield from next_probe(person)):
            pass

    assert any("dozed" in words for words in sit_through(tmp_path, script)["warnings"])


def test_no_probe_comes_while_gaze_is_away_or_at_once_when_it_is_back(tmp_path):
    tracker = Tracker()
    person, back_s = Person(protocol=FAST, tracker=tracker), []

    def script():
        yield from begin(person)
        tracker.at_px = (0, 0)
        yield from person.wait(5 * 85)
        tracker.at_px = (-300, 0)
        back_s.append(person.clock.now_s())
        yield from press_when_seen(person, 2)

    person.run(tmp_path, script())
    assert person.logged("trial")[0]["onset_s"] > back_s[0] + 0.1
    assert len(person.logged("start_refused")) == 1


def test_it_runs_with_each_real_tracker(seat):
    person = seat(protocol=FAST)

    def script():
        yield from person.calibrate()
        yield from begin(person)
        yield from press_when_seen(person, 6)
        while person.scenes[-1].timed:
            yield

    result = person.go(script())
    assert result["trials"] == {"accepted": 6, "repeated": 0}


def test_the_rendered_observer_is_mapped_in_under_two_minutes(simulated, lab):
    result = simulated(FAST)
    scores = score(result, np.array(result["observer"]["traits"]["contour_deg"]))
    assert (scores["contour_deg"] < 0.25, result["warnings"]) == (True, [])
    assert result["timing"]["frames"] / 85 < 120
    report = (lab / "run" / "report.html").read_text(encoding="utf-8")
    assert ("irregular intervals" in report, "yes/no" in report) == (True, False)


@pytest.mark.slow
def test_a_rehearsal_takes_half_the_time_of_the_yes_no_task():
    runs = [rehearsed(protocol=FAST, seed=seed) for seed in range(1, 6)]
    assert np.median([scores["contour_deg"] for _, scores in runs]) <= 0.15
    assert np.median([scores["minutes"] for _, scores in runs]) <= 100 / 60


@pytest.mark.slow
@pytest.mark.parametrize("rhythm_s", [0.9, 1.3, 1.8, 2.5])
def test_pressing_in_rhythm_gives_no_map_or_a_warning(rhythm_s):
    for seed in (1, 2, 3):
        result, _ = rehearsed(protocol=FAST, seed=seed, rhythm_s=rhythm_s)
        assert any("rhythm" in words or "No map" in words for words in result["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_a_slow_observers_press_is_not_credited_to_the_next_probe(seed):
    result, scores = rehearsed(protocol=FAST, seed=seed, reaction_time_s=1.6)
    assert scores["contour_deg"] < 0.25
    assert result["adaptive"]["catch_trials"]["inside"]["wrong"] == 0


@pytest.mark.slow
def test_an_observer_who_presses_at_any_doubt_is_warned_of():
    result, _ = rehearsed(protocol=FAST, false_alarm_rate=0.1, stray_presses_per_min=12)
    assert any("outside every response window" in words for words in result["warnings"])
