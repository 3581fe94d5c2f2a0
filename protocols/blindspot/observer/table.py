"""The scores of many observers, as a table with a column for each kind."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ....engine.frame import Event
from .kinds import KINDS, PERIMETRY_KINDS

_OFTEN = 0.05


def _often(rates: list[float]) -> float:
    return float(np.mean(np.array(rates) > _OFTEN))


def _lacking(flags: list[bool]) -> int:
    return flags.count(False)


# Each figure's name, the score that it sums up, how, and its format.
_FIGURES: dict[str, tuple[str, Callable[[list[Any]], Any], str]] = {
    "Observers": ("mapped", len, "d"),
    "Without a map": ("mapped", _lacking, "d"),
    "With a warning": ("warned", sum, "d"),
    "Warned of head movement": ("head_moved", sum, "d"),
    "95% band covers": ("covers_contour", np.mean, ".1%"),
    "  or the run was warned": ("covered_or_flagged", np.mean, ".1%"),
    "Band's width (deg)": ("band_deg", np.mean, ".2f"),
    "Zone seen later, mean": ("seen_later", np.mean, ".2%"),
    "  as the results stated": ("seen_stated", np.mean, ".2%"),
    "  observers over 5%": ("seen_later", _often, ".1%"),
    "Its edge seen later, mean": ("edge_seen_later", np.mean, ".2%"),
    "  observers over 5%, edge": ("edge_seen_later", _often, ".1%"),
    "Zone's width / true width": ("safe_width_ratio", np.mean, ".2f"),
    "Contour, median RMS (deg)": ("contour_deg", np.median, ".3f"),
    "Trials, mean": ("trials", np.mean, ".1f"),
    "Minutes, median": ("minutes", np.median, ".2f"),
}


def figures(rows: list[Event]) -> dict[str, dict[str, float]]:
    """By kind, then by name. A figure that no run of a kind has is left out."""
    found: dict[str, dict[str, float]] = {}
    for kind in (*KINDS, *PERIMETRY_KINDS, "all"):
        for name, (key, summary, _) in _FIGURES.items():
            if values := [r[key] for r in rows if r.get("kind", "all") == kind and key in r]:
                found.setdefault(kind, {})[name] = summary(values)
    return found


def by_kind(rows: list[Event]) -> list[str]:
    found = figures(rows)
    lines = [f"{'':26}" + "".join(f"{kind:>10}" for kind in found)]
    for name, (*_, form) in _FIGURES.items():
        cells = [format(of[name], form) if name in of else "-" for of in found.values()]
        if set(cells) != {"-"}:
            lines.append(f"{name:26}" + "".join(f"{cell:>10}" for cell in cells))
    return [
        *lines,
        "Seen later: how often a stimulus that fills the safe zone is seen in a later block,",
        "without false alarms. Its edge: the same, if any part of the edge is enough to see.",
    ]
