"""The options of a solve, checked once."""

import difflib
import os
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, fields
from math import inf
from numbers import Integral, Real
from typing import Any

from contractors.errors import InputError
from intervalbb.model.choices import BRANCHING_RULES, DEFAULTS, NODE_SELECTIONS

_PLAIN_ONLY = ("all_minimizers", "certificate", "checkpoint", "resume", "client", "digits")
_MOST_DIGITS = 100_000


@dataclass(frozen=True)
class Options:
    """Limits are None for no limit. Time is in seconds, and memory in megabytes."""

    abs_tol: float = DEFAULTS["abs_tol"]
    rel_tol: float = DEFAULTS["rel_tol"]
    feas_tol: float = DEFAULTS["feas_tol"]
    widen: float = DEFAULTS["widen"]
    time_limit: float | None = None
    node_limit: int | None = None
    memory_limit: float | None = None
    threads: int | None = None
    seed: int = DEFAULTS["seed"]
    x0: Mapping[Any, float] | None = None
    node_selection: str = DEFAULTS["node_selection"]
    branching: str = DEFAULTS["branching"]
    all_minimizers: bool = False
    digits: int | None = None
    penalty: bool = True
    certificate: str | os.PathLike[str] | None = None
    checkpoint: str | os.PathLike[str] | None = None
    checkpoint_every: float = DEFAULTS["checkpoint_every"]
    resume: Any = None
    client: Any = None
    progress: bool = False
    callback: Callable[[Any], object] | None = None

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "Options":
        known = [field.name for field in fields(cls)]
        for name in keywords:
            if name not in known:
                close = difflib.get_close_matches(name, known, n=1)
                hint = f"did you mean {close[0]}?" if close else f"use {', '.join(known)}"
                raise InputError(f"there is no option {name}: {hint}")
        return cls(**keywords)

    @classmethod
    def for_variant(
        cls, keywords: Mapping[str, Any], function: str, *refused: str, allowed: Container[str] = ()
    ) -> "Options":
        """Refuses the options that only plain minimization has, and any others that are named."""
        options = cls.from_keywords(keywords)
        for name in (*_PLAIN_ONLY, *refused):
            if name not in allowed and getattr(options, name) != getattr(cls, name):
                raise InputError(f"{function} does not take the option {name}")
        return options

    def __post_init__(self) -> None:
        for name in ("abs_tol", "rel_tol", "feas_tol", "widen"):
            self._require(name, Real, "a finite number, zero or more", below=inf)
        for name in ("time_limit", "memory_limit"):
            self._require(name, Real, "a number, zero or more", optional=True)
        self._require("node_limit", Integral, "a whole number, zero or more", optional=True)
        self._require("threads", Integral, "a whole number, one or more", least=1, optional=True)
        self._require("seed", Integral, "a whole number, zero or more")
        wanted = f"a whole number from 1 to {_MOST_DIGITS}"
        self._require("digits", Integral, wanted, least=1, below=_MOST_DIGITS + 1, optional=True)
        for name, choices in (("node_selection", NODE_SELECTIONS), ("branching", BRANCHING_RULES)):
            if (value := getattr(self, name)) not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        for name in ("all_minimizers", "penalty", "progress"):
            if (value := getattr(self, name)) not in (True, False):
                raise InputError(f"{name} must be True or False, not {value!r}")
        for name in ("certificate", "checkpoint"):
            if not isinstance(value := getattr(self, name), str | os.PathLike | None):
                raise InputError(f"{name} must be the path of a file, not {value!r}")
        self._require("checkpoint_every", Real, "a number, zero or more")
        if self.callback is not None and not callable(self.callback):
            raise InputError("callback must be a function, which gets a Progress")
        if self.client is not None and not hasattr(self.client, "nthreads"):
            raise InputError(f"client must be a Dask Client, not a {type(self.client).__name__}")
        if self.x0 is not None and not isinstance(self.x0, Mapping):
            raise InputError(f"x0 must map variables to numbers, not be a {type(self.x0).__name__}")

    def _require(
        self,
        name: str,
        kind: type,
        wanted: str,
        least: int = 0,
        below: float | None = None,
        optional: bool = False,
    ) -> None:
        value = getattr(self, name)
        if value is None and optional:
            return
        is_number = isinstance(value, kind) and not isinstance(value, bool)
        if not (is_number and value >= least and (below is None or value < below)):
            raise InputError(f"{name} must be {wanted}, not {value!r}")

    def tolerance(self, value: float) -> float:
        """The gap that counts as closed around `value`."""
        return float(max(self.abs_tol, self.rel_tol * abs(value)))
