"""Claims that touch, run to infinity, or have logic in them."""

import json

import pytest

import intervalbb as ibb
from intervalbb.checker.proof import check
from intervalbb.cli import main

LINE, RAY = {"x": (None, None)}, {"x": (0, None)}
ORTHANT = dict.fromkeys("abc", (0, None))
# The greater side less the smaller, the bounds, and where it is zero.
TOUCHING = [
    ("exp(x) - 1 - x", LINE, "0"),
    ("x - 1 - log(x)", RAY, "1"),
    ("x**2 + 1 - 2*x", LINE, "1"),
    ("sin(x) - 2*x/pi", {"x": (0, "pi/2")}, "pi/2"),
    ("exp(x - 1/3) - x - 2/3", {"x": (-3, 3)}, "1/3"),
    ("sin(x) - x + x**3/6 - x**5/120 + x**7/5040", {"x": (0, 3)}, "0"),
    ("1 - sin(x)/x", {"x": (-2, 2)}, "0"),
    ("x*log(x) - x + 1", RAY, "1"),
    ("x/E - log(x)", RAY, "E"),
    ("sqrt(2) - sin(x) - cos(x)", {"x": (0, 2)}, "pi/4"),
    ("x + 2/x - 2*sqrt(2)", RAY, "sqrt(2)"),
    ("pi*x/2 - asin(x)", {"x": (0, 1)}, "1"),
    ("x/sqrt(1 + x) - log(1 + x)", {"x": (0, 9)}, "0"),
    ("abs(x) - abs(atan(x))", LINE, "0"),
]
OTHERS = [
    ("log(1 + 1/x) < 1/x", RAY, []),
    ("tan(x) > x", LINE, ["x > 0", "abs(x) < pi/2"]),
    ("s <= (1 + x)/2", {"x": (0, 9), "s": (0, None)}, ["s**2 == x"]),
    ("exp(x) >= 1 + x - 1e-40", {"x": (-1, 1)}, []),
    ("exp(pi*sqrt(163)) < 262537412640768744", {}, []),
    ("x <= 0 or log(x) < x", LINE, []),
    ("Implies(x > 0, x > sin(x))", {"x": (-3, 3)}, []),
    ("x**2 >= 0 and exp(x) > 0", LINE, []),
    ("x**2 != -1", LINE, []),
    ("sin(2*x) == 2*sin(x)*cos(x)", LINE, []),
    ("(a*c + b*d)**2 <= (a**2 + b**2)*(c**2 + d**2)", dict.fromkeys("abcd", (None, None)), []),
    ("(a + b + c)/3 >= (a*b*c)**(1/3)", ORTHANT, []),
    ("a/(b + c) + b/(a + c) + c/(a + b) >= 3/2", ORTHANT, []),
    ("a*(a - b)*(a - c) + b*(b - a)*(b - c) + c*(c - a)*(c - b) >= 0", ORTHANT, []),
    ("x**4*y**2 + x**2*y**4 - 3*x**2*y**2 + 1 >= 0", dict.fromkeys("xy", (None, None)), []),
    ("(a**2 + 1)*(b**2 + 1)*(c**2 + 1) >= 8", ORTHANT, ["(a + 2)*(b + 2)*(c + 2) == 27"]),
]


@pytest.mark.parametrize(
    ("claim", "bounds", "given"),
    [(f"{text} >= 0", bounds, []) for text, bounds, _ in TOUCHING] + OTHERS,
)
def test_a_true_claim_is_proved_and_certified(claim, bounds, given, tmp_path):
    proof = ibb.prove(claim, bounds, given, certificate=tmp_path / "proof", node_limit=5000)
    assert proof.status == "proved"
    assert "Verified" in check(proof.certificate).theorem()


@pytest.mark.parametrize("dent", ["1e-30", "1e-30*exp(-(1e20*(x - {}))**2)"])
@pytest.mark.parametrize(("text", "bounds", "place"), TOUCHING[::4])
def test_a_near_miss_is_not_proved(text, bounds, place, dent):
    assert not ibb.prove(f"{text} >= {dent.format(place)}", bounds, node_limit=100)


@pytest.mark.parametrize(
    "claim",
    ["log(1 + 1/x) < 1/x - 1e-50", "log(1 + x) <= x - x**3/1e41", "x*(x - 1) >= 0 or x < 1e-30"],
)
def test_a_claim_that_fails_only_far_out_or_barely_is_not_proved(claim):
    assert not ibb.prove(claim, RAY, node_limit=100)


def test_a_strict_claim_fails_where_it_touches():
    assert not ibb.prove("exp(x - 1/3) > x + 2/3", {"x": (-3, 3)}, node_limit=100)
    proof = ibb.prove("x < 1 or x > 1", {"x": (0, 2)})
    assert proof.status == "refuted" and proof.counterexample["x"] == 1


def test_a_proof_says_why_and_what_it_leaves_out():
    assert "by a zero of order 2 at x = 1" in str(ibb.prove("log(x) <= x - 1", {"x": (0.5, 2)}))
    assert (
        "those at which sqrt(x) has no value are left out"
        in ibb.prove("sqrt(x) >= 0", LINE).message
    )
    assert "no point is feasible" in ibb.prove("x > 5", {"x": (0, 1)}, ["x**2 > 2"]).message
    assert ibb.prove("sqrt(x) >= 0", RAY).message == "it holds at every feasible point"


@pytest.mark.parametrize(
    ("claim", "bounds", "given", "status"),
    [
        ("sqrt(x) >= 0", LINE, [], "refuted"),
        ("log(x) < x", RAY, [], "refuted"),
        ("log(x) < x", RAY, ["x > 0"], "proved"),
        ("x <= 0 or log(x) < x", LINE, [], "proved"),
        ("sqrt(exp(x) - 1 - x) >= 0", {"x": (-1, 1)}, [], "proved"),
        ("Piecewise((1/x, x > 0), (1, True)) > 0", LINE, [], "proved"),
        ("gamma(x)**2 >= 0", {"x": (-1, 1)}, [], "unknown"),
    ],
)
def test_defined(claim, bounds, given, status):
    assert ibb.prove(claim, bounds, given, defined=True, node_limit=300).status == status


@pytest.mark.parametrize(
    ("words", "status"),
    [
        (["sin(x) >= 2*x/pi", "x=0..pi/2"], 0),
        (["-x<=1", "x=-1..", "--given", "x < 4"], 0),
        (["n**2 >= n", "n", "--integer", "n"], 0),
        (["x**2 >= x", "x"], 1),
        (["x >= 0", "x=0,1"], 2),
        (["x >= y", "x"], 2),
        (["exp(x - cos(x)) >= 1 + x - cos(x)", "x=0..1", "--node-limit", "9"], 3),
    ],
)
def test_the_exit_status_of_the_command(words, status, capsys):
    assert main(["prove", *words, "--json"]) == status
    output = capsys.readouterr()
    expected = {0: "proved", 1: "refuted", 3: "unknown"}
    assert output.err if status == 2 else json.loads(output.out)["status"] == expected[status]
