"""The claims of section 5.2. Intervals resample whole stations."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from warpfit_study.applications.seismic.analysis import BANDS
from warpfit_study.metrics.intervals import Interval, bootstrap
from warpfit_study.reports.claims.verdicts import (
    FAILS,
    HOLDS,
    UNTESTABLE,
    UNTESTED,
    Claim,
    agreed,
    settled,
    verdict,
)

Finding = tuple[str, ...]  # ours, the verdict, the rule, and perhaps the earlier result


def _spearman(table: pd.DataFrame, x: str, y: str) -> Interval:
    ranks = table[[x, y]].rank().to_numpy().T
    return bootstrap(lambda a, b: np.corrcoef(a, b)[0, 1], *ranks, clusters=table["station"])


def _correlated(table: pd.DataFrame, x: str, y: str, bound: float, sign: int) -> Finding:
    rho, side = _spearman(table, x, y), "above" if sign > 0 else "below"
    result = settled(lambda value: sign * value > bound, rho)
    return f"Spearman {rho:.2f}", result, f"a correlation {side} {sign * bound + 0:g}"


def _mean(table: pd.DataFrame, measure: str, chosen: pd.Series) -> Interval:
    return bootstrap(np.mean, table[measure][chosen], clusters=table["station"][chosen])


def _band_means(table: pd.DataFrame, measure: str) -> pd.Series:
    return table[measure].groupby(pd.cut(table["distance"], BANDS), observed=True).mean()


def _highest(table: pd.DataFrame, measure: str, bands: tuple[int, ...]) -> Finding:
    band = np.searchsorted(BANDS, table["distance"]) - 1
    wanted = np.isin(BANDS[:-1], bands)

    def lead(values: Any, band: Any) -> float:
        sums, counts = (np.bincount(band, w, wanted.size) for w in (values, None))
        means = np.where(counts > 0, sums / np.maximum(counts, 1), -np.inf)
        return float(means[wanted].max() - means[~wanted].max())

    margin = bootstrap(lead, table[measure], band, clusters=table["station"])
    ours = f"Ahead of the other 5 km bands by {margin:.2f}"
    if len(bands) == 1:
        return ours, settled(lambda value: value > 0, margin), "a positive lead"
    each = [f"{start} to {start + 5} km" for start in bands]
    alone = [_highest(table, measure, (start,))[1] for start in bands]
    ours += ". Alone, " + "; ".join(
        f"{name}: {word}" for name, word in zip(each, alone, strict=True)
    )
    return (
        ours,
        settled(lambda value: value > 0, margin),
        f"a lead of the better of {' and '.join(each)}",
    )


def _first_seconds(table: pd.DataFrame) -> Finding:
    inside = table["distance"].between(20, 25, "right")
    near, other = (_mean(table, "distortion_5", chosen) for chosen in (inside, ~inside))
    parts = [settled(lambda mean: mean < 0, near), settled(lambda mean: mean > 0, other)]
    place = [band.left for band in _band_means(table, "distortion_5").sort_values().index].index(20)
    return (
        f"Mean distortion {near:.2f} s there, and {other:.2f} s elsewhere",
        FAILS if FAILS in parts else agreed(parts),
        "negative there and positive elsewhere",
        f"The lowest band is this one: {verdict(place == 0)}. With “partly if second”, added when "
        f"it came second under the text's FGAMM: {verdict(place == 0, place == 1)}",
    )


def _later_seconds(table: pd.DataFrame) -> Finding:
    level = table["pc1"].rank(pct=True)
    high, low = (_mean(table, "distortion_20", chosen) for chosen in (level > 2 / 3, level < 1 / 3))
    parts = [settled(lambda mean: mean < 0, high), settled(lambda mean: mean > 0, low)]
    halves = {HOLDS, FAILS} == set(parts)
    return (
        f"Mean distortion {high:.2f} s in the top third of first scores, {low:.2f} s in the bottom",
        verdict(False, True) if halves else agreed(parts),
        "negative and positive; partly for one",
    )


def _extreme_warps(table: pd.DataFrame) -> Finding:
    rhos = [_spearman(table, "warp_size", name) for name in ("distance", "friction")]
    ours = "Spearman {:.2f} and {:.2f}".format(*rhos)
    return ours, settled(lambda rho: rho > 0, *rhos), "two positive correlations"


def _topography(facts: Mapping[str, Any]) -> Finding:
    counts = {
        name: sum(p < 0.05 / len(ps) for p in ps) for name, ps in facts["height_tests"].items()
    }
    total, first = len(next(iter(facts["height_tests"].values()))), next(iter(counts.values()))

    def rule(count: int) -> str:
        return verdict(count == 0, count <= total / 2)

    return (
        "Station height matters for "
        + "; ".join(f"{n} of {total} outcomes with {name}" for name, n in counts.items()),
        # Height only stands in for the relief, so it can neither bear out the claim nor refute it.
        UNTESTABLE,
        "we lack the relief",
        f"The first model alone: {rule(first)}. Then, by a rule that could not fail: "
        + agreed([HOLDS, *map(rule, counts.values())]),
    )


def _rank(facts: Mapping[str, Any]) -> Finding:
    def rule(count: int) -> str:
        return verdict(count == 2, count == 3)

    ours, text = len(facts["shares"]), len(facts["text_shares"])
    return str(ours), rule(ours), "partly with one more", f"The text's FGAMM: {text}, {rule(text)}"


def seismic(facts: Mapping[str, Any], table: pd.DataFrame, real: bool) -> Iterator[Claim]:
    """The findings of section 5.2. A stand-in is compared with nothing."""
    peaks = facts["pc1_peaks"]
    rows: tuple[tuple[str, str, Any], ...] = (
        ("Components that explain 95%", "2", lambda: _rank(facts)),
        (
            "The first is overall magnitude",
            "by eye",
            lambda: _correlated(table, "pc1", "level", 0.9, 1),
        ),
        (
            "It has two salient peaks",
            "by eye",
            lambda: (
                "Peaks at " + ", ".join(f"{peak:.1f}" for peak in peaks) + " s",
                verdict(len(peaks) == 2),
                "two peaks with a prominence of a tenth of its range",
            ),
        ),
        (
            "Its score falls with friction",
            "by eye",
            lambda: _correlated(table, "pc1", "friction", 0, -1),
        ),
        (
            "Its score falls with distance",
            "by eye",
            lambda: _correlated(table, "pc1", "distance", 0, -1),
        ),
        ("Its score is highest at", "20 to 25 km", lambda: _highest(table, "pc1", (20,))),
        (
            "The second shapes how pronounced the initial peak is",
            "by eye",
            lambda: _correlated(table, "pc2", "initial_peak", 0.5, 1),
        ),
        ("Its score is highest at", "about 25 km", lambda: _highest(table, "pc2", (20, 25))),
        (
            "The first 5 s are compressed at one distance, and dilated at others",
            "20 to 25 km",
            lambda: _first_seconds(table),
        ),
        (
            "The first 20 s are compressed for strong motion, and dilated for weak",
            "by eye",
            lambda: _later_seconds(table),
        ),
        (
            "Warps are larger at greater distance and friction",
            "by eye",
            lambda: _extreme_warps(table),
        ),
        (
            "Neither phase nor amplitude follows the topography",
            "by eye",
            lambda: _topography(facts),
        ),
    )
    for text, published, find in rows:
        if real and "pc2" in table:
            yield Claim("Seismic", text, published, *find())
        else:
            reason = "one component only" if real else "synthetic stand-in"
            yield Claim("Seismic", text, published, reason, UNTESTED, "")
