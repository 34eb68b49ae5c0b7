"""A whole method in one file: it moves each curve's centre of mass to the middle."""

from dataclasses import dataclass

import numpy as np

from warpfit.classical.bauer.varem import VariationalEM
from warpfit.core.components import Components
from warpfit.core.protocol import Estimates, Fitted, Method, WarpShape


def centres(sample):
    mass, starts = (sample.y - sample.y.min()) ** 4, sample.offsets[:-1]
    return (np.add.reduceat(mass * sample.t, starts) / np.add.reduceat(mass, starts))[:, None]


def bend(warps, t, offsets):
    return t ** np.repeat(np.log(0.5) / np.log(warps[:, 0]), np.diff(offsets))


@dataclass(frozen=True)
class ToyModel:
    components: Components
    warp_shape = WarpShape(width=1)

    def apply(self, sample):
        warps = centres(sample)
        registered = bend(warps, sample.t, sample.offsets)
        return Estimates(warps, self.components.scores(sample.at(registered)), registered)

    def warp_times(self, sample, warps, t, offsets):
        return bend(warps, t, offsets)

    def check(self):
        self.components.check()


def fit(problem):
    sample = problem.sample
    aligned = sample.at(bend(centres(sample), sample.t, sample.offsets))
    model = ToyModel(VariationalEM(problem.options.mean_basis, False, problem.rank)(aligned))
    return Fitted(model, model.apply(sample))


TOY = Method(
    fit,
    parts={"toy": ToyModel},
    families=["gaussian"],
    defaults={"mean_basis": 11},
    refuses={"penalty": "charges nothing"},
)
