"""Triggers and keys as a scanner suite delivers them."""

import subprocess
import time

import numpy as np
import pytest
from blindspot_engine.engine.io.keys import key_names
from blindspot_engine.engine.system.keyboard import name_key
from blindspot_engine.protocols import report_of
from blindspot_engine.protocols.retinotopy.alignment import (
    ScanTriggers,
    alignment_doubts,
    measure_triggers,
)
from blindspot_engine.protocols.retinotopy.scan_clock import DummyVolumes, ScanClock
from desktop import Sitting, xvfb
from scripted import Person, Tracker

SHORT = ("scanner.tr_s=1", "scan.pre_rest_s=0", "scan.cycles=1", "scan.period_s=6")


def beat(count, first_s=1.0, gap_s=1.0, key="5"):
    return [(first_s + n * gap_s, key) for n in range(count)]


def play(folder, keys, *changes, tracker=None):
    """Keys, by seconds from the ready slide. Returns the person, the scan and the warnings."""
    person = Person(*SHORT, *changes, protocol="retinotopy-wedge-cw", tracker=tracker)
    person.inputs.__init__((800, 600), person.clock)

    def script():
        yield from person.wait(2)
        yield from person.press("return")
        person.start_s = person.clock.now_s() + 0.003
        for t_s, key in sorted([(0.1, "b"), *keys, (11, "return")]):
            while (age_s := person.clock.now_s() - person.start_s - t_s) < 0:
                yield
            if key in ("away", "back"):
                person.inputs.set_focus(focused=key == "back")
            else:
                person.inputs.press(key, age_s=age_s)
        yield

    result = person.run(folder, script())
    [scan] = result["scans"]
    scan["zero_s"] -= person.start_s
    return person, scan, " ".join(result["warnings"])


def note_at(person, kind, nth=0):
    upto = person.events.index(person.logged(kind)[nth]) + 1
    return report_of(person.experiment).progress(person.events[:upto]).note


@pytest.mark.parametrize(
    ("keys", "change", "zero_s"),
    [
        (beat(6, key="trigger"), "scan.timing=triggers", 1),
        (beat(9), "scanner.dummy_volumes=3", 4),
        ([(0.4, "t"), *beat(9)], "scanner.dummy_volumes=3", 4),
        (beat(1) + beat(7, 3), "scanner.dummy_volumes=3", 4),
        ([(0.1001, "5"), *beat(5, 1.1)], "scanner.dummy_volumes=0", 0.1001),
        ([(0.5, "e"), (0.6, "backspace"), (0.7, "space"), *beat(6)], "seed=1", 1),
        (beat(6, key="space"), 'scanner.trigger_keys=" "', 1),
        (beat(6, key="f5"), 'scanner.trigger_keys="<F5>"', 1),
    ],
)
def test_time_zero_is_the_first_kept_volume(tmp_path, keys, change, zero_s):
    _, scan, warnings = play(tmp_path, keys, change)
    assert (scan["zero_s"], scan["aligned"], warnings) == (pytest.approx(zero_s), True, "")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (beat(9), "3 triggers came after the end"),
        (beat(5), "first trigger instead, and then the whole scan is one TR (1 s) late"),
        ([(1, "t"), *beat(6, 2.5)], "a stray. The scanner's own began 1.50 s later"),
        (beat(60, gap_s=0.1), "10 triggers came in each TR"),
        (beat(6, gap_s=1.005), "25 ms apart"),
    ],
)
def test_a_scan_that_is_off_says_why(tmp_path, keys, words):
    _, scan, warnings = play(tmp_path, keys)
    assert not scan["aligned"]
    assert [words in reason for reason in scan["not_aligned_because"]] == [True]
    assert words in warnings


def test_the_operator_is_told_while_there_is_time(tmp_path):
    person, _, _ = play(tmp_path, [(1, "t"), *beat(6, 2.5)])
    assert "overdue" in note_at(person, "trigger_overdue")
    assert "was a stray" in note_at(person, "trigger", 3)


