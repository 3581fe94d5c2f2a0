"""Random scripts of the public steps, interrupted at random frames, end as unbroken ones do."""

import random
import zlib

import numpy as np
import pytest
from blindspot_engine import Disc, Experiment, UpDown
from blindspot_engine.engine.recording.events import is_own, without_broken_off_trials
from blindspot_engine.engine.recording.folder import OUTCOME
from scripted import Person, Tracker

TIMES = ("frame", "t_s", "onset_frame", "onset_s", "offset_s")
STEPS = ("instruct", "present", "fixation", "key", "time_out", "gaze", "frames", "rest", "log")
BETWEEN_TRIALS = (*STEPS, "draw", "trial", "trials", "trials", "staircase")


def made_up(seed):
    """Return a procedure. All that it does depends on its random numbers and responses so far."""
    maker = random.Random(seed)
    outside = [*maker.choices(BETWEEN_TRIALS, k=9), "trials", *maker.choices(STEPS, k=2), "trial"]
    inside = [*maker.choices((*STEPS, "draw"), k=3), "key"]

    def procedure(stage):
        streams = stage.rng("a"), stage.rng("b")
        sources = *(one.random for one in streams), random.random, np.random.random
        stage.fixate((0, 0), 60)

        def step(name, value):
            """Take one step, and return a number that follows from what happened in it."""
            number = sources[zlib.crc32(f"{seed} {name}".encode()) % 4]()
            cue = Disc((0, 0), 5 + (value + number) % 1)
            if name == "instruct":
                yield from stage.instruct("Go")
            elif name == "present":
                yield from stage.present(
                    lambda t_s: Disc((0, 0), 5 + sources[0]()), duration_s=0.03, judged=number < 0.5
                )
            elif name == "fixation":
                yield from stage.wait_fixation(cue, duration_s=0.03)
            elif name == "key":
                number += 0.3 * ((yield from stage.wait_keys("a", "b", present=cue)) == "a")
            elif name == "time_out":
                number += bool((yield from stage.wait_keys("q", show=cue, timeout_s=0.02)))
            elif name == "gaze":
                look = yield from stage.wait_gaze((2 * number, 1), 0.5, 0.02, show=cue)
                number += round(look.point_deg[0], 4)
                yield from stage.wait_fixation(duration_s=0.03)
            elif name == "frames":
                while not (keys := (yield from stage.show(Disc((0, 0), 9 + number))).keys):
                    pass
                number += 0.3 * ("a" in keys)
            elif name == "rest":
                end_s = stage.frame.t_s + 0.06
                while stage.frame.t_s < end_s:
                    yield from stage.present(duration_s=0.025)
            elif name == "log":
                stage.log("noted", value=value)
            return (value + number) % 1

        def trial(value, **_):
            yield from stage.wait_fixation(duration_s=0.03)
            for name in inside:
                value = yield from step(name, value)
            return {"result": value, "fault": "unlucky" if value < 0.1 else None}

        value = 0.0
        for name in outside:
            if name == "trial":
                value = (yield from stage.trial(trial, value=value))["result"]
            elif name == "trials":
                rows = yield from stage.trials(trial, {"value": [value], "n": range(3)})
                value = rows[-1]["result"]
            elif name == "staircase":
                stairs = UpDown(0.5, 0.1, min_trials=3, min_reversals=0)
                while not stairs.finished:
                    stairs.record(
                        (yield from stage.trial(trial, value=stairs.level))["result"] > 0.5
                    )
                value = stairs.level % 1
            else:
                value = yield from step(name, value)
        stage.log("end", value=value, numbers=[source() for source in sources])

    return procedure


class Participant(Person):
    """Responds to each thing always in the same way, as the comparison needs."""

    def __init__(self, seed):
        self.tracker = Tracker()
        self.tracker.at_px = (0, 0)
        super().__init__(tracker=self.tracker)
        self.experiment = Experiment(self.experiment.settings)
        self.experiment.procedure = made_up(seed)

    def take_part(self, frames):
        for _ in range(frames):
            awaited, shown = self.inputs.awaited, self.scenes[-3:]
            self.tracker.at_px = (awaited and awaited.place_px) or (0, 0)
            if len(shown) == 3 and shown[0].stimuli == shown[2].stimuli != ():
                size = getattr(shown[2].stimuli[0], "diameter_px", 0)
                if awaited and awaited.keys == ("space",):
                    self.inputs.press("space")
                elif size > 9 or (awaited and "a" in awaited.keys):
                    self.inputs.press("a" if size % 1 < 0.5 else "b")
            yield

    def data(self):
        events = without_broken_off_trials(self.events)
        return [{k: v for k, v in e.items() if k not in TIMES} for e in events if is_own(e)]


# The last three are interrupted twice around a rest that ends by the clock.
@pytest.mark.parametrize("seed", [*range(27), 73, 119, 260])
def test_a_script_that_is_interrupted_anywhere_ends_as_one_that_was_not(tmp_path, seed):
    unbroken, rng = Participant(seed), random.Random(seed)
    wanted = unbroken.run(tmp_path / "unbroken", unbroken.take_part(10**5))
    assert (wanted["complete"], wanted["trials"]["accepted"] > 2) == (True, True)
    folder, sittings, result = tmp_path / "run", 0, {"complete": False}
    while not result["complete"]:
        person = Participant(seed)
        frames = rng.randrange(1, len(unbroken.scenes) // 2) if sittings < 4 else 10**5
        result = person.run(folder, person.take_part(frames), resume=sittings > 0)
        sittings += 1
        if not result["complete"] and rng.random() < 0.5:
            kill(folder, rng)
    assert sittings > 1
    assert person.data() == unbroken.data()
    assert (result["trials"], result["by_condition"]) == (wanted["trials"], wanted["by_condition"])
    assert [words for words in result["warnings"] if words not in wanted["warnings"]] == [
        "The run was interrupted and resumed. The head may have moved in between."
    ]


def kill(folder, rng):
    """Lose the last few records and the outputs, as a kill does."""
    journal = folder / "journal.jsonl"
    lines = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(lines[: max(1, len(lines) - rng.randrange(4))]))
    for name in OUTCOME:
        (folder / name).unlink(missing_ok=True)
