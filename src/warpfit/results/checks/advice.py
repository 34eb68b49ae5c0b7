"""The option that would help, for each kind of misfit."""

import numpy as np

from warpfit.families import in_words, suited_to
from warpfit.running.outcome import Outcome

_PILE = 0.02  # of the values, at the lowest or the highest one
_OF_THE_MEAN = ("shared residuals", "shared heights")
_OTHERS = {
    "wrapped values": "If they are angles or hours, unwrap each curve first, as with "
    "numpy.unwrap(values, period=360).",
    "wrapped times": "If the times are a cycle, use periodic=True. If a season runs over the new "
    "year, count its times on from its start.",
    "serial dependence": "If the curves were smoothed or resampled, fit the values as measured.",
    "jumps": "Look for steps in the values, such as angles that wrap around, and undo them.",
}


def _for_the_mean(outcome: Outcome) -> str:
    options = outcome.options
    if any(options.each("monotone", outcome.curves.channel_names)):
        return "The mean may not be monotone: leave out `monotone`."
    if "mean_basis" in options.given or not outcome.candidates:
        return "The mean may be too stiff: raise `mean_basis`, or use the default method."
    return "The curves may have several shapes, which `cluster` would sort."


def _for_the_values(check: str, outcome: Outcome) -> str:
    values = outcome.curves.value[~np.isnan(outcome.curves.value)]
    uses = suited_to(values)
    names = [name for name in list(uses)[:-1] if name != outcome.options.family]  # the last is any
    ways = [f"use the family {in_words({name: uses[name] for name in names})}"] if names else []
    end = {"floor": values.min(), "ceiling": values.max()}.get(check)
    if end is not None and outcome.family.takes_bounds and np.mean(values == end) > _PILE:
        limits = f"({end:g}, None)" if check == "floor" else f"(None, {end:g})"
        ways.append(f"if the values stop at a limit of detection, give limits={limits}")
    advice = "; or ".join(ways or ["transform the values, as by a logarithm or a square root"])
    return f"{advice[0].upper()}{advice[1:]}."


def advice(check: str, outcome: Outcome) -> str:
    """For the outcome of one channel."""
    if check in _OF_THE_MEAN:
        return _for_the_mean(outcome)
    return _OTHERS.get(check) or _for_the_values(check, outcome)
