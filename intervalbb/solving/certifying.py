"""Wraps a run with the writing of its certificate."""

import os
import warnings
from collections.abc import Callable
from typing import Any

from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.search.limits import solving


def certifier(given: Model, options: Options) -> Callable[..., str | None]:
    """Refuses at once what cannot be certified, and returns a function that writes a `Claim`."""
    if options.certificate is None:
        return lambda *_: None
    from intervalbb.certificates import writer  # only these runs pay for loading the checker

    writer.require_certifiable(given, path := os.fspath(options.certificate))

    def write(*claim: Any) -> str | None:
        try:
            with solving(Options(time_limit=options.time_limit)) as limits:
                writer.write_certificate(given, writer.Claim(*claim), path, limits)
        except writer.Unproved as reason:
            warnings.warn(f"no certificate was written: {reason}", RuntimeWarning, stacklevel=2)
            return None
        return path

    return write
