"""Models that earlier releases saved, and the size of those that this one saves."""

import lzma
import pickle

import numpy as np
import pandas as pd
import pytest

import warpfit
from tests.support import ROOT, quiet_fit, released_fits

FOLDER = ROOT / "tests" / "data" / "format3"
EXPECTED = pd.read_csv(FOLDER / "expected.csv")
TIMES = np.linspace(0, 0.97, 12)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def data_of(fit):
    if "channel" not in fit.curves:
        return fit.curves[["id", "time", "value"]]
    return fit.curves.pivot(index=["id", "time"], columns="channel", values="value")


@pytest.mark.parametrize("name", EXPECTED["model"].unique())
def test_files_of_format_three_open_whole_and_can_be_saved_again(name, tmp_path):
    warpfit.load(FOLDER / f"{name}.npz").save(tmp_path / "again.npz")
    fit, expected = warpfit.load(tmp_path / "again.npz"), EXPECTED[EXPECTED["model"] == name]
    assert np.allclose(fit.timing([0.4]).iloc[:, 0], expected["timing"], atol=1e-6)
    assert np.allclose(np.resize(fit.curves["fitted"][::37][:12], 12), expected["fitted"])
    assert np.allclose(np.ravel(fit.mean(TIMES))[:12], expected["mean"])
    if fit.n_components:
        assert np.allclose(fit.eigenfunctions(TIMES)[:, 0], expected["component"])
    new = fit.transform(data_of(fit))
    misses = new.timing([0.4]).iloc[:, 0].to_numpy() - expected["timing"]
    assert (misses.abs() < 0.5 * expected["error"] + 1e-6).all()
    assert np.allclose(new.timing_error([0.4]).iloc[:, 0], expected["error"], rtol=0.3, atol=1e-6)
    assert new.complete()[["value_lower", "value_upper"]].notna().all().all()


@pytest.mark.parametrize("name", ["classes", "groups"])
def test_groups_of_format_three_give_their_curves_the_same_labels(name):
    shapes = warpfit.load(FOLDER / f"{name}.npz")
    data = pd.concat([data_of(fit) for fit in shapes.fits.values()])
    assert shapes.predict(data).equals(shapes.labels)


FOURTH = ROOT / "tests" / "data" / "format4"


def assert_as_released(result, name, tolerance=1e-6):
    with np.load(FOURTH / "answers.npz") as released:
        for key, found in released_fits.answers(result, name).items():
            expected = released[f"{name}.{key}"]
            if (name, key) == ("limits", "bands"):  # those for values are now wider past the limit
                found, expected = np.asarray(found)[:, [0, 2]], expected[:, [0, 2]]
            if (name, key) == ("knots", "bands"):  # a vague count's upper end is now summed exactly
                found, expected = np.asarray(found)[:, :-1], expected[:, :-1]
            assert np.asarray(found, float) == pytest.approx(
                expected, abs=tolerance, rel=tolerance
            ), key


@pytest.mark.parametrize("name", released_fits.CASES)
def test_files_of_format_four_open_whole_and_can_be_saved_again(name, tmp_path):
    warpfit.load(FOURTH / f"{name}.npz").save(tmp_path / "again.npz")
    assert_as_released(warpfit.load(tmp_path / "again.npz"), name)


def test_pickles_of_released_fits_open_whole():
    fits = pickle.loads(lzma.decompress((FOURTH / "fits.pickle.xz").read_bytes()))
    for name, fit in fits.items():
        if name in released_fits.CASES:
            assert_as_released(pickle.loads(pickle.dumps(fit)), name)
        else:
            loaded = warpfit.load(FOLDER / f"{name.removeprefix('format3_')}.npz")
            pd.testing.assert_frame_equal(fit.complete(), loaded.complete())


@pytest.mark.parametrize("name", released_fits.CASES)
def test_a_new_fit_is_the_released_one(name, monkeypatch):
    """The mixed model's search may stop elsewhere, but within a small part of the timing."""
    # Short curves now get a coarser elastic grid, which moves their times by up to 0.004.
    monkeypatch.setattr("warpfit.classical.elastic.matching.FEWEST_STEPS", 252)
    made = released_fits.made(name)
    if name in released_fits.EXACT:
        assert_as_released(made, name, 1e-4)
    with np.load(FOURTH / "answers.npz") as released:
        for key, found in released_fits.answers(made, name).items():
            if key in ("registered", "fitted", "own"):
                expected = released[f"{name}.{key}"]
                assert np.std(np.asarray(found, float) - expected) < 0.05 * expected.std(), key


def test_a_model_file_grows_linearly_with_the_channels(tmp_path):
    rng, t, sizes = np.random.default_rng(0), np.linspace(0, 1, 30), []
    for channels in (3, 12):
        h = t[:, None] + rng.normal(0, 0.03, (10, 1, 1))
        values = np.sin(6 * h + np.arange(channels)) + rng.normal(0, 0.1, (10, 30, channels))
        quiet_fit(values, incomplete="full", time=t).save(tmp_path / "model.npz")
        sizes.append((tmp_path / "model.npz").stat().st_size)
    assert sizes[1] < 5 * sizes[0]
