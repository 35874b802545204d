"""The text of a model file, however it was saved, and errors that point into it."""

import codecs
import os
from dataclasses import dataclass

from contractors.errors import InputError

MAX_FILE_BYTES = 32 * 2**20

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class SourceError(InputError):
    """Bad input whose message already names the place."""


@dataclass(frozen=True)
class Source:
    """Every line of `text` ends in a plain line feed."""

    name: str
    text: str

    def error(self, offset: int, message: str) -> SourceError:
        line = self.text.count("\n", 0, offset) + 1
        column = offset - self.text.rfind("\n", 0, offset)
        return SourceError(f"{self.name}, line {line}, column {column}: {message}")


def read_source(path: str | os.PathLike[str]) -> Source:
    return decode_source(os.fspath(path), read_bytes(path))


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    name = os.fspath(path)
    try:
        with open(path, "rb") as file:
            data = _read_to_limit(file.fileno())
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        raise SourceError(f"{name}: cannot read the file: {reason.lower()}") from None
    if len(data) > MAX_FILE_BYTES:
        raise SourceError(f"{name}: the file is too large: the limit is {MAX_FILE_BYTES >> 20} MiB")
    return data


def decode_source(name: str, data: bytes, encoding: str | None = None) -> Source:
    """Without an `encoding`, the bytes themselves have to tell it."""
    try:
        text = data.decode(encoding) if encoding else _decode(data)
    except UnicodeDecodeError as error:
        raise SourceError(
            f"{name}: the file is cut short or is not text: "
            f"it starts as {(encoding or error.encoding).upper()}, "
            f"but byte {error.start + 1} does not fit"
        ) from None
    source = Source(name, text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))
    if "\0" in source.text:
        raise source.error(source.text.index("\0"), "the file is not text: it holds a zero byte")
    return source


def _read_to_limit(descriptor: int) -> bytes:
    """Reads in pieces, because a pipe or a device has no size to check beforehand."""
    data = bytearray()
    while len(data) <= MAX_FILE_BYTES and (piece := os.read(descriptor, 2**18)):
        data += piece
    return bytes(data)


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    # A model is mostly ASCII, so in UTF-16 most of its high bytes are zero.
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) // 8:
        return data.decode("utf-16-be" if even > odd else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Names and numbers are ASCII, so the choice of code page cannot change the model.
        return data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
