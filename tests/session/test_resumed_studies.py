"""A lab's script goes on after an interruption as if there had been none, or says why not."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from blindspot_engine.engine.recording.events import BOOKKEEPING_EVENTS
from blindspot_engine.engine.recording.folder import read_journal
from desktop import COMMAND
from places import RUNS


def script(top, trial="None", body="yield from stage.trials(trial, {'n': range(8)})"):
    """One that does `top`, and whose trials return `trial` as `drawn`."""
    return (
        f"def procedure(stage):\n    {top}\n"
        "    def trial(**labels):\n"
        "        yield from stage.present(DOT, duration_s=0.05)\n"
        f"        return {{'drawn': {trial}}}\n"
        f"    {body}\n"
    )


@pytest.mark.parametrize(
    ("top", "trial"),
    [
        ("rng = stage.rng('noise')", "rng.integers(2**31)"),
        ("rng = stage.rng('noise')", "rng.spawn(1)[0].normal()"),
        ("left, right = stage.rng('noise').spawn(2)", "[left.random(), right.random()]"),
        ("pass", "[random.random(), random.gauss(0, 1)]"),
        ("pass", "[np.random.uniform(), np.random.randn()]"),
        ("target = np.random.uniform(0, 180) + random.random()", "target"),
    ],
)
def test_numbers_are_those_of_a_run_that_was_never_interrupted(own, top, trial):
    whole = own.write(script(top, trial)).finish(out="whole").column("drawn")
    own.run(stop_in=3)
    own.resume(stop_in=3)
    assert own.resume().exit_code == 0
    assert (own.column("drawn"), own.warnings) == (whole, [])
    assert own.finish("--seed=2", out="other").column("drawn") != whole


def test_numbers_from_the_top_of_the_script_and_its_own_shuffle_follow_the_seed(own):
    loop = "for n in ORDER: yield from stage.trial(trial, n=n)"
    own.write("ORDER = list(range(8))\nrandom.shuffle(ORDER)\n" + script("pass", body=loop))
    whole = own.finish(out="whole").column("n")
    assert own.finish(stop_in=5).column("n") == whole != sorted(whole)


def test_a_seed_in_the_scripts_own_settings_reaches_its_top(own):
    top = "X = random.random()\nclass Own(Settings):\n    seed: int = 7\n"
    own.write(top + script("pass", "X"))
    for name in "ab":
        own.cli("run", "own/study.py", "--simulate", "--headless", f"--out={name}")
    first, second = (read_journal(own.folder.parent / name)[-2]["drawn"] for name in "ab")
    assert first == second


def test_one_generator_serves_inside_and_outside_the_trial(own):
    loop = "for _ in range(12): yield from stage.trial(trial, side=rng.choice(['l', 'r']))"
    own.write(script("rng = stage.rng('all')", "rng.random()", loop)).finish(out="whole")
    whole = own.column("side"), own.column("drawn")
    own.finish(stop_in=9)
    assert (own.column("side"), own.column("drawn")) == whole


def test_a_generator_with_no_seed_is_warned_of_at_its_line(own):
    own.write(script("target = np.random.default_rng().random()")).finish()
    assert "study.py, line 3: np.random.default_rng() does not follow" in own.warnings[0]


@pytest.mark.parametrize(
    ("top", "change", "name"),
    [
        ("stairs = UpDown(0.5, 0.1)", "stairs.record(True)", "stairs"),
        ("seen = []", "seen.append(1)", "seen"),
        ("score = {'a': {'b': 0}}", "score['a'].update(b=score['a']['b'] + 1)", "score"),
        ("words = iter('abcdefgh')", "next(words)", "words"),
        ("words = (c for c in 'abcdefgh')", "next(words)", "words"),
        ("mine = np.random.default_rng(1)", "mine.random()", "mine"),
        ("counts = np.zeros(3)", "counts.put(0, counts[0] + 1)", "counts"),
        ("class Score: total = []", "Score().total.append(1)", "Score.total"),
        ("last = [DOT]", "last.__setitem__(0, Disc((0, 0), 3))", "last"),
        ("rows = __import__('csv').writer(open('own.csv', 'w'))", "rows.writerow([1])", "rows"),
        ("seen = set(); note = lambda: seen.add(len(seen))", "note()", "seen"),
    ],
)
def test_what_a_trial_changes_outside_its_results_is_warned_of(own, top, change, name):
    own.write(script(top, change)).run(stop_in=3)
    assert f"will not resume rightly. Its function `trial` changes `{name}`" in own.warnings[0]
    assert (
        f"has not resumed as it was. Its function `trial` changes `{name}`" in own.resume().stderr
    )


def test_what_a_trial_only_reads_is_no_change(own):
    own.write("""
        TABLE = {"a": [1.5, float("nan")], "b": np.arange(9.0)}
        def procedure(stage, settings):
            rng, gate = stage.rng("x"), stage.fixate((0, 0), 40)
            stairs, patch = UpDown(1, 0.1), Patch((3, 0), 2, Grating(0.5))
            made = {}
            def trial(level):
                made.setdefault(level, Disc((0, 0), 5))
                yield from stage.present(patch, duration_s=0.05)
                seen = [rng.random(), TABLE["b"].sum(), stairs.level, settings.seed, gate.fixating]
                return {"correct": bool(seen)}
            for _ in range(3):
                stairs.record((yield from stage.trial(trial, level=stairs.level))["correct"])
    """)
    assert own.finish(stop_in=2).warnings == []


def test_a_changed_module_is_refused_until_it_is_put_back(own):
    module = own.home / "lab_values.py"
    module.write_text("C = 0.5\n")
    own.write("from lab_values import C\n" + script("pass", "C")).run(stop_in=3)
    module.write_text("C = 0.125\n")
    assert "lab_values.py was changed after the run began" in own.resume().stderr
    module.write_text(own.logged("study_file")[0]["text"])
    assert (own.resume().exit_code, own.column("drawn"), own.warnings) == (0, [0.5] * 8, [])


@pytest.mark.parametrize(
    ("top", "body"),
    [
        ("pass", "for _ in range(3): yield from stage.trials(trial, 'c.csv')"),
        (
            "values = np.loadtxt(PATH, skiprows=1)",
            "yield from stage.trials(trial, {'n': range(8)})",
        ),
        ("pass", "for _ in range(6): open(PATH).close(); yield from stage.trial(trial)"),
    ],
)
def test_any_other_changed_file_is_named(own, top, body):
    (own.home / "c.csv").write_text("size\n1\n2\n")
    own.write(f"PATH = {str(own.home / 'c.csv')!r}\n" + script(top, body=body)).run(stop_in=3)
    (own.home / "c.csv").write_text("size\n5\n6\n")
    assert own.resume().exit_code == 0
    assert ["c.csv was changed after" in words for words in own.warnings] == [True]


def test_a_counter_that_the_study_reads_and_rewrites_is_named(own, lab):
    (lab / "count").write_text("x")
    top = "before = open('count').read(); open('count', 'w').write(before + 'x')"
    assert "count was changed after" in own.write(script(top)).finish(stop_in=3).warnings[0]


def test_a_folder_that_has_got_another_file_is_named(own):
    (own.home / "words").mkdir()
    own.write(script("__import__('os').listdir('own/words')")).run(stop_in=3)
    (own.home / "words/new.txt").touch()
    assert "words was changed after" in own.resume().stderr


def test_a_set_that_is_put_into_an_order_is_warned_of(own):
    own.write("WORDS = {'a', 'b'}\n" + script("words = list(WORDS); sizes = list({1, 2})")).finish()
    assert ["line 4: Python orders a set anew" in words for words in own.warnings] == [True]


def test_a_file_that_the_study_writes_is_none_of_its_inputs(own):
    note = "open(PATH, 'w').close() or len(open(PATH).read())"
    own.write(f"PATH = {str(own.home / 'notes')!r}\n" + script("pass", note)).run(stop_in=3)
    assert own.logged("study_file") == []


@pytest.mark.parametrize("out", ["own/data/run", "run"])
def test_a_study_whose_folder_was_renamed_resumes(own, out):
    (own.home / "lab_values.py").write_text("C = 0.5\n")
    (own.home / "c.csv").write_text("size\n1\n2\n")
    blocks = "for _ in range(3): yield from stage.trials(trial, 'c.csv')"
    own.write("from lab_values import C\n" + script("pass", "C", blocks)).run(stop_in=2, out=out)
    own.home.rename(own.home.with_name("renamed"))
    own.folder = own.home.parent / out.replace("own", "renamed")
    assert (own.resume().exit_code, own.column("drawn")) == (0, [0.5] * 6)
    assert ["has moved" in words for words in own.warnings] == [True]


IN_A_MAP = script(
    "spot = stage.load_map()",
    body="yield from stage.trials(trial, {'x': [spot.safe_zone.center_deg[0]]}, 4)",
)


def test_the_first_map_is_kept_when_its_folder_gets_another(own, lab):
    shutil.copytree(RUNS / "format-4", lab / "map")
    own.write(IN_A_MAP).run("--map=map", stop_in=3)
    result = json.loads((lab / "map/result.json").read_text())
    result["safe_zone"]["center_px"][0] += 30
    (lab / "map/result.json").write_text(json.dumps(result))
    assert own.resume().exit_code == 0
    assert (len(set(own.column("x"))), len(own.result["maps"])) == (1, 1)
    assert "goes on with that first map" in " ".join(own.warnings)


@pytest.mark.parametrize("corrected", [False, True])
def test_a_study_resumes_after_its_map_has_moved(own, lab, corrected):
    shutil.copytree(RUNS / "format-4", lab / "map")
    own.write(IN_A_MAP).run("--map=map", stop_in=3)
    before = own.warnings
    (lab / "map").rename(lab / "elsewhere")
    if corrected:
        protocol = own.folder / "protocol.toml"
        protocol.write_text(protocol.read_text().replace('map"]', 'elsewhere"]'))
    assert (own.resume().exit_code, len(own.column("x"))) == (0, 4)
    assert ["map" in words for words in own.warnings if words not in before] == [True]


REWARDS = """
    def procedure(stage):
        def trial(n):
            {inside}
            yield from stage.present(DOT, duration_s=0.05)
        for block in range({blocks}):
            yield from stage.trials(trial, {{"n": range({trials})}})
            {outside}
    def analyse(events):
        return {{"cents": sum(e["cents"] for e in events if e["event"] == "reward")}}
