"""Readers of model files."""

import os
from collections.abc import Callable
from pathlib import Path

from contractors.errors import InputError
from intervalbb.formats.minibex.blocks import read_minibex
from intervalbb.formats.source import Source, read_source
from intervalbb.model import Model

_READERS: dict[str, Callable[[Source], Model]] = {".bch": read_minibex, ".mbx": read_minibex}


def read_model(path: str | os.PathLike[str]) -> Model:
    """Reads a model file, whose suffix tells its format."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a model file, not a {type(path).__name__}")
    reader = _READERS.get(Path(path).suffix.lower())
    if reader is None:
        raise InputError(
            f"{os.fspath(path)}: the format is unknown: "
            f"the file's name must end in {' or '.join(_READERS)}"
        )
    return reader(read_source(path))
