"""`import` and `export --format legacy`, on the published blocks and on our own runs."""

import csv
import io
import json
import math
import re
import shutil
from ast import literal_eval

import numpy as np
import pytest
from blindspot_engine import load_map
from blindspot_engine.protocols.blindspot.legacy.literals import parse
from blindspot_engine.session.loading import load
from blocks import Block, replay_block
from places import RIG
from scripted import Person, Tracker

TWO_EACH = ("staircase.min_trials=2", "staircase.min_reversals=0", "staircase.start_px=10")
CONFIG = {
    "expconfig": {
        "Participant": "test",
        "Monitor_Size(pix)": "1920, 1080",
        "Monitor_Size(cm)": "53.1, 29.9",
        "Distance(cm)": "60",
        "Fix_Color": "red",
        "Fix_Pos(pix)": "400, 20",
        "Test_Eye": ["Left", "RIGHT"],
        "Horizontal_Trials": "[0, -50.5]",
        "Vertical_Trials": "Default",
        "Validation": ["No", "Scaling"],
        "Eye_Tracker": ["False", "True"],
    },
    "staircaseconfig": {"Step_Sizes(pix)": "20, 5", "nDown": "2"},
    "validationconfig": {"Scaling": {"Repeats": "3"}, "Heat_Map": {"Repeats": "4"}},
}


def values(path):
    def value(cell):
        try:
            return np.array(literal_eval(cell), dtype=float).tolist()
        except (ValueError, SyntaxError, TypeError):
            return cell

    with path.open(newline="", encoding="utf-8") as file:
        return [list(map(value, row)) for row in csv.reader(file)]


def same(ours, theirs):
    return json.dumps(ours) == json.dumps(theirs)


def result_in(folder):
    return json.loads((folder / "result.json").read_text(encoding="utf-8"))


@pytest.fixture
def exported(cli, lab):
    """The main CSV of a run of ours, in which one trial had a blink."""
    tracker = Tracker()
    person = Person(
        *TWO_EACH, "scaling.repeats=1", "participant=03", "sex=männlich", tracker=tracker
    )

    def script():
        yield from person.border()
        yield from person.start_trial()
        tracker.away[round(1000 * person.clock.now_s()) + 100] = (math.nan, math.nan)
        yield from person.trials(
            lambda target: getattr(target, "size_px", target.center_px)[0] > 190
        )

    person.run(lab / "ours", script())
    assert cli("export", "ours", "--format=legacy", "--out=old").exit_code == 0
    return next((lab / "old").glob("*[0-9].csv"))


@pytest.mark.slow
@pytest.mark.parametrize("number", [1150, 1221])
def test_a_published_block_imports_and_exports_again(cli, lab, published, number):
    block, main = Block(published, number), next(published.glob(f"blocks/*{number}.csv"))
    done = cli("import", main, "--out=run")
    assert (done.exit_code, "40 x 30 cm is assumed" in done.stderr) == (0, True)
    with pytest.warns(UserWarning, match="assumed"):
        spot = load_map("run").blind_spot
    assert (spot.center_px, list(spot.vertices_px)) == (block["BS_Center"], block["BS_Vertices"])
    assert (spot.width_px, spot.height_px) == pytest.approx((block["BS_width"], block["BS_height"]))
    found = [
        list(zip(s["levels_px"], s["seen"], strict=True))
        for s in result_in(lab / "run")["staircases"]
    ]
    assert found == list(block.staircase_answers().values())
    assert cli("export", "run", "--format=legacy", "--out=old").exit_code == 0
    originals = sorted(main.parent.glob(f"{main.stem}*"))
    assert [file.name for file in sorted((lab / "old").glob("*.csv"))] == [
        f.name for f in originals
    ]
    for file in originals:
        assert same(values(lab / "old" / file.name), values(file)), file.name