"""


@pytest.mark.parametrize(("blocks", "trials", "stop_in"), [(2, 3, 4), (4, 1, 3)])
@pytest.mark.parametrize("fields", ["", ", at=__import__('time').time()"])
def test_a_record_is_not_logged_again(own, blocks, trials, stop_in, fields):
    reward = f"stage.log('reward', cents=50{fields})"
    own.write(REWARDS.format(inside="pass", outside=reward, blocks=blocks, trials=trials))
    own.run(stop_in=stop_in)
    own.resume(stop_in=1)
    own.resume()
    assert (len(own.logged("reward")), own.result["cents"]) == (blocks, 50 * blocks)
    assert own.warnings == []


def test_a_record_of_a_trial_that_was_broken_off_is_not_analysed(own):
    reward = "stage.log('reward', cents=50)"
    own.write(REWARDS.format(inside=reward, outside="pass", blocks=1, trials=4)).finish(stop_in=3)
    assert own.result["cents"] == 200


ADJUSTMENT = """
    def procedure(stage):
        size = 10
        while "space" not in (frame := (yield from stage.show(Disc((0, 0), size)))).keys:
            size += 0.01 * ("right" in frame.held) + frame.pointer_px[0] * 1e-5 + frame.t_s * 1e-4
        stage.log("size", px=size)
        def trial(n):
            yield from stage.present(DOT, duration_s=0.05)
            return {"size": size}
        yield from stage.trials(trial, {"n": range(4)})
