"""The result object: its tables, new curves, predictions, files and plots."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import warpfit
from tests.support import METHODS, RELEASED_METHODS, ROOT, simulate
from warpfit import plot

DATA = simulate(incomplete="trailing").eval("time = 10 + 4 * time").eval("value = 3 * value + 7")


@pytest.fixture(scope="module", params=METHODS)
def fit(request):
    return warpfit.fit(DATA, incomplete="trailing", method=request.param, components=2)


def test_fitted_values_are_mean_plus_scores_times_eigenfunctions(fit):
    curves, grid = fit.curves, fit.grid(2001)
    assert list(curves) == ["id", "time", "value", "registered_time", "fitted"]
    assert (curves[["id", "time", "value"]] == DATA[["id", "time", "value"]]).all().all()
    parts = fit.eigenfunctions(curves["registered_time"]) * fit.scores.loc[curves["id"]].to_numpy()
    # The model's scores are projections, and with `pamm` its gains add to the two components.
    whole = fit.mean(curves["registered_time"]) + parts.sum(axis=1)
    assert np.allclose(curves["fitted"], whole, atol=5e-3 if fit.method == "pamm" else 1e-4)
    assert (fit.scores.mean().abs() < 0.3 * fit.scores.std()).all()
    functions = fit.eigenfunctions(grid)
    products = np.trapezoid(functions[:, :, None] * functions[:, None], grid, axis=0)
    assert np.allclose(products, np.eye(2), atol=1e-4)
    assert json.loads(json.dumps(fit.summary()))["n_curves"] == 30


def test_transform_gives_back_the_fit_and_leaves_it_alone(fit):
    before = fit.curves.copy()
    pd.testing.assert_frame_equal(fit.transform(DATA).curves, before)
    alone = fit.transform(DATA[DATA["id"] == 4])
    assert np.allclose(alone.scores, fit.scores.loc[[4]])
    pd.testing.assert_frame_equal(fit.curves, before)


def test_transform_of_a_short_fragment(fit):
    fragment = DATA[DATA["id"] == 0].head(9).assign(id="new")
    curves = fit.transform(fragment).curves
    assert curves["registered_time"].is_monotonic_increasing
    assert np.abs(curves["fitted"] - curves["value"]).max() < 0.5
    with pytest.raises(ValueError, match=r"curve 'new' is outside the model's domain, 10 to 14"):
        fit.transform(fragment.eval("time = time + 9"))
    with pytest.warns(warpfit.DataWarning, match="curve 'new' go far beyond"):
        fit.transform(fragment.eval("value = 1000 * value"))


def test_predict_at_the_observed_times_is_the_fit(fit):
    shuffled = fit.curves.sample(frac=1, random_state=0)
    pd.testing.assert_frame_equal(fit.predict(shuffled), shuffled.drop(columns="value"))


def test_saved_model_gives_the_same_results(fit, tmp_path):
    fit.save(tmp_path / "model")
    loaded = warpfit.load(tmp_path / "model")
    new = simulate(seed=5, count=3).eval("time = 10 + 4 * time")
    for ours, theirs in ((fit, loaded), (fit.transform(new), loaded.transform(new))):
        pd.testing.assert_frame_equal(ours.curves, theirs.curves, check_exact=True)
        pd.testing.assert_frame_equal(ours.scores, theirs.scores, check_exact=True)
        assert ours.summary() == theirs.summary()
    with np.load(tmp_path / "model", allow_pickle=False) as archive:
        assert all(archive[name].dtype != object for name in archive)


@pytest.mark.parametrize("name", [*RELEASED_METHODS, "register", "gfpca"])
def test_files_of_format_one_keep_opening(name):
    fit = warpfit.load(ROOT / "tests" / "data" / f"format1_{name}.npz")
    expected = pd.read_csv(ROOT / "tests" / "data" / "format1_fitted.csv")[name]
    assert np.allclose(fit.curves["fitted"], expected)
    tolerance = 1e-3
    if name == "pamm":  # its new curves go through another solver: a tenth of a standard error
        tolerance = (fit.intervals(0.68)["fitted_upper"] - expected) / 10
    assert (abs(fit.transform(fit.curves).curves["fitted"] - expected) < tolerance).all()


def test_damaged_and_newer_model_files(fit, tmp_path):
    path = tmp_path / "model.npz"
    fit.save(path)
    whole, arrays = path.read_bytes(), dict(np.load(path))
    with zipfile.ZipFile(path) as archive:
        inside = archive.getinfo("fit.curves.value.npy").header_offset + 1000
    for broken in (
        b"",
        b"text",
        whole[: len(whole) // 2],
        whole[:inside] + b"xx" + whole[inside + 2 :],
    ):
        path.write_bytes(broken)
        with pytest.raises(ValueError, match="damaged"):
            warpfit.load(path)
    for change, message in (
        ({"format_version": 99}, "Upgrade"),
        ({"fit.curves.time": np.zeros(3)}, "damaged"),
    ):
        np.savez(path, **arrays | change)
        with pytest.raises(ValueError, match=message):
            warpfit.load(path)


@pytest.mark.parametrize("method", METHODS)
def test_no_convergence_is_a_warning(method):
    with pytest.warns(warpfit.ConvergenceWarning, match="max_iter"):
        fit = warpfit.fit(DATA, incomplete="trailing", method=method, max_iter=2, tol=0)
    assert (fit.converged, fit.n_iter) == (False, 2)


def test_the_automatic_penalty_can_be_passed_back():
    first = warpfit.fit(DATA, incomplete="trailing", method="fgamm")
    again = warpfit.fit(DATA, incomplete="trailing", method="fgamm", penalty=first.penalty)
    pd.testing.assert_frame_equal(first.curves, again.curves)


@pytest.mark.parametrize("zone", [None, "Europe/Berlin", "dateutil/Europe/Berlin"])
def test_timestamps_in_timestamps_out(zone, tmp_path):
    start = pd.Timestamp("2024-03-20", tz=zone)
    dated = DATA.assign(time=start + pd.to_timedelta(DATA["time"], unit="D").dt.round("us"))
    warpfit.fit(dated, incomplete="trailing").save(tmp_path / "model.npz")
    fit, plain = warpfit.load(tmp_path / "model.npz"), warpfit.fit(DATA, incomplete="trailing")
    assert list(fit.curves["time"]) == list(dated["time"])
    days = (fit.curves["registered_time"] - start) / pd.Timedelta(days=1)
    assert np.allclose(days, plain.curves["registered_time"], atol=1e-4)
    assert np.allclose(fit.mean(fit.grid()), plain.mean(plain.grid()), atol=1e-4)
    later = dated[dated["id"] == 2].iloc[3:]
    assert (fit.transform(later).curves["time"].to_numpy() == later["time"].to_numpy()).all()
    fit.plot().savefig(tmp_path / "overview.png")


@pytest.mark.parametrize(
    "draw",
    [
        plot.curves,
        plot.warps,
        plot.displacements,
        plot.components,
        plot.lasagna,
        plot.scores,
        plot.convergence,
    ],
)
def test_plots_take_and_return_axes(fit, draw):
    ax = Figure().subplots()
    assert draw(fit, ax) is ax
    assert ax.has_data()
    assert draw(fit).get_xlabel() == ax.get_xlabel() != ""


def test_component_plot_shows_two_standard_deviations(fit):
    mean, plus, _ = (line.get_ydata() for line in plot.components(fit, component=2).lines)
    assert np.trapezoid((plus - mean) ** 2, fit.grid(mean.size)) == pytest.approx(
        4 * fit.variances[1], rel=0.01
    )
