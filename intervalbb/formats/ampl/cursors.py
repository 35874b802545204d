"""Reads the items of an .nl file, which are the same in its text and binary forms."""

import re
import struct
from abc import ABC, abstractmethod

from contractors.errors import InputError
from contractors.expressions.names import shorten

_ENDS_EARLY = "the file ends too early"
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_REAL = re.compile(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|inf(inity)?)", re.IGNORECASE)
_HINT = re.compile(rf"{_REAL.pattern}|[-+]?nan", re.IGNORECASE)


class Cursor(ABC):
    @property
    @abstractmethod
    def place(self) -> str:
        """The current position in the file, as an error message shows it."""

    @property
    @abstractmethod
    def is_at_end(self) -> bool: ...

    @abstractmethod
    def letter(self) -> str:
        """The character that starts a segment, an expression or a bound."""

    @abstractmethod
    def integer(self, size: int = 4) -> int: ...

    @abstractmethod
    def real(self) -> float: ...

    @abstractmethod
    def hint(self) -> float:
        """A number that does not change the problem, such as a start. It may be NaN."""

    @abstractmethod
    def name(self) -> str: ...

    def index(self, count: int, what: str) -> int:
        value = self.integer()
        if not 0 <= value < count:
            raise InputError(f"{what} {value} is out of range: the header allows {count}")
        return value

    def count(self) -> int:
        value = self.integer()
        if value < 0:
            raise InputError(f"expected a count, not {value}")
        return value


class TextCursor(Cursor):
    def __init__(self, lines: list[str], first: int) -> None:
        self._lines, self._next, self._words = lines, first, list[str]()
        self._is_begun = False  # whether a word of this line has been taken

    @property
    def place(self) -> str:
        return f"line {self._next}"

    @property
    def is_at_end(self) -> bool:
        while not self._words and self._next < len(self._lines):
            self._words = self._lines[self._next].partition("#")[0].split()[::-1]
            self._next, self._is_begun = self._next + 1, False
        return not self._words

    def name(self) -> str:
        if not self._words and self.is_at_end:
            raise InputError(_ENDS_EARLY)
        self._is_begun = True
        return self._words.pop()

    def letter(self) -> str:
        if self._words and self._is_begun:
            raise InputError(f"unexpected {shorten(self._words[-1], 40)!r}")
        word = self.name()
        if len(word) > 1:
            self._words.append(word[1:])
        return word[0]

    def _matching(self, pattern: re.Pattern[str], wanted: str) -> str:
        word = self.name()
        if not pattern.fullmatch(word):
            raise InputError(f"expected {wanted}, not {shorten(word, 40)!r}")
        return word

    def integer(self, size: int = 4) -> int:
        return int(self._matching(_INTEGER, "a whole number"))

    def real(self) -> float:
        return float(self._matching(_REAL, "a number"))

    def hint(self) -> float:
        return float(self._matching(_HINT, "a number"))


class BinaryCursor(Cursor):
    def __init__(self, data: bytes, offset: int, is_big_endian: bool) -> None:
        self._data, self._offset, self._order = data, offset, ">" if is_big_endian else "<"

    @property
    def place(self) -> str:
        return f"byte {self._offset}"

    @property
    def is_at_end(self) -> bool:
        return self._offset >= len(self._data)

    def _take(self, size: int) -> bytes:
        if self._offset + size > len(self._data):
            raise InputError(_ENDS_EARLY)
        self._offset += size
        return self._data[self._offset - size : self._offset]

    def letter(self) -> str:
        return chr(self._take(1)[0])

    def integer(self, size: int = 4) -> int:
        return int(struct.unpack(self._order + ("h" if size == 2 else "i"), self._take(size))[0])

    def hint(self) -> float:
        return float(struct.unpack(self._order + "d", self._take(8))[0])

    def real(self) -> float:
        value = self.hint()
        if value != value:
            raise InputError("expected a number, not NaN")
        return value

    def name(self) -> str:
        return self._take(self.count()).decode("latin-1")
