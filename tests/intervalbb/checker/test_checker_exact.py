"""The steps of format 2 accept nothing false, and end soon on files that ask for too much."""

import json
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest
from checker_exact_fuzzer import EXACT_STEPS, fuzz_exact
from checker_fuzzer import Tally
from flint import ctx

from intervalbb.checker.field import GENERATORS, Field
from intervalbb.checker.intervals import PRECISION
from intervalbb.checker.proof import TITLE, Proof, Rejected, check, fixed_precision
from intervalbb.checker.series import precision


def test_random_exact_steps_never_lose_a_known_point() -> None:
    tally = Tally()
    for seed in range(64):
        fuzz_exact(seed, tally)
    assert all(tally.changing[kind] > 10 for kind in EXACT_STEPS)
    assert tally.accepted["taylor with zeros"] > 10 and tally.accepted["forms"] > 150
    assert tally.accepted["slope to a new place"] > 2


class Script:
    """A file about variables from 0 to 1. It claims that the first is at least `bound`."""

    def __init__(self, path: Path, count: int = 1, bound: str = "1000") -> None:
        self.path, self.steps, self.proof = path / "proof.cert", list[Any](), Proof()
        self.variables = [self.node("variable", f"x{k}") for k in range(count)]
        self.x, self.zero, self.one = self.variables[0], self.sum(0), self.sum(1)
        for variable in self.variables:
            self.take("bounds", variable, self.zero, self.one, "real")
        self.take("claim", "minimize", self.x, bound, False, None)

    def take(self, *step: Any) -> None:
        with fixed_precision():
            self.proof.step(*step)
        self.steps.append(step)

    def node(self, *line: Any) -> int:
        self.take("node", index := len(self.proof.graph.nodes), *line)
        return index

    def sum(self, number: Any, *terms: tuple[Any, int]) -> int:
        return self.node("sum", str(number), *([str(weight), node] for weight, node in terms))

    def power(self, base: int, exponent: Any) -> int:
        return self.node("power", base, str(exponent))

    def product(self, factors: list[int]) -> int:
        first, *others = factors
        return self.node("multiply", first, self.product(others)) if others else first

    def check(self, *steps: Any, version: int = 2) -> Any:
        lines = [TITLE, version], *self.steps, *steps, ["end"]
        self.path.write_text("\n".join(map(json.dumps, lines)))
        return check(str(self.path))


X, ZERO, ONE, GOAL = range(4)
ENDING = ["propagate", 1], ["closed"]
STEPS = {
    "within": [["within"]],
    "compare": [["compare", X], *ENDING, *ENDING],
    "signs": [["signs"]],
    "deduce": [["deduce", ["<", GOAL]]],
    "keep": [["keep", 0]],
    "substitute": [["substitute", X, X, X, 1]],
    "taylor": [["taylor", X, X, ZERO, 0, 2, 64]],
    "slope": [["slope", X, ZERO, 0, "<", ONE, 0], *ENDING],
}


@pytest.mark.parametrize("kind", EXACT_STEPS)
def test_format_1_has_none_of_the_steps(kind: str, tmp_path: Path) -> None:
    script = Script(tmp_path, bound="-1")
    assert script.check(*STEPS[kind], *ENDING).bound == -1
    with pytest.raises(Rejected, match="format 1 has no such step"):
        script.check(*STEPS[kind], *ENDING, version=1)


@pytest.mark.parametrize("kind", EXACT_STEPS)
def test_a_hint_of_a_wrong_type_is_rejected(kind: str, tmp_path: Path) -> None:
    script, (step, *_) = Script(tmp_path), STEPS[kind]
    for odd in (True, 1.0, -1, 10**30, "1", [], [[]], ["<", True], ["or", GOAL], [[], GOAL]):
        for position in range(1, len(step) + 1):
            with pytest.raises(Rejected, match=r"^line 7"):
                script.check([*step[:position], odd, *step[position + 1 :]])


@pytest.mark.parametrize(("sign", "end"), [(1, 0), (-1, 1)])
def test_monotone_keeps_the_bounds_of_a_replaced_variable(
    sign: int, end: int, tmp_path: Path
) -> None:
    """The new variable's range is too wide, and no relation says that `old` is from 0 to 1."""
    script = Script(tmp_path)
    old = script.sum("1/2", (sign, X))
    script.take("substitute", X, old, script.sum(f"{-sign}/2", (2 * sign, X), (-sign, X)), 1)
    with pytest.raises(Rejected, match="may leave its limits"):
        script.check(["monotone", [X, end]], *ENDING)
    script.take("propagate", 1)
    script.take("monotone", [X, end])
    assert not script.proof.cases[-1].is_empty


