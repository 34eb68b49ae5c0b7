"""A report as a list of blocks, which report.typ sets. No text is ever read as markup."""

import shutil
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from warpfit_study.figures.style import styled
from warpfit_study.intervals import Interval
from warpfit_study.report.typeset import typeset


def shown(value: Any) -> str:
    """A number or an interval for a table, with a dash where there is none."""
    if isinstance(value, Interval):
        if np.isfinite(value.low) and value.high - value.low > 1e-9:
            return format(Interval(*(round(part, 2) + 0.0 for part in value)), ".2f")
        value = value.estimate
    if isinstance(value, float):
        return f"{round(value, 2) + 0.0:.2f}".replace("-", "−") if np.isfinite(value) else "–"
    return str(value)


class Document:
    """Blocks are added in the order of reading."""

    def __init__(self, title: str) -> None:
        self._blocks: list[dict[str, Any]] = [{"kind": "title", "text": title}]
        self._pictures: dict[str, Path | Callable[[], Figure]] = {}

    def heading(self, text: str) -> None:
        """Begin a section."""
        self._blocks.append({"kind": "heading", "text": text})

    def text(self, *sentences: str) -> None:
        """A paragraph."""
        self._blocks.append({"kind": "text", "text": " ".join(filter(None, sentences))})

    def table(
        self, caption: str, header: Sequence[str], rows: Iterable[Sequence[Any]], words: int = 1
    ) -> None:
        """The first `words` columns hold text, and the others numbers."""
        cells = [[shown(cell) for cell in row] for row in rows]
        block = {"kind": "table", "text": caption, "header": header, "rows": cells, "words": words}
        self._blocks.append(block)

    def figure(self, caption: str, picture: Path | Callable[[], Figure], width: int = 100) -> None:
        """A picture's file, or a function that draws it; `width` is in percent of the page's."""
        name = f"{len(self._pictures)}{picture.suffix if isinstance(picture, Path) else '.pdf'}"
        self._pictures[name] = picture
        self._blocks.append({"kind": "figure", "text": caption, "file": name, "width": width})

    def write(self, path: Path) -> None:
        """As a PDF."""
        with tempfile.TemporaryDirectory() as scratch, styled():
            source = Path(shutil.copy(Path(__file__).with_name("report.typ"), scratch))
            for name, picture in self._pictures.items():
                if isinstance(picture, Path):
                    shutil.copyfile(picture, source.with_name(name))
                else:
                    picture().savefig(source.with_name(name), metadata={"CreationDate": None})
            typeset(str(source), {}, {"blocks": self._blocks}, str(path))
