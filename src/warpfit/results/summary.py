"""The main facts of a result."""

from typing import Any

import numpy as np

from warpfit.inputs.curves import Curves
from warpfit.inputs.measurements import Measurements
from warpfit.inputs.options import Options
from warpfit.messages import listing
from warpfit.results.diagnostics import some_alignment
from warpfit.results.odd_curves import shows_shapes
from warpfit.running.outcome import Outcome


def family_of(options: Options, curves: Curves) -> str | dict[str, str]:
    """The family's name, or those of the channels if they differ."""
    each = options.families(curves.channel_names)
    return each[0] if len(set(each)) == 1 else dict(zip(curves.channel_names, each, strict=True))


def family_in_words(family: str | dict[str, str]) -> str:
    """What `family_of` returns, as text."""
    return family if isinstance(family, str) else " and ".join(dict.fromkeys(family.values()))


def gain_in_words(gain: float) -> str:
    """What registration did to the curves' scatter about their mean shape."""
    return f"{abs(gain):.0%} {'less' if gain > -0.005 else 'MORE'} scatter in shape"


class Summary(dict[str, Any]):
    """A dictionary of plain values, ready for JSON, that prints as a few lines of text."""

    def __str__(self) -> str:
        first, last = self["domain"]
        if isinstance(first, float):  # five digits of the domain's length
            digits = 4 - int(np.floor(np.log10(last - first)))
            first, last = (f"{round(end, digits):.15g}" for end in (first, last))
        lines = {
            "method": f"{self['method']}, {family_in_words(self['family'])}, "
            + ("own clocks" if self["clock"] == "own" else f"incomplete: {self['incomplete']}"),
            "data": f"{self['n_curves']:,} curves, {self['n_points']:,} points, "
            f"domain {first} to {last}",
            "dropped": f"{self['dropped_points']:,} points with a missing time or value, "
            f"{self['dropped_curves']:,} curves with no points left",
            "unwarped": f"{self['unwarped_curves']:,} curves",
        }
        facts = {
            f"{self['censored_values']:,} censored": self["censored_values"],
            f"{self['missing_values']:,} missing in some channel": self["missing_values"],
            f"standard errors from {listing(self['errors'])}": self["errors"],
            "a monotone mean": self["monotone"],
        }
        if any(facts.values()):
            lines["values"] = ", ".join(fact for fact, holds in facts.items() if holds)
        if self["family_shape"]:
            each = (f"{name} {value:.3g}" for name, value in self["family_shape"].items())
            lines["family"] = ", ".join(each)
        if self["formula"]:
            lines["formula"] = self["formula"]
        if self["reason"]:
            lines["chosen"] = f"because {self['reason']}"
        if self["channels"]:
            lines["channels"] = (
                f"{listing(self['channels'])}, with {self['n_components']} components"
            )
        elif self["n_components"]:
            shares = ", ".join(f"{share:.1%}" for share in self["explained"])
            lines["components"] = f"{self['n_components']} ({shares})"
        if self["max_shift"] is not None:
            lines["max shift"] = f"{self['max_shift']:g}"
        if self["warps"] != "spline":
            lines["warps"] = self["warps"].replace("_", " ")
        elif self["warp_basis"] is not None:
            penalty = "" if self["penalty"] is None else f", penalty {self['penalty']:.4g}"
            size = f"{self['warp_basis']} basis function{'s' * (self['warp_basis'] != 1)}"
            lines["warps"] = f"{size}{penalty}"
        if (gain := self["alignment_gain"]) is not None:
            lines["alignment"] = gain_in_words(gain)
        if self["n_iter"]:
            verdict = "converged" if self["converged"] else "NOT converged"
            lines["rounds"] = f"{self['n_iter']}, {verdict}"
        return "\n".join(f"{label:<11} {text}" for label, text in lines.items())

    __repr__ = __str__


class Located(dict[str, Any]):
    """The same for the table of `Fit.locate`."""

    def __str__(self) -> str:
        return f"{'located':<11} {self['n_curves']:,} curves, with {self['level']:.0%} intervals"


def _shapes(channels: list[Outcome], names: tuple[str, ...]) -> dict[str, float]:
    """The shape parameters of the families; with several channels, each after its channel."""
    prefixes = [f"{name}: " for name in names] or [""]
    return {
        prefix + key: value
        for prefix, channel in zip(prefixes, channels, strict=True)
        for key, value in channel.family.named_shape().items()
    }


def summarise(outcome: Outcome) -> Summary:
    """The summary of an outcome."""
    options, curves, units, model = outcome.options, outcome.curves, outcome.units, outcome.model
    ends = units.to_user(np.array([units.start, units.end]))
    warped = outcome.task != "gfpca"
    channels = [outcome.channel(k) for k in range(1 + len(outcome.others))]
    shares = np.concatenate([one.model.components.shares for one in channels])
    names, found = curves.channel_names, Measurements.of(curves, options)
    seen = ~np.isnan(found.values)
    return Summary(
        method={
            "fit": options.method,
            "register": "registration",
            "gfpca": f"{options.method} alone",
        }[outcome.task],
        reason=outcome.reason or None,
        family=family_of(options, curves),
        family_shape=_shapes(channels, names),
        formula=outcome.formula and outcome.formula.design.text,
        incomplete=options.incomplete,
        n_curves=len(curves),
        n_points=curves.time.size,
        domain=[float(end) if units.clock is None else end.isoformat() for end in ends],
        dropped_points=curves.dropped_points,
        dropped_curves=curves.dropped_curves,
        unwarped_curves=int((~outcome.movable).sum()) if warped else len(curves),
        n_components=shares.size,
        explained=shares.tolist(),
        dispersion=None
        if outcome.task == "register"
        else model.components.dispersion * units.scale**2,
        penalty=outcome.penalty,
        mean_basis=options.mean_basis,
        warp_basis=model.warp_shape.functions,
        warp_direction=model.warp_shape.direction,
        periodic=options.periodic,
        rescale=options.rescale,
        alignment_gain=float(np.mean([some_alignment(one)[0].gain for one in channels]))
        if warped and len(curves) > 1 and shows_shapes(outcome)
        else None,
        warps=options.warps,
        max_shift=options.max_shift,
        channels=list(curves.channel_names),
        clock=options.clock,
        censored_values=0 if found.sides is None else int(np.count_nonzero(found.sides[seen])),
        missing_values=int((~seen).sum()),
        errors=[name for name in dict.fromkeys(options.each("errors", names)) if name],
        columns=list(options.columns),
        monotone=any(options.each("monotone", names)),
        n_iter=len(outcome.changes),
        converged=outcome.converged,
    )
