"""Parses XML into a tree whose elements know their line and column."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from xml.parsers import expat

from contractors.errors import InputError
from contractors.expressions.names import shorten
from intervalbb.formats.source import SourceError, decode_source, read_bytes

_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*?\sencoding\s*=\s*["']([\w.:-]{1,40})["']""")
# These mean a plain number. Others stand for a random value, a status, a surplus and the like.
_PLAIN_VALUE_TYPES = ("value", "real", "regular")


@dataclass(slots=True, eq=False, repr=False)
class Element:
    tag: str
    attributes: dict[str, str]
    place: tuple[str, int, int]  # the file, the line and the column
    children: list["Element"] = field(default_factory=list)
    text: str = ""

    def error(self, message: str) -> SourceError:
        return SourceError("{}, line {}, column {}: {}".format(*self.place, message))

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Adds this element's line and column to any error in the block that has none."""
        try:
            yield
        except SourceError:
            raise
        except InputError as error:
            raise self.error(str(error)) from None

    def only(self, tags: Collection[str]) -> list["Element"]:
        """Returns the children. Other tags are refused, as ignoring one could change the model."""
        for child in self.children:
            if child.tag not in tags:
                raise child.error(f"<{shorten(child.tag)}> is not supported in <{self.tag}>")
        return self.children

    def real(self, name: str | None, default: float | None = None) -> float:
        """The number in the attribute `name`, or in the element's text if `name` is None."""
        text = self.text if name is None else self.attributes.get(name)
        if text is None:
            if default is None:
                raise self.error(f"<{self.tag}> lacks the attribute {name}")
            return default
        try:
            value = float(text) if text.isascii() and "_" not in text else None
        except ValueError:
            value = None
        if value is None or value != value:
            raise self.error(f"expected a number, not {shorten(text, 40)!r}")
        return value

    def whole(self, name: str, least: int, below: int, default: int | None = None) -> int:
        value = self.real(name, default)
        if not (least <= value < below and value % 1 == 0):
            raise self.error(f"{name} must be a whole number from {least} to {below - 1}")
        return int(value)

    def check_count(self, name: str, found: int) -> None:
        if self.real(name, found) != found:
            raise self.error(f"{name} is {self.attributes[name]}, but there are {found}")


def _declared_encoding(name: str, data: bytes) -> str | None:
    """None where the bytes tell more: an editor saves in its own way, and keeps the declaration."""
    found = _DECLARATION.match(data)
    if found is None or data.isascii():
        return None
    encoding = found[1].decode()
    if re.fullmatch("utf.*|ucs.*|(us-)?ascii", encoding, re.IGNORECASE):
        return None
    with suppress(LookupError, UnicodeError):
        if found[0].decode(encoding) == found[0].decode("latin-1"):
            return encoding
    raise SourceError(f"{name}, line 1: the encoding {encoding} is not supported: save it as UTF-8")


def read_xml(path: str) -> Element:
    data = read_bytes(path)
    source = decode_source(path, data, _declared_encoding(path, data))
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    # XML allows nothing before its declaration, but people leave blank lines there.
    text = re.sub(r"^(\s*)<\?xml[^>]*>", lambda found: re.sub(r"\S", " ", found[0]), source.text)

    def here(tag: str = "", attributes: dict[str, str] | None = None) -> Element:
        place = source.name, parser.CurrentLineNumber, parser.CurrentColumnNumber + 1
        return Element(tag.rpartition(":")[2], attributes or {}, place)

    def start(tag: str, attributes: dict[str, str]) -> None:
        open_elements[-1].children.append(element := here(tag, attributes))
        open_elements.append(element)
        if (kind := attributes.get("valueType", "value")) not in _PLAIN_VALUE_TYPES:
            raise element.error(f"the valueType {shorten(kind)} is not supported")

    def add_text(text: str) -> None:
        if not open_elements[-1].children:
            open_elements[-1].text += text

    def refuse(*_: object) -> None:
        raise here().error("a DOCTYPE is not supported")  # its entities could fill the memory

    open_elements = [here()]
    parser.StartElementHandler, parser.CharacterDataHandler = start, add_text
    parser.EndElementHandler, parser.StartDoctypeDeclHandler = lambda _: open_elements.pop(), refuse
    try:
        parser.Parse(text.encode(errors="replace"), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise here().error(f"the file is cut short or is not XML: {cause}") from None
    return open_elements[0].children[0]
