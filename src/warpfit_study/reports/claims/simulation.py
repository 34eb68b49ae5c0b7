"""The claims of the simulation study, judged on the authors' FGAMM with Monte Carlo intervals."""

from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from warpfit.toolkit import Array
from warpfit_study.experiments.published import as_published
from warpfit_study.experiments.settings import LABELS
from warpfit_study.experiments.summary import Medians
from warpfit_study.metrics.intervals import Interval
from warpfit_study.names import NAMES
from warpfit_study.reports.claims.verdicts import UNTESTED, Claim, agreed, verdict

Labels = Mapping[str, Any]
Lookup = Callable[..., Array | None]

_GAINS = {
    ("gaussian", "mise_y"): 89,
    ("gaussian", "mise_h"): 79,
    ("gamma", "mise_y"): 83,
    ("gamma", "mise_h"): 82,
}
_RANKS, _CUT = (1, 3, 4), ("weak", "strong")
_MAIN = {"correlation": "none", "rank_mode": "fixed"}
_ERRORS = ("mise_y", "one_minus_lv", "mise_h", "mse_d")
_FREE_ENDS = (("fgamm_inc", "fgamm"), ("varem_inc", "varem"))
_FGAMM = (("fgamm", "varem"), ("fgamm_inc", "varem_inc"))
_VAREM = tuple((second, first) for first, second in _FGAMM)
_COUNTING = "it holds if true in 80% of the cases, and partly if in half"


class Sources(NamedTuple):
    """Medians with the authors' FGAMM, with the text's, and as published."""

    judged: Lookup
    text: Lookup
    published: Lookup

    @staticmethod
    def of(fits: pd.DataFrame, published: pd.DataFrame) -> "Sources":
        """From the table of all fits, and the published quartiles."""
        theirs = published.set_index([*LABELS, "metric"])["median"].to_dict()

        def look_up(metric: str, **labels: Any) -> Array | None:
            median = theirs.get((*(labels[name] for name in LABELS), metric), 0.0)
            return np.array([median]) if median > 0 else None

        return Sources(Medians(as_published(fits)), Medians(fits), look_up)


class Case(NamedTuple):
    """One comparison: the median with the labels `first` over that with `second`."""

    metric: str
    first: Labels
    second: Labels

    def ratio(self, medians: Lookup) -> Array | None:
        """The ratio and its resamples, if both medians exist."""
        first, second = (medians(self.metric, **labels) for labels in (self.first, self.second))
        return None if first is None or second is None else first / second

    def under(self, **changes: Any) -> "Case":
        """The same comparison in another setting."""
        return Case(self.metric, {**self.first, **changes}, {**self.second, **changes})


def _cases(metrics: Any, varied: str, pairs: Any, **crossed: Any) -> list[Case]:
    """Each pair of values of one label, in every combination of the others."""
    lists = {"rank": _RANKS, "incompleteness": ("complete", *_CUT), **_MAIN, **crossed}
    lists = {name: (value,) if isinstance(value, str) else value for name, value in lists.items()}
    lists.pop(varied, None)
    settings = [dict(zip(lists, values, strict=True)) for values in product(*lists.values())]
    return [
        Case(metric, {**setting, varied: first}, {**setting, varied: second})
        for metric, setting, (first, second) in product(metrics, settings, pairs)
    ]


class Count(NamedTuple):
    """Cases in favour: by their bare medians, beyond doubt, and at most."""

    bare: int
    sure: int
    possible: int
    total: int

    @staticmethod
    def below(bound: float, ratios: list[Array | None]) -> "Count":
        """Count the ratios under the bound."""
        found = np.array([Interval.of(ratio) for ratio in ratios if ratio is not None]).reshape(
            -1, 3
        )
        bare, possible, sure = (found < bound).sum(axis=0).tolist()
        return Count(bare, sure, possible, len(found))

    def verdict_at(self, wins: int) -> str:
        """The verdict if this many cases were in favour."""
        return verdict(wins >= 0.8 * self.total, wins >= 0.5 * self.total)


def _counted(
    topic: str, text: str, rule: str, count: Callable[[Lookup], Count], sources: Sources
) -> Claim:
    ours, text_version, theirs = map(count, sources)
    published = f"{theirs.bare} of {theirs.total} cases"
    if not ours.total:
        return Claim(topic, text, published, "", UNTESTED, rule)
    against, unclear = ours.total - ours.possible, ours.possible - ours.sure
    found = f"{ours.sure} for, {against} against, {unclear} unclear"
    result = agreed(map(ours.verdict_at, (ours.sure, ours.possible)))
    earlier = (
        f"Bare medians, the text's FGAMM: {text_version.bare} of {text_version.total}, "
        f"{text_version.verdict_at(text_version.bare)}"
    )
    differs = text_version.total and text_version.verdict_at(text_version.bare) != result
    return Claim(topic, text, published, found, result, rule, earlier if differs else "")


def gains(sources: Sources) -> Iterator[Claim]:
    """FGAMM against SRVF on complete curves of rank 3."""

    def rule(published: float, gain: float) -> str:
        return verdict(abs(gain - published) <= 10, gain > 0)

    for (distribution, metric), published in _GAINS.items():
        crossed = {"distribution": distribution, "rank": [3], "incompleteness": "complete"}
        (case,) = _cases([metric], "method", [("fgamm", "srvf")], **crossed)
        text = f"{NAMES[distribution]}: FGAMM's {NAMES[metric]} is below SRVF's"
        row = Claim("Gains over SRVF", text, f"by {published}%", "", UNTESTED, "")
        row = row._replace(rule="it holds within 10 points, and partly with any gain")
        if (ratio := case.ratio(sources.judged)) is not None:
            gain = Interval.of(100 * (1 - ratio))
            result = agreed(rule(published, value) for value in gain)
            row = row._replace(ours=f"by {gain:.0f}".replace(" (", "% ("), verdict=result)
        yield row