"""


@pytest.mark.parametrize("stop_in", [1, 3])
def test_an_adjustment_is_kept(own, stop_in):
    own.write(ADJUSTMENT).finish(stop_in=stop_in)
    (logged,) = own.logged("size")
    assert (own.column("size"), own.warnings, own.seen()) == ([logged["px"]] * 4, [], [8])


def test_each_of_a_series_of_adjustments_is_kept(own):
    own.write("""
        def procedure(stage):
            for n in range(4):
                while "space" not in (yield from stage.show(Disc((0, 0), 10 + n))).keys:
                    pass
                stage.log("set", n=n)
    """).finish(stop_at=("set", 2))
    assert ([one["n"] for one in own.logged("set")], own.seen()) == ([0, 1, 2, 3], [12, 13])


def test_a_value_that_had_to_be_found_again_is_logged_twice_with_a_warning(own):
    top = "yield from stage.wait_fixation(); stage.log('drift', px=stage.gaze.position_px)"
    own.write(script(top)).finish(stop_in=1)
    assert len(own.logged("drift")) == 2
    assert '"drift" was logged again with other values' in own.warnings[0]


@pytest.mark.parametrize(
    ("top", "value"),
    [
        ("yield from stage.wait_fixation()", "stage.gaze.position_deg"),
        ("yield from stage.present(duration_s=4)", "stage.frame.pointer_px"),
        ("yield from stage.wait_keys('a')", "[stage.frame.held == {'a'}, *stage.frame.keys]"),
        (
            "while (stage.gaze.position_px or (0, 0))[0] < 50: yield from stage.show()",
            "stage.gaze.position_px",
        ),
        ("while not gate.fixating: yield from stage.show()", "len(stage.gaze.unread())"),
    ],
)
def test_the_input_at_the_end_of_a_step_is_handed_back(own, top, value):
    top = f"gate = stage.fixate((0, 0), 200)\n    {top}\n    value = {value}"
    first, *others = own.write(script(top, "value")).finish(stop_in=3).column("drawn")
    assert (first not in (None, [0, 0]), own.warnings) == (True, [])
    assert others == [pytest.approx(first)] * len(others)


def test_a_step_that_the_log_does_not_hold_is_run_again_with_a_warning(own, lab):
    own.write(script("if __import__('os').path.exists('flag'): yield from stage.wait_keys('a')"))
    own.run(stop_in=3)
    (lab / "flag").touch()
    assert (own.resume().exit_code, sorted(own.column("n"))) == (0, list(range(8)))
    assert "study.py, line 3: this step was run again" in own.warnings[0]


def test_a_fixation_point_that_a_trial_has_set_still_holds(own):
    moved = "[n or stage.fixate((-40, 0), 200) and None, stage.to_px((0, 0))][1]"
    loop = "for n in range(4): yield from stage.trial(trial)"
    own.write(script("pass", moved, loop)).finish(stop_in=3)
    assert own.column("drawn")[-1] == pytest.approx([-40, 0])


def test_responses_of_every_kind_are_handed_back(own):
    own.write("""
        def procedure(stage):
            key = yield from stage.wait_keys("a", "b", "c", 1)
            look = yield from stage.wait_gaze((5, 0), 2, 0.1)
            saccade = yield from stage.wait_saccade(present=[Disc((-60, 0), 8)])
            while saccade.end_s is None:
                yield from stage.show()
            given = [key, key.rt_s, look.point_deg, look.rt_s, saccade.rt_s, saccade.end_px]
            def trial(n):
                yield from stage.present(DOT, duration_s=0.05)
                return {"given": given}
            yield from stage.trials(trial, {"n": range(3)})
    """)
    first, *others = own.finish(stop_in=2).column("given")
    assert (others, own.warnings) == ([first] * 2, [])


def test_a_script_with_responses_and_no_trials_resumes(own):
    own.write("""
        def procedure(stage):
            for size in (11, 12, 13, 14):
                yield from stage.wait_fixation()
                yield from stage.present(Disc((0, 0), size), duration_s=0.1)
                stage.log("said", key=(yield from stage.wait_keys("y", "n")))
    """)
    own.finish(stop_at=("said", 2))
    assert (own.seen(), len(own.logged("said"))) == ([13, 14], 4)


ADAPTED = """
    def procedure(stage):
        yield from stage.instruct("Look")
        yield from stage.present(Disc((0, 0), 50), duration_s=5, judged={judged})
        def trial(n):
            yield from stage.present(DOT, duration_s=0.05)
        for n in range(4):
            {top_up}
            yield from stage.trial(trial, n=n)
