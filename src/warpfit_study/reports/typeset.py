"""Typesets the PDF."""

import json
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any


def typeset(
    source: str, figures: Mapping[str, str], numbers: Mapping[str, Any], output: str
) -> None:
    """Compile in a scratch folder, since Typst reads only below one root."""
    import typst

    with tempfile.TemporaryDirectory() as scratch:
        root = Path(shutil.copytree(Path(source).parent, Path(scratch, "paper")))
        for name, path in figures.items():
            target = root / "figures" / f"{name}.pdf"
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)
        (root / "facts.json").write_text(json.dumps(numbers, allow_nan=False))
        try:
            typst.compile(str(root / Path(source).name), output, ignore_system_fonts=True)
        except typst.TypstError as error:  # its own message does not say where
            raise ValueError(error.diagnostic) from None
