"""A method as a config defines it: one of ours, a user's function, or a user's command."""

import shlex
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from warpfit_study.methods.built_in import ESTIMATORS, VARIANTS
from warpfit_study.plumbing.freshness import content_of, dependencies
from warpfit_study.plumbing.functions import source_of


def _name_of(stem: str, swept: Mapping[str, Any]) -> str:
    label = ", ".join(f"{key}={value}" for key, value in swept.items())
    return f"{stem}[{label}]" if swept else stem


class Method(NamedTuple):
    """One of ours if it has neither a function nor a command."""

    name: str
    function: str | None = None
    command: tuple[str, ...] = ()
    timeout: float = 0.0
    options: Mapping[str, Any] = {}
    ours: str | None = None  # the name in `ESTIMATORS` that the options are for
    swept: Mapping[str, Any] = {}  # those of the options that its sweep sets

    @staticmethod
    def variants(name: str, config: Mapping[str, Any]) -> list["Method"]:
        """As the config's `methods` define it, with each setting of its sweep; or else ours.

        A name such as mine[rounds=3] stands for that one setting.
        """
        stem = name if name in config["methods"] else name.partition("[")[0]
        if (entry := config["methods"].get(stem)) is None:
            return [Method(name)]
        entry = {"function": entry} if isinstance(entry, str) else entry
        words = entry.get("command", ())
        words = tuple(shlex.split(words) if isinstance(words, str) else map(str, words))
        timeout = float(entry.get("timeout", config["method_timeout"]))
        sweep, found = entry.get("sweep", {}), []
        for values in product(*sweep.values()):
            chosen = dict(zip(sweep, values, strict=True))
            own, options = _name_of(stem, chosen), entry.get("options", {}) | chosen
            function, ours = entry.get("function"), entry.get("method")
            found.append(Method(own, function, words, timeout, options, ours, chosen))
        return [method for method in found if name in (stem, method.name)]

    @staticmethod
    def named(name: str, config: Mapping[str, Any]) -> "Method":
        """The first of its `variants`."""
        return Method.variants(name, config)[0]

    def in_grids(self, srvf_backend: str = "compiled") -> "Method":
        """As a grid runs it. There, the paper's names stand for the paper's variants."""
        if (variant := VARIANTS.get(self.name)) is None:
            return self
        backend = {"backend": srvf_backend} if self.name == "srvf" else {}
        return self._replace(ours=variant.estimator, options=variant.options | backend)

    def name_without(self, option: str) -> str:
        """The name that it shares with the settings of its sweep that differ in this option."""
        if option not in self.swept:
            return self.name
        rest = {key: value for key, value in self.swept.items() if key != option}
        return _name_of(self.name.partition("[")[0], rest)

    @property
    def is_users(self) -> bool:
        """Whether it is a function or a command."""
        return bool(self.function or self.command)

    @property
    def estimator(self) -> str:
        """Which of ours it is, if it is not the user's."""
        return self.ours or self.name

    @property
    def engine(self) -> str | None:
        """Whose compiled kernels it needs."""
        return ESTIMATORS[self.estimator].engine if self.estimator in ESTIMATORS else None

    @property
    def definition(self) -> list[Any]:
        """What the config says of it, without the names and places of its files."""
        call = self.function.rpartition(":")[2] if self.function else self.ours
        return [self.name, call, self.options]

    @property
    def files(self) -> list[str]:
        """The user's files that it names."""
        words = [part for word in self.command for part in (word, word.partition("=")[2])]
        words += [value for value in self.options.values() if isinstance(value, str)]
        named = [word for word in words if len(word) < 250 and Path(word).is_file()]
        return [str(source_of(self.function)), *named] if self.function else named

    def identity(self) -> dict[str, Any]:
        """All that its results depend on. The content of each file stands for its path."""
        files, words = self.files, list(self.command)
        for file in files:
            words = [word.replace(file, content_of(file)) for word in words]
        call = (
            self.function.rpartition(":")[2] if self.function else words or self.ours or self.name
        )
        found = {"call": call, "options": self.options, "timeout": self.timeout}
        return found | dependencies(files)


def known_names(config: Mapping[str, Any]) -> list[str]:
    """Of the config's own methods, and of each setting of their sweeps."""
    own = [name for name, entry in config["methods"].items() if entry is not None]
    each = (method.name for name in own for method in Method.variants(name, config))
    return list(dict.fromkeys([*own, *each]))
