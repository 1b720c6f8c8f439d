"""Long computations, kept off a node's executor."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from radiomap_core.ros.node import RadiomapNode


class Worker:
    """Runs one job at a time on a thread, and hands its future to a callback on the executor."""

    def __init__(self, node: RadiomapNode) -> None:
        self._pool = ThreadPoolExecutor(1, "worker")
        self._job: tuple[Future, Callable[[Future], None]] | None = None
        self._wake = node.waker(self._deliver)

    @property
    def busy(self) -> bool:
        """True from `run` until the callback is called."""
        return self._job is not None

    def run(self, job: Callable[[], Any], then: Callable[[Future], None]) -> None:
        """Start a job. The worker must not be busy."""
        future = self._pool.submit(job)
        self._job = future, then
        future.add_done_callback(lambda _: self._wake())

    def close(self) -> None:
        """Wait for the thread, so that it does not outlive the node."""
        self._pool.shutdown()

    def _deliver(self) -> None:
        if self._job and self._job[0].done():
            future, then = self._job
            self._job = None
            then(future)
