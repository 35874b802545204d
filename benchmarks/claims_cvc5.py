"""Gives a claim to cvc5, as the unsatisfiability of its hypotheses and its negation.

cvc5 has exp, the circular functions, their inverses and pi. Logarithms and roots are new variables
that equalities define. As for `prove`, points at which the claim has no value are left out.
"""

import ast
import signal
from collections.abc import Mapping
from fractions import Fraction
from functools import reduce
from multiprocessing import get_context
from multiprocessing.connection import Connection
from typing import Any

import cvc5
from claims_arb import hypotheses, parsed
from cvc5 import Kind

_KINDS = {ast.Add: Kind.ADD, ast.Sub: Kind.SUB, ast.Mult: Kind.MULT, ast.USub: Kind.NEG}
_KINDS |= {ast.Lt: Kind.LT, ast.LtE: Kind.LEQ, ast.Gt: Kind.GT, ast.GtE: Kind.GEQ}
_KINDS |= {ast.Eq: Kind.EQUAL, ast.NotEq: Kind.DISTINCT}
_KINDS |= {ast.And: Kind.AND, ast.Or: Kind.OR, ast.Not: Kind.NOT}
_FUNCTIONS = {"exp": Kind.EXPONENTIAL, "sin": Kind.SINE, "cos": Kind.COSINE, "abs": Kind.ABS}
_FUNCTIONS |= {"atan": Kind.ARCTANGENT, "asin": Kind.ARCSINE, "acos": Kind.ARCCOSINE}
_DEFINITIONS = {
    "tan": "sin(u)/cos(u)",
    "sinh": "(exp(u) - exp(-u))/2",
    "cosh": "(exp(u) + exp(-u))/2",
    "tanh": "(exp(2*u) - 1)/(exp(2*u) + 1)",
    "log10": "log(u)/log(10)",
    "sqrt": "u**(1/2)",
}


class _Translation:
    def __init__(self) -> None:
        self._terms = cvc5.TermManager()
        self.solver, self._apply = cvc5.Solver(self._terms), self._terms.mkTerm
        self.solver.setLogic("QF_NRAT")
        self._defined: dict[object, Any] = {}

    def variable(self) -> Any:
        return self._terms.mkConst(self._terms.getRealSort())

    def _number(self, number: Fraction | int) -> Any:
        return self._terms.mkReal(str(number))

    def _require(self, kind: Kind, left: Any, right: Any = None) -> None:
        self.solver.assertFormula(
            self._apply(kind, left, self._number(0) if right is None else right)
        )

    def term(self, node: ast.expr, names: Mapping[str, Any]) -> Any:
        args = [self.term(each, names) for each in _arguments(node)]
        match node:
            case ast.Constant(number):
                return self._number(number)
            case ast.Name(name) if name in names:
                return names[name]
            case ast.Name(name):
                return self._terms.mkPi() if name == "pi" else self._call("exp", self._number(1))
            case ast.BinOp(_, ast.Div()):
                self._require(Kind.DISTINCT, args[1])
                return self._apply(Kind.DIVISION, *args)
            case ast.BinOp(_, ast.Pow()):
                return self._power(*args)
            case ast.BinOp(op=op) | ast.UnaryOp(op=op) | ast.BoolOp(op=op) | ast.Compare(ops=[op]):
                return self._apply(_KINDS[type(op)], *args)
            case ast.Call(ast.Name(name)):
                return self._call(name, *args)
        raise ValueError(f"cannot translate {ast.dump(node)}")

    def _call(self, name: str, *args: Any) -> Any:
        if name in _DEFINITIONS:
            return self.term(parsed(_DEFINITIONS[name]), {"u": args[0]})
        if name in ("min", "max"):
            kind = Kind.LEQ if name == "min" else Kind.GEQ
            return reduce(lambda a, b: self._apply(Kind.ITE, self._apply(kind, a, b), a, b), args)
        if name == "real_root":
            return self._root(args[0], int(args[1].getRealValue()))
        if name == "log":
            found = self._defined.setdefault((name, args[0]), self.variable())
            self._require(Kind.EQUAL, self._call("exp", found), args[0])
            return found
        if name in ("asin", "acos"):
            self._require(Kind.LEQ, self._call("abs", args[0]), self._number(1))
        return self._apply(_FUNCTIONS[name], *args)

    def _root(self, base: Any, degree: int) -> Any:
        found = self._defined.setdefault((degree, base), self.variable())
        self._require(Kind.EQUAL, self._apply(Kind.MULT, *[found] * degree), base)
        if degree % 2 == 0:
            self._require(Kind.GEQ, found)
        return found

    def _power(self, base: Any, exponent: Any) -> Any:
        if not (exponent := self.solver.simplify(exponent)).isRealValue():
            return self._call("exp", self._apply(Kind.MULT, exponent, self._call("log", base)))
        ratio, one = exponent.getRealValue(), self._number(1)
        if ratio.denominator > 1:
            self._require(Kind.GEQ, base)
            base = self._root(base, ratio.denominator)
        power = self._apply(Kind.MULT, one, one, *[base] * abs(ratio.numerator))
        if ratio < 0:
            self._require(Kind.DISTINCT, base)
        return self._apply(Kind.DIVISION, one, power) if ratio < 0 else power


def _arguments(node: ast.expr) -> list[ast.expr]:
    inner = [each for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)]
    return inner[isinstance(node, ast.Call) :]


def _run(claim: Mapping[str, Any], seconds: float, answers: Connection) -> None:
    signal.setitimer(signal.ITIMER_PROF, seconds)  # ends the process after this much CPU time
    translation = _Translation()
    names = {name: translation.variable() for name in claim["bounds"]}
    for text in (*hypotheses(claim), f"not ({claim['claim']})"):
        translation.solver.assertFormula(translation.term(parsed(text), names))
    result = translation.solver.checkSat()
    answers.send("proved" if result.isUnsat() else "refuted" if result.isSat() else "unknown")


def decide(claim: Mapping[str, Any], seconds: float) -> str:
    context = get_context("fork")
    answers, end = context.Pipe(duplex=False)
    (process := context.Process(target=_run, args=(claim, seconds, end))).start()
    end.close()
    try:
        return str(answers.recv())
    except EOFError:
        process.join()
        return "unknown" if process.exitcode == -signal.SIGPROF else "failed"
    finally:
        process.join()
