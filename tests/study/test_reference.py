"""Against registr 2.1.1 and the paper, on the authors' data."""

import numpy as np
import pandas as pd
import pytest
import yaml

import warpfit
from tests.support import ROOT
from warpfit_study import berkeley, holdout
from warpfit_study.seismic import analysis
from warpfit_study.seismic import data as seismic
from warpfit_study.simulation.draw import DataSet
from warpfit_study.simulation.metrics import Estimate, measure
from warpfit_study.simulation.settings import PUBLISHED_EIGENVALUES, Design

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
        found = measure(data, Estimate(*theirs, row.rank))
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
        found = measure(data, Estimate(*columns, row.rank, fit.eigenfunctions))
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


def test_berkeley_components_and_alignment(shared):
    fits = berkeley.on_authors_draw(
        shared / "data/growth_incomplete.rda", CONFIG["berkeley"]
    ).set_index("method")
    for method, room in (("fgamm", 1), ("varem", 2)):
        for name in (method, f"{method}_inc"):
            assert abs(fits["n_components"][name] - berkeley.PUBLISHED_COMPONENTS[name]) <= room
        assert fits["spurt_sd_registered"][f"{method}_inc"] < fits["spurt_sd_registered"][method]


def test_seismic_findings(shared):
    curves = seismic.curves(shared / "data/dat_seismic.rds")
    fit = warpfit.fit(curves, "gamma", "trailing", "fgamm", **CONFIG["seismic"])
    facts = analysis.findings(fit, analysis.per_curve(fit, curves), curves)
    assert (facts["n_curves"], facts["bands_by_pc1"][0]["from"]) == (2484, 20)
    assert fit.n_components in (2, 3)
    assert facts["pc1_and_level"] > 0.9
    assert facts["pc1_and_friction"] < -0.5


@pytest.mark.parametrize("application", ["berkeley", "seismic"])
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