def orderings(sources: Sources) -> Iterator[Claim]:
    """Where one median is said to lie below another, or not far above it."""
    gaussian, gamma = {"distribution": "gaussian"}, {"distribution": "gamma"}
    complete, free = {"incompleteness": "complete", **gaussian}, ("fgamm_inc", "varem_inc")
    both = ("fgamm", "varem", *free)
    questions: dict[str, list[tuple[str, list[Case], float]]] = {
        "Gaussian data": [
            *(
                (f"Free ends lower {NAMES[m]}", _cases([m], "method", _FREE_ENDS, **gaussian), 1)
                for m in ("mise_y", "mse_d", "mise_h")
            ),
            (
                "Complete curves: varEM beats FGAMM in MISE_y",
                _cases(["mise_y"], "method", _VAREM, **complete),
                1,
            ),
            (
                "Complete curves: FGAMM beats varEM in 1 − LV",
                _cases(["one_minus_lv"], "method", _FGAMM, **complete),
                1,
            ),
            (
                "Free ends: varEM beats FGAMM in MISE_y",
                _cases(["mise_y"], "method", _VAREM[1:], **gaussian),
                1,
            ),
            (
                "Components and warps are better at rank 1 than at rank 4",
                _cases(["one_minus_lv", "mise_h"], "rank", [(1, 4)], method=both, **gaussian),
                1,
            ),
            (
                "Free ends: strong incompleteness is not much worse than weak",
                _cases(_ERRORS, "incompleteness", [_CUT[::-1]], method=free, **gaussian),
                1.5,
            ),
        ],
        "Gamma data": [
            *(
                (
                    f"Gamma: free ends lower {NAMES[m]}",
                    _cases([m], "method", _FREE_ENDS, **gamma),
                    1,
                )
                for m in ("mise_y", "mse_d", "mise_h")
            ),
            *(
                (f"FGAMM beats varEM in {NAMES[m]}", _cases([m], "method", _FGAMM, **gamma), 1)
                for m in ("mise_y", "mise_h")
            ),
            ("varEM beats FGAMM in 1 − LV", _cases(["one_minus_lv"], "method", _VAREM, **gamma), 1),
            (
                "Free ends: varEM beats FGAMM in MSE_d",
                _cases(["mse_d"], "method", _VAREM[1:], **gamma),
                1,
            ),
            (
                "varEM's 1 − LV is worse with an adaptive rank",
                _cases(
                    ["one_minus_lv"],
                    "rank_mode",
                    [("fixed", "adaptive")],
                    method=("varem", "varem_inc"),
                    **gamma,
                ),
                1,
            ),
        ],
    }
    for topic, rows in questions.items():
        for text, cases, bound in rows:

            def count(medians: Lookup, cases: list[Case] = cases, bound: float = bound) -> Count:
                return Count.below(bound, [case.ratio(medians) for case in cases])

            rule = (
                _COUNTING if bound == 1 else f"as above, for an error under {bound} times as large"
            )
            yield _counted(topic, text, rule, count, sources)


def similarities(sources: Sources) -> Iterator[Claim]:
    """Whether the methods keep their order when the setting changes."""
    pairs, both = (*_FREE_ENDS, *_FGAMM), ("gaussian", "gamma")
    questions = (
        ("Correlating amplitude with phase", both, _ERRORS, {"correlation": "amplitude_phase"}),
        (
            "Correlating amplitude with incompleteness",
            both,
            _ERRORS,
            {"correlation": "amplitude_incompleteness"},
        ),
        ("Gaussian: an adaptive rank", "gaussian", _ERRORS, {"rank_mode": "adaptive"}),
        (
            "Gamma, errors of phase: an adaptive rank",
            "gamma",
            _ERRORS[2:],
            {"rank_mode": "adaptive"},
        ),
    )
    for text, distribution, metrics, changes in questions:
        cases = _cases(metrics, "method", pairs, distribution=distribution)

        def count(medians: Lookup, cases: list[Case] = cases, changes: Labels = changes) -> Count:
            ratios = []
            for case in cases:
                before, after = case.ratio(medians), case.under(**changes).ratio(medians)
                if (
                    before is not None
                    and after is not None
                    and abs(np.log(before[0])) > np.log(1.1)
                ):
                    ratios.append(after if before[0] < 1 else 1 / after)
            return Count.below(1, list(ratios))

        rule = f"methods over 10% apart keep their order; {_COUNTING}"
        yield _counted("Other settings", f"{text} gives similar results", rule, count, sources)


def free_ends(sources: Sources) -> list[dict[str, Any]]:
    """In every published setting with cut curves: how often free ends lower each median error."""
    correlations, rows = ("none", "amplitude_phase", "amplitude_incompleteness"), []
    for distribution, mode, pair in product(
        ("gaussian", "gamma"), ("fixed", "adaptive"), _FREE_ENDS
    ):
        row: dict[str, Any] = {"data": NAMES[distribution], "rank_mode": mode, "method": pair[1]}
        crossed = {"distribution": distribution, "rank_mode": mode, "correlation": correlations}
        for metric in _ERRORS:
            cases = _cases([metric], "method", [pair], incompleteness=_CUT, **crossed)
            ours, theirs = (
                Count.below(1, [case.ratio(medians) for case in cases])
                for medians in (sources.judged, sources.published)
            )
            row[metric] = {"ours": ours.bare, "of": ours.total, "published": theirs.bare}
        rows.append(row)
    return rows
