"""Every figure: its name, what draws it, what it reads, and its caption."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from warpfit_study.experiments.plan import Plan
from warpfit_study.names import NAMES
from warpfit_study.plumbing.freshness import digest


class Entry(NamedTuple):
    """`drawer` is a module and function of this package; `reads` names its file arguments.

    Box plots get their `fits` straight from the `jobs` that hold them, so that one figure can be
    made without the others' fits.
    """

    drawer: str
    reads: tuple[str, ...]
    caption: str
    arguments: Mapping[str, Any] = {}
    jobs: tuple[str, ...] | None = None


_BANDS = "Components are shown as the mean plus and minus two standard deviations of the score."
_FIXED = {
    "fig01_opening": Entry(
        "illustrations.opening",
        ("opening",),
        "Why incompleteness matters. Three bumps, one of them cut short, are registered by "
        "SRVF, which must keep every end in place (top), and with a free end, λ = 0 and the "
        "default bases (bottom). Our SRVF is the Python package, the paper's the R one.",
    ),
    "fig02_seismic_examples": Entry(
        "seismic.examples",
        ("examples",),
        "Ground velocity at three distances from the hypocentre: as recorded, and timed from "
        "the first value of 0.01 m/s or more.",
    ),
    "fig05_runtime": Entry(
        "simulation.runtime",
        ("runtime",),
        "Median time of one fit to complete curves of rank 3, on a logarithmic scale where the "
        "paper's is linear. The published times (right) are those of the R packages on another "
        "machine; varEM 1.0 ran on one core.",
    ),
    "fig06_berkeley": Entry(
        "berkeley.main",
        ("berkeley",),
        "Berkeley growth velocities, cut short at random, after each of the paper's four fits, "
        f"with the first two components. {_BANDS} A component's sign is arbitrary, so its two "
        "colours may be the paper's exchanged.",
    ),
    "fig07_seismic_components": Entry(
        "seismic.components",
        ("seismic",),
        "The seismic curves as observed, as registered and as fitted by FGAMM, a row for each "
        f"curve, and the components, all on logarithmic scales. {_BANDS} The largest curves are "
        "at the top; the paper has them at the bottom.",
    ),
    "fig08_seismic_associations": Entry(
        "seismic.associations",
        ("seismic",),
        "Mean time distortion after 5 and 20 seconds, and mean scores, by hypocentral distance "
        "and dynamic friction. A negative distortion compresses time. Our eigenfunctions have "
        "unit integral of squares, where the paper's have unit vector norm, so our scores are "
        "about a tenth of theirs.",
    ),
    "figA01_distributions": Entry(
        "designs.distributions",
        (),
        "The simulated mean with noise and warps, but no variation in height. The blue line is "
        "the mean warp.",
    ),
    "figA02_eigenfunctions": Entry(
        "designs.eigenfunctions",
        (),
        "The simulated eigenfunctions around the Gaussian mean. The paper draws them around the"
        " unscaled density, which its simulation does not use.",
    ),
    "figA03_ranks": Entry(
        "designs.ranks",
        (),
        "Gaussian data sets of each rank, before and after warping, and their warps.",
    ),
    "figA04_incompleteness": Entry(
        "designs.incompleteness",
        (),
        "Gaussian data sets without variation in height, at each level of incompleteness.",
    ),
    "figA05_amplitude_phase": Entry(
        "designs.amplitude_phase",
        (),
        "Amplitude and phase, uncorrelated (top) and correlated (bottom): the higher a curve, "
        "the earlier its peak. The thirds by peak height share a panel, where the paper gives "
        "each its own. Thick lines are their mean warps, while most curves last.",
    ),
    "figA06_amplitude_incompleteness": Entry(
        "designs.amplitude_incompleteness",
        (),
        "Amplitude and incompleteness, uncorrelated (top) and correlated (bottom): the lower a "
        "curve, the sooner it stops. Drawn as Figure A5.",
    ),
    "figA17_berkeley_lasagna": Entry(
        "berkeley.lasagna",
        ("berkeley",),
        "The Berkeley growth velocities in cm a year, whole and after the random cuts. A row is"
        " the same child in both panels. The whole curves are smoothed by us from the heights.",
    ),
    "figA18_berkeley_detailed": Entry(
        "berkeley.detailed",
        ("berkeley",),
        f"The four Berkeley fits with their inverse warps and first four components. {_BANDS} "
        "Signs are arbitrary, and components with close shares can change places with the "
        "paper's.",
    ),
    "figA19_berkeley_lambda": Entry(
        "berkeley.penalties",
        ("berkeley",),
        "Incomplete FGAMM under three penalties. The larger λ, the less a curve's length changes.",
    ),
    "figA20_seismic_warps": Entry(
        "seismic.warps",
        ("seismic",),
        "Inverse warps of the seismic curves by hypocentral distance (columns) and dynamic "
        "friction (rows), with their mean in blue.",
    ),
    "figA21_seismic_map": Entry(
        "seismic.region",
        ("seismic",),
        "Mean time distortions and scores over the region, coloured and scaled as in Figure 8. "
        "The stations' heights stand in for the paper's relief map. The red dot is the "
        "epicentre; dashed rings are 5 km apart.",
    ),
    "figA22_subordinate_data": Entry(
        "illustrations.subordinate_data",
        ("subordinate",),
        "Unwarped Gaussian curves of rank 3 on 100 points.",
    ),
    "figA23_subordinate_components": Entry(
        "illustrations.subordinate_components",
        ("subordinate",),
        "The first 20 eigenvectors of those curves, with their shares of variance with | "
        "without registr's floor under the covariance's diagonal. The spikes are the floor's. "
        "Without it the surface has rank 10 at most. The draw is ours, so the spikes stand "
        "elsewhere than the paper's.",
    ),
    "figA24_berkeley_templates": Entry(
        "berkeley.templates",
        ("berkeley",),
        f"Incomplete FGAMM from four first templates, drawn in blue over the data. {_BANDS}",
    ),
    "extra/comparison": Entry(
        "simulation.comparison",
        ("comparison",),
        "Our medians against the published ones, a point for each setting and method, on "
        "logarithmic scales. The band is a factor of 1.35 wide on each side. SRVF's MISE_y is "
        "at the true level, as the authors take it, and its MISE_h is set aside.",
    ),
    "extra/seismic_text": Entry(
        "seismic.text_components",
        ("seismic",),
        f"The seismic components of the text's FGAMM, to set beside Figure 7. {_BANDS}",
    ),
    "extra/pamm_added": Entry(
        "extension.added",
        ("fits", "pamm_ratios"),
        "PAMM, FGAMM and varEM on settings that were not made for PAMM, with observation times "
        "independent of the warps. Scales are logarithmic, and no method is centred afterwards.",
    ),
    "extra/pamm_berkeley": Entry(
        "extension.berkeley",
        ("berkeley_pamm",),
        "PAMM on the Berkeley curves: registration, the main modes of amplitude and phase, one "
        "child's registered age with its interval, and two completed curves.",
    ),
    "extra/pamm_seismic": Entry(
        "extension.seismic",
        ("seismic_pamm",),
        "PAMM on the seismic curves: registration, the main modes of amplitude and phase, one "
        "curve's registered time with its interval, and two completed curves.",
    ),
}

_NONE, _PHASE, _CUT = "none", "amplitude_phase", "amplitude_incompleteness"
_CORRELATIONS = {
    _NONE: "no correlation",
    _PHASE: "amplitude correlated with phase",
    _CUT: "amplitude correlated with incompleteness",
}
_BOX_PLOTS = {
    "03": ("gaussian", _NONE, "fixed"),
    "04": ("gamma", _NONE, "fixed"),
    "A07": ("gaussian", _PHASE, "fixed"),
    "A08": ("gaussian", _CUT, "fixed"),
    "A09": ("gamma", _PHASE, "fixed"),
    "A10": ("gamma", _CUT, "fixed"),
    "A11": ("gaussian", _NONE, "adaptive"),
    "A12": ("gaussian", _PHASE, "adaptive"),
    "A13": ("gaussian", _CUT, "adaptive"),
    "A14": ("gamma", _NONE, "adaptive"),
    "A15": ("gamma", _PHASE, "adaptive"),
    "A16": ("gamma", _CUT, "adaptive"),
}

Group = tuple[str, str, str]  # distribution label, correlation, rank mode


_BOXES = (
    "Boxes span the quartiles of the replications and whiskers 5 to 95%, on logarithmic scales. "
    "Black ticks are the published medians."
)


def _departures(group: Group) -> list[str]:
    """Where a box plot differs from the paper's."""
    distribution, correlation, rank_mode = group
    notes = []
    if correlation != _CUT:
        notes.append(
            "SRVF's published MISE_y takes each curve's level from the truth, and its published "
            "MISE_h is the error of no registration."
        )
    if (distribution, rank_mode) == ("gaussian", "fixed"):
        notes.append("As in the authors' runs, curves stop within the last 40% or 70%.")
    return notes


