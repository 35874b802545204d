"""Every example and every block of Python in the manual runs."""

import re
import runpy
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_page(page):
    """The blocks of one page share their names, and its links lead somewhere."""
    text, names = page.read_text(encoding="utf-8"), {}
    for target in re.findall(r"\]\(([\w./-]+\.md)", text):
        assert (page.parent / target).exists(), target
    for block in re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if "Client(" not in block:  # a cluster has its own test
            exec(compile(block, page.name, "exec"), names)