def test_slices_do_not_hurry_a_scan_that_follows_triggers(tmp_path):
    _, scan, _ = play(tmp_path, beat(60, gap_s=0.1), "scan.timing=triggers")
    assert scan["length_s"] == pytest.approx(6, abs=0.03)


def test_lost_focus_is_shown_and_warned_of(tmp_path):
    person, scan, warnings = play(tmp_path, [(0.5, "away"), (2.5, "back"), *beat(4, 3)])
    overlay = person.scenes[person.logged("keyboard")[0]["frame"] + 1].overlay
    assert any("keyboard is lost" in getattr(one, "text", "") for one in overlay)
    assert "keyboard is lost" in note_at(person, "keyboard")
    assert "keyboard is lost" not in note_at(person, "keyboard", 1)
    assert ("keyboard was lost" in warnings, scan["aligned"]) == (True, False)


@pytest.mark.parametrize(
    ("buttons", "last", "alarms", "calibrations"),
    [("bygre", "e", 1, 1), ("bygre", "f2", 1, 2), ("bygr", "x", 0, 1), ("bygr", "e", 0, 2)],
)
def test_only_the_operator_recalibrates(tmp_path, buttons, last, alarms, calibrations):
    tracker, keys = Tracker(), [(0.5, "e"), (1.2, "e"), (8, last), *beat(6)]
    _, scan, _ = play(tmp_path, keys, f"scanner.response_keys={buttons}", tracker=tracker)
    assert (scan["task"]["false_alarms"], tracker.calibrations) == (alarms, calibrations)


@pytest.mark.parametrize(
    ("symbol", "code", "shifted"),
    [("plus", 0x0D, True), ("num_add", 0x4E, False), ("plus", 0x1B, False), ("grave", 0x0D, True)],
)
def test_plus_counts_however_it_is_typed(symbol, code, shifted):
    assert key_names("+") & set(name_key(symbol, code, shifted=shifted).meanings)
    assert not key_names("+") & set(name_key("equal", 0x0D, shifted=False).meanings)


def judged_stream(rng, *, clean):
    """How many frames the stimulus truly was from the volumes, and whether that was flagged."""

    def maybe(chance):
        return not clean and rng.random() < chance

    tr_s, frame_s, follows = rng.choice([0.8, 1, 2]), 1 / 60, rng.random() < 0.5
    volumes, dummies = int(rng.integers(6, 40)), int(rng.choice([0, 0, 3]))
    real_s = tr_s * (1 + maybe(0.3) * rng.normal() * 10 ** rng.uniform(-4, -1))
    unknown = maybe(0.1) * int(rng.integers(1, 4))
    starts_s = 10 + real_s * np.arange(unknown + dummies + volumes)
    sent_s = [t_s + rng.uniform(0, 0.004) for t_s in starts_s if not maybe(0.03)]
    last_lost = sent_s[-1] < starts_s[-1]
    sent_s += [t_s + rng.uniform(0.001, 0.08) for t_s in sent_s if maybe(0.03)]
    sent_s += list(rng.uniform(7, starts_s[-1], 3 * maybe(0.3)))
    sent_s, waiting = sorted(sent_s), DummyVolumes(dummies, tr_s)
    while sent_s and not waiting.are_over(sent_s[0], sent_s[0]):
        sent_s.pop(0)
    if not sent_s:
        return 0, True
    clock = ScanClock(sent_s[0], sent_s[0], tr_s, follows=follows)
    triggers = []
    while sent_s and sent_s[0] - clock.origin_s < volumes * tr_s:
        t_s = sent_s.pop(0)
        volume = clock.trigger(t_s, t_s) if triggers else 0
        triggers.append({"t_s": t_s, "within_s": 0, "volume": volume, "origin_s": clock.origin_s})
    heard = ScanTriggers(triggers, sent_s, clock.zero_s, volumes, tr_s, frame_s, follows)
    off_s = 0
    for volume, start_s in enumerate(starts_s[-volumes:]):
        so_far = [t for t in triggers if t["t_s"] <= start_s + 0.004] or triggers[:1]
        off_s = max(off_s, abs(start_s - so_far[-1]["origin_s"] - volume * tr_s))
    # One volume early with the last trigger lost, a stream is that of a perfect scan.
    if last_lost and abs(starts_s[-volumes] - clock.zero_s - tr_s) < frame_s:
        return 0, True
    doubts = alignment_doubts(heard, measure_triggers(heard), finished=True)
    return off_s / frame_s, any(grave or clean for _, grave in doubts)