def _box_plot(group: Group, methods: Mapping[str, list[str]], with_pamm: bool) -> Entry:
    """`methods` has the jobs of each method that is run on the group."""
    distribution, correlation, rank_mode = group
    name = NAMES.get(distribution, distribution)
    title = f"{name} data, {_CORRELATIONS[correlation]}, {rank_mode} rank"
    caption = " ".join([f"{title}.", _BOXES, *_departures(group)])
    if with_pamm:
        caption = (
            f"{title}: PAMM beside the paper's methods, which may have more replications. "
            f"None is centred afterwards. {_BOXES}"
        )
    shown = [name for name in methods if with_pamm or name not in ("auto", "elastic", "pamm")]
    arguments = {"group": list(group), "title": title, "methods": shown}
    jobs = tuple(dict.fromkeys(job for name in shown for job in methods[name]))
    return Entry("simulation.box_plots", (), caption, arguments, jobs)


def _jobs_by_group(plan: Plan) -> dict[Group, dict[str, list[str]]]:
    """For each group of the paper's tables: the jobs of each of its methods."""
    found: dict[Group, dict[str, list[str]]] = {}
    for name, job in plan.paper_jobs.items():
        for case, method, _ in job.tasks:
            found.setdefault(case.group, {}).setdefault(method.name, []).append(name)
    return found


