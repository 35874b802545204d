"""The command `prove`."""

from typing import Any

from contractors.errors import InputError
from intervalbb.cli.json_output import as_json
from intervalbb.variants.claims.api import prove

_EXIT_STATUS = {"proved": 0, "refuted": 1, "unknown": 3}
_NO_CERTIFICATE = 4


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
