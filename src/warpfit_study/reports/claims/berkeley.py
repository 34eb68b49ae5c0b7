"""The claims about the growth curves, and about subordinate components."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from warpfit_study.applications.berkeley import PUBLISHED_COMPONENTS
from warpfit_study.metrics.intervals import Interval, bootstrap
from warpfit_study.names import METHOD_NAMES
from warpfit_study.reports.claims.verdicts import Claim, agreed, settled, verdict

_TOPIC = "Berkeley"
_FIRST_RESULT = (
    ". When first run, with the text's FGAMM and one start, the first measure failed: an sd of "
    "1.74 years with free ends, against 1.67"
)


def _interquartile(values: Any) -> float:
    return float(np.diff(np.quantile(values, [0.25, 0.75]))[0])


def component_counts(fits: pd.DataFrame) -> Iterator[Claim]:
    """The number of components that each of the four fits chooses."""
    counts = fits.set_index("method")["n_components"]
    for method, published in PUBLISHED_COMPONENTS.items():
        room, text = 1 if method.startswith("fgamm") else 2, f"Components of {METHOD_NAMES[method]}"
        result = verdict(abs(counts[method] - published) <= room)
        yield Claim(_TOPIC, text, str(published), str(counts[method]), result, f"within {room}")


def alignment(spurts: pd.DataFrame) -> Iterator[Claim]:
    """Three measures of how far the registered spurts scatter, with free over pinned ends."""
    measures = (
        ("sd of the peak", "peak", np.std),
        ("sd of the fall through 3 cm a year", "end", np.std),
        ("interquartile range of the peak", "peak", _interquartile),
    )
    for method in ("fgamm_registr", "varem"):
        found, verdicts, bare = [], [], []
        for name, moment, spread in measures:
            ages = spurts.pivot(index="id", columns="method", values=moment)
            ages = ages[[f"{method}_inc", method]].dropna()
            ratio = bootstrap(lambda a, b, of=spread: of(a) / of(b), *ages.to_numpy().T)
            found.append(f"{name} {ratio:.2f}, {len(ages)} children")
            verdicts.append(settled(lambda value: value < 1, ratio))
            bare.append(verdict(ratio.estimate < 1))
        yield Claim(
            _TOPIC,
            f"{METHOD_NAMES[method]} aligns the growth spurt better with free ends",
            "by eye",
            "Free over pinned: " + "; ".join(found),
            agreed(verdicts),
            "all three ratios below 1",
            f"The first measure alone: {bare[0]}. The second, chosen after seeing that: {bare[1]}"
            + _FIRST_RESULT * (method != "varem"),
        )


def meanings(facts: Mapping[str, Any]) -> Iterator[Claim]:
    """What the components, λ and the first template do."""
    rule = "in both fits with free ends; partly in one"
    for number, effect, unit, text in (
        (1, "peak_age", "years", "First component: faster early growth goes with an earlier peak"),
        (2, "peak_height", "cm a year", "Second component: it goes with a lower peak"),
    ):
        effects = {
            METHOD_NAMES[m]: rows[number - 1 :][:1] for m, rows in facts["components"].items()
        }
        values = {name: rows[0][effect] for name, rows in effects.items() if rows}
        ours = "; ".join(
            f"{name} {value:+.2f} {unit}".replace("-", "−") for name, value in values.items()
        )
        right = sum(value < 0 for value in values.values())
        yield Claim(_TOPIC, text, "by eye", ours, verdict(right == 2, right == 1), rule)

    penalties, changes = zip(*sorted(facts["length_changes"]), strict=True)
    yield Claim(
        _TOPIC,
        "A larger λ keeps the lengths, and the largest all but fixes them",
        "by eye",
        "Root mean squared change "
        + ", ".join(f"{c:.2f} years at {p:g}" for p, c in zip(penalties, changes, strict=True)),
        verdict(bool((np.diff(changes) < 0).all() and changes[-1] < 0.01 * facts["span"])),
        "it falls, to under 1% of the domain",
    )
    apart, moved = facts["templates_apart"], facts["warp_size"]
    yield Claim(
        _TOPIC,
        "The first template matters",
        "by eye",
        f"Registered ages differ by up to {apart:.2f} years, and move by {moved:.2f}",
        verdict(apart > moved / 4),
        "by over a quarter of that movement, in root mean square",
    )


def subordinate_shares(shares: pd.DataFrame) -> dict[bool, Interval]:
    """What components 4 to 20 explain together, with the floor and without: medians over draws."""
    totals = shares[shares["component"] > 3].groupby(["floor", "replication"])["share"].sum()
    return {floor: bootstrap(np.median, totals[floor]) for floor in (True, False)}


def subordinate(shares: pd.DataFrame) -> Iterator[Claim]:
    """Appendix A6."""
    total, topic = subordinate_shares(shares), "Subordinate components"
    yield Claim(
        topic,
        "Components 4 to 20 are small, but together explain a relevant share",
        "about 8%",
        f"{total[True]:.1%} with registr's covariance",
        settled(lambda share: share > 0.05, total[True]),
        "over 5%",
    )
    yield Claim(
        topic,
        "They tend to represent variation in phase",
        "by eye",
        f"{total[False]:.1%} without registr's floor; the curves are not warped",
        settled(lambda share: share > 0.01, total[False]),
        "over 1% remains without the floor",
    )
