"""Describes the public interface as plain data. Run on a release, it prints that one's record."""

import contextlib
import dataclasses
import inspect
import io
import json
import re

import contractors
import intervalbb
from intervalbb.cli import main


def _parameters(function):
    def shown(default):
        return "" if default is inspect.Parameter.empty else repr(default)

    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # an exception, which takes anything
        return []
    return [[each.name, each.kind.name, shown(each.default)] for each in found]


def _members(kind):
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return sorted(name for name in {*dir(kind), *fields} if not name.startswith("_"))


def _flags(command):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([command, "--help"])
    return sorted(set(re.findall(r"--[a-z][a-z-]*[a-z]", text.getvalue().partition("\n\n")[0])))


def interface():
    public = {
        f"{package.__name__}.{name}": getattr(package, name)
        for package in (intervalbb, contractors)
        for name in package.__all__
    }
    return {
        "parameters": {name: _parameters(value) for name, value in public.items()},
        "members": {name: _members(v) for name, v in public.items() if inspect.isclass(v)},
        "flags": {command: _flags(command) for command in ("solve", "roots", "check")},
    }


if __name__ == "__main__":
    print(json.dumps(interface()))
