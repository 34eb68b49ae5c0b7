"""How a data set is drawn, and the values that the paper used."""

import json
from dataclasses import dataclass, fields, replace
from typing import Any

from warpfit_study.plumbing.freshness import digest
from warpfit_study.plumbing.functions import is_reference

OWN_FUNCTIONS = ("mean", "warps", "noise", "observe")  # the fields that may name one

# The published design. A setting that departs from it says so in its label, and is not compared.
PUBLISHED_EIGENVALUES = {1: (1.0,), 3: (0.7, 0.25, 0.05), 4: (0.4, 0.3, 0.2, 0.1)}
PUBLISHED_ENDS = {"complete": (1.0, 1.0), "weak": (0.7, 1.0), "strong": (0.4, 1.0)}
# The authors cut Gaussian curves as their text says in the runs of fixed rank, and only there.
TEXT_ENDS = {"weak": (0.6, 1.0), "strong": (0.3, 1.0)}


@dataclass(frozen=True)
class Design:
    """How a data set is drawn. config/README.md describes the fields."""

    distribution: str = "gaussian"
    eigenvalues: tuple[float, ...] = (1.0,)
    start: tuple[float, float] = (0.0, 0.0)
    end: tuple[float, float] = (1.0, 1.0)
    correlation: str = "none"
    n_curves: int = 100
    n_points: int = 50
    noise_sd: float = 0.03
    gamma_shape: float = 5.0
    df: float = 3.0
    theta: float = 5.0
    tweedie_power: float = 1.5
    beta_precision: float = 20.0
    mean: str = "published"
    eigenfunction_norm: str = "vector"
    warps: str = "cubic"
    times: str = "warped_grid"
    fewest_points: int = 0
    noise: str = ""
    noise_range: float = 0.0
    smooth_sd: float = 0.1
    gain_sd: float = 0.0
    warp_size: float = 1.0
    observe: str = ""
    options: str = "{}"  # of the user's functions, by field; as JSON, so that a design is hashable
    # These are found in drawing: the user's warps move the ends, or `observe` hides them.
    ends_move: bool = False
    start_hidden: bool = False
    end_hidden: bool = False

    @property
    def incomplete(self) -> str:
        """The mode of incompleteness, as warpfit names it."""
        if self.ends_move or self.warps in ("shift", "affine"):
            return "full"
        modes = (("none", "trailing"), ("leading", "full"))
        return modes[self.start[1] > 0 or self.start_hidden][self.end[0] < 1 or self.end_hidden]

    @property
    def functions(self) -> dict[str, str]:
        """The user's functions that it names, by field."""
        named = {field: getattr(self, field) for field in OWN_FUNCTIONS}
        return {field: value for field, value in named.items() if is_reference(value)}

    def options_of(self, field: str) -> dict[str, Any]:
        """The keywords for the user's function in this field."""
        return json.loads(self.options).get(field, {})

    def seed(self, replication: int) -> list[int]:
        """Entropy from the values alone. Defaults are left out, so a new field moves no seed.

        `observe` moves none either, so it hides points of the data sets that there are without it.
        """
        whole = self.without("observe")
        # Neither the name nor the place of a user's file may matter.
        own = {field: f":{name.rpartition(':')[2]}" for field, name in whole.functions.items()}
        return [int(digest(departures(whole) | own), 16), replication]

    def without(self, *names: str) -> "Design":
        """With the usual values in place of these functions of the user's."""
        usual: dict[str, Any] = {name: getattr(Design, name) for name in names}
        kept = {name: own for name, own in json.loads(self.options).items() if name not in names}
        return replace(self, **usual, options=as_json(kept))

    def idle_fields(self) -> set[str]:
        """The fields that do nothing, given the others."""
        noise = "own" if self.noise else self.distribution
        is_used = {
            "noise_sd": noise in ("gaussian", "t3"),
            "df": noise == "t3",
            "gamma_shape": noise == "gamma",
            "theta": noise == "negative_binomial",
            "tweedie_power": noise == "tweedie",
            "beta_precision": noise == "beta",
            "smooth_sd": self.noise_range > 0,
            "warp_size": self.warps != "none",
        }
        return {name for name, used in is_used.items() if not used}


def as_json(options: dict[str, Any]) -> str:
    """The form in which a `Design` holds the options of its functions."""
    return json.dumps(options, sort_keys=True, separators=(",", ":"))


def departures(part: Any) -> dict[str, Any]:
    """The fields of a dataclass that differ from their defaults."""
    values = {field: getattr(part, field.name) for field in fields(part)}
    return {field.name: value for field, value in values.items() if value != field.default}
