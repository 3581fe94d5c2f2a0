"""`init`, `check`, and what `run` does with its options, all without a window."""

import json
import re
import tomllib

import pytest
from blindspot_engine.engine.config.table import Table, other_unit
from blindspot_engine.protocols import presets
from blindspot_engine.protocols.blindspot.settings import BlindSpotSettings
from blindspot_engine.session.loading import load
from places import RIG

HEAD = 'kind = "blindspot"\neye = "right"\nrig = "rig.toml"\n'
SIMULATE = ("--simulate", "--headless", "--set", "border.round_trips=1")


def settings_of(protocol):
    return load(str(protocol), None, [], simulated=False).experiment.settings


def refusal(result):
    assert result.exit_code == 2
    assert "Traceback" not in result.output
    return result.stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEAD + "[staircase]\nn_dwn = 2", ["staircase.n_dwn = 2", "mean n_down?", "min_trials"]),
        (HEAD + "[stairs]\nn_up = 2", ["stairs = ", "mean staircase?"]),
        (HEAD + 'mode = "high"', ['mode = "high"', "mean border.mode?"]),
        (HEAD + '[border]\nmode = "meduim"', ['border.mode = "meduim"', '"low" or "medium"']),
        (HEAD + '[probe]\nsize_px = "12"', ['probe.size_px = "12"', "a number, above 0"]),
        (HEAD + "[probe]\nsize_px = true", ["probe.size_px = true", "a number"]),
        (HEAD + "[probe]\nsize_deg = nan", ["probe.size_deg = NaN", "a number"]),
        (HEAD + "[probe]\nsize_px = 9\nsize_deg = 1", ["size_px = 9 and size_deg = 1", "one"]),
        (HEAD + '[probe]\ncolor = "whte"', ['probe.color = "whte"', "a colour name"]),
        (HEAD + "[probe]\ncolor = [1, 2, 300]", ["probe.color = [1, 2, 300]", "0 to 255"]),
        (HEAD + '[probe]\ncolor = "gray"', ["probe.color", "cannot be seen"]),
        (HEAD + "[probe]\nreversals_per_s = 100", ["reversals_per_s = 100", "refresh rate, 85"]),
        (HEAD + "[scaling]\nrepeats = 2.5", ["scaling.repeats = 2.5", "a whole number"]),
        (HEAD + "[scaling]\nrange = [1.2, 0.6]", ["scaling.range = [1.2, 0.6]", "smaller"]),
        (HEAD + "[scaling]\nduration_s = 0.001", ["scaling.duration_s = 0.001", "one frame"]),
        (HEAD + "[staircase]\nsteps_px = []", ["staircase.steps_px = []", "a list of 1 to 50"]),
        (HEAD + "[border]\nvertical_paths_deg = [-16]", ["vertical_paths", "cannot cross"]),
        (HEAD + "[border]\nhorizontal_paths_px = [900]", ["y = 900", "-480 to 480"]),
        (
            HEAD + '[validation]\nmethod = "heat_map"\n[heat_map]\nrows = 50\nrepeats = 99',
            ["20000"],
        ),
        (HEAD + "staircase = true", ["staircase = true", "a table with"]),
        (HEAD + 'font = "none.ttf"', ["none.ttf", "TrueType"]),
        (HEAD + "age = 2,5", ["line 4", "age = 2,5", "decimal point"]),
        (HEAD + "age =\u00a025", ["no-break space"]),
        (HEAD + "x = " + "[" * 5000, ["nested too deeply"]),
        (HEAD.replace('eye = "right"\n', ""), ["eye is missing", '"right" or "left"']),
        (HEAD.replace('"blindspot"', '"blindspt"'), ['kind = "blindspt"', "mean blindspot?"]),
        (HEAD.replace("kind", "knid"), ["knid = ", "mean kind?"]),
        (HEAD.replace("rig =", "rigg ="), ["rigg = ", "mean rig?"]),
        (HEAD.replace('rig = "rig.toml"', ""), ["rig is missing", "distance_cm"]),
        (HEAD.replace("rig.toml", "crt.toml"), ['rig = "crt.toml"', "no file", "ling2021"]),
        (HEAD.replace('rig = "rig.toml"', "[rig.display]"), ["rig.display.size_px is missing"]),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
