"""Imports run one way, and untrusted code has no way to a bound but the gate and the steps."""

import ast
import re
from graphlib import TopologicalSorter

import pytest
from folders import ROOT

# A module belongs to the longest prefix that matches, and may import its own layer or later ones.
LAYERS = [
    "intervalbb.testing",
    "intervalbb",
    "intervalbb.formats",
    "intervalbb.variants",
    "intervalbb.solving",
    "intervalbb.certificates",
    "intervalbb.parallel",
    "intervalbb.search",
    "intervalbb.strategy",
    "intervalbb.heuristics",
    "intervalbb.feasibility",
    "intervalbb.presolve",
    "intervalbb.display",
    "intervalbb.model",
    "intervalbb.checker",
    "contractors",
    "contractors.inclusion",
    "contractors.hessian",
    "contractors.system",
    "contractors.expressions",
    "contractors.arithmetic",
    "contractors.machine",
    "contractors.errors",
    "contractors.interruption",
]
# What these may import of the solver, besides their own folder and the model.
UNTRUSTED = {
    "intervalbb.heuristics": (
        "intervalbb.feasibility.gate.Gate",
        "intervalbb.feasibility.selectors.Selectors",
    ),
    "intervalbb.strategy": (),
    "intervalbb.display": (),
}
NOT_IN_A_BOUND = (*UNTRUSTED, "intervalbb.certificates", "intervalbb.plots", "intervalbb.testing")

FILES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
    for package in ("intervalbb", "contractors")
    for file in (ROOT / package).rglob("*.py")
}


def is_in(name, *packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


def layer_of(name):
    matches = [layer for layer in LAYERS if is_in(name, layer)]
    return LAYERS.index(max(matches, key=len)) if matches else len(LAYERS)


def nodes_of(module):
    return ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8")))


def imports_of(module):
    """The full names of all that it imports, also inside functions."""
    for node in nodes_of(module):
        if isinstance(node, ast.ImportFrom):
            # The kernel cache follows absolute imports only. The checker's folder can be copied.
            assert node.level == is_in(module, "intervalbb.checker") or not node.level, module
            package = f"intervalbb.checker.{node.module}" if node.level else node.module
            yield from (f"{package}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            assert all(layer_of(alias.name) == len(LAYERS) for alias in node.names), module


def test_no_module_imports_a_layer_above_it():
    upward = [(m, name) for m in FILES for name in imports_of(m) if layer_of(name) < layer_of(m)]
    assert len(FILES) > 30 and not upward


def test_imports_form_no_circle():
    def module_of(name):
        return name if name in FILES else name.rpartition(".")[0]

    needs = {module: {module_of(name) for name in imports_of(module)} for module in FILES}
    assert set(TopologicalSorter(needs).static_order()) > set(FILES)


def test_few_modules_lie_loose():
    assert len(list((ROOT / "intervalbb").glob("*.py"))) <= 6


@pytest.mark.parametrize("folder", UNTRUSTED)
def test_untrusted_code_cannot_reach_the_incumbent_or_the_search(folder):
    allowed = folder, "intervalbb.model", *UNTRUSTED[folder]
    for module in (module for module in FILES if is_in(module, folder)):
        ours = [name for name in imports_of(module) if is_in(name, "intervalbb")]
        assert [name for name in ours if not is_in(name, *allowed)] == [], module
        # Nor may it look inside what it is handed, such as the gate, or set its attributes.
        for node in nodes_of(module):
            if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "cls"):
                place = f"{module}, line {node.lineno}"
                assert not re.match("_[a-z]", node.attr), place
                assert not isinstance(node.ctx, ast.Store), place


def test_the_architecture_page_states_the_trusted_lines():
    trusted = [file for module, file in FILES.items() if not is_in(module, *NOT_IN_A_BOUND)]
    lines = sum(len(file.read_bytes().splitlines()) for file in trusted)
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    stated = re.search(r"about ([\d,]+) lines are trusted", page)[1]
    assert int(stated.replace(",", "")) == pytest.approx(lines, rel=0.03)
