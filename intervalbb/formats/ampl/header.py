"""The ten lines of text that start every .nl file."""

import re
from typing import NamedTuple

from contractors.errors import InputError
from intervalbb.formats.ampl.cursors import BinaryCursor, Cursor, TextCursor
from intervalbb.formats.source import SourceError, decode_source

_LINES = 10
# How many numbers each line after the first must have.
_FEWEST = (3, 2, 2, 2, 2, 2, 2, 2, 5)


class Header(NamedTuple):
    options: list[str]  # the .sol file has to repeat these
    variables: int
    constraints: int
    objectives: int
    logical: int
    defined: int
    jacobian_entries: int
    gradient_entries: int
    binaries: range
    integers: list[range]
    longest_row_name: int
    longest_variable_name: int


def open_nl(name: str, data: bytes) -> tuple[Header, Cursor]:
    is_binary = data.startswith(b"b")
    if is_binary:
        lines = [line.decode("latin-1") for line in data.split(b"\n", _LINES)]
    else:
        text = decode_source(name, data).text.lstrip()
        lines = text.split("\n")
    if not lines[0].startswith(("g", "b")) or lines[0].startswith("b") != is_binary:
        raise SourceError(f"{name}, line 1: an .nl file starts with g, or with b if it is binary")
    if len(lines) <= _LINES:
        raise SourceError(f"{name}, line {len(lines)}: the file ends too early, in its header")
    rows = []
    for k, fewest in enumerate(_FEWEST, 1):
        words = lines[k].partition("#")[0].split()
        if len(words) < fewest or not all(re.fullmatch("[0-9]{1,18}", word) for word in words):
            raise SourceError(f"{name}, line {k + 1}: expected {fewest} or more counts")
        rows.append([*map(int, words), 0, 0, 0, 0])
    try:
        header = _header(lines[0][1:].partition("#")[0].split(), rows, len(data))
    except InputError as error:
        raise SourceError(f"{name}, in the header: {error}") from None
    if is_binary:
        return header, BinaryCursor(data, len(data) - len(lines[-1]), rows[4][2] == 2)
    return header, TextCursor(lines, _LINES)


def _header(options: list[str], rows: list[list[int]], size: int) -> Header:
    sizes, discrete, entries = rows[0], rows[5], rows[6]
    in_constraints, in_objectives, in_both = rows[3][:3]
    variables, constraints, objectives, logical = *sizes[:3], sizes[5]
    if options and not re.fullmatch("[0-9]", options[0]):
        raise InputError("the first line must go on with the number of options")
    if objectives > 1:
        raise InputError(f"several objectives are not supported, and there are {objectives}")
    if max(variables, constraints, logical, sum(rows[8])) > size:
        raise InputError("the counts are too large for the file: it may be cut short")
    # Nonlinear variables come first, in three groups, and each ends with its integers.
    ends = (0, in_both, in_constraints, max(in_constraints, in_objectives), variables)
    counts = (*discrete[2:5], discrete[0] + discrete[1])
    if any(end - count < start for start, end, count in zip(ends, ends[1:], counts, strict=False)):
        raise InputError("the counts of nonlinear and integer variables do not fit together")
    return Header(
        options,
        variables,
        constraints,
        objectives,
        logical,
        sum(rows[8]),
        entries[0],
        entries[1],
        range(variables - counts[-1], variables - discrete[1]),
        [range(end - count, end) for end, count in zip(ends[1:], counts, strict=True)],
        *rows[7][:2],
    )
