"""The claims about run time. They concern R packages, which this workflow does not run."""

from collections.abc import Iterator

import pandas as pd

from warpfit_study.reports.claims.verdicts import UNTESTABLE, Claim, verdict

_NAMES = {"varem": "varEM", "fgamm": "FGAMM", "srvf": "SRVF"}
_RULE = "it is about the R packages"


def _order(table: pd.DataFrame) -> list[str]:
    rows = table[(table["distribution"] == "gaussian") & table["method"].isin(list(_NAMES))]
    largest = rows.sort_values(["n_curves", "n_points"]).groupby("method")["median_seconds"].last()
    return [_NAMES[method] for method in largest.sort_values().index]


def _growth(table: pd.DataFrame) -> tuple[float, float]:
    rows = table[(table["distribution"] == "gaussian") & (table["method"] == "fgamm")]
    rows = rows[rows["n_points"] == rows["n_points"].min()].sort_values("n_curves").tail(3)
    time, size = (
        rows[name].iloc[-1] / rows[name].iloc[0] for name in ("median_seconds", "n_curves")
    )
    return time, size


def runtime(ours: pd.DataFrame, published: pd.DataFrame) -> Iterator[Claim]:
    """Our own times stand beside the published ones, without a verdict."""
    here, there, judged = _order(ours), _order(published), "Judged on warpfit's times: "
    yield Claim(
        "Run time",
        "From fastest to slowest",
        ", ".join(there),
        "warpfit: " + ", ".join(here),
        UNTESTABLE,
        _RULE,
        judged + verdict(here == there, here[0] == there[0]),
    )
    (time, size), words = _growth(ours), "{:.1f} times the time for {:g} times the curves"
    yield Claim(
        "Run time",
        "FGAMM's time grows quadratically",
        words.format(*_growth(published)),
        "warpfit: " + words.format(time, size),
        UNTESTABLE,
        _RULE,
        judged + verdict(time > size**1.5, time > size**1.2),
    )
    yield Claim("Run time", "varEM 2.1 is faster than varEM 1.0", "by 86%", "", UNTESTABLE, _RULE)
