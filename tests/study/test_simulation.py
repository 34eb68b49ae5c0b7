"""The simulated data, the metrics, the plan of jobs and the summary."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.support import ROOT
from tests.support.configs import PAPER, configured, fits_of, grid, small_tasks
from warpfit_study.experiments import published as summary
from warpfit_study.experiments.checks import check_studies
from warpfit_study.experiments.plan import Plan
from warpfit_study.experiments.settings import LABELS
from warpfit_study.figures.catalogue import catalogue
from warpfit_study.methods import runner
from warpfit_study.methods.answer import Answer
from warpfit_study.metrics.errors import paper_errors, span_mismatch
from warpfit_study.simulation import shapes
from warpfit_study.simulation.design import PUBLISHED_EIGENVALUES, Design
from warpfit_study.simulation.draw import draw
from warpfit_study.simulation.warps import WARPS

PUBLISHED = pd.read_csv(ROOT / "data/published_simulation.csv")


def paper_tasks(config):
    return [task for job in Plan(config).paper_jobs.values() for task in job.tasks]


def planned_labels(config):
    return {
        (*(task.case.labels[name] for name in LABELS[:-1]), task.method.name)
        for task in paper_tasks(config)
    }


def test_the_config_holds_the_published_grid():
    published = set(
        PUBLISHED.query("distribution != 't3'")[list(LABELS)].itertuples(index=False, name=None)
    )
    assert {
        row
        for row in planned_labels(PAPER)
        if row[-1] not in ("pamm", "auto", "elastic")
        and "registr" not in row[-1]
        and "[" not in row[0]
    } == published
    assert len(published) * PAPER["simulation"]["replications"] == 36_000
    assert sum(not name.startswith("extra/") for name in catalogue(Plan(PAPER))) == 32


@pytest.mark.parametrize(
    "addition",
    [
        "config/examples/t_noise.yaml",
        "config/examples/as_written.yaml",
        grid(
            n_curves=[50, 100],
            rank=2,
            eigenvalues=[[2, 1]],
            incompleteness="leading",
            penalty=0.1,
            warp_basis=5,
        ),
    ],
)
def test_a_new_grid_only_adds_jobs_and_figures(addition):
    config = configured(addition)
    before, after = Plan(PAPER), Plan(config)
    assert {name: after.jobs[name] for name in before.jobs} == before.jobs
    assert len(after.paper_jobs) > len(before.paper_jobs)
    assert set(catalogue(after)) > set(catalogue(before))
    assert len(planned_labels(config)) == len(paper_tasks(config))  # no two share a label


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"simulaton": {}}, "simulaton"),
        ({"simulation": {"replications": 0}}, "simulation.replications"),
        ({"external_data": "yes"}, "external_data"),
        (grid(n_curvs=5), "mine.n_curvs.*n_curves"),
        (grid(noise_sd=[0.1, -1]), "mine.noise_sd"),
        (grid(distribution="gama"), "mine.distribution.*gamma"),
        (grid(rank=2), "mine.rank"),
        (grid(n_curves=3), "mine.n_curves"),
        (grid(penalty="high"), "mine.penalty"),
        (grid(levels={"weak": {"end": [0.9, 0.5]}}), "mine.levels"),
        (grid(methods="srvf", incompleteness="weak"), "mine.methods.*complete curves"),
        (grid(methods="auto", penalty=[0.1, 1]), "mine.penalty.*no effect"),
        (grid(methods="fgamm", penalty=0.1), "mine.penalty.*no effect"),
        (grid(distribution="gamma", text_cuts=True), "mine.text_cuts.*no effect"),
        (grid(distribution="gamma", noise_sd=[0.1, 0.2]), "mine.noise_sd.*no effect"),
        (grid(observe="gap"), "mine.observe.*file.py:function"),
        (grid(observe={"function": "a.py:f", "option": {}}), "mine.observe.option.*'options'"),
    ],
)
def test_a_bad_config_names_the_key(change, key):
    with pytest.raises(ValueError, match=key):
        check_studies(configured(change))


def test_the_published_design():
    design, t = (
        Design("gaussian", PUBLISHED_EIGENVALUES[3], end=(0.4, 1.0), n_curves=1500),
        np.linspace(0, 1, 50),
    )
    data, functions = draw(design, 1), shapes.eigenfunctions(design, t)
    assert set(np.bincount(data.curve)) == set(range(20, 51))
    assert np.std(data.value - data.true_mean) == pytest.approx(0.03, rel=0.02)
    assert np.allclose(functions.T @ functions, np.eye(3))
    assert np.allclose(np.vander(t, 2).T @ functions, 0)
    assert shapes.latent_mean(replace(design, distribution="gamma"), t).max() == pytest.approx(0.5)
    whole = draw(replace(design, end=(1.0, 1.0)), 1)
    unregistered = paper_errors(whole, Answer(whole.time, whole.value))
    assert (
        unregistered["mise_h"]
        == unregistered["mise_h_unregistered"]
        == pytest.approx(0.0076, rel=0.1)
    )


@pytest.mark.parametrize("warps", [name for name in WARPS if name not in ("shift", "affine")])
def test_independent_times_carry_the_truth(warps):
    design = Design(
        warps=warps,
        times="independent",
        n_points=20,
        fewest_points=10,
        start=(0, 0.2),
        end=(0.8, 1),
    )
    data = draw(design, 1)
    assert set(np.bincount(data.curve)) == set(range(10, 21))
    assert (np.diff(data.true_time)[np.diff(data.curve) == 0] > 0).all()
    first = np.flatnonzero(np.diff(data.curve, prepend=-1))
    assert np.allclose(data.mean_at(data.time[first + 1, None])[:, 0], data.true_mean[first + 1])


def test_correlations_have_their_sign():
    def curves(correlation):
        design = Design(correlation=correlation, end=(0.7, 1.0), n_curves=400)
        return draw(design, 1).table.groupby("id")

    phase, cut = curves("amplitude_phase"), curves("amplitude_incompleteness")
    assert phase["value"].max().corr(phase["time"].agg(lambda t: t.iloc[22])) < -0.8
    assert cut["value"].max().corr(cut.size()) > 0.8


def test_span_mismatch():
    axes = np.eye(5)
    assert span_mismatch(axes[:, :2], axes[:, :2] @ [[1, 2], [3, 4]]) == pytest.approx(0)
    assert span_mismatch(axes[:, :2], axes[:, 1:4]) == pytest.approx(0.5)


def test_results_do_not_depend_on_batching():
    tasks = small_tasks(methods=["varem_inc", "fgamm"], rank_mode="adaptive")
    together = fits_of(tasks, [1, 2]).drop(columns="seconds")
    alone = fits_of(tasks[1:], [2]).drop(columns="seconds")
    assert together["error"].isna().all()
    assert together.iloc[3].equals(alone.iloc[0])
    assert together["mise_y"].is_unique


def test_a_failed_fit_stays_in_the_table_and_is_counted(monkeypatch):
    answers, tasks = iter([1, 0, 1]), small_tasks(methods="fgamm")

    def fragile(estimator, curves, options):
        columns = (curves[name].to_numpy() for name in ("time", "value"))
        return Answer(*columns, n_components=1 // next(answers))

    monkeypatch.setattr(runner, "run_ours", fragile)
    fits = fits_of(tasks, [1, 2, 3]).assign(**tasks[0].case.labels)
    assert fits["error"][1].startswith("ZeroDivisionError")
    table = summary.summarise(fits)
    assert list(table) == list(PUBLISHED)
    assert dict(table.set_index("metric")["n"][["mise_y", "failed"]]) == {"mise_y": 2, "failed": 1}


def test_only_gaussian_curves_of_fixed_rank_are_cut_as_the_text_says():
    found = {
        (case.setting.design.distribution, case.rank_mode, case.setting.design.end[0])
        for case, method, _ in paper_tasks(PAPER)
        if method.name == "fgamm_registr" and case.setting.incompleteness == "weak"
    }
    others = {("gaussian", "adaptive", 0.7), ("gamma", "fixed", 0.7), ("gamma", "adaptive", 0.7)}
    assert found == {("gaussian", "fixed", 0.6), *others}


def test_a_users_grid_with_text_cuts_gets_the_papers_own_data_sets():
    keys = {"distribution": "gaussian", "rank": 3, "incompleteness": "weak", "methods": "xcorr"}
    papers = {task.case.key for task in paper_tasks(PAPER) if task.case.rank_mode == "fixed"}
    for text_cuts in (True, False):
        (case,) = Plan(configured(grid(**keys, text_cuts=text_cuts))).grids["mine"].cases
        assert (case in papers) == text_cuts


def test_a_grid_records_what_it_leaves_out_and_why():
    own = Plan(
        configured(grid(methods=["srvf"], correlation="amplitude_incompleteness", rank=1))
    ).grids["mine"]
    found = {(one.case.setting.incompleteness, one.method) for one in own.left_out}
    assert found == {("complete", None), ("weak", "srvf"), ("strong", "srvf")}
    assert all(one.reason for one in own.left_out)


def test_agreement_counts_both_directions():
    ours = PUBLISHED.query("distribution == 'gaussian'")
    for factor, shares in ((1.3, [1, 1, 1, 1]), (1.4, [0, 0, 0, 1]), (0.7, [0, 0, 1, 1])):
        comparison = summary.compare(ours.assign(median=factor * ours["median"]), PUBLISHED)
        assert list(summary.agreement(comparison)["share"])[2:] == shares


def test_agreement_within_monte_carlo_error_tells_the_methods_apart():
    strict, _, loose = (
        row for _, row in summary.agreement(summary.compare(PUBLISHED, PUBLISHED))[:3].iterrows()
    )
    assert strict["share"] == loose["share"] == 1
    assert (strict["swapped"], loose["swapped"]) == pytest.approx((0.403, 0.668), abs=1e-3)


def test_agreement_judges_the_authors_fgamm_and_counts_every_median():
    text = PUBLISHED.query("distribution != 't3'")
    gamma = text[text["method"].str.startswith("fgamm") & (text["distribution"] == "gamma")]
    method = gamma["method"].str.replace("fgamm", "fgamm_registr")
    both = pd.concat([text, gamma.assign(method=method, median=2 * gamma["median"])])
    overall, fgamm = (
        row for _, row in summary.agreement(summary.compare(both, PUBLISHED))[2:4].iterrows()
    )
    assert (overall["medians"], overall["text_share"]) == (1320, 1)
    assert (fgamm["medians"], fgamm["share"], fgamm["text_share"]) == (162, 0, 1)


def test_srvf_is_judged_at_the_true_level_with_the_honest_error_beside_it():
    honest = PUBLISHED.query(
        "distribution == 'gaussian' and method == 'srvf' and metric == 'mise_y'"
    )
    ours = pd.concat(
        [honest.assign(median=honest["median"] / 2), honest.assign(metric=summary.TRUE_LEVEL)]
    )
    strict = summary.agreement(summary.compare(ours, PUBLISHED)).iloc[0]
    assert (strict["medians"], strict["share"], strict["text_share"]) == (len(honest), 1, 0)


def test_centring_removes_a_warp_that_all_curves_share():
    data = draw(Design(n_curves=400, end=(0.7, 1.0)), 1)
    errors = paper_errors(data, Answer(data.true_time**1.4, data.true_mean))
    assert errors["mise_h"] > 5e-3
    assert errors["mise_h_centred"] < 1e-4


def test_fgamm_survives_warps_that_leave_the_end_of_the_domain_empty():
    sizes = {"distribution": "gamma", "rank": 3, "n_curves": 100, "n_points": 50}
    tasks = small_tasks(**sizes, mean="two_peaks", times="independent", methods="fgamm_inc")
    fit = fits_of(tasks, [80]).iloc[0]
    assert pd.isna(fit["error"])
    assert fit["mise_y"] < 1


@pytest.mark.parametrize(
    ("distribution", "variance"),
    [
        ("negative_binomial", lambda mean: mean + mean**2 / 5),
        ("tweedie", lambda mean: mean**1.5),
        ("beta", lambda mean: mean * (1 - mean) / 21),
    ],
)
def test_counts_amounts_and_shares_have_their_familys_variance(distribution, variance):
    data = draw(Design(distribution=distribution, n_curves=400), 0)
    scores = (data.value - data.true_mean) / np.sqrt(variance(data.true_mean))
    assert [scores.mean(), scores.var()] == pytest.approx([0, 1], abs=0.06)
