"""The command line."""

import sys
from collections.abc import Sequence

from intervalbb.cli.arguments import as_plain_text, new_parser


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    if {"-h", "--help"} & set(words) and "-AMPL" not in words:
        new_parser().parse_args(as_plain_text(words))  # which prints the help, and exits
    from contractors.arithmetic.mode import standard_mode

    with standard_mode():  # importing computes constants
        from intervalbb.cli.commands import main as run

    return run(words)