def test_no_stream_is_both_misaligned_and_unflagged():
    found = [judged_stream(np.random.default_rng(seed), clean=False) for seed in range(1000)]
    assert [seed for seed, (off, flagged) in enumerate(found) if off > 1 and not flagged] == []
    assert sum(off > 1 for off, _ in found) > 200
    assert np.mean([flagged for off, flagged in found if off < 0.5]) < 0.15


def test_clean_streams_are_not_flagged():
    assert not any(judged_stream(np.random.default_rng(n), clean=True)[1] for n in range(300))


@pytest.fixture
def french():
    with xvfb((320, 240)) as env:
        subprocess.run(["setxkbmap", "fr"], env=env, check=True)
        yield env


def sitting(env, lab, *changes):
    changes = *SHORT, "rig.display.size_px=[320, 240]", *changes
    options = ["--rig=rig.toml", "--yes", "--unverified-timing", *(f"--set={c}" for c in changes)]
    return Sitting(env, lab / "run", "retinotopy-wedge-cw", *options)


def send(run, *timed_keys):
    start_s = time.monotonic()
    for t_s, keys in timed_keys:
        time.sleep(max(0, start_s + t_s - time.monotonic()))
        run.do("key", "--delay", 0, *keys.split())


@pytest.mark.slow
def test_real_keys_give_a_trigger_at_once_a_dummy_and_a_button_that_types_e(french, lab):
    changes = "scanner.tr_s=2", "scan.period_s=4", "scanner.dummy_volumes=1"
    with sitting(
        french, lab, *changes, "scanner.trigger_keys=+é", "scanner.response_keys=e"
    ) as run:
        run.pass_slides("summary")
        run.wait_for("slide", name="ready")
        send(run, (0, "e plus"), (1, "e"), (2, "KP_Add"), (3, "e"), (4, "eacute"))
        run.pass_slides("end")
        status, _, result = run.finish()
    [scan] = result["scans"]
    assert (status, scan["task"]["false_alarms"] + scan["task"]["hits"]) == (0, 1)
    assert (scan["triggers"]["count"], scan["triggers"]["missed_volumes"]) == (2, [])


@pytest.mark.slow
def test_real_keys_after_lost_focus_leave_the_first_trigger_in_doubt(french, lab):
    def found(*words):
        return subprocess.check_output(["xdotool", *words], env=french, timeout=20).split()[-1]

    with sitting(french, lab, "scanner.tr_s=1.5", "scan.period_s=4.5") as run:
        run.pass_slides("summary", "ready")
        run.wait_for("ready")
        own = int(found("search", "--onlyvisible", "--name", "."))
        run.do("windowfocus", own)
        run.do("windowfocus", int(found("search", "--maxdepth", "0", "--name", "")))
        run.wait_for("keyboard", lost=True)
        run.do("windowfocus", own)
        run.wait_for("keyboard", lost=False)
        send(run, (0, "t"), (1.5, "t"))
        run.pass_slides("end")
        _, _, result = run.finish()
    warnings = " ".join(result["warnings"])
    assert ("keyboard was lost" in warnings, "one TR (1.5 s) late" in warnings) == (True, True)


@pytest.mark.slow
def test_real_keys_show_a_false_start(french, lab):
    with sitting(french, lab) as run:
        run.pass_slides("summary", "ready")
        run.wait_for("ready")
        send(run, (0, "t"), *beat(6, 1.5, key="KP_5"))
        run.pass_slides("end")
        [scan] = run.finish()[2]["scans"]
    assert scan["triggers"]["false_start_s"] == pytest.approx(1.5, abs=0.2)
    assert not scan["aligned"]
