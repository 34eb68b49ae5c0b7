"""Curves of several shapes: `cluster`, `classify`, and their `Shapes`."""

import inspect
import os
import warnings
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from warpfit.api.fitting import Fit, as_fit, fit, fitted, reporter
from warpfit.inputs.curves import Curves
from warpfit.inputs.measurements import for_curves
from warpfit.inputs.options import thread_count, whole_number
from warpfit.inputs.tables import with_covariates
from warpfit.io.objects import as_curves, as_new_curves
from warpfit.messages import DataWarning, check_choice, listing, warn
from warpfit.methods.choice import checked_options
from warpfit.results.groups import Groups
from warpfit.running.estimate import Context
from warpfit.storage.model_file import write_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from warpfit.groups.grouping import Grouping
    from warpfit.inputs.options import Options

_MOST_GROUPS = 30
_CURVES_FOR_FIT = 3


class Shapes(Groups):
    """Curves in groups, each with its own model.

    Examples:
        >>> data = warpfit.datasets.growth_velocities().query("time >= 8")
        >>> data["sex"] = data["id"].str.rstrip("0123456789")
        >>> shapes = warpfit.classify(data, "sex", warps="shift")
        >>> sorted(shapes.fits)
        ['boy', 'girl']
    """

    def __init__(self, grouping: "Grouping", context: Context | None = None) -> None:
        super().__init__(grouping)
        self._context = context or Context()

    @cached_property
    def fits(self) -> dict[Any, Fit]:
        """An ordinary `Fit` for each label. They are made when they are first asked for."""
        grouping = self._grouping
        if grouping.fits:
            return dict(zip(grouping.names, map(as_fit, grouping.fits), strict=True))
        return {name: self._fit(k, name) for k, name in enumerate(grouping.names)}

    def _numbered(self) -> "Shapes":
        """The same, with each group labelled by its place."""
        names = pd.Index(np.arange(len(self._grouping.names)))
        return Shapes(replace(self._grouping, names=names), self._context)

    def _fit(self, k: int, name: Any) -> Fit:
        grouping, context = self._grouping, self._context._replace(is_group=True)
        members = np.flatnonzero(grouping.codes == k)
        if members.size < _CURVES_FOR_FIT:
            members = np.sort(np.argsort(-grouping.probabilities[:, k])[:_CURVES_FOR_FIT])
        if grouping.options.periodic:  # a group's own range need not be the period
            ends = np.array([grouping.units.start, grouping.units.end])
            context = context._replace(domain=grouping.units.to_user(ends))
        context.report(f"fitting group {name}")
        curves, options = grouping.curves.take(members), grouping.options
        if not np.nanmax(curves.values) > np.nanmin(curves.values):  # other methods need a shape
            options = replace(options, method="mixed", warps="spline", given=(), components=None)
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                result = fitted(curves, options, context)
            except ValueError as error:
                raise ValueError(f"In group {str(name)!r}: {error}") from None
        for each in caught:
            if each.category is not DataWarning:  # those were given for all curves together
                warn(f"In group {str(name)!r}: {each.message}", each.category)
        return result

    def transform(
        self,
        new_data: Any,
        *,
        time: Any = None,
        id: Any = None,
        value: Any = None,
        threads: int | None = None,
    ) -> Groups:
        """The `labels`, `probabilities` and `summary()` of new curves, each on its own.

        A `FitWarning` names those that are like no group.
        """
        from warpfit.groups.grouping import predict

        curves = as_new_curves(self._grouping.curves, new_data, time, id, value)
        return Groups(predict(self._grouping, curves, thread_count(threads)))

    def predict(self, new_data: Any, **columns: Any) -> pd.Series:
        """The likeliest label of each new curve, by id. It takes the keywords of `transform`."""
        return self.transform(new_data, **columns).labels

    def plot(self) -> "Figure":
        """A panel for each group: its registered curves and their mean."""
        from warpfit.plot import groups

        return groups(self.fits)

    def save(self, path: str | os.PathLike[str], curves: bool = True) -> None:
        """Write one file with the groups' fits, which `warpfit.load` reads.

        With `curves=False` it holds the models alone, which can still `predict`.
        """
        stored = tuple(own._stored(curves) for own in self.fits.values())
        grouping = replace(self._grouping, fits=stored)
        if not curves:
            codes, probabilities = grouping.codes[:0], grouping.probabilities[:0]
            grouping = replace(
                grouping, curves=grouping.curves.nobody(), codes=codes, probabilities=probabilities
            )
        write_model(grouping, path)

    def __getstate__(self) -> dict[str, Any]:
        # A function that shows progress cannot be pickled.
        return vars(self) | {"_context": self._context._replace(report=Context().report)}


