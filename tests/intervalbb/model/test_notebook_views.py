"""Each kind of result shows in a notebook as well-formed HTML that says what its text says."""

from dataclasses import is_dataclass
from fractions import Fraction
from xml.etree import ElementTree

import numpy as np
import pytest

import contractors as ct
import intervalbb as ibb

MARKUP = "<b>&$"


def parsed(value):
    return ElementTree.fromstring(f"<div>{value._repr_html_()}</div>")


def rows_of(value):
    return [["".join(cell.itertext()) for cell in row] for row in parsed(value).find("table/tr/..")]


def fields_of(value):
    return dict(filter(None, rows_of(value)))


def result_of(kind=ibb.Result, x=None, **fields):
    return kind(ibb.Status.LIMIT, 0.1, 0.3, 0.25, x or {"x": 0.5}, None, 7, 0.5, "why", **fields)


def test_every_result_class_has_a_view():
    public = [getattr(package, name) for package in (ibb, ct) for name in package.__all__]
    kinds = {kind for kind in public if is_dataclass(kind)} - {ibb.Progress}
    assert len(kinds) > 7 and all(hasattr(kind, "_repr_html_") for kind in kinds)


def test_a_result_has_its_bounds_rounded_outward():
    assert fields_of(result_of(certificate="a.cert")) == {
        "status": "limit: why",
        "optimum": "in [0.1, 0.29999999999999999]",
        "value": "0.25\nx = 0.5",
        "proof": "a.cert",
        "nodes": "7 in 0.500 s",
    }


def test_the_details_of_subclasses_are_shown():
    box = {"x": ibb.Interval(1, 2), "y": ibb.Interval(3)}
    assert fields_of(result_of(minimizers=[box]))["minimizer 1"] == "x in [1, 2]\ny in [3, 3]"
    assert (
        fields_of(result_of(ibb.MinimaxResult, worst_cases=[{"t": 1.0}]))["worst"] == "{'t': 1.0}"
    )
    assert fields_of(result_of(ibb.FitResult, pcov=np.diag([4, 9])))["errors"].startswith("2, 3 ")
    bilevel = result_of(ibb.BilevelResult, follower_value=2.0, follower_gap=0.5)
    assert fields_of(bilevel)["follower"].startswith("2.0, within 0.5")
    black_box = ibb.minimize_lipschitz(lambda x: x[0], [(0, 1)], lipschitz=2)
    assert fields_of(black_box)["calls"] == str(black_box.calls)


def test_roots_and_proofs():
    box = {"x": ibb.Interval(1, 2)}
    precise = [{"x": (Fraction(5, 4), Fraction(3, 2))}]
    roots = fields_of(ibb.Roots([box], [box], True, 3, 0.0, "done", precise=precise))
    assert (roots["root 1"], roots["undecided 1"]) == ("x in [1.25, 1.5]", "x in [1, 2]")
    refuted = ibb.Proof("refuted", np.array([0.5]), None, [], "it fails", 1, 0.0, None)
    assert fields_of(refuted)["counterexample"] == "x[0] = 0.5"
    unknown = fields_of(ibb.Proof("unknown", None, None, [box], "", 1, 0.0, None, ["a", "b"]))
    assert (unknown["remaining 1"], unknown["by"]) == ("x in [1, 2]", "a\nb")


def test_a_front():
    points = np.array([[0.0, 2.0], [1.0, 0.0]])
    front = ibb.Front(ibb.Status.LIMIT, points, points, [], points, 0.5, np.ones(2), 3, 0.0, "why")
    assert fields_of(front)["front"] == "2 points, 2 lower bounds"
    assert fields_of(front)["gap"].endswith("objective 2 from 0 to 2, tol 1")


def test_a_problem_is_written_out():
    bounds = {"x": ("1/3", "pi"), "n": (0, None)}
    rules = ["x <= n", "x <= 1 or (n <= 2 and x == 3)", ibb.exists({"t": (0, 1)}, "x <= t")]
    assert fields_of(ibb.Problem("sin(x)", bounds, rules, integers="n", maximize=True)) == {
        "maximize": "sin(x)",
        "variables": "x in [1/3, pi]\nn in [0, inf], integer",
        "constraints": "x - n <= 0\nx - 1 <= 0 or (n - 2 <= 0 and x - 3 == 0)\n<Set in x>",
    }
    assert list(fields_of(ibb.Problem(None, bounds))) == ["variables"]


def test_a_problem_shows_floats_as_python_does():
    problem = ibb.Problem(lambda x: 0.3 * x[0] ** 0.7 - 0.2, [("1/3000", 0.1)])
    assert fields_of(problem) == {
        "minimize": "0.3*x[0]**(0.7) - 0.2",
        "variables": "x[0] in [1/3000, 0.1]",
    }


def test_intervals_say_where_they_may_be_undefined():
    assert parsed(ibb.Interval("1/3")).findtext("pre") == str(ibb.Interval("1/3"))
    assert "not proved" in parsed(ibb.Interval(-1, 4).sqrt()).findtext("pre")
    roots = np.sqrt(ibb.IntervalArray([1, -1, -4], [4, 4, -1]))
    assert fields_of(roots) == {"0": "[1, 2]", "1": "[0, 2]?", "2": "[empty]"}
    assert "not proved" in parsed(roots).findtext("table/caption")


def test_arrays_keep_their_order_and_round_outward():
    cube = ibb.IntervalArray(np.arange(8).reshape(2, 2, 2)).transpose()
    assert rows_of(cube)[2] == ["0, 1", "[2, 2]", "[6, 6]"]
    assert rows_of(ibb.IntervalArray([["1/3"]]))[1] == ["0", "[0.333333, 0.333334]"]


@pytest.mark.parametrize("shape", [(), (0,), (3, 0), (0, 3)])
def test_arrays_without_axes_or_entries(shape):
    array = ibb.IntervalArray(np.ones(shape))
    assert len(parsed(array).findall(".//td")) == array.size


def test_long_lists_are_cut_and_say_so():
    rows = rows_of(ibb.IntervalArray(np.arange(100_000).reshape(1000, 100)))
    assert len(rows) == 22 and ["", "... 980 more"] in rows
    assert rows[-1][-3:] == ["... 92 more", "[99998, 99998]", "[99999, 99999]"]
    many = {f"x{k}": 0.0 for k in range(999)}
    fields = fields_of(result_of(x=many, minimizers=[{"x": ibb.Interval(0)}] * 500))
    assert "... 980 more" in fields["value"] and len(fields) == 21 and "nodes" in fields


def test_names_and_messages_are_escaped():
    box = {MARKUP: ibb.Interval(0, 1)}
    for value in (
        ibb.Problem(0, box),
        result_of(x={MARKUP: 0.0}),
        ibb.Roots([box], [], True, 1, 0.0, MARKUP),
        ibb.Proof("unknown", None, None, [box], MARKUP, 1, 0.0, MARKUP, [MARKUP]),
        ct.Paving((MARKUP,), np.zeros((0, 1, 2)), np.zeros((0, 1, 2)), ibb.Interval(0), False),
    ):
        view = parsed(value)
        assert MARKUP in "".join(view.itertext()) and view.find(".//b") is None
