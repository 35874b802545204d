"""Starts, names, encodings and the rarer operators of .nl and OSiL files."""

import math
import os

import pytest
from model_files import nl_file, osil_file

import intervalbb as ibb

X = '<variable idx="0"/>'


def number(value):
    return f'<number value="{value}"/>'


def assert_value(path, expected):
    """The variables are fixed, and None stands for no value."""
    result = ibb.solve(ibb.read(path), threads=1)
    if expected is None:
        assert result.status == "infeasible"
    else:
        assert (result.lower, result.upper) == pytest.approx((expected, expected), abs=1e-4)


@pytest.mark.parametrize("exponent", [2, 1.5, 1, 0.5, 0, -1])
@pytest.mark.parametrize("x", [-4, 0, 4])
def test_signed_power(tmp_path, x, exponent):
    expected = None if x == 0 > exponent else (-1 if x < 0 else 1) * abs(x) ** exponent
    assert_value(nl_file(tmp_path, f"o80 v0 n{exponent}", [(x, x)]), expected)
    assert_value(nl_file(tmp_path, "o80 v0 v1", [(x, x), (exponent, exponent)]), expected)


def test_logistic(tmp_path):
    assert_value(nl_file(tmp_path, "o79 v0", [(2, 2)]), 1 / (1 + math.exp(-2)))


@pytest.mark.parametrize(
    ("expression", "x", "expected"),
    [
        (f"<log>{number(2)}{X}</log>", 8, 3),
        (f"<log>{X}{number(2)}</log>", 1, None),
        (f"<signpower>{X}{number(2)}</signpower>", -3, -9),
        (f"<if>{X}{number(5)}<ln>{X}</ln></if>", 0, 5),
        (f"<if>{X}<ln>{X}</ln>{number(7)}</if>", -1, 7),
        (f"<if><lt>{X}{number(2)}</lt>{number(5)}{number(7)}</if>", 2, 7),
        (f"<if><and><leq>{X}{number(2)}</leq><not><FALSE/></not></and>{X}<PI/></if>", 2, 2),
    ],
)
def test_osil_operators(tmp_path, expression, x, expected):
    assert_value(osil_file(tmp_path, expression, [(x, x)]), expected)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ('<number value="1" valueType="random"/>', "valueType random"),
        ('<variable idx="0" valueType="status"/>', "valueType status"),
        (f"<lt>{X}{X}</lt>", "no value as a number"),
        (f"<if>{X}{X}</if>", "takes 3 arguments"),
        (f"<log>{X}</log>", "takes 2 arguments"),
    ],
)
def test_osil_refusals(tmp_path, expression, message):
    with pytest.raises(ibb.InputError, match=rf"line 1, column \d+: .*{message}"):
        ibb.read(osil_file(tmp_path, expression, [(0, 1)]))


def named_osil(folder, names, declared="UTF-8", saved="utf-8"):
    path = osil_file(folder, X, [(0, 1)] * len(names))
    text = path.read_text().replace("<var ", '<var name="{}" init="NaN" ').format(*names)
    path.write_text(f'<?xml version="1.0" encoding="{declared}"?>{text}', saved)
    return path


@pytest.mark.parametrize(
    ("name", "declared", "saved"),
    [
        ("цена", "windows-1251", "cp1251"),
        ("価格", "Shift_JIS", "shift_jis"),
        ("€", "ISO-8859-15", "iso8859-15"),
        ("größe", "UTF-8", "latin-1"),
        ("größe", "UTF-16", "utf-8"),
        ("цена", "windows-1251", "utf-16"),
        ("x", "unheard-of", "ascii"),
    ],
)
def test_osil_is_read_in_its_encoding(tmp_path, name, declared, saved):
    assert ibb.read(named_osil(tmp_path, [name], declared, saved)).variables == (name,)


def test_an_unknown_encoding_is_named(tmp_path):
    with pytest.raises(ibb.InputError, match="encoding unheard-of"):
        ibb.read(named_osil(tmp_path, ["é"], "unheard-of"))


def test_repeated_names_get_their_numbers(tmp_path):
    problem = ibb.read(named_osil(tmp_path, ["x", "x", "x_1", "", "v3"]))
    assert problem.variables == ("x", "x_1_1", "x_1", "v3", "v3_4")


@pytest.mark.parametrize("start", ["nan", "-NaN", "inf", "-Infinity"])
def test_a_start_that_is_not_finite_is_dropped(tmp_path, start):
    path = nl_file(tmp_path, "v0", [(1, 2)] * 2, more=f"x2\n0 {start}\n1 1.5\n")
    assert ibb.read(path)._model.start == {"v1": 1.5}


@pytest.mark.parametrize(("names", "age"), [("a", 0), ("a\nb\nc", 0), ("a\na", 0), ("a\nb", 9)])
def test_a_stale_col_file_is_ignored(tmp_path, names, age):
    path = nl_file(tmp_path, "v0", [(1, 2)] * 2)
    (columns := path.with_suffix(".col")).write_text(names)
    os.utime(columns, (0, columns.stat().st_mtime - age))
    with pytest.warns(RuntimeWarning, match=r"model\.col"):
        assert ibb.read(path).variables == ("v0", "v1")


def test_a_col_file_may_be_added_later(tmp_path):
    path = nl_file(tmp_path, "v0", [(1, 2)] * 2)
    path.with_suffix(".col").write_text("a\nb\n")
    assert ibb.read(path).variables == ("a", "b")