"""
TOP_UP = "yield from stage.present(Disc((0, 0), 20), duration_s=0.2)"


@pytest.mark.parametrize(
    ("judged", "top_up", "stop_in", "seen"),
    [
        (False, "pass", 3, ["Look", 50, 8]),
        (False, TOP_UP, 3, ["Look", 50, 20, 8, 20, 8]),
        (True, "pass", 1, ["Look", 50, 8]),
    ],
)
def test_an_adaptation_is_shown_again(own, judged, top_up, stop_in, seen):
    own.write(ADAPTED.format(judged=judged, top_up=top_up)).finish(stop_in=stop_in)
    assert (own.seen(), own.warnings) == (seen, [])


@pytest.mark.parametrize(
    ("lines", "seen"),
    [
        pytest.param(
            [
                "size = 50",
                "adapter = lambda t_s: Disc((0, 0), size)",
                "yield from stage.present(adapter, duration_s=1, judged=False)",
                "for size in range(4): yield from stage.trial(trial)",
            ],
            [50, 8],
            id="as it was then",
        ),
        pytest.param(
            [
                "for size, s in [(50, 4), (20, 1), (21, 1)]:",
                "    yield from stage.present(Disc((0, 0), size), duration_s=s, judged=False)",
                "    yield from stage.trial(trial)",
            ],
            [50, 21, 8],
            id="before its top-up",
        ),
        pytest.param(
            [
                "yield from stage.present(Disc((0, 0), 50), duration_s=1, judged=False)",
                "yield from stage.trials(trial, [{}])",
                "yield from stage.wait_keys('space')",
                "yield from stage.trials(trial, [{}], 3)",
            ],
            [8],
            id="not in a later block",
        ),
    ],
)
def test_which_adaptation_is_shown_again(own, lines, seen):
    own.write(script("pass", body="\n    ".join(lines))).finish(stop_in=3)
    assert own.seen() == seen


def test_an_adaptation_of_single_frames_is_warned_of(own):
    own.write(script("for _ in range(300): yield from stage.show(DOT)")).finish(stop_in=3)
    assert "line 3: the 5 s of stimuli before these trials were not" in own.warnings[0]


def test_an_adaptation_that_is_left_out_is_warned_of(own):
    own.write(ADAPTED.format(judged=True, top_up="pass")).finish(stop_in=3)
    assert own.seen() == ["Look", 8]
    assert "study.py, line 4: the 5 s of stimuli before these trials were not" in own.warnings[0]


@pytest.mark.parametrize("judged", [True, False])
@pytest.mark.parametrize("how", ["interrupt", "kill"])
def test_the_order_is_instruction_adapter_and_test(own, judged, how):
    own.write(f"""
        def procedure(stage):
            yield from stage.instruct("Look")
            def trial(n):
                yield from stage.present(DOT, duration_s=0.05)
            for n in range(4):
                yield from stage.present(Disc((0, 0), 50), duration_s=3, judged={judged})
                yield from stage.trial(trial, n=n)
    """)
    if how == "kill":
        own.finish().kill_after("trial", 2)
        own.resume()
    else:
        own.finish(stop_in=3)
    assert (own.seen(), own.warnings) == (["Look", 50, 8, 50, 8], [])


BLOCKS = """
    def procedure(stage):
        def trial(n):
            yield from stage.present(DOT, duration_s=0.05)
        yield from stage.instruct("First")
        yield from stage.trials(trial, {{"n": range(2)}})
        end = stage.frame.t_s + 5
        while {waiting}:
            yield from {step}
            stage.log("rested")
        yield from stage.trials(trial, {{"n": range(2)}})
