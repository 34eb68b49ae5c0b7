"""What a method is given, what it returns, and what its model must be able to do.

Inside a method, times lie on [0, 1] and Gaussian values are standardised.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from warpfit.core.components import Components, RankRule
from warpfit.families import COMPILED, Family
from warpfit.formulas.design import Design
from warpfit.formulas.predictor import FittedFormula
from warpfit.inputs.landmarks import Landmarks
from warpfit.inputs.options import Options
from warpfit.inputs.units import Units
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample

NO_LIMIT = 10.0  # lengths of the domain: further than any warp goes
# Of the fitted times. A start that lies up to so far outside them counts for their nearer end.
MARGIN = 0.05


class Estimates(NamedTuple):
    """What a model says of each curve: its warp's parameters, its scores, its registered times."""

    warps: Array
    scores: Array
    registered: Array
    fitted: Array | None = None  # η (channels, points), if it is more than the scores make
    other_scores: tuple[Array, ...] = ()  # of further channels, if the model finds them too


class Forecast(NamedTuple):
    """A curve's η at some times, the standard errors of that and of h, and the noise there."""

    eta: Array
    eta_error: Array
    time_error: Array
    dispersion: Array
    freedom: Array | float = float("inf")  # of the noise's tails
    is_serial: bool = False


class Conditional(NamedTuple):
    """The distribution of each value of one channel, given the rest; NaN where there is none."""

    family: Family
    eta: Array
    dispersion: Array
    freedom: float  # of the noise's tails


class WarpShape(NamedTuple):
    """The columns of `Estimates.warps`; and for the summary, a warp's functions and direction."""

    width: int
    functions: int | None = None
    direction: str | None = None


def every_channel(sample: Sample, count: int) -> list[Sample]:
    """The sample's channels, if it has as many as the aligner."""
    if len(channels := sample.each()) != count:
        raise ValueError(
            f"The warps come from {count} channels together: ask the whole fit, not one channel."
        )
    return channels


class Model(Protocol):
    """A fitted model. It is a dataclass of arrays, numbers and the classes in `Method.parts`."""

    @property
    def components(self) -> Components:
        """The mean and the components in registered time."""

    @property
    def warp_shape(self) -> WarpShape:
        """How a warp is described."""

    def apply(self, sample: Sample) -> Estimates:
        """Register and score curves, each on its own."""

    def warp_times(self, sample: Sample, warps: Array, t: Array, offsets: Array) -> Array:
        """Curve i's registered times at the times t[offsets[i]:offsets[i + 1]]."""

    def check(self) -> None:
        """Raise ValueError if the arrays of a loaded model do not fit together."""


class ModelOfWarps(Protocol):
    """A model that also knows how warps vary, and so has intervals and phase modes."""

    def forecast(
        self, sample: Sample, warps: Array, scores: Array, t: Array, offsets: Array
    ) -> Forecast:
        """What the curves' posterior says of the times t."""

    def phase_modes(self, t: Array) -> Array:
        """How late a curve is at t, one standard deviation along each principal mode."""


class Placed(NamedTuple):
    """The posterior of each curve's start, as a mixture of normal distributions."""

    owners: Array  # the curve of each part, in rising order
    weights: Array
    means: Array
    deviations: Array
    bounds: tuple[float, float] = (0.0, 1.0)  # within which a curve lies, from end to end


class Problem(NamedTuple):
    """What to fit. `template` holds the points of the user's first template, if there is one."""

    sample: Sample
    options: Options
    rank: RankRule
    units: Units
    template: Sample | None
    report: Callable[[str], None]
    landmarks: Landmarks | None = None
    monotone: tuple[int, ...] = ()  # the channels whose mean only rises or only falls
    design: Design | None = None  # of the option `formula`

    @property
    def limit(self) -> float:
        """The most by which a time may move, as a share of the domain."""
        most = self.options.max_shift
        return NO_LIMIT if most is None else min(most / self.units.span, NO_LIMIT)

    @property
    def given(self) -> dict[str, Any]:
        """The options that the user set."""
        return {name: getattr(self.options, name) for name in self.options.given}


class Channel(NamedTuple):
    """The model and the scores of a further channel, which shares the first one's warps."""

    model: Model
    scores: Array


class Weighed(NamedTuple):
    """A model that was tried, with its log evidence over that of no warps if it has one."""

    model: str
    evidence: float | None
    chosen: bool
    step: int | None = None  # its place in the search
    move: str | None = None  # that led to it


class Fitted(NamedTuple):
    """A model with its estimates, each round's change, and λ in the user's units if it has one."""

    model: Model
    estimates: Estimates
    changes: tuple[float, ...] = ()
    penalty: float | None = None
    losses: Array | None = None  # of a registration alone
    options: Options | None = None  # if it has chosen some of them, or another method
    reason: str = ""  # for choosing that method
    others: tuple[Channel, ...] = ()
    units: Units | None = None  # if it has widened the domain
    candidates: tuple[Weighed, ...] = ()
    faults: tuple[str, ...] = ()  # to warn of
    formula: FittedFormula | None = None


@dataclass(frozen=True)
class Method:
    """All that the rest of the library knows of a method."""

    fit: Callable[[Problem], Fitted]
    # The classes in its model, by the names under which files hold them. Never rename one.
    parts: Mapping[str, type]
    runs: tuple[str, ...] = ()  # other methods, whose kernels are all that it surely needs
    builds_on: Collection[str] = ()  # the methods whose parts its model may hold as well
    families: Collection[str] = COMPILED
    # Its own values for options that are not given, and those that differ if it chooses the rank.
    defaults: Mapping[str, Any] = field(default_factory=dict)
    adaptive_defaults: Mapping[str, Any] = field(default_factory=dict)
    refuses: Mapping[str, str] = field(default_factory=dict)  # options, each with the reason
    rank_limit: str = "mean_basis"  # the option that bounds the number of components
    # Its two halves on their own, for `register` and `gfpca`.
    register: Callable[[Problem], Fitted] | None = None
    decompose: Callable[[Problem], Fitted] | None = None
    has_intervals: bool = False  # whether its model is a `ModelOfWarps`
    warps: Collection[str] = ("spline",)  # the values of that option that it takes
    takes_channels: bool = False
    takes_records: bool = False  # known errors, censoring, channels at their own times, and so on
    takes_cycles: bool = False  # whether it can do without `around_the_circle`
    fewest_times: int = 4  # of a curve that it can warp
    joint: bool = False  # whether its warps and its scores have one likelihood
