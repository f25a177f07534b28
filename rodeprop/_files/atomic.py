"""Write a file whole or not at all."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a binary file that takes the place of `path` once the block has ended well.

    An old file keeps its permissions, and a symbolic link is written through. A device or a pipe,
    such as /dev/stdout, cannot be replaced and is written directly.
    """
    try:
        mode = os.stat(path).st_mode
    except FileNotFoundError:
        mode = None
    if mode is not None:
        if not stat.S_ISREG(mode):
            with open(path, "wb") as device:
                yield device
            return
        os.close(os.open(path, os.O_WRONLY))  # renaming alone would override write protection
    target = os.path.realpath(path)
    draft = os.path.join(os.path.dirname(target), f".rodeprop-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            if mode is not None:
                with suppress(PermissionError):  # some file systems have no permissions
                    os.chmod(draft, stat.S_IMODE(mode))
            yield file
        with open(draft, "rb+") as file:  # opened anew, as a text wrapper closes what it wraps
            os.fsync(file.fileno())
        os.replace(draft, target)
    except BaseException as error:
        with suppress(OSError):
            os.unlink(draft)
        if isinstance(error, OSError) and error.filename == draft:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise
