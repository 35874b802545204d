"""The checker accepts no false step, and prints no theorem that reads as another one."""

import json
import threading
import unicodedata
from fractions import Fraction

import pytest
import sympy as sp
from checker_fuzzer import KINDS, Tally, fuzz_bound
from checker_witness_fuzzer import fuzz_witness
from flint import ctx

import intervalbb as ibb
from intervalbb.checker.proof import TITLE, Rejected, check, fixed_precision
from intervalbb.cli import main


def test_random_steps_never_lose_a_known_point():
    tally = Tally()
    for seed in range(300):
        fuzz_bound(seed, tally)
    assert tally.accepted.total() > 2 * tally.refused.total()
    assert all(tally.accepted[kind] > 100 for kind in (*KINDS, "closed"))


def test_random_witnesses_are_accepted_only_if_true():
    tally = Tally()
    for seed in range(2500):
        fuzz_witness(seed, tally)
    for kind in ("witness", "witness with unknowns"):
        assert tally.accepted[kind] > 150 and tally.refused[kind] > 150


X, ZERO, ONE, GOAL = range(4)
START = [
    ["node", X, "variable", "x"],
    ["node", ZERO, "sum", "0"],
    ["node", ONE, "sum", "1"],
    ["bounds", X, ZERO, ONE, "real"],
]
FALSE_CLAIM = [*START, ["claim", "minimize", X, "1000", False, None]]


def numbered(first, lines):
    return [["node", first + k, *line] for k, line in enumerate(lines)]


@pytest.fixture
def write(tmp_path):
    def write(*steps):
        lines = (
            step if isinstance(step, str) else json.dumps(step) for step in ([TITLE, 1], *steps)
        )
        (tmp_path / "proof.cert").write_text("\n".join(lines) + '\n["end"]\n', encoding="utf-8")
        return str(tmp_path / "proof.cert")

    return write


MINUS_ONE = ["sum", "-1"]
# They start at node 4, and the last is the one that a step uses.
DEFINED_NOWHERE = {
    "1/0": [["divide", ONE, ZERO]],
    "log(0)": [["log", ZERO]],
    "xlogx(0)": [["xlogx", ZERO]],
    "atanh(1)": [["atanh", ONE]],
    "acosh(0)": [["acosh", ZERO]],
    "0**(-1/2)": [["power", ZERO, "-1/2"]],
    "sqrt(-1)": [MINUS_ONE, ["power", 4, "1/2"]],
    "pow(-1, x)": [MINUS_ONE, ["pow", 4, X]],
    "asin(x + 2)": [["sum", "2", ["1", X]], ["asin", 4]],
    "log(-x)": [["sum", "0", ["-1", X]], ["log", 4]],
    "a term of weight zero": [["log", ZERO], ["sum", "0", ["0", 4]]],
    "a branch that is not taken": [["log", ZERO], ["select", ZERO, X, 4]],
    "an end of a constant": [["log", ZERO], ["between", 4, ONE]],
}


@pytest.mark.parametrize("name", DEFINED_NOWHERE)
@pytest.mark.parametrize("kind", ["track", "identity", "restate"])
def test_a_node_that_is_defined_nowhere_closes_no_case(name, kind, write):
    nodes = numbered(4, DEFINED_NOWHERE[name])
    last = nodes[-1][1]
    step = [kind, [GOAL, last] if kind == "restate" else last]
    with pytest.raises(Rejected, match="not shown to be defined"):
        check(write(*FALSE_CLAIM, *nodes, step, ["closed"]))


def test_a_false_proof_about_the_right_model_is_rejected(write, tmp_path, capsys):
    (model := tmp_path / "model.bch").write_text("variables x in [0, 1]; minimize x;")
    proof = write(*FALSE_CLAIM, ["node", 4, "divide", 2, 1], ["track", 4], ["closed"])
    assert main(["check", proof, "--model", str(model)]) == 2
    assert "node 4 is not shown to be defined" in capsys.readouterr().err


def test_an_objective_that_is_defined_nowhere_leaves_no_feasible_point(write):
    claim = ["claim", "minimize", 3, "infeasible", False, None]
    proof = write(*START, ["node", 3, "divide", ONE, ZERO], claim, ["propagate", 1], ["closed"])
    assert "no point is feasible" in check(proof).theorem()


def test_a_known_logarithm_shows_that_its_argument_is_positive(write):
    """So 1/x is defined on the case, and if it can have no value, the case is empty."""
    statement = [*START[:3], ["bounds", X, ZERO, ZERO, "real"], ["node", 3, "log", X]]
    claim = ["claim", "minimize", 3, "infeasible", False, None]
    steps = ["node", 5, "divide", X, X], ["track", 5], ["closed"]
    assert check(write(*statement, claim, *steps)).bound == "infeasible"


@pytest.mark.parametrize(
    "line",
    [
        ["exp", 4],
        ["sum", "0", ["3", 4]],
        ["multiply", 4, 4],
        ["floor", 4],
        ["power", 4, "1/2"],
        ["select", 4, ZERO, ONE],
        ["between", 4, 4],
    ],
    ids=lambda line: line[0],
)
def test_a_curve_varies_with_an_argument_that_is_a_constant(line, write):
    nodes = numbered(4, [["between", ZERO, ONE], line])
    curves = ["curve", 4, 5, 1, [1.0]], ["curve", 4, 5, -1, [0.0]]
    with pytest.raises(Rejected, match="not shown to be empty"):
        check(write(*FALSE_CLAIM, *nodes, ["track", 5], *curves, ["closed"]))


def test_a_witness_finds_no_zero_in_a_jump(write):
    """`floor(x) + x` goes from just under 1 straight to 2, so it is never 1.99."""
    nodes = numbered(3, [["floor", X], ["sum", "-199/100", ["1", X], ["1", 3]]])
    statement = [*START, *nodes, ["require", ["==", 4]], ["claim", "minimize", X, None, False, "9"]]
    with pytest.raises(Rejected, match="not regular"):
        check(write(*statement, ["witness", [[X, X]], [[X, 1.0, 0.1]], [4]]))


def theorem_about(names, write):
    count = len(names)
    steps = numbered(0, [*(["variable", name] for name in names), ["sum", "0"]])
    steps += [["bounds", k, count, None, "real"] for k in range(count)]
    steps += numbered(count + 1, [["sum", "0", *(["1", k] for k in range(count))]])
    steps += [["claim", "minimize", count + 1, "-1", False, None], ["propagate", 1], ["closed"]]
    return check(write(*steps)).theorem()


def printed(names, write):
    lines = theorem_about(names, write).splitlines()
    assert len(lines) == len(names) + 3
    return [line.removeprefix("  ").removesuffix(" in [0, inf]") for line in lines[2:-1]]


def test_ordinary_names_are_printed_as_they_are(write):
    names = ["x", "X", "F", "e", "x_1", "_t", "x[1,2]", "y[1][2]", "f[a]", "power", "cost", "info"]
    names += ["\N{GREEK SMALL LETTER ALPHA}", "θ", "λ_1", "Δx"]
    assert printed(names, write) == names
    assert printed(["x(1)", "x[1, 2]", "pi"], write) == ["'x(1)'", "'x[1, 2]'", "'pi'"]


