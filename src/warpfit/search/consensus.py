"""Shifts by cross-correlation, as a start that needs no model.

The mean of curves with sharp peaks is a blur, and matching it can split them between two peaks. So
single curves are tried as the first template too, and the shifts of most agreement are kept.
"""

import numpy as np

from warpfit.model.records import Records
from warpfit.numerics.jit import Array

_TEMPLATES, _ROUNDS = 4, 3
_REACH = 0.35  # of the domain, either way
_FEWEST_NODES, _MOST_NODES = 128, 1024


def _on_grid(records: Records, nodes: int) -> Array:
    """The curves (channels, curves, nodes) about their medians, and 0 where they are not seen.

    Square roots keep one tall peak from outvoting two low ones.
    """
    grid, out = np.arange(nodes) / nodes, np.zeros((records.offsets.size - 1, nodes))
    for row, start, end in zip(out, records.offsets, records.offsets[1:], strict=False):
        if end > start:
            y = records.y[start:end] - np.median(records.y[start:end])
            y = np.sign(y) * np.sqrt(np.abs(y))
            row[:] = np.interp(grid, records.t[start:end], y - y.mean(), left=0.0, right=0.0)
    out /= np.linalg.norm(out, axis=1, keepdims=True) + 1e-300
    return out.reshape(-1, records.n_channels, nodes).swapaxes(0, 1)


def consensus_shifts(records: Records, periodic: bool, limit: float) -> Array:
    """What to add to each curve's times, as shares of the domain."""
    nodes = int(np.clip(2 ** np.ceil(np.log2(2 * records.density)), _FEWEST_NODES, _MOST_NODES))
    size = nodes if periodic else 2 * nodes
    spectra, lags = np.fft.rfft(_on_grid(records, nodes), size), np.fft.fftfreq(size, nodes / size)
    barred = np.abs(lags) > min(2 * limit, 0.5 if periodic else _REACH)
    roots, orders = np.exp(-2j * np.pi * np.arange(size) / size), np.arange(spectra.shape[2])
    typical = np.argsort(-np.abs(spectra).sum(axis=0) @ np.abs(spectra).sum(axis=(0, 1)))
    firsts = typical[: max(typical.size // 2, 1) : max(typical.size // (2 * _TEMPLATES), 1)]
    best, most = np.zeros(records.n_curves), -np.inf
    for template in (spectra.mean(axis=1), *spectra[:, firsts[:_TEMPLATES]].swapaxes(0, 1)):
        for _ in range(_ROUNDS):
            products = np.fft.irfft(np.einsum("cf,cif->if", template, spectra.conj()), size)
            steps = np.where(barred, -np.inf, products).argmax(axis=1)
            template = (spectra * roots[np.outer(steps, orders) % size]).mean(axis=1)
        if (agreement := float((np.abs(template) ** 2).sum())) > most:
            best, most = lags[steps], agreement
    if periodic:
        return (best - np.angle(np.exp(2j * np.pi * best).sum()) / (2 * np.pi) + 0.5) % 1.0 - 0.5
    return best - best.mean()
