"""The names in the .col and .row files beside an .nl file."""

import warnings
from pathlib import Path

from contractors.errors import InputError
from intervalbb.formats.ampl.header import Header
from intervalbb.formats.source import read_source


def variable_names(path: str, header: Header) -> list[str]:
    try:
        names = _names(path, ".col", header.variables, header.longest_variable_name)
    except InputError as error:
        warnings.warn(f"{error}, so the variables are v0, v1, ...", RuntimeWarning, stacklevel=2)
        names = []
    return names or [f"v{k}" for k in range(header.variables)]


def row_names(path: str, header: Header) -> list[str]:
    """Rows are the constraints, then the logical constraints, and then the objective."""
    constraints = header.constraints + header.logical
    try:
        names = _names(path, ".row", constraints + header.objectives, header.longest_row_name)
    except InputError:
        names = []
    return names or [*(f"constraint {row}" for row in range(constraints)), "the objective"]


def _names(path: str, suffix: str, count: int, longest: int) -> list[str]:
    """Raises InputError for a file that seems to be left over from another model."""
    beside = Path(path).with_suffix(suffix)
    if not beside.is_file():
        return []
    names = [line.strip() for line in read_source(beside).text.split("\n") if line.strip()]
    if len(names) != count or len(set(names)) != count:
        raise InputError(f"{beside} has {len(set(names))} different names and not {count}")
    # A writer states the longest name's length, or 0 if it writes none. Later edits are welcome.
    lengths = {max(map(len, each), default=0) for each in (names, map(str.encode, names))}
    if longest not in lengths and beside.stat().st_mtime_ns < Path(path).stat().st_mtime_ns:
        raise InputError(f"{beside} is older than the model and does not fit its header")
    return names
