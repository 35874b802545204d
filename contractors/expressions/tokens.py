"""The tokens of the text syntax, and error messages that point at a place in the text."""

import re

from contractors.errors import InputError

MAX_TEXT_LENGTH = 20_000_000

_DIGITS = "[0-9]++(?:_[0-9]++)*+"
_NAME = r"[^\W\d]\w*+"
# Every character but a space belongs to some token, so a search skips nothing.
TOKEN = re.compile(
    rf"""
      (?P<sign> \*\*|[<>=!]=|[-+*/^<>&|~(),] | (?:and|or|not)\b )
    | (?P<number> (?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS}) (?:[eE][-+]?{_DIGITS})? )
    | (?P<call> {_NAME}) \s*+\(
    | (?P<name> {_NAME} (?:\s*+\[[^\[\]]*+\])*+ )
    | (?P<other> \S )
    """,
    re.VERBOSE,
)

_CONTEXT = 40


def error_at(text: str, place: int, message: str) -> InputError:
    """An error that gives the column of `text[place]`, and shows what is around it."""
    start = text.rfind("\n", 0, place) + 1
    before = text[start:place]
    after = text[place : place + _CONTEXT + 1].partition("\n")[0]
    if len(before) > _CONTEXT:
        before = "..." + before[-_CONTEXT:]
    if len(after) > _CONTEXT:
        after = after[:_CONTEXT] + "..."
    shown = "".join(c if c.isprintable() else " " for c in before + after)
    line = text.count("\n", 0, place) + 1
    where = f"line {line}, column" if "\n" in text else "column"
    return InputError(
        f"{message} ({where} {place - start + 1})\n    {shown}\n    {' ' * len(before)}^"
    )
