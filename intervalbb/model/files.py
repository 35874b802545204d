"""Writes files so that a crash or a full disk leaves the old one whole."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from contractors.errors import InputError


def require_writable(path: str, what: str) -> None:
    """Raises InputError now if `path` could not be written at the end of a long run."""
    folder = os.path.dirname(path) or "."
    is_writable = os.path.isdir(folder) and os.access(folder, os.W_OK)
    if not path or os.path.isdir(path) or not is_writable:
        raise InputError(f"cannot write {what} to {path!r}: it must be a file in a writable folder")


@contextmanager
def replacing(path: str, what: str) -> Iterator[BinaryIO]:
    """Yields a temporary file, which replaces `path` only if the block raises no exception."""
    draft = f"{path}.{secrets.token_hex(4)}.part"
    try:
        with open(draft, "xb") as file:
            yield file
        with open(draft, "rb+") as file:
            os.fsync(file.fileno())
        os.replace(draft, path)
    except OSError as error:
        raise InputError(f"cannot write {what} to {path}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            os.remove(draft)
