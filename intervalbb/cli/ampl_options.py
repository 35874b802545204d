"""The command line and the options of a solver that AMPL runs."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

from contractors.errors import InputError

_SWITCHES = ("-AMPL", "-s", "-e")  # -e stops an echo of the options, and there is none
_PATHS = ("certificate", "checkpoint", "resume")
# As in AMPL, only a value's first character can open a quote, a doubled quote stands for itself,
# and a backslash is an ordinary character.
_ASSIGNMENT = re.compile(r"""([^\s=]+)\s*=?\s*("(?:[^"]|"")*"|'(?:[^']|'')*'|\S*)""")
_MEANINGS = {
    "all_minimizers": "1 also encloses every optimal point",
    "branching": "which variable is split",
    "certificate": "write a proof of the bounds to this file",
    "checkpoint": "save the search in this file, and resume from it",
    "checkpoint_every": "seconds between checkpoints",
    "node_selection": "which open box is split next",
    "outlev": "1 shows the progress and the whole result; 0 only the final message",
    "penalty": "0 does not use the quadrant penalty on disjunctions",
    "wantsol": "the sum of: 1 write STUB.sol, 2 print the point, 4 print duals, 8 no message",
}


def is_ampl_call(arguments: Sequence[str]) -> bool:
    """Tells `[-s] STUB [-AMPL] [OPTION=VALUE ...]` from the other commands."""
    stub, *words = arguments or [""]
    if "-AMPL" in words or stub in ("-s", "-e"):
        return True
    are_options = all(word in _SWITCHES or re.match(r"\w+=", word) for word in words)
    return are_options and os.path.isfile(f"{stub.removesuffix('.nl')}.nl")


def option_list(table: Sequence[tuple]) -> str:
    """What `-=` prints. `table` has the options that the command `solve` describes."""
    meanings = {row[0]: row[-1] for row in table} | _MEANINGS
    return "\n".join(f"{name:<18}{meaning}" for name, meaning in sorted(meanings.items()))


def parse_call(arguments: Sequence[str]) -> tuple[str, dict[str, Any], bool]:
    """The stub, the options, and whether a switch asks for STUB.sol."""
    stub, *words = [word for word in arguments if word not in _SWITCHES] or [""]
    if not stub:
        raise InputError("the name of an .nl file is missing: intervalbb -s STUB")
    parts = [part for word in words for part in word.split("=", 1) if part]
    if len(parts) % 2:
        raise InputError(f"each option needs a value, as in time_limit=10: {' '.join(words)}")
    given = {name.lower(): _unquoted(v) for name, v in zip(parts[::2], parts[1::2], strict=True)}
    wants_file = "-AMPL" in arguments or "-s" in arguments
    return stub.removesuffix(".nl"), with_environment(given, " ".join(words)), wants_file


def with_environment(given: Mapping[str, Any], words: str = "") -> dict[str, Any]:
    """The options of `intervalbb_options` and then those given, with text read as numbers."""
    text, options = os.environ.get("intervalbb_options", ""), {}  # noqa: SIM112
    # Pyomo repeats the command line there, and does not always quote a path that needs it.
    if text.replace('"', "") != words.replace('"', ""):
        for name, value in _ASSIGNMENT.findall(text):
            if not value:
                raise InputError(f"intervalbb_options: {name} needs a value, as in time_limit=10")
            options[name.lower()] = _unquoted(value)
    return {k: v if k in _PATHS else _value(v) for k, v in {**options, **given}.items()}


def _unquoted(text: str) -> str:
    if len(text) > 1 and (quote := text[0]) == text[-1] and quote in "\"'":
        return text[1:-1].replace(2 * quote, quote)
    return text


def _value(given: Any) -> Any:
    """AMPL has one kind of number, so `1e4` is as whole as `10000`."""
    if isinstance(given, str):
        for kind in (int, float):
            try:
                return _value(kind(given))
            except ValueError:
                continue
        return {"true": True, "false": False}.get(given.lower(), given)
    return int(given) if isinstance(given, float) and given.is_integer() else given
