"""The sections of the report on several maps, and its version of Table 2 of Ling et al. (2021)."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from ....analysis.people import people_of
from ....analysis.report.methods import counted
from ....analysis.report.parts import Section, Sheet
from ....engine.errors import InputError
from ....engine.frame import Result
from .blocks import MEASURES, Block, block_of
from .figures import maps_section, scaling_section
from .observers import Observer, observers_of, statistics_per_person
from .spread import spread_section
from .stats import Statistics, average, sds_between_observers
from .tables import read_blocks

# Table 2 is split in two. A column goes to the part whose list has the start of its heading.
_LOCATION_HEADINGS = ("blocks", "temporal", "up", "centre", "distance")
_SIZE_HEADINGS = ("width", "height", "raw", "final")


def group_sections(results: list[Result], tables: list[Path]) -> list[Section]:
    """Return the report on the blind spots in those runs' results and those spreadsheets."""
    mapped, run_warnings = _usable_results(results)
    blocks = [block_of(result) for result in mapped] + read_blocks(tables)
    if not blocks:
        raise InputError("None of these runs has mapped a blind spot.")
    people, label_warnings = people_of([block.participant for block in blocks])
    blocks = [replace(block, participant=name) for block, name in zip(blocks, people, strict=True)]
    observers = observers_of(blocks)
    return [
        Section("", warnings=_threshold_warnings(blocks) + label_warnings + run_warnings),
        maps_section(observers),
        _table_2_section(observers),
        _by_threshold_section(observers),
        spread_section(statistics_per_person(observers)),
        scaling_section(observers),
        _blocks_section(observers),
    ]


def _usable_results(results: list[Result]) -> tuple[list[Result], list[str]]:
    """Return the results that mapped a blind spot, and the warnings about all of the runs."""
    mapped = []
    warnings = []
    for result in results:
        if not result["blind_spot"]:
            warnings.append(f"{result['folder']} has no map, and is left out.")
        elif result["settings"].adaptive.search_at_deg:
            warnings.append(f"{result['folder']} is the map of a scotoma, and is left out.")
        else:
            mapped.append(result)
    for result in mapped:
        warnings += [f"{result['folder']}: {warning}" for warning in result["warnings"]]
    return mapped, warnings


def _threshold_warnings(blocks: list[Block]) -> list[str]:
    """Return a warning if the blocks were not all mapped at the same threshold."""
    counts = Counter(block.threshold for block in blocks)
    if len(counts) == 1:
        return []
    listing = "; ".join(f"{name}, {counted(count, 'block')}" for name, count in counts.items())
    return [
        f"The group's figures pool methods with different thresholds: {listing}. A size depends on "
        "its threshold: the 50% line is about 0.3 deg wider and higher than the 21% line. "
        'Take sizes from the table "By threshold", or report on each method alone.'
    ]


def _table_2_section(observers: list[Observer]) -> Section:
    """Return Table 2: each observer's location and size, and their average."""
    people = statistics_per_person(observers)
    group = average(people)
    named_rows = [(observer.name, observer.statistics) for observer in observers]
    named_rows.append(("Average", group))

    location_headings = [heading for heading in group if heading.startswith(_LOCATION_HEADINGS)]
    size_headings = [heading for heading in group if heading.startswith(_SIZE_HEADINGS)]
    thresholds = {observer.name: observer.threshold for observer in observers}
    location_rows = []
    size_rows = []
    for name, statistics in named_rows:
        location = [statistics[heading] for heading in location_headings]
        size = [statistics[heading] for heading in size_headings]
        location_rows.append((name, *location))
        size_rows.append((name, *size, thresholds.get(name, "")))
    return Section(
        "Location and size (Table 2)",
        _table_2_caption(observers, people),
        sheets=[
            Sheet(["observer", *location_headings], location_rows, "table2-location"),
            Sheet(["observer", *size_headings, "threshold"], size_rows, "table2-size"),
        ],
        answer=_headline(group, len(people)),
    )


def _headline(group: Statistics, person_count: int) -> str:
    """Return the sentence at the top of the report: the group's mean centre and size."""
    up_deg = group["up mean"]
    return (
        f"Over {counted(person_count, 'observer')} and {counted(int(group['blocks']), 'block')}, "
        f"the centre was {group['temporal mean']:.2f}° temporal and {abs(up_deg):.2f}° "
        f"{'above' if up_deg > 0 else 'below'} fixation, and the size "
        f"{group['width mean']:.2f}° \u00d7 {group['height mean']:.2f}°."
    )


def _table_2_caption(observers: list[Observer], people: list[Statistics]) -> str:
    sentences = []
    if len(people) > 1:
        sds = sds_between_observers(people)
        sentences.append(
            f"Between observers, the SD was {sds['temporal']:.2f}° and {sds['up']:.2f}° for the "
            f"centre, and {sds['width']:.2f}° and {sds['height']:.2f}° for the width and height."
        )
    if len({observer.threshold for observer in observers}) > 1:
        sentences.append("These figures pool different thresholds.")
    if len(observers) > len(people):
        sentences.append(
            "The rows of one person are averaged first, so that each person counts once."
        )
    sentences.append(
        "All figures are in degrees. Stdist, the standard distance, is the RMS distance from the "
        "mean; its sum is over the four cardinal border points. The average has the mean of means, "
        "the range of all blocks, and the RMS of each spread."
    )
    return " ".join(sentences)


def _by_threshold_section(observers: list[Observer]) -> Section:
    """Return a table of the group's means and SDs, with a row for each threshold on its own."""
    columns = ["threshold", "observers", "blocks"]
    for name in MEASURES:
        columns += [f"{name} mean", f"{name} SD"]
    rows = []
    for threshold in dict.fromkeys(observer.threshold for observer in observers):
        people = statistics_per_person(
            observer for observer in observers if observer.threshold == threshold
        )
        group = average(people)
        sds = sds_between_observers(people)
        row: list[str | float] = [threshold, len(people), group["blocks"]]
        for name in MEASURES:
            row += [group[f"{name} mean"], sds[name]]
        rows.append(row)
    sheet = Sheet(columns, rows, "by-threshold")
    return Section("By threshold", "Means and SDs between observers, in degrees.", sheets=[sheet])


def _blocks_section(observers: list[Observer]) -> Section:
    """Return a table with a row for every block."""
    columns = ("observer", "session", *MEASURES, "participant", "eye", "threshold")
    rows = []
    for observer in observers:
        for block in observer.blocks:
            labels = block.participant, block.eye, block.threshold
            rows.append((observer.name, block.session, *block.measures_deg, *labels))
    return Section("Blocks", sheets=[Sheet(columns, rows, "blocks")])
