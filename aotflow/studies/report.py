"""A self-contained HTML report, with its figures and tables beside it as PNG and CSV."""

import base64
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from aotflow.studies.maps import save_figure
from aotflow.version import __version__

_TEMPLATES = jinja2.Environment(loader=jinja2.PackageLoader("aotflow.studies"), autoescape=True)


def _inert(value: Any) -> Any:
    """Quote text that starts like a formula, which a spreadsheet would run."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table as CSV that is safe to open in a spreadsheet."""
    table.map(_inert).rename(columns=_inert).to_csv(path, index=False)


def _shown(value: Any, digits: int) -> str:
    """A value as the page's tables show it."""
    if pd.isna(value):
        return "–"
    if isinstance(value, float):
        return f"{value:,.{digits}f}"
    return f"{value:,}" if type(value) is int else str(value)


@dataclass
class Report:
    """An HTML report in the making. Add to it in reading order. All text is escaped."""

    folder: Path
    title: str
    simulated: bool
    _elements: list[dict[str, Any]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)

    def heading(self, text: str) -> None:
        self._elements.append({"kind": "heading", "text": text})

    def paragraph(self, text: str) -> None:
        self._elements.append({"kind": "paragraph", "text": text})

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        """Add a figure, and save it as PNG."""
        path = self.folder / f"{name}.png"
        save_figure(figure, path)
        image = base64.b64encode(path.read_bytes()).decode()
        self._elements.append(
            {"kind": "figure", "text": caption, "file": path.name, "image": image}
        )

    def table(
        self, name: str, table: pd.DataFrame, caption: str, digits: int = 3, shown: bool = True
    ) -> None:
        """Add a table, and write it as CSV. One that is not `shown` is only named on the page."""
        path = self.folder / f"{name}.csv"
        write_csv(table.assign(simulated=True) if self.simulated else table, path)
        rows = (
            [[_shown(value, digits) for value in row] for row in table.astype(object).values]
            if shown
            else []
        )
        numeric = [pd.api.types.is_numeric_dtype(dtype) for dtype in table.dtypes]
        layout = {"columns": [*table.columns], "numeric": numeric, "rows": rows}
        self._elements.append({"kind": "table", "text": caption, "file": path.name, **layout})

    def omissions(self, reasons: list[str]) -> None:
        """Add a section on what the report has to go without, if there is anything."""
        if reasons:
            self.heading("Not in this report")
        for reason in reasons:
            self.paragraph(reason)

    def save(self) -> Path:
        """Write the page, and return its path."""
        path = self.folder / "report.html"
        page = _TEMPLATES.get_template("report.html").render(
            title=self.title, simulated=self.simulated, elements=self._elements, version=__version__
        )
        path.write_text(page, encoding="utf-8")
        return path
