"""The words of a Minibex file, and a cursor over them."""

import re
from collections.abc import Callable
from itertools import islice
from typing import Any, TypeVar

from contractors.errors import InputError
from contractors.expressions.names import shorten
from intervalbb.formats.source import Source, SourceError

_Result = TypeVar("_Result")

END_OF_FILE = ""
KEYWORDS = frozenset(
    ["constants", "variables", "function", "minimize", "constraints", "return", "for", "end"]
)

_TOKEN = re.compile(
    r"""
    (?: [\s\u200b\ufeff\x1a]++ | //[^\n]*+ | /\*.*?\*/ )*+
    (   [A-Za-z_][A-Za-z0-9_]*+
      | (?: [0-9]++\.?+[0-9]*+ | \.[0-9]++ ) (?: [eE][-+]?[0-9]++ )?
      | [<>=!]= | \*\* | \#[0-9A-Fa-f]++
      | /\*.*       # a comment that is never closed
      | . | \Z
    )""",
    re.VERBOSE | re.DOTALL,
)

_HINTS = {
    "==": "an equality is written with =",
    "!=": "Minibex has no such relation",
    "**": "a power is written with ^",
    "#": "a comment starts with //",
    "maximize": "Minibex only minimizes, so negate the objective",
    "log": "the natural logarithm is ln",
    "inf": "infinity is oo",
    "infinity": "infinity is oo",
}


def is_name(word: str) -> bool:
    return word.isidentifier() and word.isascii() and word.lower() not in KEYWORDS


def is_decimal(word: str) -> bool:
    return "0" <= word[:1] <= "9" or (word[:1] == "." and len(word) > 1)


def hint_for(word: str) -> str:
    hint = _HINTS.get(word.lower())
    return f": {hint}" if hint else ""


def _describe(word: str) -> str:
    if word == END_OF_FILE:
        return "the end of the file"
    if word.startswith("/*"):
        return "a comment that is never closed"
    if not (word.isascii() and word.isprintable()):
        return f"the character {word!r} (U+{ord(word):04X})"
    return f"'{shorten(word, 40)}'{hint_for(word)}"


class Tokens:
    """`at` indexes the next word. Lines and columns are worked out only for an error."""

    def __init__(self, source: Source) -> None:
        self._source = source
        # The extra END_OF_FILE makes it safe to look one word ahead from anywhere.
        self.words: list[str] = [*_TOKEN.findall(source.text), END_OF_FILE]
        self.at = 0

    def peek(self) -> str:
        """The next word in lower case, to compare with keywords and signs."""
        return self.words[self.at].lower()

    def accept(self, word: str) -> bool:
        found = self.words[self.at].lower() == word
        self.at += found
        return found

    def expect(self, word: str) -> None:
        if not self.accept(word):
            raise self.unexpected(f"'{word}'")

    def name(self, wanted: str) -> str:
        word = self.words[self.at]
        if not is_name(word):
            raise self.unexpected(wanted)
        self.at += 1
        return word

    def unexpected(self, wanted: str) -> SourceError:
        return self.error(self.at, f"expected {wanted}, but found {_describe(self.words[self.at])}")

    def error(self, at: int, message: str) -> SourceError:
        text = self._source.text
        if self.words[at] == END_OF_FILE:
            return self._source.error(len(text.rstrip()), message)
        return self._source.error(next(islice(_TOKEN.finditer(text), at, None)).start(1), message)

    def blaming(self, at: int, action: Callable[..., _Result], *args: Any) -> _Result:
        """Calls `action`, and adds the line and column of word `at` to any error without them."""
        try:
            return action(*args)
        except SourceError:
            raise
        except InputError as error:
            raise self.error(at, str(error)) from None
