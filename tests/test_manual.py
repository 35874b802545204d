"""The manual's code runs and prints what is shown, its links hold, and its reference is whole."""

import argparse
import inspect
import re
import runpy
import shutil
import sys
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path

import pytest
from folders import ROOT
from manual import PAGES, agrees, anchors_of, blocks_of, links_of, run_block

import contractors
import intervalbb
import intervalbb.testing
from intervalbb.cli.arguments import new_parser
from intervalbb.model.choices import BRANCHING_RULES, NODE_SELECTIONS
from intervalbb.model.options import Options
from intervalbb.parallel import threads

REFERENCE = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
PACKAGES = intervalbb, contractors, intervalbb.testing
ARGUMENTS = {
    "circle_cover": ["2.0", "picture.png"],
    "circle_packing": ["3", "120", "picture.png"],
    "large_models": ["100", "picture.png"],
    "prove_a_bound": ["."],
}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    pytest.importorskip("matplotlib").use("agg")
    monkeypatch.chdir(tmp_path)


@pytest.mark.filterwarnings("error:no certificate")
@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_example(script, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script.name, *ARGUMENTS.get(script.stem, ["picture.png"])])
    runpy.run_path(str(script), run_name="__main__")
    assert re.search(r"optimum  in \[-?\d|at most|proved|smallest", capsys.readouterr().out)
    assert Path("picture.png").exists() == ("savefig" in script.read_text())


@pytest.mark.filterwarnings("error:no certificate")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_page(page, capsys, monkeypatch):
    monkeypatch.setattr(threads, "_MOST_BY_DEFAULT", 1)  # so that runs repeat exactly
    shutil.copytree(ROOT / "examples", "examples")
    names = {}
    for block in blocks_of(page):
        run_block(page, block, names)
        printed = capsys.readouterr().out
        if block.output is not None:
            assert agrees(block.output, printed), f"line {block.line} printed:\n{printed}"


@pytest.mark.parametrize(
    ("shown", "printed", "is_same"),
    [
        ("x = 0.4989792296", "x  =  0.4989801", True),
        ("nodes    25 in 0.1 s", "nodes    31 in 1.2 s\n  shaving 0.20 s  9 boxes discarded", True),
        ("x = 0.4989", "x = 0.4999", False),
        ("x = 0.5", "x = 0.6", False),
        ("x = 0.5", "x = -0.5", False),
        ("100000 roots", "100001 roots", False),
        ("optimal 1", "limit 1", False),
        ("1", "1 2", False),
        ("1", "", False),
        ("0.1234567890123456789012345", "0.1234567890123456789012346", True),
        ("0.1234567890123456789012345", "0.1234567890123456780012345", False),
    ],
)
def test_only_effort_and_last_digits_are_ignored(shown, printed, is_same):
    assert agrees(shown, printed) == is_same


def test_links_lead_to_files_and_headings():
    broken = [
        f"{page.name}: {file.name}#{anchor}"
        for page in PAGES
        for file, anchor in links_of(page)
        if not file.exists() or (anchor and anchor not in anchors_of(file))
    ]
    assert not broken


def test_the_readme_lists_every_page():
    listed = {file for file, _ in links_of(PAGES[0])}
    assert [page.name for page in PAGES[1:] if page.resolve() not in listed] == []


def missing_from(heading, names):
    """The names that no code span has, in the reference's section under this heading."""
    level = re.search(rf"^(#+) {re.escape(heading)}$", REFERENCE, re.MULTILINE)
    assert level, f"the reference has no section {heading}"
    section = re.split(rf"\n#{{1,{len(level[1])}}} ", REFERENCE[level.end() :])[0]
    spans = re.findall(r"`([^`]*)`", section)
    return sorted(set(names) - {re.match(r"[\w+-]*", span)[0] for span in spans})


@pytest.mark.parametrize("package", PACKAGES, ids=lambda package: package.__name__)
def test_the_reference_has_every_name(package):
    assert not missing_from(f"The package `{package.__name__}`", package.__all__)


@pytest.mark.parametrize("package", PACKAGES, ids=lambda package: package.__name__)
def test_the_reference_has_the_true_parameters(package):
    for name in package.__all__:
        function = getattr(package, name)
        written = re.search(rf"`{name}\(((?!\.\.\.).*?)\)`", REFERENCE)
        if written:
            without_defaults = re.sub(r"=(\([^)]*\)|[^,]*)", "", written[1])
            parameters = list(inspect.signature(function).parameters)
            assert re.findall(r"\w+", without_defaults) == parameters, name


def test_the_reference_has_the_pyomo_plugin():
    pytest.importorskip("pyomo.environ")
    names = import_module("intervalbb.pyomo").__all__
    assert not missing_from("The package `intervalbb.pyomo`", names)


def members_of(kind):
    stored = [field.name for field in fields(kind)] if is_dataclass(kind) else []
    return {name for name in (*stored, *dir(kind)) if not name.startswith("_")}


def public_classes():
    found = {getattr(package, name) for package in PACKAGES for name in package.__all__}
    kinds = [kind for kind in found if isinstance(kind, type) and not issubclass(kind, Exception)]
    return sorted(kinds, key=lambda kind: kind.__name__)


@pytest.mark.parametrize("kind", public_classes(), ids=lambda kind: kind.__name__)
def test_the_reference_has_every_field_and_method(kind):
    described_elsewhere = [base for base in kind.__bases__ if base in (str, *public_classes())]
    if kind is intervalbb.IntervalArray:
        described_elsewhere.append(intervalbb.Interval)
    own = members_of(kind).difference(*map(members_of, described_elsewhere))
    names = [member.value for member in kind] if kind is intervalbb.Status else own
    assert not missing_from(f"`{kind.__name__}`", names)


def test_the_reference_has_every_option():
    names = [field.name for field in fields(Options)]
    assert not missing_from("Options", [*names, *NODE_SELECTIONS, *BRANCHING_RULES])


def test_the_reference_has_every_command_and_flag():
    parser = new_parser()
    (commands,) = (a.choices for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    for name, command in commands.items():
        flags = {flag for action in command._actions for flag in action.option_strings}
        (row,) = re.findall(rf"^\| `intervalbb {name}\b.*", REFERENCE, re.MULTILINE)
        assert set(re.findall(r"--[\w-]+", row)) == flags - {"-h", "--help"}, name
