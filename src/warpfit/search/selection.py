"""Model selection: one loop that tries moves from the best model so far, as R's `step` does.

A move leads from one `Spec` to another, or repairs a fit that may be at a poor local maximum. Its
model is fitted, and becomes the best if its `score` is higher. A model that is far behind is given
up early, so its score is a lower bound.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from warpfit.model.candidate import Candidate, Form
from warpfit.model.objective import PART_PENALTY
from warpfit.numerics.jit import Array
from warpfit.search.spec import Spec, score
from warpfit.search.starts import Starts

Loadings = Literal["barred", "weighed", "required"]
ROUNDS = 15
CLOSE = 3 * PART_PENALTY  # a lead that further rounds could overturn


class Tried(NamedTuple):
    """A row of the trace."""

    move: str
    spec: Spec
    score: float


@dataclass(eq=False)
class Search:
    """What the options allow, and what has been found so far."""

    start: Starts
    top: Form  # the freest warps
    kinds: list[str]  # of warps, from the simplest
    flexible: bool  # whether heights may be more than a level and a gain
    loadings: Loadings
    rank: int | None  # the number of free loadings, if the user has set it
    report: Callable[[str], None]
    models: dict[str, Candidate] = field(default_factory=dict)  # the best, by `Spec.key`
    trace: list[Tried] = field(default_factory=list)
    first: Candidate | None = None  # the first model of the trace
    scanned: Array | None = None  # the moves that the last search for other modes left

    def allows(self, spec: Spec) -> bool:
        """Whether such a model may win. Others only serve as starts."""
        return spec.rank > 0 or self.loadings != "required"

    @property
    def rivals(self) -> list[Candidate]:
        """The best model of each class that may win, by falling score; or else the starts."""
        models = sorted(self.models.values(), key=score, reverse=True)
        return [model for model in models if self.allows(Spec.of(model))] or models

    @property
    def best(self) -> Candidate:
        """The model from which the moves go on."""
        return self.rivals[0]

    def enter(self, move: str, model: Candidate) -> None:
        """Record a fitted model, and keep it if it is the best of its class."""
        spec, self.first = Spec.of(model), self.first or model
        self.trace.append(Tried(move, spec, score(model)))
        if spec.key not in self.models or score(model) > score(self.models[spec.key]):
            self.models[spec.key] = model
        for other in (*self.start.models, self.first, *self.rivals):
            if other is not self.best:
                other.release()


def _always(search: Search, target: Spec) -> bool:
    return True


class Move(NamedTuple):
    """A step from the best model."""

    name: str
    # Where it leads from the best model's spec, or None if it does not apply there.
    target: Callable[[Search, Spec], Spec | None]
    # A model of about that spec, which rounds then improve; or None if there is none after all.
    start: Callable[[Search, Spec], Candidate | None]
    is_worth: Callable[[Search, Spec], bool] = _always  # a cheap sign that it may pay
    needed_by: str = ""  # the case of tests/support/search_cases.py that is fitted worse without it
    most: int = 1  # times that it is tried for each target


def least_gain(model: Candidate) -> float:
    """The gain in log evidence below which another round is not worth its time."""
    values = float(model.at.shares @ model.records.sizes.sum(axis=1))
    return max(1.0, 5e-4 * values, 2e-4 * model.records.t.size)  # windows repeat the records


def converged(model: Candidate, to_beat: float = -np.inf) -> Candidate:
    """After rounds until they gain little, or a log evidence of `to_beat` is out of reach."""
    gain = least_gain(model)
    model = model.run(3, gain, to_beat)
    if not model.may_reach(to_beat):
        return model
    return model.trimmed().run(ROUNDS, gain, to_beat).trimmed()


def select(search: Search, moves: Sequence[Move]) -> Search:
    """Take the first move that is due, and start again at the top, until none is left."""
    tries = Counter[tuple[str, Spec]]()
    declined = set[tuple[Move, Spec, Candidate]]()  # a sign is read again once the best has changed

    def due() -> tuple[Move, Spec] | None:
        spec = Spec.of(best := search.best)
        for move in moves:
            target = move.target(search, spec)
            if target is None or tries[move.name, target] >= move.most:
                continue
            if (move, target, best) not in declined and move.is_worth(search, target):
                return move, target
            declined.add((move, target, best))
        return None

    while found := due():
        move, target = found
        tries[move.name, target] += 1
        search.report(f"trying {move.name}")
        if (model := move.start(search, target)) is not None:
            has_rival = search.allows(Spec.of(search.best)) or not search.allows(target)
            goal = score(search.best) + Spec.of(model).penalty - CLOSE if has_rival else -np.inf
            search.enter(move.name, converged(model, goal))
    return search
