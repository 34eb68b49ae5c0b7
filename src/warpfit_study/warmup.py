"""Compiles an engine's kernels once, before jobs run side by side."""

from warpfit_study.simulation.methods import METHODS
from warpfit_study.simulation.run import run_block
from warpfit_study.simulation.settings import Design, Setting, Tuning


def warm_up(engine: str) -> None:
    """Run each of the engine's methods on a small data set."""
    fits = [[name, "fixed"] for name, method in METHODS.items() if method.engine == engine]
    setting = Setting(Design(n_curves=12, n_points=20), "complete", Tuning("auto"))
    errors = run_block(setting, fits, [1], {"srvf_backend": "compiled"})["error"].dropna()
    if len(errors):
        raise RuntimeError(f"The engine {engine!r} does not run: {errors.iloc[0]}")
