"""The paper's claims, each with the published value, ours, and a verdict computed from both."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from warpfit_study.berkeley import PUBLISHED_COMPONENTS
from warpfit_study.figures.style import method_style

HOLDS, PARTLY, FAILS, UNTESTED = "holds", "partly", "does not hold", "not tested"
_GAINS = {
    ("gaussian", "mise_y"): 89,
    ("gaussian", "mise_h"): 79,
    ("gamma", "mise_y"): 83,
    ("gamma", "mise_h"): 82,
}
NAMES = {
    "mise_y": "MISE_y",
    "mise_h": "MISE_h",
    "mse_d": "MSE_d",
    "one_minus_lv": "1 − LV",
    "gaussian": "Gaussian",
    "gamma": "Gamma",
}


class Claim(NamedTuple):
    """A row of the table. `rule` says how the verdict follows."""

    topic: str
    claim: str
    published: str
    ours: str
    verdict: str
    rule: str


def _verdict(holds: bool, partly: bool = False) -> str:
    return HOLDS if holds else PARTLY if partly else FAILS


def _medians(summary: pd.DataFrame, distribution: str, metric: str) -> pd.DataFrame:
    """Fixed-rank medians without correlation, by (rank, incompleteness) and method."""
    wanted = [distribution, metric, "none", "fixed"]
    rows = summary[
        (summary[["distribution", "metric", "correlation", "rank_mode"]] == wanted).all(axis=1)
    ]
    return rows.pivot(index=["rank", "incompleteness"], columns="method", values="median")


def gains(summary: pd.DataFrame) -> Iterator[Claim]:
    """FGAMM against SRVF on complete curves of rank 3."""

    def median(distribution: str, metric: str, method: str) -> float:
        table = _medians(summary, distribution, metric)
        return float(table.reindex(index=[(3, "complete")], columns=[method]).iloc[0, 0])

    for (distribution, metric), published in _GAINS.items():
        rivals = {"SRVF": metric}
        if metric == "mise_h":
            rivals["no registration, which the paper's code took for SRVF"] = "mise_h_unregistered"
        for rival, theirs in rivals.items():
            gain = 100 * (
                1 - median(distribution, metric, "fgamm") / median(distribution, theirs, "srvf")
            )
            ours, verdict = f"by {gain:.0f}%", _verdict(abs(gain - published) <= 10, gain > 0)
            text = f"{NAMES[distribution]}: FGAMM's {NAMES[metric]} is below that of {rival}"
            rule = "holds within 10 points; partly if there is a gain"
            found = ("", UNTESTED) if pd.isna(gain) else (ours, verdict)
            yield Claim("Gains over SRVF", text, f"by {published}%", *found, rule)


def _wins(
    summary: pd.DataFrame, distribution: str, metric: str, pairs: list[tuple[str, str]]
) -> tuple[int, int]:
    """In how many settings the first method of a pair has the lower median, and of how many."""
    table = _medians(summary, distribution, metric)
    gaps = [(table[a] - table[b]).dropna() for a, b in pairs if a in table and b in table]
    return sum(int((gap < 0).sum()) for gap in gaps), sum(map(len, gaps))


def orderings(summary: pd.DataFrame, published: pd.DataFrame) -> Iterator[Claim]:
    """Which method has the lower median, counted over the settings without correlation."""
    incomplete = [("fgamm_inc", "fgamm"), ("varem_inc", "varem")]
    fgamm = [("fgamm", "varem"), ("fgamm_inc", "varem_inc")]
    varem = [(second, first) for first, second in fgamm]
    questions = (
        *(
            (
                "Incomplete curves",
                "gaussian",
                metric,
                incomplete,
                "allowing for incompleteness lowers",
            )
            for metric in ("mise_y", "mse_d", "mise_h")
        ),
        *(
            ("Gamma data", "gamma", metric, fgamm, "FGAMM beats varEM in")
            for metric in ("mise_y", "mise_h")
        ),
        ("Gamma data", "gamma", "one_minus_lv", varem, "varEM beats FGAMM in"),
        ("Gamma data", "gamma", "mse_d", varem[1:], "varEM beats FGAMM in"),
    )
    for topic, distribution, metric, pairs, words in questions:
        (wins, count), theirs = (
            _wins(table, distribution, metric, pairs) for table in (summary, published)
        )
        verdict = _verdict(wins >= 0.8 * count, wins >= 0.5 * count) if count else UNTESTED
        text, rule = (
            f"{NAMES[distribution]}: {words} {NAMES[metric]}",
            "holds in 80% of cases; partly in half",
        )
        yield Claim(
            topic, text, "{} of {} cases".format(*theirs), f"{wins} of {count} cases", verdict, rule
        )


def berkeley(own: pd.DataFrame, authors: pd.DataFrame) -> Iterator[Claim]:
    """Component counts on the authors' draw if it is at hand, and the spurt's alignment."""
    fits, draw = (own, "our draw") if authors.empty else (authors, "their draw")
    fits = fits.set_index("method")
    for method, published in PUBLISHED_COMPONENTS.items():
        count, room = fits.loc[method, "n_components"], 1 if method.startswith("fgamm") else 2
        text, rule = (
            f"Components chosen by {method_style(method)[0]}",
            "holds within 1 (FGAMM) or 2 (varEM)",
        )
        yield Claim(
            "Berkeley",
            text,
            str(published),
            f"{count} ({draw})",
            _verdict(abs(count - published) <= room),
            rule,
        )
    for method in ("fgamm", "varem"):
        free, pinned = fits.loc[[f"{method}_inc", method], "spurt_sd_registered"]
        text = f"{method_style(method)[0]} aligns the growth spurt better with free ends"
        ours, rule = (
            f"sd {free:.2f} against {pinned:.2f} years",
            "a smaller sd of the age at which growth falls below 3 cm a year",
        )
        yield Claim("Berkeley", text, "by eye", ours, _verdict(free < pinned), rule)


def seismic(facts: Mapping[str, Any], regressions: pd.DataFrame, real: bool) -> Iterator[Claim]:
    """The findings of section 5.2. A stand-in is compared with nothing."""
    shares, terms = facts["shares"], regressions.set_index(["outcome", "term"])
    two, heights = sum(shares[:2]), regressions[regressions["term"] == "height"]
    significant = int((heights["p_value"] < 0.05 / len(heights)).sum())

    def falls(term: str) -> tuple[str, str, str]:
        row, rho = terms.loc[("pc1", term)], facts[f"pc1_and_{term}"]
        verdict = _verdict(row["estimate"] < 0 and row["p_value"] < 0.05, rho < 0)
        return f"Spearman {rho:.2f}".replace("-", "−"), verdict, "a negative slope with p < 0.05"

    def band(name: str, unit: str) -> tuple[str, str, str]:
        first, second = facts[name][:2]
        words = [
            f"{row['from']} to {row['to']} km ({row['mean']:.3f}{unit})" for row in (first, second)
        ]
        verdict = _verdict(first["from"] == 20, second["from"] == 20)
        return ", then ".join(words), verdict, "the same 5 km band; partly if it comes second"

    rows = (
        (
            "Components that explain 95%",
            "2",
            f"{len(shares)}; the first two explain {two:.1%}",
            _verdict(len(shares) == 2, len(shares) == 3),
            "partly with one more",
        ),
        (
            "The first is overall magnitude",
            "by eye",
            f"Spearman {facts['pc1_and_level']:.2f} with the mean log value",
            _verdict(facts["pc1_and_level"] > 0.9),
            "a correlation above 0.9",
        ),
        ("Its score falls with friction", "by eye", *falls("friction")),
        ("Its score falls with distance", "by eye", *falls("distance")),
        ("Its score is highest at", "20 to 25 km", *band("bands_by_pc1", "")),
        (
            "The first 5 s are most compressed at",
            "20 to 25 km",
            *band("bands_by_compression", " s"),
        ),
        (
            "Neither phase nor amplitude follows the topography",
            "by eye",
            f"station height matters for {significant} of {len(heights)} outcomes",
            _verdict(significant == 0, significant <= len(heights) / 2),
            "no Bonferroni-corrected p < 0.05; partly for up to half",
        ),
    )
    for text, published, ours, verdict, rule in rows:
        yield Claim(
            "Seismic",
            text,
            published,
            *((ours, verdict) if real else ("synthetic stand-in", UNTESTED)),
            rule,
        )


def runtime(ours: pd.DataFrame, published: pd.DataFrame) -> Iterator[Claim]:
    """The methods' order at the largest number of curves, and how FGAMM's time grows."""

    def order(table: pd.DataFrame) -> list[str]:
        rows = table[(table["distribution"] == "gaussian") & table["method"].isin(ours["method"])]
        largest = (
            rows.sort_values(["n_curves", "n_points"]).groupby("method")["median_seconds"].last()
        )
        return [method_style(method)[0] for method in largest.sort_values().index]

    def growth(table: pd.DataFrame) -> tuple[float, float]:
        rows = table[(table["distribution"] == "gaussian") & (table["method"] == "fgamm")]
        rows = rows[rows["n_points"] == rows["n_points"].min()].sort_values("n_curves").tail(3)
        return tuple(
            (rows.iloc[-1][name] / rows.iloc[0][name]) for name in ("median_seconds", "n_curves")
        )

    here, there = order(ours), order(published)
    verdict, rule = (
        _verdict(here == there, here[0] == there[0]),
        "the same order; partly with the same fastest",
    )
    yield Claim(
        "Runtime", "From fastest to slowest", ", ".join(there), ", ".join(here), verdict, rule
    )
    (time, size), words = growth(ours), "{:.1f} times the time for {:g} times the curves"
    verdict = _verdict(time > size**1.5, time > size**1.2) if size > 1 else UNTESTED
    text, rule = (
        "FGAMM's time grows quadratically with the curves",
        "an exponent above 1.5; partly above 1.2",
    )
    yield Claim(
        "Runtime", text, words.format(*growth(published)), words.format(time, size), verdict, rule
    )
