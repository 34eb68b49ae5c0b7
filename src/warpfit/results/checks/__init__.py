"""One check of every fit against its data: simulate from the fit, and compare."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from warpfit.model.records import BINS
from warpfit.results.checks.advice import advice
from warpfit.results.checks.residuals import Channel, channels_of
from warpfit.results.checks.statistics import CHECKS, SHARED_RESIDUALS, Check, Draws
from warpfit.running.estimate import numerical_work
from warpfit.running.outcome import Outcome

_QUICK, _FULL = (2_000, 20), (20_000, 250)  # values, and simulations
_FEWEST_CURVES = 12
_BEYOND_CHANCE = 3.5  # standard deviations of the simulations
_QUIET = 0.01  # the noise's share of the values' variance, below which its form cannot matter


class Row(NamedTuple):
    """One check's result."""

    check: Check
    observed: float
    expected: float
    p_value: float
    matters: bool


def _is_noisy(channel: Channel) -> bool:
    family = channel.model.family
    values, fitted = family.even(channel.y), family.even(family.response(channel.model.eta))
    return bool(np.var(values - fitted) > _QUIET * np.var(values))


def _rows(channel: Channel, count: int, checks: Sequence[Check]) -> Iterator[Row]:
    rng = np.random.default_rng([1, channel.number])  # apart from the residuals' own
    signs = rng.choice([-1.0, 1.0], (1 + count, channel.curve.max() + 1))
    draws = Draws(rng.normal(size=(1 + count, channel.y.size)), signs)
    draws.z[0], draws.signs[0] = channel.residuals, 1.0
    is_noisy = _is_noisy(channel)
    for check in checks:
        if (found := check.statistic(channel, draws)) is None:
            continue
        observed, simulated = found[0], found[1:]
        excess = max(sign * (observed - simulated.mean()) for sign in check.signs)
        as_far = min((sign * found >= sign * observed).mean() for sign in check.signs)
        matters = excess > max(check.enough, _BEYOND_CHANCE * simulated.std())
        matters &= is_noisy or not check.is_of_noise
        yield Row(
            check, observed, simulated.mean(), min(as_far * len(check.signs), 1.0), bool(matters)
        )


def _checked(
    outcome: Outcome, values: int, simulations: int, checks: Sequence[Check] = CHECKS
) -> list[list[Row]]:
    """For each channel, on as many curves as have about so many values."""
    each = outcome.with_curves().curves.time.size / len(outcome.curves)
    channels = channels_of(outcome.some(max(round(values / each), _FEWEST_CURVES)))
    with numerical_work():
        return [list(_rows(one, simulations, checks)) if one.y.size else [] for one in channels]


def check_table(outcome: Outcome) -> pd.DataFrame:
    """The table that `Fit.check` describes, for the outcome of one channel."""
    (rows,) = _checked(outcome, *_FULL)
    table = pd.DataFrame(rows, columns=Row._fields).assign(check=[row.check.name for row in rows])
    return table.assign(
        advice=[advice(row.check.name, outcome) if row.matters else "" for row in rows]
    )


def misfits(outcome: Outcome) -> Iterator[str]:
    """A warning for each channel whose quick check finds a misfit that matters.

    Curves that are so long that the model pools their values are left to the full check.
    """
    if outcome.task != "fit" or not hasattr(outcome.model, "conditional"):
        return
    if np.diff(outcome.curves.offsets).max() > BINS:
        return
    names = outcome.curves.channel_names
    for k, rows in enumerate(_checked(outcome, *_QUICK)):
        if rows := [row for row in rows if row.matters][:2]:
            findings = ", and ".join(
                row.check.finding.format(row.observed, row.expected) for row in rows
            )
            ways = dict.fromkeys(advice(row.check.name, outcome.channel(k)) for row in rows)
            yield (
                f"The model does not fit the values{f' of {names[k]!r}' if names else ''}: "
                f"{findings}. Such a misfit can pass for timing. {' '.join(ways)} See `check`."
            )


def is_too_stiff(outcome: Outcome) -> bool:
    """Whether all curves' residuals share a pattern that matters, and that the mean has missed."""
    (rows,) = _checked(outcome, *_QUICK, (SHARED_RESIDUALS,))
    return any(row.matters for row in rows)
