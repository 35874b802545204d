"""The command `prove`."""

import argparse
import re
from typing import Any

from contractors.errors import InputError
from intervalbb.cli.json_output import as_json
from intervalbb.variants.claims.api import prove

_EXIT_STATUS = {"proved": 0, "refuted": 1, "unknown": 3}
_NO_CERTIFICATE = 4


def add_prove_arguments(command: argparse.ArgumentParser) -> None:
    command.epilog = "The exit status is 0 if proved, 1 if refuted, 2 for bad input, 3 if unknown, "
    command.epilog += "and 4 if it is proved but a certificate could not be written."
    add = command.add_argument
    add("claim", metavar="CLAIM", help='such as "sin(x) >= 2*x/pi"')
    add("bounds", nargs="*", metavar="NAME=LO..HI", help="such as x=0..pi/2, x=0.. or just x")
    add("--given", action="append", default=[], metavar="TEXT", help="a hypothesis; can repeat")
    add("--integer", action="append", default=[], metavar="NAME", help="may be repeated")
    add("--defined", action="store_true", help="also prove that the claim has a value everywhere")
    add("--certificate", metavar="OUT", help="write the proof; gzipped if OUT ends in .gz")
    add("--json", action="store_true", help="print one JSON object")


def as_plain_text(arguments: list[str]) -> list[str]:
    """A space keeps a relation such as `-x<=1` from being taken for an option."""
    if arguments[:1] != ["prove"]:
        return arguments
    return [f" {word}" if re.match(r"-[^-].*[<>=]", word) else word for word in arguments]


def _side(text: str) -> tuple[str, tuple[str | None, str | None]]:
    name, equals, ends = (part.strip() for part in text.partition("="))
    lo, dots, hi = (part.strip() for part in ends.partition(".."))
    if equals and (not dots or hi.startswith(".")):
        raise InputError(f"expected bounds such as {name}=0..1 or {name}=0.., not {text}")
    return name, (lo or None, hi or None)


def run_prove(
    claim: str, bounds: list[str], given: list[str], integer: list[str], json: bool, **options: Any
) -> int:
    sides = dict(map(_side, bounds))
    if len(sides) < len(bounds):
        raise InputError("a variable has bounds twice")
    proof = prove(claim, sides, given, integers=integer, **options)
    print(as_json(proof) if json else proof, flush=True)
    lacks_file = proof and options["certificate"] and not proof.certificate
    return _NO_CERTIFICATE if lacks_file else _EXIT_STATUS[proof.status]
