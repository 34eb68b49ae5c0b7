"""One run of a command: its progress, its warnings, its errors and its output folder."""

import json
import os
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any

import typer

from warpfit.cli.flags import Effects
from warpfit.messages import check_choice

if TYPE_CHECKING:
    import pandas as pd

    from warpfit.api import Fit
    from warpfit.inputs.curves import Curves
    from warpfit.io.reading import Reading
    from warpfit.results.groups import Groups

MARKS = "marks <> "  # starts the name of a column of sides that --censored has found
_QUIET_SECONDS = 2.0  # a run that ends sooner shows no progress
_MOST_RIVALS = 8
_LARGEST_CSV = 2_000_000


class Session:
    """Within it, a user's mistake ends the process with one line and status 1."""

    def __init__(
        self, out: Path | None, force: bool, table_format: str, inputs: list[Path], *kinds: str
    ) -> None:
        self.out, self.force, self.table_format, self.inputs = out, force, table_format, inputs
        self.kinds = kinds  # of the output that it may write
        self.asked = Effects()
        self.started = time.monotonic()
        self.warnings: list[str] = []
        self._catcher = warnings.catch_warnings()

    def __enter__(self) -> "Session":
        self._catcher.__enter__()
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("ignore", DeprecationWarning)  # other packages' are not the user's
        warnings.showwarning = self._show_warning
        try:
            self._check()
        except (ValueError, OSError) as error:
            self.__exit__(type(error), error, None)
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self._catcher.__exit__(None, None, None)
        if isinstance(error, BrokenPipeError):  # as under `| head`, which Typer ends quietly
            return
        if isinstance(error, OSError) and error.filename:
            message = f"{error.filename}: {error.strerror}."
        elif isinstance(error, MemoryError):
            message = "Out of memory. Fit a subset, and use `warpfit apply` on the rest in parts."
        elif isinstance(error, ValueError | OSError):
            message = str(error)
        else:
            return
        typer.echo(f"Error: {message}", err=True)
        raise typer.Exit(1)

    def _check(self) -> None:
        from warpfit.storage.folder import check_folder

        check_choice("format", self.table_format, ("auto", "csv", "parquet"))
        if self.out is not None:
            check_folder(self.out, self.force, self.inputs, self.kinds)

    def _show_warning(self, message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in self.warnings:
            self.warnings.append(str(message))
            typer.echo(f"Warning: {message}", err=True)

    def report(self, line: str) -> None:
        """Show a step, once the run has turned out to be a long one."""
        elapsed = time.monotonic() - self.started
        if elapsed > _QUIET_SECONDS or sys.stderr.isatty():
            typer.echo(f"[{elapsed:5.0f} s] {line}", err=True)

    def look(self, file: list[Path], options: dict[str, Any]) -> "Reading":
        """Read a file, and say how it was read."""
        from warpfit.io.read import read

        reading = read(file, **options)
        typer.echo(f"{reading}\n")
        return reading

    def explain(self, reading: "Reading") -> None:
        """Say why each other reading lost."""
        lines = reading.rivals[:_MOST_RIVALS] or ["none is plausible"]
        if (more := len(reading.rivals) - _MOST_RIVALS) > 0:
            lines.append(f"and {more:,} more")
        typer.echo("\n".join(f"{'rivals' * (not k):<11} {line}" for k, line in enumerate(lines)))

    def read(
        self,
        file: list[Path],
        options: dict[str, Any],
        beside: Sequence[str] = (),
        verbatim: Sequence[str] = (),
    ) -> "Curves":
        """The curves of a file, with their covariates and the columns `beside` their values."""
        from warpfit.io.objects import as_curves

        named = list(dict.fromkeys(name for name in beside if not name.startswith(MARKS)))
        reading = self.look(file, options | {"beside": named, "verbatim": verbatim})
        found = [MARKS + name for name in reading.values] if reading.values[1:] else [MARKS]
        marks = dict(zip(reading.beside[len(named) :], found, strict=False))
        table, columns = reading.table.rename(columns=marks), [*named, *marks.values()]
        curves = as_curves(table, "time", "id", reading.values, columns)
        return replace(curves, varying=tuple(reading.unused))

    def ask(self, curves: "Curves", asked: Effects, formula: str | None = None) -> None:
        """Note the questions about covariates, and refuse a bad one before the fit."""
        self.asked = asked
        if any(asked) or formula is not None:
            from warpfit.cli.questions import planned

            self.kinds += planned(curves, asked, formula)
            self._check()

    def draw(self, reading: "Reading", picture: Path) -> None:
        """Draw the curves as they were read."""
        from warpfit.cli.outputs import draw_reading

        picture = picture if picture.suffix else picture / "check.png"
        if picture.resolve() in [path.resolve() for path in self.inputs]:
            raise ValueError(f"The picture would replace {picture}: give --out another name.")
        picture.parent.mkdir(parents=True, exist_ok=True)
        draw_reading(reading, picture)
        typer.echo(f"{'drawn in':<11} {picture}")

    def domain(self, ends: tuple[str, str] | None, date_format: str | None) -> Any:
        """The ends of --domain, read like the times of a file."""
        import pandas as pd

        from warpfit.io.times import parse_times

        return ends and list(parse_times(pd.Series(ends), ".", date_format, lambda _: "--domain"))

    def write(self, fit: "Fit", curves: bool = True) -> None:
        """Write every output, then print the summary."""
        from warpfit.cli import outputs

        tables = outputs.answers(fit, self.asked, self.kinds, self.report)
        words = list(outputs.effects_in_words(tables["effects"])) if "effects" in tables else []
        with self._writing(fit.summary(), words) as (draft, suffix):
            outputs.write_fit(fit, draft, suffix)
            fit.save(draft / "model.npz", curves=curves)
            outputs.write_answers(tables, draft)

    def write_groups(self, groups: "Groups", curves: bool = True) -> None:
        """The same for curves in groups; of new curves there are only the labels."""
        from warpfit.api import Shapes
        from warpfit.cli import outputs

        with self._writing(groups.summary(), []) as (draft, suffix):
            outputs.write_labels(groups, draft)
            if isinstance(groups, Shapes):
                outputs.write_groups(groups.fits, draft, suffix)
                groups.save(draft / "model.npz", curves=curves)

    def write_locations(self, table: "pd.DataFrame", level: float) -> None:
        """The table of `Fit.locate`."""
        from warpfit.results.summary import Located
        from warpfit.storage.folder import write_table

        with self._writing(Located(n_curves=len(table), level=level), []) as (draft, _):
            write_table([table.reset_index()], draft / "locations.csv")

    @contextmanager
    def _writing(self, summary: dict[str, Any], words: list[str]) -> Iterator[tuple[Path, str]]:
        """A folder to write to, and the suffix of large tables."""
        from warpfit.storage.folder import staged

        assert self.out is not None
        self.report("writing the results")
        large = self.table_format == "auto" and summary.get("n_points", 0) > _LARGEST_CSV
        self._check()  # a long fit leaves time for the folder to change
        with staged(self.out) as draft:
            yield draft, "parquet" if large or self.table_format == "parquet" else "csv"
            more = {"warnings": self.warnings, "files": sorted(os.listdir(draft))}
            facts = json.dumps(summary | more, indent=2, allow_nan=False)
            (draft / "summary.json").write_text(facts + "\n")
        typer.echo("\n".join([str(summary), *words, f"{'written to':<11} {self.out}"]))
