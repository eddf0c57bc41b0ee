"""A lock on a file, by which a service shows that it is running. It ends with the process, however that ends."""

import errno
import sys
from pathlib import Path
from typing import BinaryIO


class Lock:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: BinaryIO | None = None

    def take(self) -> bool:
        """False if another has it."""
        if not self._file:
            file = self._path.open("ab")
            try:
                self._file = file if _locked(file, shared=False) else None
            finally:
                if not self._file:
                    file.close()
        return bool(self._file)

    def close(self) -> None:
        if self._file:
            self._file.close()
            self._file = None


def is_taken(path: Path) -> bool:
    """It writes nothing."""
    try:
        with path.open("rb") as file:
            return not _locked(file, shared=True)
    except FileNotFoundError:
        return False


def _locked(file: BinaryIO, *, shared: bool) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            return False
        raise
    return True
