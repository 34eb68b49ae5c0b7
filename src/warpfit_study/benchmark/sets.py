"""Thirteen public data sets, each with a truth about its timing. data/README.md has their credits.

A set reads the files that data/benchmark.csv lists for it, and yields each curve's times, values
and truth. config/benchmark.yaml says what kind of truth that is.
"""

import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

Files = Mapping[str, Path]  # by their last name
Curves = Iterator[tuple[Any, Any, float]]
_LUNAR_TIDE = 12.4206012  # hours


def _from_r(path: Path) -> Any:
    import rdata

    with warnings.catch_warnings(action="ignore"):
        return rdata.read_rda(path, default_encoding="utf8")[path.stem]


def supernova(files: Files) -> Curves:
    """B magnitudes over the first 60 days of watching; the authors' date of greatest light."""
    index = pd.read_csv(
        files["templates.dat"], sep=r"\s*;\s*", comment="#", header=None, engine="python"
    )
    for _, row in index[index[1] == "B"].iterrows():
        day, magnitude = np.loadtxt(files[Path(row[6]).name], usecols=(0, 1)).T
        kept = day <= day.min() + 60
        yield day[kept] - day.min(), magnitude[kept], row[4] - day.min()


def river(files: Files) -> Curves:
    """Two Alpine rivers' flow on every second day of March to August; how cold the spring was."""
    for path in files.values():
        table = _from_r(path)["TS"]
        date = pd.to_datetime(table["Date"], unit="s").dt
        table = table.assign(year=date.year, day=date.day_of_year)
        warmth = table[date.month.isin([4, 5])].groupby("year")["Temp"].mean()
        season = table[table["day"].between(60, 243) & (table["day"] % 2 == 0)]
        for year, rows in season.groupby("year"):
            if rows["Qmmd"].notna().all():
                yield rows["day"], rows["Qmmd"], warmth.mean() - warmth[year]


def qpcr(files: Files) -> Curves:
    """Amplification of seven tenfold dilutions; the doublings that each dilution costs."""
    table = _from_r(files["guescini1.rda"])
    for well in table.columns[1:]:
        yield table["Cycles"], table[well], (int(well[1]) - 1) * np.log2(10)


def bacteria(files: Files) -> Curves:
    """Growth under tetracycline, at the doses that allow it; the dose."""
    table = pd.read_csv(files["antibiotic.txt"], sep="\t")
    for _, rows in table[table["conc"] < 0.5].groupby("variable"):
        yield rows["time"], rows["value"], rows["conc"].iloc[0]


def nmr(files: Files) -> Curves:
    """The ethanol triplet of 40 wines; its centre as the quartet, 2.471 ppm away, places it."""
    wine = _from_r(files["Winedata.rda"])
    ppm = np.asarray(wine["ppm"]).ravel()
    triplet, quartet = (ppm > 1.12) & (ppm < 1.23), (ppm > 3.59) & (ppm < 3.70)
    for spectrum in np.asarray(wine["spectra"]):
        centre = np.average(ppm[quartet], weights=spectrum[quartet] ** 2)
        yield ppm[triplet], spectrum[triplet] / 1e8, centre - 2.471


