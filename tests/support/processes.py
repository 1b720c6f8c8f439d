"""The processes that `radiomap bringup` starts."""

from contextlib import suppress

import psutil


def node_of(bringup, name):
    """The node's process, or None. One that was killed and is not yet reaped has no command line."""
    for child in bringup.children():
        with suppress(psutil.NoSuchProcess):
            if name in child.cmdline():
                return child
    return None


def has_let_go(process):
    """Whether a killed process has closed its files. It is a zombie as soon as its first thread has ended."""
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() == 1
    return True
