"""Clusters, classes and distances of curves that have several shapes."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform
from sklearn.metrics import adjusted_rand_score
from sklearn.utils.estimator_checks import parametrize_with_checks
from typer.testing import CliRunner

import warpfit
from warpfit.cli import app
from warpfit.results import distances
from warpfit.sklearn import ShapeClassifier, ShapeClustering

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def hill(t, at, width):
    return np.exp(-0.5 * ((t - at) / width) ** 2)


SHAPES = {
    "one": lambda t: hill(t, 0.5, 0.1),
    "two": lambda t: hill(t, 0.3, 0.07) + hill(t, 0.65, 0.07),
    "dip": lambda t: np.tanh(8 * (t - 0.25)) / 2 + 0.5 - 0.7 * hill(t, 0.6, 0.07),
}
NOISE = {
    "gaussian": lambda y, rng: y + rng.normal(0, 0.08, y.size),
    "student": lambda y, rng: y + 0.05 * rng.standard_t(3, y.size),
    "gamma": lambda y, rng: rng.gamma(10, np.exp(2 * y) / 10),
    "poisson": lambda y, rng: rng.poisson(np.exp(0.5 + 2 * y)),
    "binomial": lambda y, rng: rng.binomial(1, 1 / (1 + np.exp(2.5 - 6 * y))),
}


def draw(shape, label=None, count=12, family="gaussian", late=0.0, gain=1.0, end=1.0, seed=0):
    label, parts = label or shape, []
    rng = np.random.default_rng([seed, *label.encode()])
    for k in range(count):
        t = np.linspace(0, 1, 40)
        t = t[t <= end]
        y = SHAPES[shape](t - np.sin(np.pi * t) * rng.normal(late, 0.02))
        value = NOISE[family](gain * rng.normal(1, 0.1) * y, rng)
        parts.append(pd.DataFrame({"id": f"{label}{k}", "time": t, "value": value, "kind": label}))
    return pd.concat(parts, ignore_index=True)


def mixed(*shapes, **settings):
    return pd.concat([draw(shape, **settings) for shape in shapes], ignore_index=True)


def truth(data):
    return data.groupby("id")["kind"].first()


def agreement(data, labels):
    return adjusted_rand_score(truth(data)[labels.index], labels)


@pytest.fixture(scope="module")
def three():
    data = mixed(*SHAPES)
    return data, warpfit.cluster(data)


@pytest.fixture(scope="module")
def classes():
    return warpfit.classify(mixed("one", "two"), "kind")


def test_the_number_of_shapes_is_found_and_each_has_a_fit(three):
    data, shapes = three
    assert agreement(data, shapes.labels) == 1
    assert shapes.candidates.query("chosen")["model"].tolist() == ["3 parts"]
    assert np.allclose(shapes.probabilities.sum(axis=1), 1)
    for label, fit in shapes.fits.items():
        alone = warpfit.fit(data[data["id"].map(shapes.labels) == label])
        pd.testing.assert_frame_equal(fit.curves, alone.curves)
    assert [ax.get_title() for ax in shapes.plot().axes] == [f"{k}: 12 curves" for k in range(3)]


@pytest.mark.parametrize(
    ("other", "options"), [({"late": 0.14}, {}), ({"end": 0.6}, {"incomplete": "trailing"})]
)
def test_timing_and_cuts_part_nobody(other, options):
    data = pd.concat([draw("two"), draw("two", "other", **other)])
    assert warpfit.cluster(data, **options).labels.nunique() == 1


@pytest.mark.parametrize("family", ["student", "gamma", "poisson", "binomial"])
def test_every_family_clusters(family):
    data = mixed("one", "two", family=family)
    assert agreement(data, warpfit.cluster(data, 2, family=family).labels) == 1


def test_a_shape_in_the_second_channel_is_seen():
    data = mixed("one", "two").rename(columns={"value": "b"})
    data["a"] = pd.concat([draw("dip"), draw("dip", seed=1)])["value"].to_numpy()
    shapes = warpfit.cluster(data, 2, value=["a", "b"])
    assert agreement(data, shapes.labels) == 1
    pd.testing.assert_series_equal(shapes.predict(data), shapes.labels)


def test_cycles_cluster_wherever_they_begin():
    data = mixed("one", "two").query("time < 1")
    turns = np.random.default_rng(0).integers(39, size=24)
    data["value"] = np.concatenate(
        list(map(np.roll, np.split(data["value"].to_numpy(), 24), turns))
    )
    shapes = warpfit.cluster(data, 2, periodic=True, incomplete="full", domain=(0, 1))
    assert agreement(data, shapes.labels) == 1


def test_rows_names_and_threads_change_nothing():
    data = mixed("one", "dip")
    first = warpfit.cluster(data, 2, threads=1).probabilities
    other = data.sample(frac=1, random_state=0).assign(id=lambda rows: rows["id"].str[::-1])
    second = warpfit.cluster(other, 2, threads=2).probabilities.rename(lambda name: name[::-1])
    pd.testing.assert_frame_equal(first, second.loc[first.index], check_exact=True)


@pytest.mark.parametrize("other", [{"late": 0.1}, {"gain": 1.7}], ids=["timing", "height"])
def test_a_class_may_lie_in_timing_or_height(other):
    train, test = (
        pd.concat([draw("one", count=10, seed=k), draw("one", "other", 10, seed=k, **other)])
        for k in (0, 1)
    )
    guess = warpfit.classify(train, truth(train)).predict(test)
    assert (guess == truth(test)[guess.index]).mean() >= 0.95


def test_classes_that_do_not_differ_get_no_confidence():
    shapes = warpfit.classify(pd.concat([draw("one", "a", 20), draw("one", "b", 20)]), "kind")
    assert shapes.transform(draw("one", seed=1)).probabilities.max(axis=1).mean() < 0.75


def test_a_stranger_is_named(classes):
    new = pd.concat([draw("one", seed=1), draw("dip", count=1)])
    with pytest.warns(warpfit.FitWarning, match="No group is like curve 'dip0'"):
        classes.predict(new)


@pytest.mark.parametrize("curves", [True, False])
def test_shapes_are_saved_whole(classes, tmp_path, curves):
    new = mixed("one", "two", seed=1)
    classes.save(tmp_path / "shapes.npz", curves=curves)
    for again in (warpfit.load(tmp_path / "shapes.npz"), pickle.loads(pickle.dumps(classes))):
        found, wanted = again.transform(new), classes.transform(new)
        pd.testing.assert_frame_equal(found.probabilities, wanted.probabilities)
        assert np.array_equal(again.fits["two"].mean([0.3]), classes.fits["two"].mean([0.3]))
    assert (b"one11" in (tmp_path / "shapes.npz").read_bytes()) == curves


def test_bad_requests_name_their_cause():
    data = mixed("one", "two")
    labels = truth(data)
    for call, message in [
        (lambda: warpfit.cluster(data, 9), "9 of them need 27, but the data have 24"),
        (lambda: warpfit.cluster(data, "many"), "'auto' or a number"),
        (lambda: warpfit.cluster(data, famly="gamma"), "Did you mean 'family'"),
        (lambda: warpfit.classify(data, "sort"), "no column 'sort'.*'kind'"),
        (lambda: warpfit.classify(data, labels.mask(labels.index == "one0", "x")), "'x' has too"),
        (lambda: warpfit.classify(data, labels.reset_index(drop=True)), "No label is indexed"),
        (lambda: warpfit.classify(data, labels.str[:0] + "a"), "two classes or more"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.warns(warpfit.DataWarning, match="Left out curve 'one0': there is no label"):
        assert len(warpfit.classify(data, labels.drop("one0")).labels) == 23


def test_the_command_line_learns_and_applies(tmp_path):
    def run(*words):
        result = CliRunner().invoke(app, [str(word) for word in words])
        assert result.exit_code == 0, result.output
        return pd.read_csv(words[-1] / "labels.csv", index_col="id")

    old, new = tmp_path / "old.csv", tmp_path / "new.csv"
    mixed("one", "two").to_csv(old, index=False)
    mixed("one", "two", seed=1).drop(columns="kind").to_csv(new, index=False)
    run("classify", old, "--labels", "kind", "--out", tmp_path / "a")
    found = run("apply", tmp_path / "a/model.npz", new, "--out", tmp_path / "b")
    assert list(found) == ["label", "p_one", "p_two"]
    assert (found["label"] == found.index.str[:3]).all()
    assert run("cluster", new, "--groups", 2, "--out", tmp_path / "c")["label"].nunique() == 2
    assert json.loads((tmp_path / "c/summary.json").read_text())["sizes"] == {"0": 12, "1": 12}


def test_distances_part_height_from_timing():
    kinds = [draw("one"), draw("one", "late", late=0.1), draw("one", "tall", gain=2)]
    data = pd.concat([*kinds, draw("one", "cut", end=0.7)])
    fit = warpfit.fit(data, incomplete="trailing")
    for part, odd in (("height", "tall"), ("timing", "late")):
        found = fit.distances(part)
        halves = fcluster(linkage(squareform(found), "ward"), 2, "maxclust")
        assert adjusted_rand_score(found.index.str.startswith(odd), halves) > 0.8
    grid = fit.grid(201)
    gap = fit.timing(grid).loc["late0"] - fit.timing(grid).loc["cut0"]
    shared = ~fit.extrapolated(grid).loc[["late0", "cut0"]].any()
    assert found.loc["late0", "cut0"] == pytest.approx(np.sqrt((gap[shared] ** 2).mean()))


def test_pairs_without_a_shared_stretch_and_whole_turns(monkeypatch):
    monkeypatch.setattr(distances, "_ROWS", 2)
    values = np.array([[0.45, 0.45], [-0.45, -0.45], [0.45, 0.05]])
    found, apart = distances.pairwise(values, np.array([[1, 0], [1, 1], [0, 1]], bool), 1.0)
    assert squareform(found) == pytest.approx([0.1, np.sqrt(0.08), 0.5])
    assert apart.tolist() == [True, False, True]


def test_too_many_curves_are_refused_at_once(three, monkeypatch):
    monkeypatch.setattr(distances, "MOST_CURVES", 10)
    with pytest.raises(ValueError, match="limited to 10 curves, and there are 12"):
        three[1].fits[0].distances()


@pytest.mark.slow
@parametrize_with_checks([ShapeClustering(2), ShapeClassifier()])
def test_the_estimators_pass_the_checks_of_scikit_learn(estimator, check):
    check(estimator)
