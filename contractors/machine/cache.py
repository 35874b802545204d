"""The folder in which machine code is kept between runs. Many processes may share it."""

import hashlib
import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

_DAY = 86_400
# Another installation may use the same folder, so a file has to lie unused before it is removed.
_KEPT_IF_REPLACED, _KEPT = 7 * _DAY, 180 * _DAY
# A name, a digest of the sources, and one of the signature and the machine. The last two suffixes
# are those of earlier releases.
_OUR_FILE = re.compile(r"(.+)-([0-9a-f]{20})-[0-9a-f]{12}\.(code|lock|\d+\.part|nbi|\d+\.nbc)")


def _places() -> list[str]:
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    user = os.path.join(base or os.path.expanduser("~/.cache"), "intervalbb")
    own = os.path.join(os.path.dirname(__file__), "__pycache__")
    return list(filter(None, (os.environ.get("INTERVALBB_CACHE"), user, own)))


@cache
def cache_folder() -> str | None:
    """The first place that can be written, or None, in which case nothing is cached."""
    for folder in _places():
        with suppress(OSError):
            os.makedirs(folder, exist_ok=True)
            if os.access(folder, os.W_OK | os.X_OK):
                return os.path.abspath(folder)
    return None


def read(name: str) -> bytes | None:
    """The code, unless it is missing or damaged. A container's folder may be read-only."""
    for folder in dict.fromkeys(filter(None, (_places()[0], cache_folder()))):
        with suppress(OSError), open(path := os.path.join(folder, f"{name}.code"), "rb") as file:
            checksum, code = file.read(32), file.read()
            if hashlib.sha256(code).digest() == checksum:
                with suppress(OSError):
                    if os.path.getmtime(path) < time.time() - _DAY:
                        os.utime(path)  # which marks it as in use
                return code
    return None


def write(name: str, code: bytes) -> None:
    """On a full disk it does nothing, and the next process compiles again."""
    if folder := cache_folder():
        part = os.path.join(folder, f"{name}.{os.getpid()}.part")
        with suppress(OSError):
            with open(part, "wb") as file:
                file.write(hashlib.sha256(code).digest() + code)
            os.replace(part, os.path.join(folder, f"{name}.code"))
        with suppress(OSError):
            os.remove(part)
        _clear_old(folder, name)


def _clear_old(folder: str, newest: str) -> None:
    """Removes what other versions have left, and nothing that is not ours."""
    function, digest, _ = newest.rsplit("-", 2)
    with suppress(OSError):
        for entry in list(os.scandir(folder)):
            if parts := _OUR_FILE.fullmatch(entry.name):
                is_replaced = parts[3] != "code" or (parts[1] == function and parts[2] != digest)
                with suppress(OSError):
                    age = time.time() - entry.stat().st_mtime
                    if age > (_KEPT_IF_REPLACED if is_replaced else _KEPT):
                        os.remove(entry.path)


@contextmanager
def claimed(name: str, waits: bool) -> Iterator[bool]:
    """Keeps other processes from compiling the same code. Yields False if one is at it already.

    The system drops the lock of a process that dies. Without locks, work is merely repeated.
    """
    if sys.platform == "win32" or not (folder := cache_folder()):
        yield True
        return
    import fcntl

    path, handle, is_ours = os.path.join(folder, f"{name}.lock"), None, True
    try:
        try:
            handle = os.open(path, os.O_CREAT | os.O_RDWR, 0o666)
            fcntl.flock(handle, fcntl.LOCK_EX | (0 if waits else fcntl.LOCK_NB))
        except OSError as error:
            is_ours = not isinstance(error, BlockingIOError)
        yield is_ours
    finally:
        if handle is not None:
            with suppress(OSError):
                if is_ours:
                    os.remove(path)
            os.close(handle)
