"""A digest of the source that a piece of machine code is made from."""

import hashlib
import os
import re
import time
from functools import cache

_ROOT = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
_PROJECT_IMPORT = re.compile(rb"\nfrom ((?:contractors|intervalbb)[\w.]*) import (\([^)]*\)|.*)")
# Constants are computed at compile time in the mode that the first sets. The others compile.
_ALWAYS = "contractors.arithmetic.mode", "contractors.machine.entries"
_STARTED = time.time()


def _has_changed(path: str) -> bool:
    """Whether the file was edited or upgraded while this process ran."""
    status = os.stat(path)
    return any(_STARTED < moment <= time.time() for moment in (status.st_mtime, status.st_ctime))


@cache
def _source_of(module: str) -> tuple[bytes, tuple[str, ...]]:
    """A hash of a module's text, and the project's modules that it may import."""
    path = os.path.join(_ROOT, *module.split("."))
    for name in (f"{path}.py", os.path.join(path, "__init__.py")):
        if os.path.isfile(name):
            with open(name, "rb") as file:
                text, imports = file.read().replace(b"\r\n", b"\n"), []
            for package, names in _PROJECT_IMPORT.findall(text):
                imports.append(package := package.decode())
                if os.path.isdir(os.path.join(_ROOT, *package.split("."))):
                    imports += [f"{package}.{name}" for name in re.findall(r"\w+", names.decode())]
            if _has_changed(name):  # the imported module may be older, so its code is not shared
                text += os.urandom(16)
            return hashlib.sha256(text).digest(), tuple(imports)
    return b"", ()


def has_source(module: str) -> bool:
    """Code from any other module may change unnoticed, so it is not cached."""
    return bool(_source_of(module)[0])


@cache
def source_digest(*modules: str) -> str:
    """Hashes modules and all that they import, since a kernel holds the code of its callees."""
    found, pending = set(), [*modules, *_ALWAYS]
    while pending:
        module = pending.pop()
        if module not in found:
            found.add(module)
            pending += _source_of(module)[1]
    hashes = b"".join(_source_of(module)[0] for module in sorted(found))
    return hashlib.sha256(hashes).hexdigest()[:20]
