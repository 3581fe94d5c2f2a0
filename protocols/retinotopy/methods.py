"""Describes a scan's stimulus, and a whole run as the methods section of a paper would."""

from collections import Counter

import numpy as np

from ...analysis.report.methods import counted, were
from .attempts import Attempt
from .feasibility import actual_flicker_hz
from .records import ScanSummary
from .schedule import REST, Schedule, cycle_s
from .settings import RetinotopySettings, ScanTable
from .task import RESPONSE_WINDOW_S


def describe_stimulus(settings: RetinotopySettings, scan: ScanTable) -> str:
    """Return a scan's pattern, period and timing in one line."""
    parts = [_describe_pattern(settings, scan)]
    if period_s := cycle_s(scan):
        parts.append(f"period {period_s:g} s")
    parts.append("timed by the clock" if scan.timing == "clock" else "timed by triggers")
    return "; ".join(parts)


def _describe_pattern(settings: RetinotopySettings, scan: ScanTable) -> str:
    radii = f"{scan.inner_radius_deg:g} to {scan.outer_radius_deg:g} deg"
    if scan.family == "wedge":
        return f"{scan.wedge_width_deg:g} deg wide, {radii}"
    if scan.family == "ring":
        return f"{scan.ring_duty_percent:g}% of {radii}"
    if scan.family == "bar":
        return f"{scan.bar_width_deg:g} deg wide, {len(scan.bar_directions_deg)} sweeps, {radii}"
    if scan.family == "flicker":
        rate_hz = actual_flicker_hz(scan, settings.rig.display.refresh_hz)
        text = f"{rate_hz:.4g} Hz ({2 * rate_hz:.4g} reversals a second), {radii}"
        if scan.type == "flicker-wedges":
            axes = ", ".join(f"{axis_deg:g}" for axis_deg in scan.flicker_axes_deg)
            text += f", in pairs of wedges {scan.wedge_width_deg:g} deg wide along {axes} deg"
        if scan.type == "flicker-isoluminant":
            first, second = map(list, scan.isoluminant_colors)
            text += f", in {first} and {second}, whose isoluminance the program did not verify"
        return text

    shown = [block.condition for block in Schedule(scan).blocks if block.condition != REST]
    conditions = ", ".join(dict.fromkeys(shown))
    if scan.family in ("objects", "words"):
        return f"{conditions}; {settings.images.size_deg:g} deg"
    return f"{conditions}; {radii}"


def methods_text(
    settings: RetinotopySettings, attempts: list[Attempt], summaries: list[ScanSummary]
) -> str:
    """Return a paragraph on the finished scans, their triggers and the fixation task."""
    finished = [attempt for attempt in attempts if attempt.finished]
    finished_summaries = [summary for summary in summaries if summary["finished"]]
    if finished:
        sentences = [
            "Each scan began at a trigger.",
            _tr_sentence(settings, finished_summaries),
            _scans_sentence(settings, finished),
        ]
    else:
        sentences = ["No scan was finished."]
    if cut_short := len(attempts) - len(finished):
        sentences.append(f"Of {counted(len(attempts), 'scan')} begun, {were(cut_short)} cut short.")
    if finished:
        sentences += _trigger_sentences(settings, finished, finished_summaries)
        sentences += _blind_spot_sentences(settings)
        sentences += _task_sentences(finished_summaries)
    return " ".join(sentences)


def _tr_sentence(settings: RetinotopySettings, summaries: list[ScanSummary]) -> str:
    """Return the TR as it was set, and the median of the scans' measured TRs."""
    all_trs_s = [summary["triggers"]["measured_tr_s"] for summary in summaries]
    trs_s = [tr_s for tr_s in all_trs_s if tr_s]
    measured = f"measured as {np.median(trs_s):.3f} s" if trs_s else "not measured"
    return f"The TR was set to {settings.scanner.tr_s:g} s, and {measured}."


def _scans_sentence(settings: RetinotopySettings, finished: list[Attempt]) -> str:
    """Return how many scans of each description were finished."""
    scans = [attempt.scan for attempt in finished]
    counts = Counter(
        f"{scan.name} ({describe_stimulus(settings, scan)}; {Schedule(scan).length_s:g} s)"
        for scan in scans
    )
    listing = ", ".join(f"{count} of {description}" for description, count in counts.items())
    return f"The finished scans were: {listing}."


def _trigger_sentences(
    settings: RetinotopySettings, finished: list[Attempt], summaries: list[ScanSummary]
) -> list[str]:
    """Return what applies of dummy volumes, doubtful alignment and late starts."""
    sentences = []
    if dummy_volumes := settings.scanner.dummy_volumes:
        sentences.append(f"Time 0 followed {counted(dummy_volumes, 'discarded volume')}.")
    if doubted := sum(not summary["aligned"] for summary in summaries):
        sentences.append(
            f"The triggers did not confirm the alignment of {counted(doubted, 'scan')}."
        )
    if begun_late := sum(attempt.start["early_triggers"] > 0 for attempt in finished):
        sentences.append(
            f"The scanner was already running at the start of {counted(begun_late, 'scan')}."
        )
    return sentences


def _blind_spot_sentences(settings: RetinotopySettings) -> list[str]:
    uses = []
    if settings.blind_spot.center:
        uses.append("centred on")
    if settings.blind_spot.mask:
        uses.append("masked by")
    return [f"Stimuli were {' and '.join(uses)} a mapped blind spot."] if uses else []


def _task_sentences(summaries: list[ScanSummary]) -> list[str]:
    targets = sum(summary["task"]["turns"] for summary in summaries)
    if not targets:
        return []
    hits = sum(summary["task"]["hits"] for summary in summaries)
    return [
        "The task was to press a button whenever the fixation cross turned by 45°.",
        f"A press within {RESPONSE_WINDOW_S:g} s followed {hits} of {counted(targets, 'turn')}.",
    ]
