"""A scotoma run as keys of `result.json`, and any recording as the input of the metrics."""

import math
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import median

import numpy as np

from ...analysis.movements.events import Detection
from ...analysis.movements.traces import Trace, from_origin
from ...engine.config.sheets import read_rows
from ...engine.config.table import MAX_TRIALS
from ...engine.errors import InputError
from ...engine.frame import Event, Result
from ...engine.geometry import Floats, Geometry, Point, as_point, box_center, ellipse_outline
from ...engine.recording.recorded import Recorded
from . import tasks
from .looks import Look, Target, events_in, looks_of
from .metrics import doubts, oculomotor
from .settings import ScotomaSettings

_COLUMNS = ("onset_ms", "x_px", "y_px")
_MAX_TABLE_BYTES = 10_000_000


@dataclass(frozen=True)
class Viewed:
    """The trials of one recording."""

    name: str
    looks: list[Look]
    trials: int
    outline_deg: Floats
    logmar: float | None = None
    cautions: tuple[str, ...] = ()
    # Why the metrics make no sense here, if they do not.
    unfit: str = ""
    participant: str | None = None
    task: str | None = None

    @property
    def center_deg(self) -> Point:
        return box_center(self.outline_deg)

    def measure(self) -> tuple[Result, list[str]]:
        """The metrics, and warnings."""
        found = oculomotor(self.looks, self.trials, self.center_deg)
        if self.unfit:
            found["overall"]["missing"] = dict.fromkeys(found["overall"]["missing"], self.unfit)
        return found, [*self.cautions, *doubts(found)]


def accepted(events: list[Event]) -> list[Event]:
    return [event for event in events if event["event"] == "trial" and event["accepted"]]


def performance(settings: ScotomaSettings, events: list[Event]) -> Result:
    trials, stairs = accepted(events), tasks.staircase(settings)
    times_s = [trial["response_s"] for trial in trials if trial["correct"]]
    result: Result = {
        "task": settings.task,
        "share_correct": len(times_s) / len(trials) if trials else None,
        "median_response_s": median(times_s) if times_s else None,
        "unanswered": sum(trial["answer"] is None for trial in trials),
        **dict.fromkeys(["staircase", "logmar"]),
        "warnings": [],
    }
    if stairs:
        for trial in trials:
            stairs.record(trial["correct"])
        threshold, reason = stairs.threshold()
        result["staircase"] = {
            "levels": stairs.levels,
            "correct": [trial["correct"] for trial in trials],
            "reversals": stairs.reversals,
            "threshold": threshold,
        }
        if threshold is None:
            result["warnings"].append(f"No threshold: {reason}.")
        elif settings.task == "acuity":
            result["logmar"] = tasks.logmar(threshold)
    return result


def viewed_in_run(settings: ScotomaSettings, run: Recorded) -> Viewed:
    gaze, delay_ms = run.gaze, settings.rig.display.delay_ms
    points_px = np.column_stack([gaze["x_px"], gaze["y_px"]]).astype(float)
    trace = Trace.of("", 1000 * gaze["t_s"], points_px)
    targets = [
        Target(1000 * t["onset_s"] + delay_ms, 1000 * t["offset_s"], (t["x_px"], t["y_px"]))
        for t in accepted(run.events) * (settings.task != "search")
    ]
    masks = run.of("mask")
    outline_deg = np.array(masks[0]["outline_deg"]) if masks else ellipse_outline((0, 0), (1, 1))
    distracted = "in a search, no one knows which item a fixation is meant for"
    found = events_in(trace, settings.rig.geometry)
    looks = looks_of(trace, targets, settings.rig.geometry, outline_deg, found)
    return Viewed(
        f"{settings.participant}, session {settings.session}",
        looks,
        len(targets),
        outline_deg,
        performance(settings, run.events)["logmar"],
        cautions=tuple(found.cautions) if targets else (),
        unfit=distracted if settings.task == "search" else _unfit(found, looks),
        participant=settings.participant,
        task=settings.task,
    )