def test_a_thread_with_more_bits_does_not_lend_them_to_another() -> None:
    """An end with more than 64 bits would be rounded, perhaps inward, when it is negated."""
    proof, seen = Proof(), []

    def read() -> None:
        proof.step("node", 0, "sum", "1/3")

    def start() -> None:
        with fixed_precision():
            pass

    with fixed_precision():
        threads = [threading.Thread(target=action) for action in (read, start)]
        with precision(1000):
            for thread in threads:
                thread.start()
                thread.join(0.1)
                seen.append(thread.is_alive())
        for thread in threads:
            thread.join()
        assert ctx.prec == PRECISION
    assert seen == [True, True]
    assert all(end.bits() <= PRECISION for end in proof.graph.nodes[0].spans[0])


def _powers_of_a_long_number(s: Script) -> int:
    return s.power(s.power(s.sum("7" * 90_000, (1, s.x)), 20), 20)


def _square_of_many_roots(s: Script) -> int:
    """The square has one term, until each root's square is replaced by a sum."""
    powers = [s.power(v, k) for v in s.variables for k in range(2, 7)]
    sums = [s.sum(k, *((1, p) for p in powers)) for k in range(1, 11)]
    return s.power(s.product([s.power(each, "1/2") for each in sums]), 2)


def _long_division(s: Script) -> int:
    below = s.sum(1, *((1, v) for v in s.variables))
    return s.node("exp", s.node("divide", s.power(s.variables[-1], 300), below))


def _long_cofactor(s: Script) -> int:
    above = s.product([s.sum(-(2**60), (1, s.power(v, 60))) for v in s.variables[:6]])
    return s.node("divide", above, s.product([s.sum(-2, (1, v)) for v in s.variables[:6]]))


def _hard_to_factor(s: Script) -> int:
    x, y = (s.sum(-1, (1, s.power(v, 120))) for v in s.variables[:2])
    middle = s.power(s.product(s.variables[:2]), 60)
    step = s.sum(0, (1, s.x), (-1, s.variables[1]))
    return s.sum(0, (1, s.product([x, y])), (1, s.product([middle, step])))


def _long_factors(s: Script) -> int:
    high = s.power(s.x, 200)
    return s.product([s.sum(1, (1, high), (digit * 4000, s.x)) for digit in "37"])


def _root_of_a_long_number(s: Script) -> int:
    return s.power(s.power(s.sum(2**14_000), 400), "1/2")


def _wide_sums(s: Script) -> int:
    node = s.sum(0, (1, s.x), (-1, s.variables[1]))
    for _ in range(4):
        node = s.sum(0, *[(1, node)] * 500)
    return node


@pytest.mark.parametrize(
    "build",
    [
        _powers_of_a_long_number,
        _square_of_many_roots,
        _long_division,
        _long_cofactor,
        _hard_to_factor,
        _long_factors,
        _root_of_a_long_number,
        _wide_sums,
    ],
)
def test_a_short_file_cannot_ask_for_endless_algebra(
    build: Callable[[Script], int], tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    """The limit is lowered only to be reached sooner. Work that it does not count would hang."""
    monkeypatch.setattr("intervalbb.checker.field._MAX_WORK", 200_000)
    script = Script(tmp_path, count=10)
    node = script.sum(0, (1, build(script)))
    with pytest.raises(Rejected, match=r"too long|another sign"):
        script.check(["deduce", ["==", node]])


def test_a_polynomial_that_stays_whole_still_gives_up_its_monomial() -> None:
    x, y = GENERATORS[:2]
    core = y**90 - x**90
    assert Field().factors(3 * x**2 * core) == (3, [(x, 2), (core, 1)])


def test_a_series_of_many_nodes_is_rejected(tmp_path: Path) -> None:
    script = Script(tmp_path)
    wide = script.sum(0, *[(1, X)] * 3000)
    with pytest.raises(Rejected, match="series is too long"):
        script.check(["taylor", wide, X, ZERO, 0, 60, 4096])


@pytest.mark.parametrize("step", [["keep", 0, 0], ["deduce", *[["<", GOAL]] * 10_000]], ids=len)
def test_relations_cannot_be_heaped_up(step: list[Any], tmp_path: Path) -> None:
    with pytest.raises(Rejected, match="too many relations"):
        Script(tmp_path).check(step)


def test_relations_count_towards_the_size_of_the_tree(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr("intervalbb.checker.proof._MAX_OPEN_RANGES", 1000)
    with pytest.raises(Rejected, match="too deep"):
        Script(tmp_path).check(["deduce", *[["<", GOAL]] * 500], ["compare", X])


def test_long_sums_cannot_be_copied_without_end(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr("intervalbb.checker.graph._MAX_COPIED", 1000)
    script = Script(tmp_path)
    wide = script.sum(-1, *[(-1, X)] * 300)
    with pytest.raises(Rejected, match="too much is copied"):
        script.check(["deduce", ["<", wide]], *[["substitute", X, X, X, 1]] * 4)
