"""The tables and the summary of curves in groups."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from warpfit.results.summary import family_in_words, family_of

if TYPE_CHECKING:
    from warpfit.groups.grouping import Grouping

_SURE = 0.9
_MEASURES = {"cluster": "evidence", "classify": "accuracy"}


class GroupSummary(dict[str, Any]):
    """A dictionary of plain values, ready for JSON, that prints as a few lines of text."""

    def __str__(self) -> str:
        sizes = ", ".join(f"{name}: {size:,}" for name, size in self["sizes"].items())
        lines = {
            "method": f"{self['task']}, {family_in_words(self['family'])}, "
            f"incomplete: {self['incomplete']}",
            "data": f"{self['n_curves']:,} curves, {self['n_points']:,} points",
            "groups": f"{self['n_groups']} ({sizes})",
            "chosen": self["reason"],
            "unsure": f"{self['unsure_curves']:,} curves have no group above {_SURE:.0%}",
        }
        if self["accuracy"] is not None:
            lines["accuracy"] = f"{self['accuracy']:.0%} in cross-validation"
            each = self["class_accuracy"].items()
            lines["by class"] = ", ".join(f"{name}: {share:.0%}" for name, share in each)
        return "\n".join(f"{label:<11} {text}" for label, text in lines.items() if text)

    __repr__ = __str__


class Groups:
    """Which group each curve belongs to."""

    def __init__(self, grouping: "Grouping") -> None:
        self._grouping = grouping

    def __repr__(self) -> str:
        return str(self.summary())

    @cached_property
    def labels(self) -> pd.Series:
        """Each curve's group, by id."""
        grouping = self._grouping
        codes = grouping.codes[grouping.curves.by_id]
        return pd.Series(grouping.names[codes], self.probabilities.index, name="label")

    @cached_property
    def probabilities(self) -> pd.DataFrame:
        """Ids by groups. Those of `cluster` take its model to be right, and can be too sure."""
        grouping, order = self._grouping, self._grouping.curves.by_id
        ids = grouping.curves.ids[order].rename("id")
        return pd.DataFrame(grouping.probabilities[order], ids, grouping.names.rename("label"))

    @property
    def candidates(self) -> pd.DataFrame:
        """What was weighed, and which was `chosen`.

        For `cluster` it is each number of parts, with its log `evidence` over one part. For
        `classify` it is each kind of warp, with its `accuracy` alone in cross-validation.
        """
        measure = _MEASURES.get(self._grouping.task, "score")
        return pd.DataFrame(list(self._grouping.candidates), columns=["model", measure, "chosen"])

    def _reason(self) -> str | None:
        grouping, mixture = self._grouping, self._grouping.mixture
        rows = grouping.candidates
        if grouping.task == "classify":
            return "warps: " + ", ".join(name for name, _, chosen in rows if chosen)
        if grouping.task != "cluster" or len(rows) < 2:
            return None
        best, second = sorted(rows, key=lambda row: -row[1])[:2]
        reason = f"because {best[0]} beat {second[0]} by {best[1] - second[1]:,.0f} in log evidence"
        alike = mixture.owners.size > mixture.n_groups
        return reason + "; those that differ only in timing or size are one group" * alike

    def summary(self) -> GroupSummary:
        """The main facts as a dictionary that prints as text."""
        grouping = self._grouping
        curves, likeliest = grouping.curves, grouping.probabilities.argmax(axis=1)
        sizes = np.bincount(grouping.codes, minlength=len(grouping.names))
        right = np.bincount(grouping.codes, likeliest == grouping.codes, sizes.size) / sizes.clip(1)
        known = grouping.task == "classify" and len(curves)
        return GroupSummary(
            task=grouping.task,
            family=family_of(grouping.options, curves),
            incomplete=grouping.options.incomplete,
            n_curves=len(curves),
            n_points=curves.time.size,
            n_groups=len(grouping.names),
            sizes=dict(zip(map(str, grouping.names), sizes.tolist(), strict=True)),
            reason=self._reason(),
            unsure_curves=int((grouping.probabilities.max(axis=1) < _SURE).sum()),
            accuracy=float((likeliest == grouping.codes).mean()) if known else None,
            class_accuracy=dict(zip(map(str, grouping.names), right.tolist(), strict=True))
            if known
            else None,
            channels=list(curves.channel_names),
            columns=list(grouping.options.columns),
        )
