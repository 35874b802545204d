"""`expm1`, `log1p`, `erfc` and `sinc`, through the public interface."""

import shutil

import pytest
import sympy as sp
from folders import ROOT
from operator_oracle import mp
from sympy.codegen import cfunctions

import intervalbb as ibb
from intervalbb.certificates.matching import difference
from intervalbb.checker.proof import check
from intervalbb.cli import main

SAMPLES = ROOT / "tests" / "samples"
BOUNDS = {"x": (-1, 1), "y": (1, 5)}
LEAST_SINC = -0.2172336282112216
x = sp.Symbol("x")


@pytest.mark.parametrize(
    ("function", "point"),
    [
        (cfunctions.expm1, 1e-20),
        (cfunctions.expm1, -1e-300),
        (cfunctions.log1p, -1e-20),
        (sp.erfc, 10.0),
        (sp.erfc, 26.0),
        (sp.sinc, 1e-310),
        (sp.sinc, 3.141592653589793),
    ],
)
def test_values_are_accurate_in_relative_terms(function, point):
    name = function.__name__
    value = getattr(mp, name)(point)
    for found in (
        ibb.enclose(f"{name}(x)", {"x": (point, point)}),
        ibb.enclose(function(x), {x: (point, point)}),
        getattr(ibb.Interval(point), name)(),
    ):
        assert found.lo <= value <= found.hi and found.width < 1e-14 * abs(value)


@pytest.mark.parametrize("bounds", [(-10, 9), (None, None)])
def test_sinc_closes_quickly(bounds):
    least, most = (solve("sinc(x)", {"x": bounds}) for solve in (ibb.minimize, ibb.maximize))
    assert least.status == most.status == "optimal" and least.nodes + most.nodes < 200
    assert least.lower <= LEAST_SINC <= least.upper + 1e-15 and most.lower <= 1 <= most.upper


def test_roots_that_need_relative_accuracy():
    for equation, root in [("erfc(x) == 1e-40", 9.448789766720858), ("expm1(x) == 1e-30", 1e-30)]:
        (box,) = ibb.roots(equation, {"x": (-30, 30)}).unique
        assert (box["x"].lo, box["x"].hi) == pytest.approx((root, root), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("objective", "bounds"),
    [
        ("sinc(x)", {"x": (-10, 10)}),
        ("-sinc(x) + sinc(y)*sinc(2) + 0*sinc(x*y)", BOUNDS),
        ("erfc(x) + x**2 + 2*expm1(x)*y - log1p(y)", BOUNDS),
        ("-sinc(2*expm1(x)) - sinc(sinc(y) + x)", {"x": ("-expm1(1/2)", 1), "y": (1, 1)}),
    ],
)
def test_certificates_are_written_and_match_their_model(objective, bounds, tmp_path):
    problem = ibb.Problem(objective, bounds)
    result = ibb.solve(problem, abs_tol=1e-3, certificate=tmp_path / "c")
    statement = check(result.certificate)
    assert result.status == "optimal" and difference(statement, problem._model) is None
    other = ibb.Problem(objective.replace("(x)", "(x/2)"), bounds)
    assert difference(statement, other._model) == "the objective"


def test_a_file_with_a_derivative_of_sinc_is_certified(tmp_path):
    model, path = tmp_path / "m.bch", tmp_path / "c"
    model.write_text("variables x in [1, 4]; minimize diff(sinc(x), x);")
    result = ibb.solve(ibb.read(model), certificate=path)
    assert result.lower <= -0.4361818172714585 <= result.upper + 1e-15
    assert main(["check", str(path), "--model", str(model)]) == 0


def test_stored_certificates_match_their_models(tmp_path):
    arguments = "check", str(SAMPLES / "sinc-v1.cert"), "--model"
    assert main([*arguments, str(SAMPLES / "sinc.bch")]) == 0
    text = (SAMPLES / "sinc.bch").read_text().replace("2*sinc(x)", "2*sinc(x + y)")
    (other := tmp_path / "other.bch").write_text(text)
    assert main([*arguments, str(other)]) != 0
    problem = ibb.Problem("expm1(x) + log1p(y) - erfc(x) + sinc(y) + 0*sinc(x)", BOUNDS)
    assert difference(check(str(SAMPLES / "defined-v1.cert")), problem._model) is None


def test_a_factor_of_a_definition_matches_in_either_place(tmp_path):
    result = ibb.minimize("(2*exp(x) - 2)*y", BOUNDS, certificate=tmp_path / "c")
    statement = check(result.certificate)
    assert difference(statement, ibb.Problem("2*expm1(x)*y", BOUNDS)._model) is None
    assert difference(statement, ibb.Problem("3*expm1(x)*y", BOUNDS)._model) == "the objective"


def test_a_stored_checkpoint_opens(tmp_path):
    objective = "2*expm1(x)*y + log1p(y) - 3*erfc(x)*y + sinc(y) + 0*sinc(x)"
    path = shutil.copy(SAMPLES / "defined-v1.checkpoint", tmp_path)
    assert ibb.minimize(objective, BOUNDS, checkpoint=path, node_limit=0).upper < -32
    assert ibb.minimize(objective, BOUNDS, checkpoint=path).status == "optimal"
