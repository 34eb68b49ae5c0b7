"""A report as a list of blocks, which report.typ sets. No text is ever read as markup."""

import re
import shutil
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from warpfit_study.figures.style import styled
from warpfit_study.metrics.intervals import Interval
from warpfit_study.reports.typeset import typeset

_ESCAPES = str.maketrans(
    {mark: f"\\{mark}" for mark in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {
        "λ": r"$\lambda$",
        "−": "$-$",
        "–": "--",
        "×": r"$\times$",
        "[": "{[}",
        "]": "{]}",
        "<": "$<$",
        ">": "$>$",
    }
)


def shown(value: Any) -> str:
    """A number or an interval for a table, with a dash where there is none."""
    if isinstance(value, Interval):
        if np.isfinite(value.low) and value.high - value.low > 1e-9:
            return format(Interval(*(round(part, 2) + 0.0 for part in value)), ".2f")
        value = value.estimate
    if isinstance(value, float):
        return f"{round(value, 2) + 0.0:.2f}".replace("-", "−") if np.isfinite(value) else "–"
    return str(value)


def _file_name(name: str) -> str:
    return re.sub(r"[^\w.=-]+", "_", name).strip("_")


def _latex(caption: str, header: Sequence[str], rows: list[list[str]], words: int) -> str:
    """A table for the package booktabs."""

    def line(cells: Sequence[str]) -> str:
        return " & ".join(str(cell).translate(_ESCAPES) for cell in cells) + r" \\"

    lines = [
        *(r"\begin{table}", r"\centering", rf"\caption{{{caption.translate(_ESCAPES)}}}"),
        rf"\begin{{tabular}}{{{'l' * words}{'r' * (len(header) - words)}}}",
        *(r"\toprule", line(header), r"\midrule", *map(line, rows), r"\bottomrule"),
        *(r"\end{tabular}", r"\end{table}"),
    ]
    return "\n".join(lines) + "\n"


class Document:
    """Blocks are added in the order of reading. Each table and figure has the name of its file."""

    def __init__(self, title: str) -> None:
        self._blocks: list[dict[str, Any]] = [{"kind": "title", "text": title}]
        self._pictures: dict[str, Path | Callable[[], Figure]] = {}

    def heading(self, text: str) -> None:
        """Begin a section."""
        self._blocks.append({"kind": "heading", "text": text})

    def text(self, *sentences: str) -> None:
        """A paragraph."""
        self._blocks.append({"kind": "text", "text": " ".join(filter(None, sentences))})

    def formula(self, source: str) -> None:
        """In the notation of Typst. Only the project's own text may go here."""
        self._blocks.append({"kind": "formula", "text": source})

    def table(
        self,
        name: str,
        caption: str,
        header: Sequence[str],
        rows: Iterable[Sequence[Any]],
        words: int = 1,
    ) -> None:
        """The first `words` columns hold text, and the others numbers."""
        cells = [[shown(cell) for cell in row] for row in rows]
        block = {"kind": "table", "text": caption, "header": header, "rows": cells, "words": words}
        self._blocks.append(block | {"name": _file_name(name)})

    def figure(
        self, name: str, caption: str, picture: Path | Callable[[], Figure], width: int = 100
    ) -> None:
        """A picture's file, or a function that draws it; `width` is in percent of the page's."""
        name = f"{_file_name(name)}{picture.suffix if isinstance(picture, Path) else '.pdf'}"
        self._pictures[name] = picture
        self._blocks.append({"kind": "figure", "text": caption, "file": name, "width": width})

    def attach(self, name: str, picture: Callable[[], Figure]) -> None:
        """A figure that is written beside the report's, and not shown in it."""
        self._pictures[f"{_file_name(name)}.pdf"] = picture

    def write(self, folder: Path) -> None:
        """report.pdf, with its figures in figures/ and its tables as LaTeX in tables/."""
        for part in (figures := folder / "figures", tables := folder / "tables"):
            shutil.rmtree(part, ignore_errors=True)
            part.mkdir(parents=True)
        for one in (block for block in self._blocks if block["kind"] == "table"):
            text = _latex(one["text"], one["header"], one["rows"], one["words"])
            (tables / f"{one['name']}.tex").write_text(text, encoding="utf-8")
        with styled():
            for name, picture in self._pictures.items():
                if isinstance(picture, Path):
                    shutil.copyfile(picture, figures / name)
                else:
                    picture().savefig(figures / name, metadata={"CreationDate": None})
        with tempfile.TemporaryDirectory() as scratch:
            shutil.copytree(figures, scratch, dirs_exist_ok=True)
            source = shutil.copy(Path(__file__).with_name("report.typ"), scratch)
            typeset(str(source), {}, {"blocks": self._blocks}, str(folder / "report.pdf"))
