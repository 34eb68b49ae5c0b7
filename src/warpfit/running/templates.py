"""The points that the option `template` stands for."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from warpfit.classical.bauer.template import LARGEST_GAP
from warpfit.inputs.curves import Curves
from warpfit.inputs.units import Units
from warpfit.messages import listing
from warpfit.numerics.sample import Sample


def template_points(template: Any, curves: Curves, sample: Sample, units: Units) -> Sample | None:
    """The points that the option `template` stands for."""
    if template is None:
        return None
    if callable(template):
        grid = np.linspace(units.start, units.end, 500)
        template = pd.DataFrame(
            {"time": units.to_user(grid), "value": template(units.to_user(grid))}
        )
    if isinstance(template, pd.DataFrame):
        template = Curves.from_frame(
            template if "id" in template else template.assign(id="template")
        )
    if isinstance(template, Curves):
        source = _own_curve(template.on_clock(units.clock), sample, units)
    else:
        several = isinstance(template, Iterable) and not isinstance(template, str)
        wanted = pd.Index(list(template) if several else [template])
        positions = curves.ids.get_indexer(wanted)
        if len(wanted) == 0 or positions.min() < 0:
            raise ValueError(
                f"`template` names {listing(wanted[positions < 0]) or 'no curve'}, but the ids "
                f"are {listing(curves.ids[curves.by_id])}. Give ids of the data, or a table with "
                "the columns time and value."
            )
        source = sample.take(np.unique(positions))
    if np.unique(source.ordered_times).size < 4:
        raise ValueError("`template` needs values at four or more distinct times in the domain.")
    return source


def _own_curve(template: Curves, sample: Sample, units: Units) -> Sample:
    """The template's points in the domain. Its values are means, so fractions are fine."""
    template = replace(template, time=units.common(template.time, template.offsets, template.ends))
    family, inside = sample.family, (template.time >= units.start) & (template.time <= units.end)
    t, y = units.to_unit(template.time[inside]), template.value[inside]
    if t.size == 0 or t.min() > LARGEST_GAP or t.max() < 1 - LARGEST_GAP:
        raise ValueError(f"`template` must cover the curves' domain, {units.describe()}.")
    low, high = family.value_range
    with np.errstate(all="ignore"):
        is_possible = y.min() >= low and y.max() <= high and np.isfinite(family.even(y)).all()
    if not is_possible:
        raise ValueError(
            f"`template` runs from {y.min():g} to {y.max():g}, which no mean of the family "
            f"{family.name!r} can. Give it on the scale of the values."
        )
    order, offsets = np.argsort(t, kind="stable"), np.array([0, t.size])
    return Sample(
        t[order], (y[order] - units.centre) / units.scale, offsets, np.ones(1, bool), family
    )
