"""One progress bar for a whole run, from Snakemake's own log records."""

import logging
import os
import sys
import time

_WIDTH = 30


class ProgressBar(logging.Handler):
    """Redraws one line on a terminal; elsewhere prints a line at every tenth."""

    def __init__(self) -> None:
        super().__init__()
        self.started, self.tenths = time.monotonic(), 0

    def emit(self, record: logging.LogRecord) -> None:
        """Show a record that counts finished jobs, and ignore all others."""
        done, total = getattr(record, "done", 0), getattr(record, "total", 0)
        if not (done and total):
            return
        left, filled = (
            (time.monotonic() - self.started) * (total - done) / done,
            _WIDTH * done // total,
        )
        line = f"[{'#' * filled:<{_WIDTH}}] {done} of {total} jobs, about {left / 60:.0f} min left"
        if sys.stderr.isatty():
            print(f"\r{line}\x1b[K", end="\n" if done == total else "", file=sys.stderr, flush=True)
        elif 10 * done // total > self.tenths:
            self.tenths = 10 * done // total
            print(line, file=sys.stderr, flush=True)


def show_progress(logger: logging.Logger) -> None:
    """If `make` asks for it, put the bar in place of the jobs. The log file still lists them."""
    if os.getenv("WARPFIT_PROGRESS") != "bar":
        return
    for handler in logger.handlers:
        if isinstance(handler, logging.StreamHandler) and not isinstance(
            handler, logging.FileHandler
        ):
            handler.setLevel(logging.WARNING)
    logger.addHandler(ProgressBar())
