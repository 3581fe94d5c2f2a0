"""Which runs of a group are one person's. Group statistics count people, not runs or eyes."""

from collections import Counter
from collections.abc import Sequence

# The participant labels of runs to which nobody gave one.
_PLACEHOLDER_LABELS = ("anonymous", "simulated")


def people_of(labels: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return the person behind each run's participant label, and warnings where that is in doubt.

    Labels that differ only in case are one person, who goes by the first spelling.
    """
    spellings_by_person: dict[str, list[str]] = {}
    for label in dict.fromkeys(labels):
        spellings_by_person.setdefault(label.casefold(), []).append(label)
    people = [spellings_by_person[label.casefold()][0] for label in labels]

    warnings = []
    for spellings in spellings_by_person.values():
        if len(spellings) > 1:
            warnings.append(
                f"{' and '.join(spellings)} differ only in case, and are taken as one person."
            )
    for person, run_count in Counter(people).items():
        if person.casefold() in _PLACEHOLDER_LABELS and len(people) > 1:
            warnings.append(
                f'"{person}" is not a participant\'s label, so it is unknown whose runs those are '
                f"({run_count} of {len(people)}). They are counted as one person, so n and the SDs "
                "may be wrong. Leave them out, and give each run its --participant."
            )
    return people, warnings
