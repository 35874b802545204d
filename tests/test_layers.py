"""Imports run one way."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[1]
# A module belongs to the longest prefix that matches, and may import its own layer or later ones.
LAYERS = [
    "intervalbb",
    "intervalbb.formats",
    "intervalbb.variants",
    "intervalbb.solving.pipeline",
    "intervalbb.variants.minimizers",
    "intervalbb.certificates",
    "intervalbb.solving.report",
    "intervalbb.solving.verification",
    "intervalbb.solving.rounded_data",
    "intervalbb.solving.resuming",
    "intervalbb.solving.parts",
    "intervalbb.solving.driver",
    "intervalbb.display.progress",
    "intervalbb.parallel",
    "intervalbb.search",
    "intervalbb.incumbents",
    "intervalbb.model.problem",
    "intervalbb.presolve",
    "intervalbb.feasibility.incumbent",
    "intervalbb.model.space",
    "intervalbb.model.result",
    "intervalbb.model.options",
    "intervalbb.model.model",
    "intervalbb.model.files",
    "intervalbb.solving.entry",
    "intervalbb.checker",
    "contractors",
    "contractors.inclusion",
    "contractors.hessian",
    "contractors.system",
    "contractors.expressions",
    "contractors.arithmetic",
    "contractors.errors",
    "contractors.interruption",
]


def layer_of(module):
    matches = [layer for layer in LAYERS if f"{module}.".startswith(f"{layer}.")]
    return LAYERS.index(max(matches, key=len)) if matches else len(LAYERS)


def test_no_module_imports_a_layer_above_it():
    files = [file for name in ("intervalbb", "contractors") for file in (ROOT / name).rglob("*.py")]
    files, upward = [file for file in files if file.parent.name != "checker"], []
    for file in files:
        module = ".".join(file.relative_to(ROOT).with_suffix("").parts)
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                # The kernel cache follows absolute `from` imports only.
                assert node.level == 0, module
                targets = [f"{node.module}.{alias.name}" for alias in node.names]
                upward += [(module, t) for t in targets if layer_of(t) < layer_of(module)]
            elif isinstance(node, ast.Import):
                assert all(layer_of(alias.name) == len(LAYERS) for alias in node.names), module
    assert len(files) > 30 and not upward
