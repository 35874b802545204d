"""Reads a certificate line by line, and applies each step. Nothing in the file is trusted."""

import gzip
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from flint import ctx

from .case import Case
from .graph import Graph
from .intervals import PRECISION, Empty, Rejected, require
from .linear import combine, curve
from .statement import Statement
from .taylor import centred, convex, monotone
from .witness import check_witness
from .exact import compare, deduce, keep, signs, substitute, taylor
from .series import STEP_LOCK
from .slope import slope

TITLE, VERSIONS = "intervalbb certificate", (1, 2)
_MAX_LINE, _MAX_BYTES, _MAX_OPEN_RANGES, _MAX_STEPS_IN_CASE = 2**23, 2**31, 20_000_000, 5000
_CASE_RULES = Case.propagate, Case.track, Case.identity, Case.restate
_RULES = {rule.__name__: rule for rule in (*_CASE_RULES, curve, combine, monotone, centred, convex)}
_EXACT_RULES = {rule.__name__: rule for rule in (signs, deduce, keep, substitute, taylor)}
_DIVISIONS: dict[str, Any] = {"split": Case.split, "alternatives": Case.alternatives}
_EXACT_DIVISIONS: dict[str, Any] = {"compare": compare, "slope": slope}


class Proof:
    """The state of a check. The open cases form a stack, and each step applies to the top one."""

    def __init__(self, version: int = VERSIONS[-1]) -> None:
        self.graph, self.version, self._is_untouched = Graph(), version, True
        self.statement, self.cases = Statement(self.graph), list[Case]()
        self.is_ended, self._has_witness, self.steps_in_case = False, False, 0

    def step(self, name: Any, *hints: Any) -> None:
        with STEP_LOCK:  # nodes, claims and witnesses compute ends too
            self._step(name, *hints)

    def _step(self, name: Any, *hints: Any) -> None:
        statement = self.statement
        require(not self.is_ended, "there is more after the end")
        if name == "node":
            is_next = type(hints[0]) is int and hints[0] == len(self.graph.nodes)
            require(is_next, "the nodes must be numbered in order")
            is_late = statement.sign and hints[1] == "variable"
            require(not is_late, "a variable comes after the claim")
            self.graph.read(*hints[1:])
        elif not statement.sign:
            self._state(name, *hints)
        elif name == "witness":
            require(statement.reached is not None and not self._has_witness, "no witness is needed")
            scratch = self.graph.copy()
            check_witness(scratch, statement.requirements(scratch), statement.integers, *hints)
            self._has_witness = True
        elif name == "end":
            require(not self.cases, "a case is still open")
            require(self._has_witness or statement.reached is None, "the witness is missing")
            self.is_ended = True
        else:
            require(self.cases, "no case is open")
            self._infer(name, *hints)

    def _state(self, name: Any, *hints: Any) -> None:
        if name == "bounds":
            self.statement.declare(*hints)
        elif name == "require":
            (condition,) = hints
            self.statement.conditions.append(self.statement.condition(condition))
        else:
            require(name == "claim", "no such step comes before the claim")
            self.statement.claim(*hints)
            self.cases = [] if self.statement.bound is None else [self.statement.counterexamples()]

    def _infer(self, name: Any, *hints: Any) -> None:
        case, self.steps_in_case = self.cases[-1], self.steps_in_case + 1
        require(self.steps_in_case < _MAX_STEPS_IN_CASE, "a case has too many steps")
        is_new = name in (*_EXACT_RULES, *_EXACT_DIVISIONS, "within")
        require(self.version > 1 or not is_new, "format 1 has no such step")
        is_untouched, self._is_untouched = self._is_untouched, False
        if name == "within":  # later, a step may have moved the points to the rounded bounds
            require(is_untouched and not hints, "it has to be the first step")
            case.attempt(Case.assume, self.statement.within_bounds(self.graph))
        elif name in (*_DIVISIONS, *_EXACT_DIVISIONS):
            self.cases[-1:] = (_DIVISIONS | _EXACT_DIVISIONS)[name](case, *hints)[::-1]
            size = len(self.cases) * (len(case.ranges) + len(case.relations) + 100)
            require(size < _MAX_OPEN_RANGES, "the tree is too deep")
            self.steps_in_case = 0
        elif name == "closed":
            require(self.cases.pop().is_empty, "this case is not shown to be empty")
            self.steps_in_case = 0
        else:
            require(name in _RULES or is_new, "no such step")
            case.attempt((_RULES | _EXACT_RULES)[name], *hints)


_earlier_precisions: list[int] = []  # one for each check that is running


@contextmanager
def fixed_precision() -> Iterator[None]:
    """Sets Arb's precision. All threads share it, so the last one to leave restores it.

    With fewer bits, negating an interval's end would round it, and ends have to be exact.
    """
    with STEP_LOCK:
        _earlier_precisions.append(ctx.prec)
        ctx.prec = PRECISION
    try:
        yield
    finally:
        with STEP_LOCK:
            ctx.prec = _earlier_precisions.pop()


def _refuse(_: object) -> NoReturn:
    raise Rejected("the format has no objects, NaN or Infinity")


# JSON readers disagree on NaN, Infinity and repeated keys, and all must see the same proof.
_DECODER = json.JSONDecoder(object_pairs_hook=_refuse, parse_constant=_refuse)


def _lines(path: str) -> Iterator[bytes]:
    with open(path, "rb") as file:
        stream, total = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file, 0
        while line := stream.readline(_MAX_LINE):
            total += len(line)
            is_short = len(line) < _MAX_LINE and total < _MAX_BYTES
            require(is_short, "the line or the file is too long")
            yield line


def _version_in(line: bytes) -> int:
    first = "".join(line.decode("utf-8-sig", "replace").split())
    for version in VERSIONS:
        if first == json.dumps([TITLE, version]).replace(" ", ""):
            return version
    expected = f"{json.dumps([TITLE, VERSIONS[0]])}, or the same with {VERSIONS[-1]}"
    raise Rejected(f"expected UTF-8 lines, of which the first is {expected}")


def check(path: str) -> Statement:
    """Returns the statement that the file proves, or raises `Rejected` at the first bad step."""
    proof, place, blanks = Proof(), "line 1", 0
    try:
        with fixed_precision():
            for count, line in enumerate(_lines(path), 1):
                place, blanks = f"line {count}", blanks + (not line.strip())
                if count == 1:
                    proof = Proof(_version_in(line))
                elif line.strip() or blanks > 100:
                    step = _DECODER.decode(line.decode("utf-8"))
                    require(isinstance(step, list), "a step is a list")
                    place += f" ({step[0]!a:.30})"
                    proof.step(*step)
                place = f"after line {count}"
        require(proof.is_ended, "the file is cut short")
    except (OSError, EOFError, zlib.error) as error:
        raise Rejected(f"{place}: cannot read the file: {error}") from None
    except (Empty, ValueError, TypeError, LookupError, ArithmeticError, RecursionError):
        raise Rejected(f"{place}: the step is malformed") from None
    except Rejected as error:
        raise Rejected(f"{place}: {error}") from None
    return proof.statement
