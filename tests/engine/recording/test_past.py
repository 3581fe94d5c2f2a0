"""What a resumed run accepts as its own past."""

import pytest
from blindspot_engine.engine.errors import InputError
from blindspot_engine.engine.recording.events import can_be_handed_back
from blindspot_engine.engine.recording.past import Past

TRIAL = {"event": "trial", "frame": 9, "t_s": 0.1, "contrast": 0.3, "at_deg": [1.0, 2.0]}


def test_a_trial_is_recalled_once_in_spite_of_rounding():
    past, labels = Past([{"event": "key"}, TRIAL]), {"contrast": 0.1 + 0.2, "at_deg": (1.0, 2.0)}
    assert past.require_row("trial", labels) == {"contrast": 0.3, "at_deg": [1, 2]}
    assert (past.replaying, past.require_row("trial", labels)) == (False, None)


@pytest.mark.parametrize(
    "labels", [{"contrast": 0.3001}, {"at_deg": (1.0, 2.001)}, {"eye": "left"}]
)
def test_the_least_change_of_a_label_is_refused(labels):
    with pytest.raises(InputError, match="cannot be resumed"):
        Past([TRIAL]).require_row("trial", labels)


@pytest.mark.parametrize(
    ("kinds", "resumes"),
    [
        ("start slide key", True),
        ("start trial_start trial trial_start", True),
        ("start trial", False),
        ("start trial_start trial trial", False),
    ],
)
def test_trials_that_a_procedure_logged_itself_would_be_run_twice(kinds, resumes):
    assert can_be_handed_back([{"event": kind} for kind in kinds.split()]) == resumes
