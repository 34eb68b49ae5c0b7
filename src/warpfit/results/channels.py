"""A fit of several channels: one timing, and everything else for each."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from warpfit.numerics.jit import Array
from warpfit.results.comparing import Comparing


class Channels(Comparing):
    """Tables gain a column `channel`, and `mean` and `dispersion` an axis for it.

    The components of all channels stand side by side, in the order of the columns of `scores`.
    """

    _single: type[Comparing] = Comparing

    @cached_property
    def channels(self) -> dict[str, Any]:
        """A fit for each channel, with the shared warps."""
        names = self._outcome.curves.channel_names
        return {name: self._single(self._outcome.channel(k)) for k, name in enumerate(names)}

    def _each(self, get: Callable[[Comparing], Any]) -> list[Any]:
        return [get(fit) for fit in self.channels.values()]

    def _stacked(self, get: Callable[[Comparing], pd.DataFrame]) -> pd.DataFrame:
        parts = [get(fit).assign(channel=name) for name, fit in self.channels.items()]
        return pd.concat(parts, ignore_index="id" in parts[0])

    @cached_property
    def curves(self) -> pd.DataFrame:
        table = self._stacked(lambda fit: fit.curves)
        if "censored" in table:  # a channel without bounds has no such column of its own
            table["censored"] = table["censored"].fillna(0).astype(int)
        return table

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        return self._stacked(lambda fit: fit.diagnostics)

    @cached_property
    def scores(self) -> pd.DataFrame:
        return pd.concat(
            [fit.scores.add_prefix(f"{name}_") for name, fit in self.channels.items()], axis=1
        )

    @property
    def n_components(self) -> int:
        return sum(self._each(lambda fit: fit.n_components))

    @property
    def explained(self) -> Array:
        return np.concatenate(self._each(lambda fit: fit.explained))

    @property
    def variances(self) -> Array:
        return np.concatenate(self._each(lambda fit: fit.variances))

    @property
    def dispersion(self) -> Any:
        return np.array(self._each(lambda fit: fit.dispersion))

    def mean(self, t: Any) -> Array:
        return np.column_stack(self._each(lambda fit: fit.mean(t)))

    def eigenfunctions(self, t: Any) -> Array:
        return np.hstack(self._each(lambda fit: fit.eigenfunctions(t)))

    def predict(self, at: Any, *, ids: Any = None, level: float | None = None) -> pd.DataFrame:
        return self._stacked(lambda fit: fit.predict(at, ids=ids, level=level))

    def intervals(self, level: float = 0.95, *, ids: Any = None) -> pd.DataFrame:
        return self._stacked(lambda fit: fit.intervals(level, ids=ids))

    def complete(self, t: Any = None, *, ids: Any = None, level: float = 0.95) -> pd.DataFrame:
        return self._stacked(lambda fit: fit.complete(t, ids=ids, level=level))

    def check(self) -> pd.DataFrame:
        return self._stacked(lambda fit: fit.check()).reset_index(drop=True)

    def residuals(self, most: int | None = None) -> pd.DataFrame:
        return self._stacked(lambda fit: fit.residuals(most))

    def landmarks(
        self, onset: float | None = None, *, by: Any = None, level: float = 0.95
    ) -> pd.DataFrame:
        table = self._stacked(lambda fit: fit.landmarks(onset, by=by, level=level))
        return table.reset_index(drop=True)

    def aligned(
        self, t: Any = None, other: Any = None, *, fill: bool = False, **columns: Any
    ) -> pd.DataFrame:
        if other is not None:
            return super().aligned(t, other, fill=fill, **columns)
        parts = self._each(lambda fit: fit.aligned(t, fill=fill, **columns))
        return pd.concat(parts, axis=1, keys=list(self.channels), names=["channel"])

    def _heights(self, at: Array) -> Array:
        parts = self._each(lambda fit: fit._heights(at))
        return np.hstack([part / (part.std() or 1.0) for part in parts])

    def curve_batches(self, size: int = 10_000) -> Iterator[pd.DataFrame]:
        for name, fit in self.channels.items():
            yield from (batch.assign(channel=name) for batch in fit.curve_batches(size))
