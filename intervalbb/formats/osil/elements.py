"""Parses XML into a tree whose elements know their line and column."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from xml.parsers import expat

from contractors.errors import InputError
from contractors.expressions.names import shorten
from intervalbb.formats.source import Source, SourceError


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


def parse_xml(source: Source) -> Element:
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