def _beats(annotations: Path) -> Iterator[tuple[int, bool]]:
    """Each annotation's sample in a file of the MIT format, and whether it is a normal beat."""
    words, now = iter(np.fromfile(annotations, "<u2").tolist()), 0
    for word in words:
        code, step = divmod(word, 1024)
        if code == 63:  # a note of `step` bytes follows
            for _ in range((step + 1) // 2):
                next(words)
        elif 0 < code < 59:
            now += step
            yield now, code == 1


def holter(files: Files) -> Curves:
    """0.75 s of ECG from 0.4 s after a normal beat, at 180 Hz; the annotated time of the next."""
    packed = np.fromfile(files["100.dat"], "u1").astype(int)
    lead, beats = (packed[0::3] + 256 * (packed[1::3] & 15) - 1024) / 200, _beats(files["100.atr"])
    pairs = [(a, b) for (a, first), (b, second) in pairwise(beats) if first and second]
    for a, b in pairs[::27]:
        yield np.arange(135) / 180, lead[a + 144 : a + 414 : 2], (b - a - 144) / 360


def running(files: Files) -> Curves:
    """0.7 s of hip acceleration, from a random 0.25 to 0.4 s before the impact at the ankle."""
    from scipy.ndimage import gaussian_filter1d
    from scipy.signal import find_peaks

    table, rng = _from_r(files["acc_running.rda"]), np.random.default_rng(2)
    ankle, hip = (
        np.linalg.norm(table.loc[table["loc_id"] == place, ["x", "y", "z"]], axis=1)
        for place in ("left_ankle", "left_hip")
    )
    impacts = find_peaks(gaussian_filter1d(ankle, 1), height=6, distance=55)[0]
    steady = impacts[1:-1][np.maximum(np.diff(impacts)[:-1], np.diff(impacts)[1:]) < 85]
    for impact in steady[steady > 5000][:80]:
        lead = int(rng.integers(25, 41))
        yield np.arange(70) / 100, hip[impact - lead : impact - lead + 70], lead / 100


def dementia(files: Files) -> Curves:
    """MMSE by age, of those with four visits who came to be diagnosed; the age at diagnosis."""
    table = _from_r(files["paquid.rda"]).dropna(subset="MMSE")
    for _, rows in table[table["dem"] == 1].groupby("ID"):
        if len(rows) >= 4:
            yield rows["age"], rows["MMSE"], rows["agedem"].iloc[0]


def tide(files: Files) -> Curves:
    """Days of hourly sea level when the Moon's tide is within 2.5 hours of one phase; its delay."""
    gauge = _from_r(files["sealevel.rda"]).data
    table = pd.DataFrame({"hour": gauge["time"] / 3600, "level": gauge["elevation"]})
    for day, rows in table.groupby(table["hour"] // 24):
        delay = -24 * day % _LUNAR_TIDE - _LUNAR_TIDE / 2
        if len(rows) == 24 and abs(delay) < 2.5:
            yield rows["hour"] % 24, rows["level"], delay


def heart_sounds(files: Files) -> Curves:
    """0.8 s of the heart sounds' envelope, from a random 0.05 to 0.3 s before the ECG's R peak."""
    from scipy import io, signal

    people = io.loadmat(files["example_data.mat"], simplify_cells=True)["example_data"]
    passes = [
        signal.butter(2, edges, kind, fs=1000, output="sos")
        for edges, kind in (([25, 400], "band"), (20, "low"))
    ]
    rng, steps, count = np.random.default_rng(0), np.arange(0, 800, 5), 0
    for audio, marks in zip(
        people["example_audio_data"], people["example_annotations"], strict=True
    ):
        audio = signal.sosfiltfilt(passes[0], audio)
        loudness = signal.sosfiltfilt(passes[1], np.abs(signal.hilbert(audio / audio.std())))
        for mark in marks[0].astype(int):
            lead = rng.integers(50, 301)
            start = 20 * (mark - 1) - lead  # marks count from 1, at 50 Hz
            if 0 <= start <= loudness.size - 800 and (count := count + 1) % 2 == 0:
                yield steps / 1000, loudness[start + steps], lead / 1000


def kemar(files: Files) -> Curves:
    """An ear's response to a click from 72 directions; the delay around a sphere of 8.75 cm."""
    text = files["mit_hrtf_normal_44100.h"].read_text("latin1")
    for azimuth, left, right in re.findall(r"H0e(\d+)a\.wav\s*{(.*?)},\s*{(.*?)}", text):
        sine = np.sin(np.radians(int(azimuth)))
        ears = [(left, np.arcsin(sine))] if 0 < int(azimuth) < 180 else []  # by symmetry
        for samples, radii in (*ears, (right, -sine)):
            response = np.array(re.findall(r"-?\d+", samples), float) / 2**15
            yield np.arange(response.size) / 44.1, response, radii * 87.5 / 343


def _cut(path: Path) -> Curves:
    for _, rows in pd.read_csv(path).groupby("id"):
        yield rows["time"], rows["value"], rows["truth"].iloc[0]


def power(files: Files) -> Curves:
    """Demand on working days within three weeks of a change of clocks; −1 hour in summer time."""
    return _cut(files["power.csv"])


def eclipse(files: Files) -> Curves:
    """Daylight at 51 stations on 8 April 2024, by the minute; the time of greatest eclipse."""
    return _cut(files["eclipse.csv"])


SETS: dict[str, Callable[[Files], Curves]] = {
    build.__name__: build
    for build in (
        *(supernova, river, qpcr, bacteria, nmr, holter, running, dementia, tide),
        *(heart_sounds, kemar, power, eclipse),
    )
}


def as_table(curves: Curves) -> pd.DataFrame:
    """id, time, value and truth. Values keep four digits of their spread, and ids tell nothing."""
    parts = [
        pd.DataFrame({"time": np.array(t, float), "value": np.array(y, float), "truth": truth})
        for t, y, truth in curves
    ]
    ids = np.random.default_rng(0).permutation(len(parts))
    table = pd.concat([part.assign(id=k) for k, part in zip(ids, parts, strict=True)])
    digits = 3 - int(np.floor(np.log10(table["value"].std())))
    return table.round({"time": 6, "value": digits, "truth": 6}).reset_index(drop=True)