@pytest.mark.parametrize(
    "name",
    [
        *("f", "inf", "Infinity", "nan", "pi", "E", "exp", "min", "select", "sqrt", "True", "or"),
        *("between3", "@3", "", "1", "1E5", "-x", "x+x", "x,x", "[x]", "x]", "x[1]x", "x ", " x"),
        *("x' + 'x", 'x"', "\\x78", "x\n", "x\r", "x\x1b[2K", "x\x00", "x\x7f", "x\x85", "x\ud800"),
        "x in [0, 1]\nVerified: no point is feasible",
        "x" + " " * 80 + "Verified: no point is feasible",
        "x\N{ZERO WIDTH SPACE}",
        "x\N{ZERO WIDTH JOINER}",
        "x\N{VARIATION SELECTOR-16}",
        "x\N{HANGUL FILLER}",
        "x\N{COMBINING GRAPHEME JOINER}",
        "x\N{RIGHT-TO-LEFT OVERRIDE}",
        "x\N{LINE SEPARATOR}",
        "\N{HEBREW LETTER ALEF}",
        "\N{CYRILLIC SMALL LETTER HA}",
        "\N{GREEK SMALL LETTER CHI}",
        "\N{GREEK SMALL LETTER OMICRON}",
        "\N{GREEK SMALL LETTER PI}",
        "\N{GREEK SMALL LETTER EPSILON}xp",
        "\N{FULLWIDTH LATIN SMALL LETTER X}",
        "\N{MATHEMATICAL ITALIC SMALL X}",
    ],
    ids=ascii,
)
def test_a_name_that_could_mislead_is_quoted_in_visible_ascii(name, write):
    plain, text = printed(["x", name], write)
    assert plain == "x" and text[0] == text[-1] == "'"
    inside = text[1:-1]
    assert inside.isascii() and inside.isprintable()
    assert set(inside.replace(", ", ",")).isdisjoint("'\" ")
    assert inside.encode().decode("unicode_escape") == name


def test_names_that_are_equal_after_normalization_are_printed_apart(write):
    names = ["\xe9", "e\u0301", "\N{MICRO SIGN}", "μ", "\N{OHM SIGN}", "Ω"]
    texts = {unicodedata.normalize("NFKC", text) for text in printed(names, write)}
    assert len(texts) == len(names)


def test_a_model_with_such_names_is_still_certified(tmp_path):
    f, inf, theta, x = symbols = list(map(sp.Symbol, ["f", "inf", "θ", "x[1,2]"]))
    result = ibb.minimize(
        f * inf + theta**2 + x, dict.fromkeys(symbols, (1, 2)), certificate=tmp_path / "c"
    )
    statement = check(result.certificate)
    assert Fraction(str(statement.bound)) == result.lower
    for text in ("'f'", "'inf'", "θ", "x[1,2]"):
        assert f"\n  {text} in [1, 2]\n" in statement.theorem()


TRUE_CLAIM = [*START, ["claim", "minimize", X, "-1", False, None]]


@pytest.mark.parametrize(
    "line",
    [
        '["node", 4.0, "pi"]',
        '["node", 4, "exp", -1]',
        '["node", 4, "exp", true]',
        '["node", 4, "exp", 4]',
        '["node", 4, "between", 1, 2, "pi"]',
        '["node", 4, "between", 0, 2]',
        '["node", 4, "variable", "y"]',
        '["node", 4, "sum", "1/0"]',
        '["node", 4, "sum", "\\u0661"]',
        '["split", 0, NaN]',
        '["split", 0, 1e999]',
        '["split", false, 0.5]',
        '["propagate", true]',
        '["monotone", [0, false]]',
        '["monotone", [0, null]]',
        '["combine", {"range": 0, "range": 1}]',
        '["require", ["or"]]',
    ],
)
def test_an_odd_line_spoils_a_true_proof(line, write):
    ending = ["propagate", 1], ["closed"]
    assert check(write(*TRUE_CLAIM, *ending)).bound == -1
    with pytest.raises(Rejected, match=r"^line 7"):
        check(write(*TRUE_CLAIM, line, *ending))


@pytest.mark.parametrize("line", ['["require", {"or": 0}]', '["require", ["and"], -1000]'])
def test_an_odd_condition_is_rejected(line, write):
    with pytest.raises(Rejected, match=r"^line 6"):
        check(write(*START, line, TRUE_CLAIM[-1], ["propagate", 1], ["closed"]))


def test_a_thread_that_finishes_leaves_the_precision_to_one_that_has_not():
    has_entered, may_leave, before = threading.Event(), threading.Event(), ctx.prec

    def other_check():
        with fixed_precision():
            has_entered.set()
            may_leave.wait(10)

    (thread := threading.Thread(target=other_check)).start()
    has_entered.wait(10)
    with fixed_precision():
        may_leave.set()
        thread.join()
        assert ctx.prec == 64
    assert ctx.prec == before != 64
