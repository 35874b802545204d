"""The command line."""

from intervalbb.cli.commands import main

__all__ = ["main"]
