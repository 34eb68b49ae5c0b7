"""One run of a command: its progress, its warnings, its errors and its output folder."""

import json
import signal
import sys
import threading
import time
import warnings
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any

import typer

from warpfit.messages import check_choice

if TYPE_CHECKING:
    from warpfit.api import Fit
    from warpfit.inputs.curves import Curves

_QUIET_SECONDS = 2.0  # a run that ends sooner shows no progress
_LARGEST_CSV = 2_000_000


class Session:
    """Within it, a user's mistake ends the process with one line and status 1."""

    def __init__(self, out: Path, force: bool, table_format: str, inputs: list[Path]) -> None:
        self.out, self.force, self.table_format, self.inputs = out, force, table_format, inputs
        self.started = time.monotonic()
        self.warnings: list[str] = []
        self._catcher = warnings.catch_warnings()

    def __enter__(self) -> "Session":
        self._catcher.__enter__()
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = self._show_warning
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as after Ctrl-C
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
        from warpfit.io.folder import check_folder

        check_choice("format", self.table_format, ("auto", "csv", "parquet"))
        check_folder(self.out, self.force, self.inputs)

    def _show_warning(self, message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in self.warnings:
            self.warnings.append(str(message))
            typer.echo(f"Warning: {message}", err=True)

    def report(self, line: str) -> None:
        """Show a step, once the run has turned out to be a long one."""
        elapsed = time.monotonic() - self.started
        if elapsed > _QUIET_SECONDS or sys.stderr.isatty():
            typer.echo(f"[{elapsed:5.0f} s] {line}", err=True)

    def read(self, file: Path, options: dict[str, Any]) -> "Curves":
        """The curves of a file."""
        from warpfit.inputs.curves import Curves
        from warpfit.io import read_curves

        curves = Curves.from_frame(read_curves(file, **options))
        self.report(f"read {len(curves):,} curves with {curves.time.size:,} points")
        self.mention_compiling()
        return curves

    def mention_compiling(self) -> None:
        """Explain the wait of a first run."""
        from warpfit.numerics.jit import is_cold

        if is_cold():
            typer.echo("Compiling the solvers, which takes about a minute, this once.", err=True)

    def domain(self, ends: tuple[str, str] | None, date_format: str | None) -> Any:
        """The ends of --domain, read like the times of a file."""
        import pandas as pd

        from warpfit.io.cells import parse_times

        return ends and list(parse_times(pd.Series(ends), ".", date_format, lambda _: "--domain"))

    def write(self, fit: "Fit") -> None:
        """Write every output, then print the summary."""
        import pandas as pd
        from matplotlib.figure import Figure

        from warpfit.io.folder import staged, write_table
        from warpfit.plot import overview

        self.report("writing the results")
        summary, grid = fit.summary(), fit.grid()
        large = self.table_format == "auto" and summary["n_points"] > _LARGEST_CSV
        suffix = "parquet" if large or self.table_format == "parquet" else "csv"
        components = pd.DataFrame(fit.eigenfunctions(grid), columns=fit.scores.columns)
        components.insert(0, "mean", fit.mean(grid))
        components.insert(0, "time", grid)
        self._check()  # a long fit leaves time for the folder to change
        with staged(self.out) as draft:
            write_table(fit.curve_batches(), draft / f"curves.{suffix}")
            write_table([fit.scores.reset_index()], draft / f"scores.{suffix}")
            write_table([components], draft / "components.csv")
            fit.save(draft / "model.npz")
            overview(fit, Figure()).savefig(
                draft / "overview.png", dpi=110, pil_kwargs={"compress_level": 1}
            )
            facts = json.dumps({**summary, "warnings": self.warnings}, indent=2, allow_nan=False)
            (draft / "summary.json").write_text(facts + "\n")
        typer.echo(f"{summary}\n{'written to':<11} {self.out}")