@pytest.mark.slow
def test_our_run_of_a_published_block_exports_as_the_original_stored_it(cli, lab, published):
    block = Block(published, 1221)
    changes = ("border.mode=medium", "staircase.threshold=at_min_trials", "sex=male", "age=24")
    replay_block(block, lab / "run", lambda ellipse: False, *changes, "scaling.duration_s=0.02")
    cli("export", "run", "--format=legacy", "--out=old")
    header, row = values(next((lab / "old").glob("*[0-9].csv")))
    their_header, their_row = values(next(published.glob("blocks/*1221.csv")))
    ours = dict(zip(header[1:], row[1:], strict=True))
    # The published blocks lack the monitor's name.
    assert [name for name in ours if name != "Monitor_Name"] == their_header[1:]
    own = ("Date", "Session", "Participant", "Scaling_Target_Display(s)", "Staircase_Data")
    for name, value in zip(their_header[1:], their_row[1:], strict=True):
        # Which vertex comes first hangs on the last digit of the original's centre.
        if name.endswith("Vertices"):
            assert np.allclose(ours[name], np.roll(value, 1, axis=0))
        elif name not in own:
            assert ours[name] == value or np.allclose(ours[name], value), name
    ours, theirs = next(lab.glob("old/*Staircase.csv")), next(published.glob("*/*21Staircase.csv"))
    assert values(ours)[1:] == [[n, last, *rest] for n, *rest, last in values(theirs)[1:]]


def test_the_published_configuration_is_our_default_protocol(cli, lab, published):
    assert cli("import", published / "config", "--out=old.toml").exit_code == 0
    theirs, ours = (load(p, None, [], simulated=False) for p in ("old.toml", "protocol.toml"))
    theirs, ours = (loaded.experiment.settings.model_dump() for loaded in (theirs, ours))
    assert theirs["rig"].pop("name") == "testMonitor"
    assert theirs["rig"] | {"name": None} == ours["rig"]
    assert theirs | {"rig": 0} == ours | {"rig": 0}


def test_a_configuration_becomes_a_protocol(cli, lab):
    for name, content in CONFIG.items():
        (lab / f"{name}.json").write_bytes(json.dumps(content).encode("utf-16"))
    done = cli("import", ".", "--out=old.toml")
    assert ("no eyetrackingconfig.json" in done.stderr, "85 Hz is assumed" in done.stderr) == (1, 1)
    found = load("old.toml", None, [], simulated=False).experiment.settings
    assert (found.eye, found.participant, found.validation.method) == ("left", None, "none")
    assert (found.rig.display.size_cm, found.fixation.color) == ((53.1, 29.9), (255, 0, 0))
    assert (found.border.horizontal_paths_px, found.staircase.steps_px) == ((0, -50.5), (20, 5))
    assert (found.scaling.repeats, found.heat_map.repeats, found.probe.size_px) == (3, 4, 12)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"Distance(cm)": "__import__('os').mkdir('ran')"}, "distance_cm"),
        ({"Fix_Pos(pix)": "(300, 2**9)"}, 'Fix_Pos(pix): "2**9" is not a number'),
        ({"Fix_Pos(pix)": "(" * 9999}, "nested more than 20"),
        ({"Distance(cm)": "57,5"}, "distance_cm = [57, 5]"),
        ({"Fix_Colour": "red"}, "mean fix_color?"),
    ],
)
def test_a_bad_configuration_is_refused_and_never_run(cli, lab, change, words):
    (lab / "expconfig.json").write_text(json.dumps(CONFIG["expconfig"] | change))
    done = cli("import", ".", "--out=old.toml")
    assert (done.exit_code, words in done.stderr) == (2, True), done.stderr
    assert not (lab / "ran").exists()


def test_answers_are_coded_as_in_the_manual(exported):
    for part, left, right in (("Staircase", "1", "0"), ("Validation", "0", "1")):
        with exported.with_name(f"{exported.stem}{part}_tracking.csv").open() as file:
            rows = list(csv.DictReader(file))
        coded = {(row["button"], row["recorded_response"]) for row in rows}
        assert {pair for pair in coded if pair[1] != "None"} == {("left", left), ("right", right)}
        assert sum(row["stimulus_display"] == "True" for row in rows) in (34 * 9, 34 * 10)
    assert re.fullmatch(r"03_1_BS_mapping_\d{4}_[A-Z][a-z]{2}_\d\d_\d{4}", exported.stem)
    assert len(list(exported.parent.iterdir())) == 16


