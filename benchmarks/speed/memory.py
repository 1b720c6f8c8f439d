"""This process's peak memory."""

import resource
from pathlib import Path


def peak_bytes() -> int:
    status = Path("/proc/self/status")  # getrusage would report the parent's peak, which a child inherits
    if not status.exists():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024
