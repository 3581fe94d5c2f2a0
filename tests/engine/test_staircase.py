import pytest
from blindspot_engine import Staircase
from blindspot_engine.protocols.blindspot.vertex import Vertex
from scripted import experiment


def trace(staircase, answers):
    levels = []
    for answer in answers:
        levels.append(staircase.level)
        staircase.record(answer == "Y")
    return [*levels, staircase.level]


@pytest.mark.parametrize(
    ("rules", "answers", "levels"),
    [
        pytest.param({}, "NNN", [50, 20, -10, -40], id="one down before the first reversal"),
        pytest.param({}, "NYNNN", [50, 20, 35, 35, 35, 28], id="a reversal takes the next size"),
        pytest.param({}, "NYNNY", [50, 20, 35, 35, 35, 50], id="a changed answer is no reversal"),
        pytest.param({}, "NYNNNNNN", [50, 20, 35, 35, 35, 28, 28, 28, 21], id="the count restarts"),
        pytest.param({"n_up": 2}, "NYYY", [50, 20, 35, 35, 50], id="two up"),
        pytest.param({"steps": [8]}, "NYNNN", [50, 42, 50, 50, 50, 42], id="last size repeats"),
        pytest.param({"limit": 40}, "YNNNN", [40, 40, 25, 25, 25, 10], id="limited"),
    ],
)
def test_rules(rules, answers, levels):
    assert trace(Staircase(**rules), answers) == levels


def test_ends_only_when_both_minimums_are_met():
    for minimums in ({"min_trials": 5, "min_reversals": 1}, {"min_trials": 1, "min_reversals": 2}):
        staircase = Staircase(**minimums)
        trace(staircase, "NYNN")
        assert not staircase.finished
        staircase.record(seen=False)
        assert (staircase.finished, staircase.level) == (True, 35)
        with pytest.raises(RuntimeError, match="finished"):
            staircase.record(seen=True)


@pytest.mark.parametrize("bad", [{"steps": ()}, {"steps": (3, 0)}, {"n_down": 0}, {"limit": -1}])
def test_bad_rules_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        Staircase(**bad)


@pytest.mark.parametrize(
    ("rule", "threshold"), [("last_level", 28), ("reversals", 31.5), ("at_min_trials", 20)]
)
def test_threshold_moves_the_vertex_toward_the_centre(rule, threshold):
    rules = (f"threshold={rule}", "min_trials=2", "min_reversals=3")
    vertex = Vertex(experiment(*(f"staircase.{r}" for r in rules)).plan, (60, 80), (0, 0))
    for answer in "NYNNNY":
        vertex.record(answer == "Y")
    assert vertex.final_px == pytest.approx((60 - 0.6 * threshold, 80 - 0.8 * threshold))


def test_one_that_never_reverses_stops_at_the_centre_and_is_given_up():
    vertex = Vertex(experiment().plan, (60, 80), (0, 0))
    while not vertex.done:
        vertex.record(seen=True)
    assert (len(vertex.answers), vertex.probe_px) == (80, (0, 0))
    assert (vertex.threshold_px, vertex.final_px) == (None, (60, 80))
