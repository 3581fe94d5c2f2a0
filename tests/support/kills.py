"""Kills a simulated run at random moments, resumes it, and checks what it has kept."""

import json
import signal
import subprocess
import time

import numpy as np
from blindspot_engine.engine.recording.folder import read_journal
from desktop import COMMAND

SHORT = [
    "--set=border.round_trips=1",
    "--set=staircase.min_trials=6",
    "--set=staircase.min_reversals=1",
    "--set=scaling.repeats=2",
    "--simulate",
    "--headless",
]


def answers(events):
    return [e for e in events if e["event"] in ("path", "trial") and e.get("accepted", True)]


def section_of(events):
    trials = [event["section"] for event in events if event["event"] == "trial"]
    return trials[-1] if trials else "border"


def kill_and_resume(folder, seed, kills, *options):
    """Returns the section of each kill that struck before the run was complete."""
    rng, journal, sections, kept = np.random.default_rng(seed), folder / "journal.jsonl", [], []
    words = ["run", "blindspot", *SHORT, *options, f"--seed={seed}", f"--out={folder}"]
    # A whole run has about 280 records.
    for records in np.sort(rng.integers(2, 260, kills)):
        before = journal.read_bytes().count(b"\n") if journal.exists() else 0
        process = subprocess.Popen([COMMAND, *words], stdout=subprocess.DEVNULL)
        while process.poll() is None and (
            not journal.exists() or journal.read_bytes().count(b"\n") < max(records, before + 1)
        ):
            time.sleep(0.002)
        time.sleep(rng.uniform(0, 0.02))
        process.send_signal(signal.SIGKILL)
        process.wait()
        events = read_journal(folder)
        assert answers(events)[: len(kept)] == kept
        kept = answers(events)
        # No stimulus reached the screen while an earlier answer was unsaved.
        timed = np.load(folder / "frames.npy")["timed"]
        since = max(e["frame"] for e in events if e["event"] in ("start", "resume", "trial"))
        assert (np.diff(timed[since + 1 :].astype(int)) > 0).sum() <= 1
        if "complete" not in [event["event"] for event in events]:
            sections.append(section_of(events))
        words = ["resume", str(folder), "--headless"]
    subprocess.run([COMMAND, *words], check=True, capture_output=True)
    assert answers(read_journal(folder))[: len(kept)] == kept
    assert_whole(folder)
    return sections


def assert_whole(folder):
    result, events = json.loads((folder / "result.json").read_text()), read_journal(folder)
    done = answers(events)
    numbers = [event["path"] for event in done if event["event"] == "path"]
    assert result["complete"]
    assert numbers == list(range(1, len(numbers) + 1))
    if result["scaling"]:
        assert result["scaling"]["trials"] == [2] * 10
    for vertex, staircase in enumerate(result["staircases"]):
        assert [e["level_px"] for e in done if e.get("vertex") == vertex] == staircase["levels_px"]
    frames = np.load(folder / "frames.npy")["t_s"]
    assert all(frames[e["frame"]] == e["t_s"] or np.isnan(frames[e["frame"]]) for e in done)
    for times_s in (frames[np.isfinite(frames)], np.load(folder / "gaze.npy")["t_s"]):
        assert (np.diff(times_s) > 0).all()