def as_a_german_spreadsheet(text):
    def cell(value):
        value = value.replace(".", ",") if re.fullmatch(r"-?[\d.]+", value) else value
        return {"True": "WAHR", "False": "FALSCH", "RIGHT": "Right", "03": "3"}.get(value, value)

    out = io.StringIO()
    rows = [[f" {cell(value)} " for value in row] for row in csv.reader(io.StringIO(text))]
    csv.writer(out, delimiter=";").writerows([*rows, [""] * 3, []])
    return out.getvalue().encode("cp1252")


@pytest.mark.slow
@pytest.mark.parametrize("form", ["csv", "json", "utf-16", "spreadsheet", "below"])
def test_our_export_imports_as_the_same_run(cli, lab, exported, form):
    for file in list(exported.parent.iterdir()):
        if file.suffix != (".json" if form == "json" else ".csv"):
            file.unlink()
        elif form == "utf-16":
            file.write_bytes(file.read_text(encoding="utf-8").encode("utf-16"))
        elif form == "spreadsheet":
            file.write_bytes(as_a_german_spreadsheet(file.read_text(encoding="utf-8")))
        elif form == "below" and file != exported:
            (lab / "old" / "more").mkdir(exist_ok=True)
            shutil.move(file, lab / "old" / "more")
    main = exported.with_suffix(".json") if form == "json" else exported
    done = cli("import", main, "--out=back", "--rig=rig.toml")
    assert (done.exit_code, "assumed" in done.stderr) == (0, False), done.stderr
    ours, back = result_in(lab / "ours"), result_in(lab / "back")
    for key in ("blind_spot", "safe_zone", "paths", "trials", "participant"):
        assert back[key] == ours[key]
    assert back["scaling"]["visibility"] == ours["scaling"]["visibility"]
    assert [s["seen"] for s in back["staircases"]] == [s["seen"] for s in ours["staircases"]]
    assert 'sex = "männlich"' in (lab / "back" / "protocol.toml").read_text(encoding="utf-8")


def test_the_rig_gives_the_screens_size(cli, lab, exported):
    (lab / "rig.toml").write_text(RIG.replace("40, 30", "36, 27"))
    cli("import", exported, "--out=back", "--rig=rig.toml")
    widths = [result_in(lab / name)["blind_spot"]["width_deg"] for name in ("back", "ours")]
    assert widths[0] / widths[1] == pytest.approx(0.9, abs=0.005)


def test_a_damaged_main_file_is_refused_or_read_but_never_crashes(lab, exported):
    from blindspot_engine.engine.errors import InputError
    from blindspot_engine.protocols.blindspot.legacy.block import import_block

    text, rng, refused = exported.read_text(encoding="utf-8"), np.random.default_rng(0), 0
    for _ in range(300):
        at = rng.integers(len(text))
        junk = rng.choice(["", ",", '"', "(", "]", "x", "-", "\n", "9" * 50, "{", "None"])
        (lab / "a.csv").write_text(
            text[:at] + junk + text[at + rng.integers(9) :], encoding="utf-8"
        )
        try:
            import_block(lab / "a.csv", None)
        except InputError as error:
            refused += "a.csv" in str(error)
    assert refused > 100


def test_any_value_that_python_writes_is_parsed_back():
    rng = np.random.default_rng(0)

    def value(depth):
        kind = rng.integers(7 if depth < 4 else 4)
        if kind < 4:
            number = float(rng.normal() * 10.0 ** rng.integers(-20, 20))
            return [int(rng.integers(-999, 999)), number, bool(rng.integers(2)), None][kind]
        items = [value(depth + 1) for _ in range(rng.integers(4))]
        return [items, tuple(items), {f"({n}, 0.5)": v for n, v in enumerate(items)}][kind - 4]

    for wanted in (value(0) for _ in range(500)):
        assert repr(parse(repr(wanted))) == repr(wanted)
