"""Write a report: its HTML page, its figures as SVG and its tables as CSV."""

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
from ...engine.recording.held import replacing_files
from ...engine.version import FORMAT, VERSION
from ..charts import Chart
from .parts import Section, Sheet

# The widths of one and of two columns in a printed paper. Charts are laid out larger, for the
# screen, and their SVG is scaled to one of these.
_ONE_COLUMN_MM = 89
_TWO_COLUMNS_MM = 183
_WIDEST_ONE_COLUMN_CHART_IN = 6

_BYTE_ORDER_MARK = "\ufeff"
_EN_DASH = "\u2013"


def write_page(
    folder: Path,
    title: str,
    subtitle: str,
    marks: Sequence[str],
    sections: Sequence[Section],
    checked: str = "",
) -> None:
    """Write report.html into `folder`, with an SVG of each chart and a CSV of each named table.

    `marks` are badges under the title for what must not be overlooked, such as a simulated
    observer. `checked` is the text that stands in place of the warnings if there are none.
    """
    (folder / FIGURES).mkdir(parents=True, exist_ok=True)
    # The page embeds its charts, so that it can be passed on alone.
    base64_svgs = {}
    with replacing_files() as write:
        for section in sections:
            for chart in section.charts:
                svg = _svg(chart)
                write(folder / FIGURES / f"{chart.name}.svg", svg)
                base64_svgs[chart.name] = base64.b64encode(svg.encode()).decode()
            for sheet in section.sheets:
                if sheet.name:
                    write(folder / f"{sheet.name}.csv", _sheet_csv(sheet))
        html = _load_template().render(
            title=title,
            subtitle=subtitle,
            marks=marks,
            warnings=[warning for section in sections for warning in section.warnings],
            checked=checked,
            answers=[section.answer for section in sections if section.answer],
            sections=[section for section in sections if _has_content(section)],
            images=base64_svgs,
            version=VERSION,
            format=FORMAT,
        )
        write(folder / REPORT, html)


def _load_template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    environment.filters["cell"] = _format_cell
    return environment.get_template("report.html")


def _has_content(section: Section) -> bool:
    """Return whether a section has text, a chart or a table to show under its title."""
    has_table = any(sheet.on_page and sheet.rows for sheet in section.sheets)
    return bool(section.words or section.charts or has_table)


def _svg(chart: Chart) -> str:
    """Draw a chart, and return it as SVG that is one or two printed columns wide."""
    svg = io.StringIO()
    # Text stays text, so the browser's fonts show any script, and a label's $ is no formula.
    style = {"svg.fonttype": "none", "svg.hashsalt": "", "text.parse_math": False}
    with mpl.rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        metadata = {"Date": None, "Creator": f"blindspot-engine, format {FORMAT}"}
        chart.figure(chart.size_in).savefig(svg, format="svg", metadata=metadata, dpi=150)
    width_in, height_in = chart.size_in
    width_mm = _ONE_COLUMN_MM if width_in <= _WIDEST_ONE_COLUMN_CHART_IN else _TWO_COLUMNS_MM
    printed_size = f'width="{width_mm}mm" height="{width_mm * height_in / width_in:.2f}mm"'
    return re.sub(r'width="[\d.]+pt" height="[\d.]+pt"', printed_size, svg.getvalue(), count=1)


def _sheet_csv(sheet: Sheet) -> str:
    """Return a table as CSV, with empty cells for NaN and a last column for the data format."""
    header = [*sheet.columns, "format"]
    rows = [[*map(_nan_to_none, row), FORMAT] for row in sheet.rows]
    # The mark makes a spreadsheet read labels in any script.
    return _BYTE_ORDER_MARK + to_csv([header, *rows])


def _nan_to_none(value: object) -> object:
    return None if isinstance(value, float) and math.isnan(value) else value


def _format_cell(value: object) -> str:
    """Return a cell as the page shows it: a float with two decimals, and a dash if missing."""
    if _nan_to_none(value) is None:
        return _EN_DASH
    return f"{value:.2f}" if isinstance(value, float) else str(value)
