"""The processes that `radiomap bringup` starts."""

import time
from contextlib import contextmanager, suppress

import psutil


def node_of(bringup, name):
    """The node's process, or None. One that was killed and is not yet reaped has no command line."""
    for child in bringup.children():
        with suppress(psutil.NoSuchProcess):
            if name in child.cmdline():
                return child
    return None


@contextmanager
def suspended(bringup, name):
    """Stop a node, as soon as it has a process."""
    while not (node := node_of(bringup, name)):
        assert bringup.poll() is None, f"bringup ended without starting {name}"
        time.sleep(0.01)
    node.suspend()
    try:
        yield
    finally:
        node.resume()


def has_let_go(process):
    """Whether a killed process has closed its files. It is a zombie as soon as its first thread has ended."""
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() == 1
    return True
