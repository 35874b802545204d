"""Damaged input raises the project's own error, and nothing else."""

import contextlib
import re
from random import Random

import pytest
from folders import ROOT

import intervalbb as ibb

FILES = [
    *sorted((ROOT / "examples").glob("*.bch")),
    ROOT / "examples" / "batch_plant.osil",
    ROOT / "tests" / "samples" / "plant.nl",
]
TEXT = "Piecewise((log(x)**2, x > 0 and not y == 1), (Max(x, y/3e2), True)) + order_value(1, x, -y)"
JUNK = [
    "",
    "(",
    ")",
    "[",
    "-1",
    "0",
    "9" * 30,
    "1e999",
    "nan",
    "\0",
    "\n",
    "é",
    "o54",
    "<",
    '"',
    ";",
    "**",
    "x",
    "end",
]


def damaged(text, random):
    pieces = re.findall(r"\w+|\W", text)
    for _ in range(random.randint(1, 3)):
        at = random.randrange(len(pieces))
        pieces[at] = random.choice((random.choice(JUNK), random.choice(pieces), pieces[at] * 2))
    return "".join(pieces)


def refusals(attempt, text, count):
    random, accepted = Random(0), 0
    for _ in range(count):
        with contextlib.suppress(ibb.InputError):
            attempt(damaged(text, random))
            accepted += 1
    return count - accepted


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.name)
def test_files(file, tmp_path):
    def attempt(text):
        (path := tmp_path / file.name).write_text(text, encoding="utf-8")
        ibb.solve(ibb.read(path), node_limit=0)

    attempt(file.read_text(encoding="utf-8"))
    assert refusals(attempt, file.read_text(encoding="utf-8"), 600) > 60


def test_text():
    def attempt(text):
        ibb.enclose(text, {"x": (-1, 2), "y": (0, None)}, "natural")

    attempt(TEXT)
    assert refusals(attempt, TEXT, 3000) > 300
