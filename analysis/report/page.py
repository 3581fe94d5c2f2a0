"""Writes a report's page, its figures as SVG and its tables as CSV."""

import base64
import io
import math
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import jinja2
import matplotlib as mpl

from ...engine.config.sheets import to_csv
from ...engine.recording.folder import FIGURES, REPORT
from ...engine.recording.held import writing
from ...engine.version import FORMAT, VERSION
from ..charts import Chart
from .parts import Section

# A journal's single and double column. Charts are laid out larger, for the screen, and scaled.
_COLUMN_MM, _TWO_COLUMNS_MM = 89, 183
_WIDEST_IN_ONE_COLUMN_IN = 6


def write_page(
    folder: Path,
    title: str,
    subtitle: str,
    marks: Sequence[str],
    sections: Sequence[Section],
    checked: str = "",
) -> None:
    """`marks` are what must not be overlooked, such as a simulated observer.

    `checked` stands in place of the warnings if there are none.
    """
    (folder / FIGURES).mkdir(parents=True, exist_ok=True)
    images = {}
    with writing() as write:
        for section in sections:
            for chart in section.charts:
                svg = _svg(chart)
                write(folder / FIGURES / f"{chart.name}.svg", svg)
                images[chart.name] = base64.b64encode(svg.encode()).decode()
            for sheet in section.sheets:
                if sheet.name:
                    rows = ([*map(_known, row), FORMAT] for row in sheet.rows)
                    # The mark makes a spreadsheet read labels in any script.
                    write(
                        folder / f"{sheet.name}.csv",
                        "\ufeff" + to_csv([[*sheet.columns, "format"], *rows]),
                    )
        write(folder / REPORT, _html(title, subtitle, marks, sections, images, checked))


def _html(
    title: str,
    subtitle: str,
    marks: Sequence[str],
    sections: Sequence[Section],
    images: dict[str, str],
    checked: str,
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    environment.filters["cell"] = _cell
    return environment.get_template("report.html").render(
        title=title,
        subtitle=subtitle,
        marks=marks,
        warnings=[warning for section in sections for warning in section.warnings],
        checked=checked,
        answers=[section.answer for section in sections if section.answer],
        sections=[
            s
            for s in sections
            if s.words or s.charts or any(t.on_page and t.rows for t in s.sheets)
        ],
        images=images,
        version=VERSION,
        format=FORMAT,
    )


def _svg(chart: Chart) -> str:
    text = io.StringIO()
    # Text stays text, so the browser's fonts show any script, and a label's $ is no formula.
    style = {"svg.fonttype": "none", "svg.hashsalt": "", "text.parse_math": False}
    with mpl.rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        metadata = {"Date": None, "Creator": f"blindspot-engine, format {FORMAT}"}
        chart.figure(chart.size_in).savefig(text, format="svg", metadata=metadata, dpi=150)
    width_in, height_in = chart.size_in
    width_mm = _COLUMN_MM if width_in <= _WIDEST_IN_ONE_COLUMN_IN else _TWO_COLUMNS_MM
    size = f'width="{width_mm}mm" height="{width_mm * height_in / width_in:.2f}mm"'
    return re.sub(r'width="[\d.]+pt" height="[\d.]+pt"', size, text.getvalue(), count=1)


def _known(value: object) -> object:
    return None if isinstance(value, float) and math.isnan(value) else value


def _cell(value: object) -> str:
    if _known(value) is None:
        return "\u2013"
    return f"{value:.2f}" if isinstance(value, float) else str(value)
