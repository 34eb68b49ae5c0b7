"""`classify` and `cluster` on four labelled sets, beside tslearn and Euclidean baselines."""

import io
import time

import numpy as np
import pandas as pd
import yaml
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import NearestCentroid

from benchmarks.measure import show
from warpfit.sklearn import ShapeClassifier, ShapeClustering
from warpfit_study.plumbing.downloads import fetched
from warpfit_study.plumbing.sources import ROOT

SETS = ("gunpoint", "italypower", "cbf", "trace")
CLUSTERED = ("cbf", "trace")  # in the other two, no method's clusters follow the classes
DRAWS = 5


def _rows(files, split):
    """A label, then the values, in each row."""
    if archive := files.get("Trace.npz"):
        arrays = np.load(archive)
        return np.column_stack([arrays[f"y_{split}"], arrays[f"X_{split}"][..., 0]])
    path = next(path for name, path in files.items() if split.upper() in name)
    if path.suffix != ".ts":
        return np.loadtxt(path)[:: 4 if split == "test" else 1]
    text = path.read_text().split("@data")[1].replace(":", ",")
    return np.roll(np.loadtxt(io.StringIO(text), delimiter=","), 1, axis=1)


def _accuracies(train, test):
    from tslearn.barycenters import dtw_barycenter_averaging
    from tslearn.metrics import cdist_dtw

    labels, values, new = train[:, 0], train[:, 1:], test[:, 1:]
    classes = np.unique(labels)
    centres = [dtw_barycenter_averaging(values[labels == k]) for k in classes]
    guesses = {
        "warpfit": ShapeClassifier().fit(values, labels).predict(new),
        "nearest mean": NearestCentroid().fit(values, labels).predict(new),
        "nearest DBA mean": classes[cdist_dtw(new, centres).argmin(axis=1)],
        "nearest curve by DTW": labels[cdist_dtw(new, values).argmin(axis=1)],
    }
    return {name: (guess == test[:, 0]).mean() for name, guess in guesses.items()}


def _clusterings(rows):
    """For all curves, and for draws of four in five: one lucky start should not decide."""
    from tslearn.clustering import TimeSeriesKMeans

    count, rng = np.unique(rows[:, 0]).size, np.random.default_rng(0)
    draws = [rows, *(rng.permutation(rows)[: 4 * len(rows) // 5] for _ in range(DRAWS))]
    methods = {
        "warpfit": ShapeClustering(count),
        "k-means": KMeans(count, random_state=0),
        "DTW k-means": TimeSeriesKMeans(count, metric="dtw", random_state=0),
    }
    for name, method in methods.items():
        method.fit(rows[:20, 1:])  # compile
        found = []
        for draw in draws:
            started = time.process_time()
            labels = method.fit_predict(draw[:, 1:])
            found.append((adjusted_rand_score(draw[:, 0], labels), time.process_time() - started))
        index, seconds = np.transpose(found)
        yield {
            "method": name,
            "index": index[0],
            "seconds": seconds[0],
            "mean of draws": index[1:].mean(),
            "worst draw": index[1:].min(),
            "their seconds": seconds[1:].mean(),
        }


def run():
    """The sets are fetched as those of `make benchmark` are."""
    config = yaml.safe_load((ROOT / "config" / "config.yaml").read_text())
    accuracies, clusterings = {}, []
    for name in SETS:
        if (files := fetched(name, config)) is None:
            print(f"{name} cannot be had, and is left out.")
            continue
        train, test = _rows(files, "train"), _rows(files, "test")
        accuracies[name] = _accuracies(train, test)
        if name in CLUSTERED:
            clusterings += [{"set": name, **row} for row in _clusterings(np.vstack([train, test]))]
    table = pd.DataFrame(accuracies)
    table = table.assign(mean=table.mean(axis=1)).reset_index(names="method")
    show("Accuracy on the test curves", table)
    show("Adjusted Rand index of clusters, and CPU seconds", clusterings)
