"""A term from outside the package: a hum of known pitch, with its own size and phase in a curve."""

from dataclasses import replace

import numpy as np

from warpfit.model.axis import Axis
from warpfit.model.processes import Process
from warpfit.model.terms import Term
from warpfit.search.moves import Move

CYCLES = 11


class Hum(Term):
    """By default, a term adds its process's functions of the observed time, times its effects."""


def hum_process(channels):
    axis = Axis.over(0.0, 1.0, 1 / (8 * CYCLES))
    angles = 2 * np.pi * CYCLES * axis.grid
    functions = axis.interpolating(np.column_stack([np.sin(angles), np.cos(angles)]))
    spectra, variances = np.ones((1, 2)), np.full((channels, 1), 0.01)  # one variance for both
    return Process(axis, functions[None], spectra, variances, largest=np.array([100.0]))


def _target(search, spec):
    return None if spec.other_terms else spec._replace(other_terms=("Hum",))


def _start(search, target):
    best = search.best
    term = Hum(hum_process(best.records.n_channels))
    return best.changed(replace(best.parameters, other_terms=(term,))).refreshed()


ADD_HUM = Move("a hum", _target, _start)
