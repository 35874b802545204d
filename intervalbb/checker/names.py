"""Prints the variables' names so that none can pass for another, or for a part of the theorem."""

import re
from collections import Counter
from collections.abc import Container

from .functions import FUNCTIONS

# The words of the printed theorem, and others that a reader would take for a number or a function.
_RESERVED = re.compile(
    rf"f|E|(?i:{'|'.join(FUNCTIONS)}|pow|atan2|min|max|select|between[0-9]*|sqrt|ln"
    r"|pi|inf|infinity|oo|nan|true|false|and|or|not|in|where|let|verified)"
)
# Only two sets of Greek letters are printed beside ASCII. The first look like no Latin letter. The
# second look somewhat like one, so a name with them is quoted if another name has that look too.
# The rest, such as omicron, cannot be told from a Latin letter, and pi would read as the number.
_GREEK = "βδζθλξφψΓΔΘΛΞΣΦΨΩ"
_AS_LATIN = str.maketrans("αγεηκμνρστχω", "ayenkuvpotxw")
_WORD = f"[A-Za-z0-9_{_GREEK}]+"
_PLAIN = re.compile(rf"(?![0-9]){_WORD}(\[{_WORD}(,{_WORD})*\])*")  # such as `x` or `x[1,2]`


def printed_names(names: list[str], operators: Container[str]) -> list[str]:
    """An ordinary name stays as it is, and any other is quoted.

    A name such as `gamma` is ordinary unless it is among the theorem's `operators`.
    """
    looks = [name.translate(_AS_LATIN) for name in names]
    count = Counter(looks)
    return [
        name if _is_plain(look, operators) and (name == look or count[look] == 1) else _quoted(name)
        for name, look in zip(names, looks, strict=True)
    ]


def _is_plain(name: str, operators: Container[str]) -> bool:
    return bool(_PLAIN.fullmatch(name)) and not (_RESERVED.fullmatch(name) or name in operators)


def _quoted(name: str) -> str:
    """In visible ASCII. Quotes and spaces are escaped too, or a name could forge a sentence.

    One space after a comma stays, since SymPy writes `x[1, 2]`.
    """
    text = name.encode("unicode_escape").decode("ascii")
    return "'" + re.sub(r"""['"`]|(?<!,) """, lambda found: f"\\x{ord(found[0]):02x}", text) + "'"