@pytest.mark.parametrize("command", ["check", "run"])
def test_a_bad_protocol_gets_one_message(cli, lab, command, text, words):
    (lab / "protocol.toml").write_text(text, encoding="utf-8")
    message = refusal(cli(command, "protocol.toml"))
    assert message.startswith("Error: protocol.toml")
    assert [part for part in words if part not in message] == []
    assert not (lab / "data").exists()


def test_a_bad_rig_is_named_by_its_own_file(cli, lab):
    (lab / "rig.toml").write_text(RIG.replace("57", "0.57"))
    assert "rig.toml: display.distance_cm = 0.57: expected a number, at least 1" in refusal(
        cli("check", "protocol.toml")
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["blindspot"], "never guesses its geometry"),
        (["blindspot-quik"], "mean blindspot-quick?"),
        (["protocol.toml", "--headless"], "--headless needs --simulate"),
        (["protocol.toml", "--set", "mode"], "expected table.key=value"),
        (["protocol.toml", "--set", "eye.x=1"], "eye is not a table"),
        (["protocol.toml", "--set", "probe.sise_px=1"], "(with --set): probe.sise_px = 1"),
        (["protocol.toml", "--rig", "~rig.toml"], "no file"),
        (["x" * 300], "xxx: "),
        (["protocol.toml", "--set", "text.prompt="], "not empty"),
        (["protocol.toml", "--seed", "-1"], "seed = -1"),
        (["protocol.toml", "--out", "."], "never overwritten"),
        (["protocol.toml", "--out", "rig.toml/run", *SIMULATE], "cannot be written"),
        (["protocol.toml", "--observer", "rig.toml", *SIMULATE], "rig.toml: display = "),
    ],
)
def test_bad_options(cli, words, message):
    assert message in refusal(cli("run", *words))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_files_as_windows_saves_them(lab, encoding):
    text = HEAD.replace("right", "Left") + 'participant = "Zoë"\n'
    (lab / "protocol.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    settings = settings_of("protocol.toml")
    assert (settings.eye, settings.participant) == ("left", "Zoë")


def test_a_code_page_is_guessed_aloud_or_not_at_all(cli, lab):
    (lab / "protocol.toml").write_bytes((HEAD + 'participant = "Zoë"').encode("cp1252"))
    done = cli("check", "protocol.toml")
    assert ("Participant  Zoë" in done.stdout, "read as cp1252: Zoë" in done.stderr) == (True, True)
    (lab / "protocol.toml").write_bytes((HEAD + "# Иван").encode("cp1251"))
    assert cli("check", "protocol.toml").exit_code == 0
    (lab / "protocol.toml").write_bytes((HEAD + 'participant = "Иван"').encode("cp1251"))
    assert "line 4: holds a character in an unknown" in refusal(cli("check", "protocol.toml"))


def test_the_rig_is_found_beside_the_protocol(lab):
    (lab / "study").mkdir()
    (lab / "study" / "protocol.toml").write_text(HEAD)
    (lab / "study" / "rig.toml").write_text(RIG.replace("85", "100"))
    assert settings_of("study/protocol.toml").rig.display.refresh_hz == 100
    given = load("study/protocol.toml", "rig.toml", [], simulated=False)
    assert given.experiment.settings.rig.display.refresh_hz == 85


def test_set_replaces_a_size_in_the_other_unit_and_keeps_labels_as_typed(lab):
    (lab / "protocol.toml").write_text(HEAD + "[probe]\nsize_px = 20")
    changes = ["probe.size_deg=0.5", "session=1.10", "show_progress=True"]
    settings = load("protocol.toml", None, changes, simulated=False).experiment.settings
    assert (settings.probe.size_px, settings.probe.size_deg) == (None, 0.5)
    assert (settings.session, settings.show_progress) == ("1.10", True)


def test_check_prints_what_will_be_realised(cli):
    result = cli("check", "protocol.toml", "--set", "rig.display.refresh_hz=75")
    assert (result.exit_code, result.stderr) == (0, "")
    for words in ("30 frames (400.0 ms)", "18.75 reversals", "180 or more", "about 12 minutes"):
        assert words in result.stdout


@pytest.mark.parametrize(
    "changes",
    [
        ["fixation.position_px=[0, 0]"],
        ["fixation.position_px=[0, 0]", "eye=left"],
        ["fixation.position_px=[300, -400]"],
        ["fixation.position_px=[700, 0]"],
        ["rig.display.distance_cm=120"],
    ],
)
def test_check_refuses_a_blind_spot_off_the_screen_and_its_proposal_works(cli, changes):
    options = [f"--set={change}" for change in changes]
    proposal = refusal(cli("check", "protocol.toml", *options)).partition("Try")[2]
    options.append("--set=" + re.search(r"fixation.position_px = \[.*?\]", proposal)[0])
    if closer := re.search(r"(\d+) cm", proposal):
        options.append(f"--set=rig.display.distance_cm={closer[1]}")
    again = cli("check", "protocol.toml", *options)
    assert (again.exit_code, again.stderr) == (0, "")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("rig.display.size_cm=[40, 33]", "not square"),
        ("rig.display.size_cm=[400, 300]", "both in cm?"),
        ("rig.tracker.file=gaze.csv", "not used"),
        ("fixation.position_px=[60, 0]", "far-out"),
        ("fixation.tolerance_deg=48", "right unit?"),
        ("probe.size_deg=12", "right unit?"),
    ],
)
def test_check_cautions(cli, change, words):
    result = cli("check", "protocol.toml", "--set", change)
    assert (result.exit_code, words in result.stderr) == (0, True)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in presets() if name != "blindspot-recheck"])
