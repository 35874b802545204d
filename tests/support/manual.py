"""Reads the manual's pages, runs their blocks of code, and compares what those print."""

import re
import shlex
from collections import Counter
from decimal import Decimal
from itertools import dropwhile
from pathlib import Path
from typing import NamedTuple

from folders import ROOT

from intervalbb.cli import main
from intervalbb.cli.arguments import new_parser

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$(?:\s*^```text\n(.*?)^```$)?", re.DOTALL | re.MULTILINE)
_NUMBER = re.compile(r"((?<![\w.])-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")
_EFFORT = re.compile(r"(?<=^nodes ).*|^.* boxes discarded$|\b[\d.]+ s\b|\d+ nodes", re.MULTILINE)
# A gap of 1e-6 leaves a smooth minimizer uncertain from about its fourth digit.
_SLACK = Decimal("1e-4")
_LONGEST_DOUBLE = 17


class Block(NamedTuple):
    language: str
    code: str
    output: str | None  # the `text` block that comes right after it
    line: int


def blocks_of(page):
    text = page.read_text(encoding="utf-8")
    return [Block(*m.groups(), text.count("\n", 0, m.start()) + 1) for m in _BLOCK.finditer(text)]


def prose_of(page):
    return _BLOCK.sub("", page.read_text(encoding="utf-8"))


def links_of(page):
    """The file and the anchor of each link and picture within the project."""
    text = re.sub(r"`[^`\n]*`", "", prose_of(page))
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        yield (page.parent / name).resolve() if name else page, anchor


def anchors_of(page):
    """The anchors that GitHub gives to the headings."""
    seen = Counter()
    for heading in re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE):
        anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
        yield f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
        seen[anchor] += 1


def run_block(page, block, names):
    """Python blocks share `names`. A Minibex block becomes the file `model.bch`."""
    if block.language == "python":
        exec(compile("\n" * block.line + block.code, str(page), "exec"), names)
    elif block.language == "minibex":
        Path("model.bch").write_text(block.code, encoding="utf-8")
    elif block.language == "sh":
        for command in re.split(r"\n|&&", block.code.replace("\\\n", " ")):
            _run_command(shlex.split(command, comments=True))
    else:
        assert block.language, f"{page.name}, line {block.line}: the block names no language"


def _run_command(words):
    """Only the project's own command is run, and not `pip`, `pytest` or `python`."""
    match list(dropwhile(lambda word: "=" in word, words)):
        case ["intervalbb", "compile", *rest]:  # this takes minutes, and has tests of its own
            new_parser().parse_args(["compile", *rest])
        case ["intervalbb", *arguments]:
            assert main(arguments) == 0, words


def agrees(shown, printed):
    """Whether two outputs differ only in spacing, times, node counts and last digits."""
    ours, theirs = (_NUMBER.split(_EFFORT.sub("", text)) for text in (shown, printed))
    words = [[part.split() for part in parts[::2]] for parts in (ours, theirs)]
    return words[0] == words[1] and all(map(_is_near, ours[1::2], theirs[1::2]))


def _is_near(shown, printed):
    a, b = Decimal(shown), Decimal(printed)
    _, digits, exponent = a.as_tuple()
    if not re.search("[.e]", shown + printed):
        return a == b
    if len(digits) > _LONGEST_DOUBLE:
        return abs(a - b) <= Decimal(100).scaleb(exponent)
    last_digit = Decimal(1).scaleb(exponent) if len(digits) > 2 and exponent < 0 else 0
    return abs(a - b) <= max(_SLACK * max(1, abs(a)), last_digit)