def _request(data: Any, given: dict[str, Any]) -> tuple[Curves, "Options", Context]:
    """What `fit` would make of these data and keywords."""
    every = {name: flag.default for name, flag in inspect.signature(fit).parameters.items()}
    del every["data"], every["unknown"]
    for name in given:
        check_choice("option", name, every)
    every |= given
    if every.pop("formula") is not None:
        raise ValueError(
            "Groups are found without `formula`: give it to `effects` of their `fits`."
        )
    covariates = every.pop("covariates")
    time, id, value = (every.pop(name) for name in ("time", "id", "value"))
    template, domain, threads, progress = (
        every.pop(name) for name in ("template", "domain", "threads", "progress")
    )
    options = checked_options(every.pop("method"), **every)
    context = Context(template, domain, thread_count(threads), reporter(progress))
    curves = with_covariates(as_curves(data, time, id, value, options.columns), covariates)
    return curves, for_curves(options, curves, value), context


def cluster(data: Any, groups: int | str = "auto", **options: Any) -> Shapes:
    """Sort curves by their shape, whatever their timing and however much of them was seen.

    Args:
        data: As in `fit`.
        groups: Their number, or "auto" for as many as the evidence bears out, which may be one.
        options: Those of `fit`, but for `template`.

    Returns:
        The groups, labelled 0, 1, ... from the largest down.

    Examples:
        >>> t = np.linspace(0, 1, 30)
        >>> noise = np.random.default_rng(0).normal(0, 0.1, (20, 30))
        >>> rows = np.repeat([np.sin(np.pi * t), t], 10, axis=0) + noise  # ten hills and ten ramps
        >>> warpfit.cluster(rows, time=t).labels.value_counts().tolist()
        [10, 10]
    """
    from warpfit.groups import grouping

    if isinstance(groups, str) and groups != "auto":
        raise ValueError(f"`groups` must be 'auto' or a number, not {groups!r}.")
    count = None if groups == "auto" else whole_number("groups", groups, 1, _MOST_GROUPS)
    curves, checked, context = _request(data, options)
    return Shapes(grouping.cluster(curves, count, checked, context), context)


def _by_id(labels: Any, curves: Curves, argument: str = "labels") -> pd.Series:
    if isinstance(labels, pd.Series | dict):
        return pd.Series(labels)
    if np.ndim(labels) == 0:
        if labels in curves.varying:
            raise ValueError(f"Column {labels!r} varies within a curve: give each curve one value.")
        table = pd.DataFrame() if curves.covariates is None else curves.covariates
        if labels not in table:
            raise ValueError(
                f"There is no column {labels!r} for the {argument}; the curves have "
                f"{listing(table.columns, 12) or 'none but id, time and value'}."
            )
        return table[labels]
    count = len(curves) + curves.dropped_curves
    if np.shape(labels) != (count,) or not curves.ids.isin(range(count)).all():
        raise ValueError(
            f"`{argument}` must be a Series by id, a column's name, or one value for each row of "
            "an array."
        )
    return pd.Series(labels)


def classify(data: Any, labels: Any, *, cluster: Any = None, **options: Any) -> Shapes:
    """Learn to tell classes of curves apart, by their shape, their height and their timing.

    Args:
        data: As in `fit`. Each class should have ten curves or more.
        labels: A Series by id, the name of a column, or a label for each row of an array.
        cluster: In any of those forms, what groups dependent curves, such as the person whose
            trials they are. A person's curves then share a fold of the cross-validation, so
            that the accuracy is that for new people.
        options: Those of `fit`, but for `template`.

    Returns:
        The classes. `probabilities` come from models that were fitted without the curve.

    Examples:
        >>> t = np.linspace(0, 1, 30)
        >>> noise = np.random.default_rng(0).normal(0, 0.1, (20, 30))
        >>> rows = np.repeat([np.sin(np.pi * t), t], 10, axis=0) + noise  # ten hills and ten ramps
        >>> shapes = warpfit.classify(rows, ["hill"] * 10 + ["ramp"] * 10, time=t)
        >>> shapes.predict(rows[[0, -1]], time=t).tolist()
        ['hill', 'ramp']
    """
    from warpfit.groups import grouping

    curves, checked, context = _request(data, options)
    people = None if cluster is None else _by_id(cluster, curves, "cluster")
    found = grouping.classify(curves, _by_id(labels, curves), people, checked, context)
    return Shapes(found, context)
