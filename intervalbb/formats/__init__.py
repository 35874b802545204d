"""Readers of model files."""

import os
from collections.abc import Callable
from pathlib import Path

from contractors.errors import InputError
from intervalbb.formats.ampl.nl import read_nl
from intervalbb.formats.minibex.blocks import read_minibex
from intervalbb.formats.osil.instance import read_osil
from intervalbb.formats.source import read_source
from intervalbb.model.model import Model

_READERS: dict[str, Callable[[str], Model]] = {
    **dict.fromkeys((".bch", ".mbx"), lambda path: read_minibex(read_source(path))),
    ".nl": lambda path: read_nl(path).model,
    ".osil": read_osil,
}


def read_model(path: str | os.PathLike[str]) -> Model:
    """Reads a model file, whose suffix tells its format."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a model file, not a {type(path).__name__}")
    reader = _READERS.get(Path(path).suffix.lower())
    if reader is None:
        raise InputError(
            f"{os.fspath(path)}: the format is unknown: "
            f"the file's name must end in one of {', '.join(_READERS)}"
        )
    return reader(os.fspath(path))