def test_init_writes_each_preset_with_its_comments(cli, lab, name):
    assert re.search(f"^{name} +[A-Z]", cli("init").stdout, re.MULTILINE)
    assert cli("init", name, "--out", "new.toml").exit_code == 0
    assert settings_of("new.toml") == settings_of(name)
    assert re.search(r"^background = .+ # a colour", (lab / "new.toml").read_text(), re.MULTILINE)
    assert "A real run needs your own" in cli("check", "new.toml").stderr


def test_init_overwrites_nothing(cli, lab):
    assert "exists" in refusal(cli("init", "blindspot"))
    assert (lab / "protocol.toml").read_text() == HEAD


def test_the_template_shows_every_key_with_its_default(lab):
    template = presets()["blindspot"].read_text()
    everything = tomllib.loads(re.sub(r"^# (\w+ = )", r"\1", template, flags=re.MULTILINE))

    def missing(model, shown):
        for key, field in model.model_fields.items():
            if key != "rig" and isinstance(field.annotation, type(Table)):
                yield from missing(field.annotation, shown[key])
            elif not {key, other_unit(key)} & shown.keys():
                yield key

    # `run` fills these in.
    assert list(missing(BlindSpotSettings, everything)) == ["map_folders", "script_folder"]
    (lab / "bare.toml").write_text(HEAD.replace("rig.toml", "example"))
    assert settings_of("blindspot") == settings_of("bare.toml")


@pytest.mark.slow
def test_runs_get_new_folders_whatever_the_label(cli, lab):
    for _ in range(2):
        assert cli("run", "blindspot-quick", "--participant", "../李 雷", *SIMULATE).exit_code == 0
    folders = list((lab / "data").iterdir())
    assert [folder.name.startswith("李-雷_1_blindspot_") for folder in folders] == [True, True]
    results = [json.loads((folder / "result.json").read_bytes()) for folder in folders]
    assert results[0]["participant"] == "../李 雷"
    assert results[0]["seed"] != results[1]["seed"]


@pytest.mark.slow
def test_the_saved_protocol_repeats_the_run(cli, lab):
    assert cli("run", "blindspot-quick", "--out", "a", *SIMULATE).exit_code == 0
    assert cli("run", "a/protocol.toml", "--out", "b", *SIMULATE[:2]).exit_code == 0
    first, second = (json.loads((lab / name / "result.json").read_bytes()) for name in "ab")
    assert first | {"started": None} == second | {"started": None}
    assert (lab / "a" / "gaze.npy").read_bytes() == (lab / "b" / "gaze.npy").read_bytes()
