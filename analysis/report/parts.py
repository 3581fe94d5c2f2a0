"""What a report is made of: sections, which hold text, charts and tables."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..charts import Chart


@dataclass(frozen=True)
class Sheet:
    """A table of a report. On the page its numbers have two decimals, and None is a dash."""

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    # A table that has a name is also saved, unrounded, as NAME.csv.
    name: str = ""
    # False for a table that is only saved.
    on_page: bool = True


@dataclass(frozen=True)
class Section:
    """A titled part of a report. It is left out if it has no text, chart or table to show."""

    title: str
    # A paragraph of text under the title.
    words: str = ""
    charts: Sequence[Chart] = ()
    sheets: Sequence[Sheet] = ()
    # These two go to the top of the page, even if the section is left out.
    warnings: Sequence[str] = ()
    # The main finding, in a sentence or two.
    answer: str = ""
