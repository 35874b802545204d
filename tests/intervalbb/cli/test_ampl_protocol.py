"""The switches, options and .sol file of the AMPL protocol."""

import io
import sys

import pytest
from model_files import nl_file

from intervalbb.cli import main
from intervalbb.cli.ampl_options import parse_call


@pytest.fixture
def stub(tmp_path):
    """The least v0**2 + v1**2 with v0 + v1 - 2 = 0, whose dual value is 2."""
    (folder := tmp_path / "Ann's").mkdir()
    zeros = ["o54 3 v0 v1 n-2"]
    return nl_file(folder, "o0 o5 v0 n2 o5 v1 n2", [(-9, 9)] * 2, zeros=zeros).with_suffix("")


def solution_of(stub):
    """The message, the numbers after the counts, and the result code."""
    message, rest = stub.with_suffix(".sol").read_text().split("\n\nOptions\n")
    *numbers, last = rest.splitlines()
    return message, list(map(float, numbers[8:])), int(last.removeprefix("objno 0 "))


@pytest.mark.parametrize("call", ["{} -AMPL", "-s {}", "{}.nl -s", "{} wantsol=1 node_limit=1e4"])
def test_the_sol_file_has_the_duals_and_the_point(stub, call):
    assert main([word.format(stub) for word in call.split()]) == 0
    message, numbers, code = solution_of(stub)
    assert numbers == pytest.approx([2, 1, 1]) and code == 0 and "are estimates" in message


def test_a_limit_tells_whether_there_is_a_point(stub):
    assert main([str(stub), "-AMPL", "node_limit=0"]) == 0
    assert solution_of(stub)[1:] == ([], 470)
    with stub.with_suffix(".nl").open("a") as file:
        file.write("x2\n0 2\n1 0\n")
    assert main([str(stub), "-AMPL", "node_limit=0"]) == 0
    _, numbers, code = solution_of(stub)
    assert sum(numbers[1:]) == pytest.approx(2) and code == 400


def test_wantsol_and_outlev_choose_the_output(stub, capsys):
    def printed(*words):
        assert main([str(stub), *words]) == 0
        return capsys.readouterr().out

    assert "the optimum lies in" in printed() and not printed("wantsol=8")
    assert "\nv1  " in printed("wantsol=10") and "dual (estimate)" in printed("wantsol=12")
    assert "nodes" in printed("outlev=1") and "nodes" not in printed("outlev=0")
    assert not stub.with_suffix(".sol").exists()


@pytest.mark.parametrize("word", ["wantsol=16", "outlev=x", "node_limit=1.5", "time_limit"])
def test_bad_options(stub, capsys, word):
    assert main([str(stub), "-AMPL", word]) == 2
    assert word.partition("=")[0] in capsys.readouterr().err


def test_the_options_are_listed(capsys):
    assert main(["-="]) == 0
    names = {line.split()[0] for line in capsys.readouterr().out.splitlines()}
    assert {"time_limit", "rel_tol", "wantsol", "outlev", "certificate"} < names


@pytest.mark.parametrize(
    ("written", "path"),
    [
        (r"C:\Users\new\a.cert", r"C:\Users\new\a.cert"),
        ("/home/o'neil/a=b", "/home/o'neil/a=b"),
        (r'''"C:\Ann's files\a"''', r"C:\Ann's files\a"),
        ("'Ann''s files'", "Ann's files"),
        ("2024", "2024"),
    ],
)
def test_paths_keep_their_characters(monkeypatch, written, path):
    assert parse_call(["m", f"certificate={written}"])[1] == {"certificate": path}
    monkeypatch.setenv("intervalbb_options", f"seed 3 certificate = {written} Threads=1")
    assert parse_call(["m"])[1] == {"seed": 3, "certificate": path, "threads": 1}


def test_solve_takes_a_node_limit_with_an_exponent(stub):
    assert main(["solve", f"{stub}.nl", "--node-limit", "1e4"]) == 0


def test_a_name_that_the_terminal_lacks_is_escaped(stub, monkeypatch):
    stub.with_suffix(".col").write_text("цена\nb\n", "utf-8")
    model, proof = f"{stub}.nl", f"{stub}.cert"
    for call in (
        ["solve", model, "--certificate", proof],
        ["check", proof],
        [model, "wantsol=3"],
        ["prove", "цена >= 1", "цена=0..2"],
    ):
        monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(printed := io.BytesIO(), "ascii"))
        assert main(call) == (call[0] == "prove") and rb"\u0446" in printed.getvalue()
