"""Each method of exact reasoning, on claims that need it and on their near misses."""

import pytest

import intervalbb as ibb
from intervalbb.checker.proof import check
from intervalbb.strategy import claims as tuning
from intervalbb.variants.claims.search import Attempts

FREE, RAY, UNIT = (None, None), (0, None), (-1, 1)
SQUARES, ROOT, SLOPE, POINT = "sum of squares", "removes a root", "monotonicity", "isolated zero"
# A word of the reason, a margin that is zero somewhere, the variables' range, and the hypotheses.
TIGHT = [
    (SQUARES, "x**4 + y**4 + z**4 + 1 - 4*x*y*z", FREE, []),
    (SQUARES, "(x**2 + y**2 + z**2)**2 - 3*(x**3*y + y**3*z + z**3*x)", FREE, []),
    (SQUARES, "7 - 2*x - 3*y - 6*z", FREE, ["x**2 + y**2 + z**2 == 1"]),
    (SQUARES, "3 - x*y - y*z - z*x", FREE, ["x**2 + y**2 + z**2 <= 3"]),
    (SQUARES, "(x**2 - 2)**2 + (7*x*y - 3)**2 + (x**2 - 2)*(7*x*y - 3)", FREE, []),
    (ROOT, "x - sqrt(2 - 2*cos(x))", (0, 3), []),
    (ROOT, "sqrt(exp(x) - 1 - x) - x/sqrt(2)", (0, 3), []),
    (SLOPE, "y - x - sin(y) + sin(x)", FREE, ["x <= y"]),
    (SLOPE, "exp(y) - exp(x)*(1 + y - x)", FREE, []),
    (SLOPE, "atan(x) + atan(y) - atan(x + y)", RAY, []),
    (SLOPE, "(1 + x)**y - 1 - x*y", RAY, ["y >= 1"]),
    (POINT, "cosh(x) + y**2 - 1 - sin(x*y)", UNIT, []),
    ("defines y", "3 + x**2/2 - x*y", FREE, ["y**2 == 6"]),
    ("outweighs", "exp(x) - 1 - x*exp(x/2)", RAY, []),
    ("outweighs", "exp(x**2/2) - cosh(x)", FREE, []),
    (SQUARES, "5 - 3*sin(x) - 4*cos(x)", FREE, []),
    (SQUARES, "3/2 - cos(x) - cos(y) + cos(x + y)", FREE, []),
    ("x = pi", "sin(x)/x - (pi**2 - x**2)/(pi**2 + x**2)", RAY, []),
    ("logarithms", "(1 + x)**(1/x) - E*(1 - x/2)", RAY, []),
    ("cbrt(2)", "x**3 - 3*2**(2/3)*x + 4", RAY, []),
    ("order 2", "x - 1/3 - log1p(x - 1/3)", RAY, []),
]


def box_for(text: str, side: tuple[object, object]) -> dict[str, tuple[object, object]]:
    return {name: side for name in "xyz" if name in text.replace("exp", "")}


@pytest.mark.parametrize(("word", "margin", "side", "given"), TIGHT)
def test_a_tight_claim_is_proved_and_certified(word, margin, side, given, tmp_path):
    proof = ibb.prove(
        f"{margin} >= 0", box_for(margin, side), given, certificate=tmp_path / "proof"
    )
    assert proof and word in " ".join(proof.reasons)
    assert check(proof.certificate).bound == 0


@pytest.fixture
def less_work(monkeypatch):
    """Enough for the true claims' methods to be tried, but not for all that follows them."""
    for name in ("EXACT_WORK", "LAST_EXACT_WORK"):
        monkeypatch.setattr(tuning, name, 5e8)
    monkeypatch.setattr(tuning, "TIGHT_CLAIM_WORK", 1e7)


@pytest.mark.parametrize(("_", "margin", "side", "given"), TIGHT[:18:2])
@pytest.mark.parametrize("miss", [">= 1e-30", "> 0"])
def test_a_near_miss_is_not_proved(_, margin, side, given, miss, less_work):
    assert not ibb.prove(f"{margin} {miss}", box_for(margin, side), given, node_limit=2000)


@pytest.mark.parametrize(
    ("claim", "side", "given"),
    [
        ("x**2 + 2*y**2 + 3*z**2 > 2*x*y + 2*y*z", FREE, ["x**2 + y**2 + z**2 > 0"]),
        ("x*tan(y) > y*tan(x)", (0, 1.5), ["0 < x", "x < y"]),
        ("cos(x) + cos(y) + cos(z) + sin(x*y)/2 <= 3", UNIT, []),
        ("exp(x) >= 1 + x + x**2/2 + x**3/6 - 1e-60", UNIT, []),
        ("exp(x - cos(x)) >= 1 + x - cos(x) - 1e-40", (0, 1), []),
        ("cosh(x) + y**2 > 1 + sin(x*y) - 1e-25", UNIT, []),
        ("(1 + x)**(1/x) < E", RAY, []),
        ("sin(x) == 2*sin(x/2)*cos(x/2)", FREE, []),
        ("atan(x) + atan(1/x) == pi/2", RAY, []),
    ],
)
def test_strict_claims_identities_and_thin_margins(claim, side, given):
    assert ibb.prove(claim, box_for(claim, side), given)


@pytest.mark.parametrize(
    "claim",
    [
        "log(x) <= 1e20",
        "log(1/x) <= 1e20",
        "(1 + x)**(1/x) < E - 1e-30",
        "exp(1/x**2) > exp(1/x)",
        "log(17*19) > log(17) + log(19)",
    ],
)
def test_a_claim_that_fails_where_doubles_cannot_see_is_not_proved(claim, less_work):
    assert not ibb.prove(claim, box_for(claim, RAY), node_limit=100)


def test_a_bounded_power_of_a_logarithm_is_certified_at_infinity(tmp_path):
    proof = ibb.prove("exp(log(x)/x) <= 3/2", {"x": (1, None)}, certificate=tmp_path / "proof")
    assert check(proof.certificate).bound == 0


def test_a_margin_on_a_box_leaves_most_of_the_work_to_the_search(monkeypatch):
    offers: list[float] = []
    monkeypatch.setattr(Attempts, "attempt", lambda _, work: bool(offers.append(work)))
    claim = "sin(x*y)*cos(z) + cos(x*y)*sin(z) < sin(x*y + z) + 1e-6"
    ibb.prove(claim, dict.fromkeys("xyz", (0, 3)), node_limit=20_000)
    assert 0 < max(offers) < tuning.EXACT_WORK / 20
