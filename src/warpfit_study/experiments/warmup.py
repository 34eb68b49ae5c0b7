"""Compiles an engine's kernels once, before jobs run side by side."""

from warpfit_study.experiments.grids import Case
from warpfit_study.experiments.plan import Task
from warpfit_study.experiments.run import outcomes
from warpfit_study.experiments.settings import Setting, Tuning
from warpfit_study.methods.built_in import ESTIMATORS
from warpfit_study.methods.method import Method
from warpfit_study.simulation.design import Design


def warm_up(engine: str) -> None:
    """Run each of the engine's methods on a small data set."""
    setting = Setting(Design(n_curves=12, n_points=20), "complete", Tuning("auto"))
    names = [name for name, estimator in ESTIMATORS.items() if estimator.engine == engine]
    tasks = [Task(Case("", setting, "fixed", {}), Method(name).in_grids(), {}) for name in names]
    for outcome in outcomes(tasks, [1]):
        if error := outcome.row.get("error"):
            raise RuntimeError(f"The engine {engine!r} does not run: {error}")
