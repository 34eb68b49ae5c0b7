"""Against registr 2.1.1 and the paper, on the authors' data."""

import numpy as np
import pandas as pd
import pytest
import yaml

import warpfit
from tests.support import ROOT, sample_of
from warpfit_study.applications import berkeley, holdout
from warpfit_study.applications.seismic import analysis
from warpfit_study.applications.seismic import data as seismic
from warpfit_study.methods import registr
from warpfit_study.methods.answer import Answer
from warpfit_study.metrics.errors import paper_errors
from warpfit_study.simulation.design import PUBLISHED_EIGENVALUES, Design
from warpfit_study.simulation.draw import DataSet

CONFIG = yaml.safe_load((ROOT / "config/config.yaml").read_text())
REGISTR = pd.read_csv(ROOT / "data/registr_fits.csv")


def case_of(shared, row):
    table = pd.read_csv(shared / "reference/cases" / f"{row.case}.csv")
    columns = (
        table[name].to_numpy() for name in ("id", "index", "value", "true_time", "true_mean")
    )
    return table, DataSet(Design(eigenvalues=PUBLISHED_EIGENVALUES[row.rank]), *columns, None)


def test_our_metrics_are_the_authors(shared):
    for row in REGISTR.itertuples():
        table, data = case_of(shared, row)
        theirs = (table[f"{row.method}_{name}"].to_numpy() for name in ("time", "mean"))
        found = paper_errors(data, Answer(*theirs))
        assert [found[name] for name in ("mise_y", "mise_h", "mse_d")] == pytest.approx(
            [row.mise_y, row.mise_h, row.mse_d], rel=0.01, abs=1e-9
        )


@pytest.mark.parametrize("method", ["fgamm", "varem"])
@pytest.mark.filterwarnings("ignore::warpfit.DataWarning")
def test_as_accurate_as_registr(shared, method):
    ratios = []
    for row in REGISTR[REGISTR["method"] == method].fillna(0).itertuples():
        table, data = case_of(shared, row)
        fit = warpfit.fit(table, row.family, row.incompleteness, method, row.rank, row.penalty)
        columns = (fit.curves[name].to_numpy() for name in ("registered_time", "fitted"))
        found = paper_errors(data, Answer(*columns, fit.eigenfunctions))
        ratios.append(
            [found[name] / getattr(row, name) for name in ("mise_y", "mise_h", "one_minus_lv")]
        )
    assert (np.exp(np.log(ratios).mean(axis=0)) <= 1.2).all()


@pytest.mark.parametrize(
    ("mode", "loss"),
    [("none", 1493.6), ("leading", 1332.0), ("trailing", 1324.9), ("full", 1116.1)],
)
@pytest.mark.filterwarnings("ignore::warpfit.DataWarning")
def test_berkeley_registration_reaches_registrs_loss(shared, mode, loss):
    curves = warpfit.read_curves(shared / "data/growth_incomplete.rda")
    assert (
        0.95 * loss < warpfit.register(curves, incomplete=mode, penalty=0.025).loss <= 1.01 * loss
    )


def test_the_authors_covariance_is_registrs(shared):
    surfaces = pd.read_csv(shared / "reference/cases/registr_covariance.csv")
    for case, rows in surfaces.groupby("case"):
        theirs = rows.pivot(index="s", columns="t", values="covariance")
        table = pd.read_csv(shared / "reference/cases" / f"{case}.csv")
        sample = sample_of(table.assign(time=table["true_time"].round(6)), case.split("_")[0])
        ours = registr.covariance(sample, theirs.index.to_numpy())
        assert np.linalg.norm(ours - theirs) < 0.02 * np.linalg.norm(theirs)


def test_berkeley_components_and_alignment(shared):
    curves, scatter = warpfit.read_curves(shared / "data/growth_incomplete.rda"), {}
    for name, published in berkeley.PUBLISHED_COMPONENTS.items():
        fit = berkeley.fit_named(name, curves, CONFIG["berkeley"])
        assert abs(fit.n_components - published) <= (0 if "fgamm" in name else 2)
        scatter[name] = berkeley.spurts(fit.curves)["end"].std()
    assert all(scatter[f"{name}_inc"] < scatter[name] for name in ("fgamm_registr", "varem"))


@pytest.mark.parametrize("name", ["fgamm_inc", "fgamm_registr_inc"])
def test_no_child_moves_much_further_than_in_registr(shared, name):
    theirs = pd.read_csv(shared / "reference/cases/berkeley_joint.csv")
    curves = warpfit.read_curves(shared / "data/growth_incomplete.rda")
    ours = berkeley.fit_named(name, curves, CONFIG["berkeley"]).curves
    furthest = (theirs["t_fgamm_inc"] - theirs["index"]).abs().max()
    assert (ours["registered_time"] - ours["time"]).abs().max() <= furthest + 1


def test_seismic_findings(shared):
    curves = seismic.curves(shared / "data/dat_seismic.rds")
    options = {"family": "gamma", "incomplete": "trailing", **CONFIG["seismic"]}
    fit = registr.fit(curves, "fgamm_registr", **options)
    table = analysis.per_curve(fit, curves)
    facts, rho = analysis.findings(fit, table), table.rank().corr(numeric_only=True)["pc1"]
    assert (facts["n_curves"], fit.n_components, len(facts["pc1_peaks"])) == (2484, 2, 2)
    assert rho["level"] > 0.9
    assert rho["friction"] < -0.5


@pytest.mark.parametrize("application", ["berkeley", "seismic"])
@pytest.mark.slow
def test_pamm_predicts_hidden_points_as_well_as_fgamm(shared, application):
    curves = warpfit.read_curves(
        shared
        / "data"
        / {"berkeley": "growth_incomplete.rda", "seismic": "dat_seismic.rds"}[application]
    )
    methods = holdout.method_options(application, CONFIG[application])
    errors = holdout.errors(curves, methods, 1).query("hidden == 'random'").set_index("method")
    assert errors["converged"]["pamm"]
    assert errors["rmse"]["pamm"] <= errors["rmse"]["fgamm"]
