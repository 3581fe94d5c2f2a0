"""What a report is made of."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..charts import Chart


@dataclass(frozen=True)
class Sheet:
    """A table. One with a `name` is also saved as CSV, unrounded."""

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    name: str = ""
    on_page: bool = True


@dataclass(frozen=True)
class Section:
    """Its `answer` and `warnings` go to the top of the page. An empty section is left out."""

    title: str
    words: str = ""
    charts: Sequence[Chart] = ()
    sheets: Sequence[Sheet] = ()
    warnings: Sequence[str] = ()
    answer: str = ""
