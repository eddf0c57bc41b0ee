"""Whether another program is still writing a file."""

import errno
import signal
import sys
from typing import BinaryIO


def has_writer(file: BinaryIO) -> bool | None:
    """None if that cannot be told. After False, a writer waits until `file` is closed.

    Linux refuses a read lease on a file that is open for writing, and to anyone but the file's owner.
    """
    if sys.platform != "linux":
        return None
    import fcntl

    try:
        # A writer that comes just now would otherwise end this process with SIGIO.
        fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return error.errno == errno.EAGAIN or None
    return False