def viewed_in_files(
    name: str, trace: Trace, table: Path, geometry: Geometry, origin: str, scotoma_deg: float
) -> Viewed:
    if trace.stretched:
        raise InputError(
            f"{name} has other pixels than the rig, so those of {table} could be either. Give a "
            "--rig with the size_px of the recording."
        )
    given, logmar = read_targets(table, geometry, origin)
    targets = _with_offsets(given, float(trace.t_ms[-1]))
    if not any(trace.t_ms[0] < t.offset_ms and t.onset_ms < trace.t_ms[-1] for t in targets):
        raise InputError(
            f"{table}: no target falls within the samples of {name}, which run from "
            f"{trace.t_ms[0]:g} to {trace.t_ms[-1]:g} ms. Both need the same clock."
        )
    outline_deg = ellipse_outline((0, 0), (scotoma_deg, scotoma_deg))
    found = events_in(trace, geometry)
    looks = looks_of(trace, targets, geometry, outline_deg, found)
    caution = (
        f"{table.name} lacks offset_ms, so each target is taken to stay until the next. If there "
        "were pauses, fixations in them count too, and the metrics are wrong."
    )
    cautions = [caution] if any(math.isnan(target.offset_ms) for target in given) else []
    cautions += [*_unit_doubts(table, given, geometry, origin), *found.cautions]
    unfit = _unfit(found, looks)
    return Viewed(name, looks, len(targets), outline_deg, logmar, tuple(cautions), unfit)


def _unfit(found: Detection, looks: list[Look]) -> str:
    too_noisy = found.too_noisy.any() and not looks
    return "the gaze is too noisy to tell fixations from saccades" if too_noisy else ""


def _unit_doubts(table: Path, targets: list[Target], geometry: Geometry, origin: str) -> list[str]:
    """Fractions, percentages or degrees, read as pixels, all fall close to the origin."""
    zero_px = from_origin(np.zeros(2), origin, geometry)
    largest = np.abs(np.array([target.center_px for target in targets]) - zero_px).max()
    edge_deg = geometry.to_deg(np.divide(geometry.size_px, 2)).max()
    if not (largest <= 100 if zero_px.any() else 0 < largest <= edge_deg):
        return []
    guess = "fractions of the screen" if largest <= 1 else "degrees or percentages"
    return [
        f"No x_px or y_px in {table.name} is over {largest:.3g}. Are they in pixels? If they are "
        f"{guess}, the metrics are wrong."
    ]


def read_targets(path: Path, geometry: Geometry, origin: str) -> tuple[list[Target], float | None]:
    """With the acuity, if the table has one. An offset that is not given is NaN."""
    expected = "the columns onset_ms, x_px and y_px, and if you have them offset_ms and logmar"
    targets: list[Target] = []
    logmar = None
    for row in read_rows(
        path, lambda names: set(_COLUMNS) <= set(names), expected, _MAX_TABLE_BYTES
    ):
        onset_ms, *point = map(row.number, _COLUMNS)
        offset_ms, acuity = (
            row.number(key) if key in row.cells else math.nan for key in ("offset_ms", "logmar")
        )
        center_px = as_point(from_origin(np.array(point), origin, geometry))
        if math.isnan(onset_ms + sum(point)):
            raise row.error("onset_ms, x_px or y_px is missing")
        if offset_ms <= onset_ms:
            raise row.error("offset_ms is not after onset_ms")
        if not geometry.on_screen(center_px):
            raise row.error(
                "the target is off the screen. Are x_px and y_px in pixels? If so, check --rig "
                "and --origin"
            )
        if not math.isnan(acuity) and logmar not in (None, acuity):
            raise row.error("logmar differs from that of an earlier row")
        if len(targets) == MAX_TRIALS:
            raise row.error(f"more than the limit of {MAX_TRIALS} trials")
        logmar = logmar if math.isnan(acuity) else acuity
        targets.append(Target(onset_ms, offset_ms, center_px))
    if not targets:
        raise InputError(f"{path}: holds no target.")
    return targets, logmar


def _with_offsets(targets: list[Target], end_ms: float) -> list[Target]:
    ends = pairwise([*sorted(targets), Target(end_ms, end_ms, (0, 0))])
    return [
        own._replace(offset_ms=max(own.onset_ms, then.onset_ms))
        if math.isnan(own.offset_ms)
        else own
        for own, then in ends
    ]