"""
RESTS = ['stage.present(Text((0, 0), "Rest"), duration_s=1)', 'stage.show(Text((0, 0), "Rest"))']


@pytest.mark.parametrize("step", RESTS)
def test_a_timed_rest_is_passed_over(own, step):
    own.write(BLOCKS.format(waiting="stage.frame.t_s < end", step=step))
    rounds = len(own.finish(out="whole").logged("rested"))
    own.finish(stop_in=4)
    assert (own.seen(), own.warnings, len(own.logged("rested"))) == (["First", 8], [], rounds)


def test_a_timed_screen_after_the_last_trial_gets_its_whole_time(own):
    own.write(BLOCKS.format(waiting="stage.frame.t_s < end", step=RESTS[1])).finish(stop_in=3)
    assert own.seen() == ["First", "Rest", 8]
    assert sum("Rest" in str(scene.stimuli) for scene in own.scenes) == pytest.approx(300, abs=1)


def test_the_instruction_of_a_finished_block_is_not_shown_again(own):
    own.write(BLOCKS.format(waiting="end", step='stage.instruct("Second"); end = 0'))
    own.finish().kill_after("trial", 2)
    own.resume()
    assert own.seen() == ["Second", 8]


def test_a_scans_trigger_is_waited_for_again_with_a_warning(own):
    own.rig.write_text(own.rig.read_text() + '[box]\ntrigger_keys = "5"\n')
    own.write(script("yield from stage.wait_keys('trigger', show=Text((0, 0), 'Soon'))"))
    assert own.finish(stop_in=3).seen() == ["Waiting for the scanner", 8]
    assert "waited for a new trigger" in own.warnings[0]
    assert (own.finish(stop_in=1, out="early").seen(), own.warnings) == (["Soon", 8], [])


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_sets_resume_after_a_kill_in_a_process_that_orders_them_anew(own):
    own.write("""
        import os
        WORDS = {"a", "b", "c", "d", "e", "f"}
        def procedure(stage):
            def trial(word):
                yield from stage.present(DOT, duration_s=0.05)
                if os.environ["PYTHONHASHSEED"] == "1" and stage.rows_so_far == 9:
                    os.kill(os.getpid(), 9)
                yield from stage.show()
            yield from stage.trials(trial, {"word": WORDS})
            yield from stage.trials(trial, [{"word": word} for word in WORDS])
    """)
    run = "run", "own/study.py", "--simulate", "--rig=rig.toml", "--out=run"
    for hash_seed, words, status in (("1", run, -9), ("2", ("resume", "run"), 0)):
        env = os.environ | {"PYTHONHASHSEED": hash_seed}
        done = subprocess.run([COMMAND, *words, "--headless"], env=env, capture_output=True)
        assert done.returncode == status, done.stderr
    assert sorted(own.column("word")) == sorted("abcdef" * 2)


def test_no_name_gives_one_of_the_engines_own_streams(own):
    own.write(script("dealt = stage.rng('order').permutation(8)", "dealt[stage.rows_so_far]"))
    assert own.finish().column("drawn") != own.column("n")


def test_an_older_studys_records_may_have_names_that_the_engine_has_taken_since(own):
    journal = shutil.copytree(RUNS / "format-3-study", own.folder) / "journal.jsonl"
    with journal.open("a") as file:
        for name in BOOKKEEPING_EVENTS:
            file.write(json.dumps({"event": name, "frame": 0, "t_s": 0.0}) + "\n")
    assert (own.resume().exit_code, own.warnings) == (0, [])


@pytest.mark.parametrize("version", [3, 5])
def test_a_stored_study_resumes_with_its_own_numbers(own, version):
    """Each was stopped in its second block. `whole.json` has the rows of an unbroken run."""
    stored = shutil.copytree(RUNS / f"format-{version}-study", own.folder)
    whole = json.loads((stored / "whole.json").read_text())
    assert own.resume().exit_code == 0
    assert [[row[key] for key in ("group", "n", "dealt")] for row in own.logged("trial")] == whole
    assert (own.seen()[:2], own.warnings) == (["Look at the dot", 8], [])