def number_of(name: str) -> str | None:
    """The start of the name of one of the paper's figures, such as fig04 or figA17."""
    return name.partition("_")[0] if name.startswith("fig") else None


def catalogue(plan: Plan) -> dict[str, Entry]:
    """The paper's 32 figures, then those under extra/: ours, and one for every added group."""
    entries, shown, jobs = dict(_FIXED), set(), _jobs_by_group(plan)
    grids = (one for one in plan.grids.values() if one.is_in_paper)
    cases = (
        case for one in grids if not one.values.get("extension") for case in one.cases.values()
    )
    groups = [group for group in dict.fromkeys(case.group for case in cases) if group in jobs]
    for number, (distribution, correlation, rank_mode) in _BOX_PLOTS.items():
        # A config that alters the paper's own grid still gets the paper's figures of it.
        alike = [
            group
            for group in groups
            if (group[0].split()[0], *group[1:]) == (distribution, correlation, rank_mode)
        ]
        group = alike[0] if alike else (distribution, correlation, rank_mode)
        shown.add(group)
        subject = "_".join(
            [distribution, "uncorrelated" if correlation == _NONE else correlation, rank_mode]
        )
        entries[f"fig{number}_{subject}"] = _box_plot(group, jobs.get(group, {}), False)
        if not number.startswith("A"):
            entries[f"extra/pamm_{distribution}"] = _box_plot(group, jobs.get(group, {}), True)
    for group in groups:
        if group not in shown:
            stem = re.sub(r"\W+", "_", group[0].split()[0])
            entries[f"extra/grid_{stem}_{group[1]}_{group[2]}_{digest(group)[:6]}"] = _box_plot(
                group, jobs[group], True
            )
    return dict(sorted(entries.items(), key=lambda item: (item[0].startswith("extra"), item[0])))
