"""Programs written against the last release still work. Its files are tested with their readers."""

import json
from pathlib import Path

import pytest
from interface import interface

SAMPLES = Path(__file__).parent / "samples" / "released"
RELEASED, NOW = json.loads((SAMPLES / "interface.json").read_text()), interface()
PAGES = (SAMPLES / "programs.txt").read_text(encoding="utf-8").split("\n--- ")[1:]


# How an enumeration's call is described depends on Python's version.
@pytest.mark.parametrize("name", sorted(RELEASED["parameters"].keys() - {"intervalbb.Status"}))
def test_every_released_call_is_still_accepted(name):
    old, new = RELEASED["parameters"][name], NOW["parameters"][name]
    by_name = {parameter[0]: parameter for parameter in new}
    for place, (key, kind, default) in enumerate(old):
        assert kind != "POSITIONAL_OR_KEYWORD" or new[place][:2] == [key, kind]
        assert key in by_name and (not default or by_name[key][2] == default)
    added = [each for each in new if each[0] not in {key for key, _, _ in old}]
    assert all(default or kind.startswith("VAR") for _, kind, default in added)


@pytest.mark.parametrize("part", ["members", "flags"])
def test_no_member_and_no_flag_is_gone(part):
    gone = {name: set(old) - set(NOW[part][name]) for name, old in RELEASED[part].items()}
    assert len(gone) >= 3 and not any(gone.values())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.partition("\n")[0])
def test_the_released_manuals_programs_run(page, tmp_path, monkeypatch):
    pytest.importorskip("matplotlib").use("agg")
    monkeypatch.chdir(tmp_path)
    name, _, program = page.partition("\n")
    exec(compile(program, name, "exec"), {})
