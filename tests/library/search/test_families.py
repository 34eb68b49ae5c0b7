"""Values that are not Gaussian: their timing, their shapes and their bands."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit
from typer.testing import CliRunner

import warpfit
from tests.support import quiet_fit
from tests.support.families import KINDS, T, in_bouts, signal
from tests.support.waves import moves_of
from warpfit.cli import app


def long(values, **columns):
    ids = np.repeat(np.arange(len(values)), T.size)
    more = {name: np.ravel(column) for name, column in columns.items()}
    return pd.DataFrame(
        {"id": ids, "time": np.resize(T, ids.size), "value": values.ravel(), **more}
    )


@pytest.fixture(scope="module", params=KINDS)
def fitted(request):
    draw, options, shape = KINDS[request.param]
    rng = np.random.default_rng(0)
    truth, shifts = signal(rng, 40)
    values, new = draw(rng, truth), draw(rng, truth)
    return quiet_fit(values, incomplete="full", time=T, **options), values, new, shifts, shape


def test_the_timing_and_the_shape_are_found(fitted):
    fit, _, _, shifts, shape = fitted
    assert (fit.timing([0.5]).iloc[:, 0] - shifts).std() < 0.5 * shifts.std()
    found = fit.summary()["family_shape"]
    assert {name: found[name] for name in shape} == pytest.approx(shape, rel=0.12)


def test_the_residuals_are_standard_normal_and_no_check_matters(fitted):
    fit = fitted[0]
    assert stats.kstest(fit.residuals()["residual"], "norm").pvalue > 0.01
    assert not fit.check()["matters"].any()


def test_bands_for_values_are_on_the_scale_of_the_data(fitted):
    fit, values, new, *_ = fitted
    bands = fit.intervals(0.9)
    inside = (bands["value_lower"] <= new.ravel()) & (new.ravel() <= bands["value_upper"])
    assert inside.mean() > 0.87
    assert (
        np.mean((bands["value_lower"] < new.ravel()) & (new.ravel() < bands["value_upper"])) < 0.93
    )
    assert fit.curves["fitted"].mean() == pytest.approx(values.mean(), rel=0.05)
    if fit.distribution.is_discrete:
        assert (bands[["value_lower", "value_upper"]] % 1 == 0).all().all()


def test_a_saved_model_forecasts_and_plots(fitted, tmp_path):
    fit, values, *_ = fitted
    fit.save(tmp_path / "model.npz", curves=False)
    loaded = warpfit.load(tmp_path / "model.npz")
    pd.testing.assert_frame_equal(loaded.transform(values, time=T).curves, fit.curves)
    ahead = loaded.transform(values[:4, :25], time=T[:25]).complete(T)
    assert (ahead["value_lower"] <= ahead["fitted"] + 0.5).all()
    assert (ahead["fitted"] <= ahead["value_upper"] + 0.5).all()
    assert all(ax.has_data() for ax in fit.plot().axes)
    assert (
        fit.effects("x", pd.DataFrame({"x": np.arange(40) % 2}), at=[0.3])["estimate"].notna().all()
    )


@pytest.mark.parametrize("kind", KINDS)
def test_each_family_works_on_a_cycle_in_a_cohort_and_in_groups(kind):
    (draw, options, _), rng = KINDS[kind], np.random.default_rng(1)
    truth, shifts = signal(rng, 16)
    fit = quiet_fit(
        draw(rng, truth), time=T, periodic=True, domain=(0, 1.025), incomplete="full", **options
    )
    assert np.corrcoef(fit.timing([0.5]).iloc[:, 0], shifts)[0, 1] > 0.8

    visits = long(draw(rng, signal(rng, 60)[0])).groupby("id").sample(4, random_state=0)
    assert quiet_fit(visits, incomplete="full", **options).intervals().notna().all().all()

    both = draw(rng, np.vstack([truth[:8], 1 - truth[8:]]))
    labels = warpfit.cluster(both, 2, time=T, **options).labels.to_numpy()
    assert (labels == labels[0]).tolist() == [True] * 8 + [False] * 8


def test_channels_have_their_own_families_and_trials():
    rng = np.random.default_rng(2)
    truth, shifts = signal(rng, 20)
    trials = rng.integers(1, 30, truth.shape)
    data = long(
        rng.binomial(trials, expit(5 * truth - 3)), n=trials, score=KINDS["ordinal"][0](rng, truth)
    )
    families = {"value": "binomial", "score": "ordinal"}
    fit = quiet_fit(data, families, "full", value=list(families), trials={"value": "n"})
    assert (fit.timing([0.5]).iloc[:, 0] - shifts).std() < 0.25 * shifts.std()
    bands = fit.channels["value"].intervals(0.99)
    assert (bands["value_upper"] <= data["n"]).all()
    assert np.corrcoef(bands["fitted"], data["value"])[0, 1] > 0.9
    assert set(fit.check()["channel"]) == set(fit.residuals()["channel"]) == set(families)
    assert "score: scale" in fit.summary()["family_shape"]


def test_tweedies_fit_does_not_depend_on_the_units():
    rng = np.random.default_rng(3)
    values = KINDS["tweedie"][0](rng, signal(rng, 16)[0])
    one, other = (quiet_fit(values * unit, "tweedie", "full", time=T) for unit in (1, 1e4))
    assert np.abs(moves_of(one) - moves_of(other)).mean() < 0.002
    power = one.summary()["family_shape"]["power"]
    assert other.dispersion / one.dispersion == pytest.approx(1e4 ** (2 - power), rel=0.1)


@pytest.mark.parametrize(
    ("options", "bad", "message"),
    [
        ({"family": "beta"}, 0.0, "'tweedie' for amounts with zeros"),
        ({"family": "tweedie"}, -1.0, "'gaussian' for any"),
        ({"family": "negative_binomial"}, 0.5, "'beta' for shares"),
    ],
)
def test_a_value_out_of_range_names_its_curve_and_another_family(options, bad, message):
    values = np.random.default_rng(4).uniform(0.1, 0.9, (5, T.size))
    values[0, 7] = bad
    with pytest.raises(ValueError, match=f"Curve '[0-4]' has the value .*{message}"):
        warpfit.fit(values, time=T, **options)


def test_scores_and_successes_out_of_range_and_options_that_do_not_go_with_them():
    scores = np.random.default_rng(5).integers(1, 5, (6, T.size))
    fit, wrong = quiet_fit(scores, "ordinal", time=T), scores.copy()
    wrong[3, 2] = 99
    for call, message in (
        (lambda: fit.transform(scores + (wrong > 9) * 4, time=T), "Curve '3' has the value"),
        (lambda: warpfit.fit(wrong, "ordinal", time=T), "Curve '3' has the value 99"),
        (lambda: warpfit.fit(wrong, "binomial", time=T, trials=4), "Curve '3' has the value 99"),
        (lambda: warpfit.fit(scores, "poisson", time=T, trials=4), "needs the family 'binomial'"),
        (lambda: warpfit.fit(scores, "binomial", time=T, trials="n"), "names the column 'n'"),
        (lambda: warpfit.fit(scores, "ordinal", time=T, limits=(1, None)), "another family than"),
        (lambda: warpfit.fit(scores, "ordinal", time=T, method="elastic"), "not 'ordinal'"),
        (lambda: warpfit.fit(scores, "binomial", time=T, trials=4, method="fgamm"), "`trials`"),
    ):
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("trials", ["9", "n"])
def test_the_command_line_takes_trials(trials, tmp_path):
    rng = np.random.default_rng(6)
    values = KINDS["successes"][0](rng, signal(rng, 10)[0])
    long(values, n=9 + 0 * values).to_csv(tmp_path / "in.csv", index=False)
    flags = ["--family", "binomial", "--trials", trials, "--value", "value"]
    result = CliRunner().invoke(
        app, ["fit", str(tmp_path / "in.csv"), *flags, "--out", str(tmp_path / "out")]
    )
    assert result.exit_code == 0, result.output
    assert pd.read_csv(tmp_path / "out/curves.csv")["fitted"].mean() == pytest.approx(
        values.mean(), 0.05
    )


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_bouts_are_not_lined_up(family):
    rng, t = np.random.default_rng(7), np.linspace(0, 1, 120)
    latent = 3 * signal(rng, 24, 0.0, t)[0] - 1.5 + in_bouts(rng, (24, t.size))
    values = 1 * (latent > 0) if family == "binomial" else rng.poisson(np.exp(0.7 * latent))
    fit = quiet_fit(values, family, "full", time=t)
    assert not moves_of(fit).any()


def test_smooth_heights_do_not_take_over_the_time_of_falling_asleep():
    rng, minutes = np.random.default_rng(8), np.arange(0, 720, 5)
    begins = rng.normal(150, 45, (24, 1))
    in_bed = (minutes >= begins) & (minutes < begins + rng.normal(430, 45, (24, 1)))
    asleep = in_bed & (in_bouts(rng, in_bed.shape, 0.7) < rng.normal(2, 0.4, (24, 1)))
    fit = quiet_fit(1 * asleep, "binomial", "full", time=minutes)
    grid = fit.grid(200)
    misses = fit.timing([grid[np.argmax(fit.mean(grid) > 0)]]).iloc[:, 0] - begins[:, 0]
    assert np.median(np.abs(misses - misses.median())) < 5


def test_never_later_and_always_are_three_groups():
    t, kind = np.arange(6.0), np.arange(90) % 3
    chances = np.array([np.full(6, 0.05), expit(2 * (t - 2.5)), np.full(6, 0.95)])
    values = 1 * (np.random.default_rng(9).random((90, 6)) < chances[kind])
    labels = warpfit.cluster(values, 3, time=t, family="binomial").labels
    assert pd.crosstab(kind, labels.to_numpy()).max(axis=1).sum() > 82


@pytest.mark.parametrize("kind", ["ordinal", "beta", "censored"])
def test_replicates_of_one_time_count_as_values_at_times_close_together(kind):
    rng, t = np.random.default_rng(10), np.repeat(np.linspace(0, 1, 8), 5)
    truth, options = 0.3 * t + np.zeros((20, 1)), {"limits": (0.3, None)}
    values = rng.normal(truth, 1.0) if kind == "censored" else KINDS[kind][0](rng, truth)
    options = options if kind == "censored" else KINDS[kind][1]
    together, apart = (
        quiet_fit(long(values).assign(time=np.tile(own, 20)), **options)
        for own in (t, t + np.arange(40) * 1e-4)
    )
    assert together.curves["fitted"].mean() == pytest.approx(
        apart.curves["fitted"].mean(), abs=0.01
    )
    assert together.dispersion == pytest.approx(apart.dispersion, rel=0.05)


def test_successes_that_vary_too_much_do_not_become_timing():
    rng = np.random.default_rng(11)
    successes = rng.binomial(40, expit(rng.normal(3 * signal(rng, 24, 0.0)[0] - 1, 0.8)))
    fit = quiet_fit(successes, "binomial", "full", time=T, trials=40)
    assert np.abs(moves_of(fit)).mean() < 0.005
    assert fit.dispersion > 3
