"""Whose runs a group has: the unit of its statistics is the person, not the run or the eye."""

from collections import Counter
from collections.abc import Sequence

# What a run is called when nobody gave it a participant.
_UNLABELLED = ("anonymous", "simulated")


def people_of(labels: Sequence[str]) -> tuple[list[str], list[str]]:
    """The person behind each run's label, and warnings where the labels leave that in doubt."""
    spellings: dict[str, list[str]] = {}
    for label in dict.fromkeys(labels):
        spellings.setdefault(label.casefold(), []).append(label)
    people = [spellings[label.casefold()][0] for label in labels]
    warnings = [
        f"{' and '.join(same)} differ only in case, and are taken as one person."
        for same in spellings.values()
        if len(same) > 1
    ]
    warnings += [
        f'"{person}" is not a participant\'s label, so it is unknown whose runs those are '
        f"({count} of {len(people)}). They are counted as one person, so n and the SDs may be "
        "wrong. Leave them out, and give each run its --participant."
        for person, count in Counter(people).items()
        if person.casefold() in _UNLABELLED and len(people) > 1
    ]
    return people, warnings
