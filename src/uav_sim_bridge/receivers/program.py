"""Running a radio's program with a deadline on everything."""

import os
import selectors
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

SILENCE_S = 15.0  # a scan of every Wi-Fi channel takes up to about ten
WAKE_S = 0.1
MAX_LINE_BYTES = 2**20
MAX_COMPLAINT_LETTERS = 1000


class ProgramError(Exception):
    """The program failed or fell silent; the message is for the diagnostics."""


class Closed(Exception):
    """The radio was closed while its thread waited."""


class Program:
    """An executable, run from one thread. Every wait raises Closed once another thread has called `close`."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._name = Path(path).name
        self._closed = threading.Event()

    def close(self) -> None:
        self._closed.set()

    def pause(self, duration_s: float) -> None:
        if self._closed.wait(duration_s):
            raise Closed

    def output(self, *arguments: str) -> str:
        """All of standard output. A failure raises ProgramError with the last line of standard error."""
        return "\n".join(self.lines(*arguments))

    def lines(self, *arguments: str, on_stderr: Callable[[str], None] = lambda line: None) -> Iterator[str]:
        """Whole lines of standard output as they come. The program ends when the iterator does.

        `on_stderr` gets each line of standard error before any line of output that was printed after it.
        """
        try:
            process = subprocess.Popen(
                [self._path, *arguments],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env={**os.environ, "LC_ALL": "C"},  # no decimal commas and no translations
            )
        except OSError as error:
            raise ProgramError(f"{self._name} cannot be run ({error.strerror})") from error
        with process:
            try:
                yield from self._follow(process, on_stderr)
            finally:
                process.terminate()  # lets an SDR's program release the USB device
                try:
                    process.wait(1)
                except subprocess.TimeoutExpired:
                    process.kill()

    def _follow(self, process: "subprocess.Popen[bytes]", on_stderr: Callable[[str], None]) -> Iterator[str]:
        unfinished: dict[object, bytes] = {process.stdout: b"", process.stderr: b""}
        complaint = ""
        heard_s = time.monotonic()
        with selectors.DefaultSelector() as selector:
            for pipe in filter(None, (process.stdout, process.stderr)):
                selector.register(pipe, selectors.EVENT_READ)
            while selector.get_map() or process.poll() is None:
                self.pause(0 if selector.get_map() else 0.002)
                if time.monotonic() - heard_s > SILENCE_S:
                    raise ProgramError(f"{self._name} gave nothing for {SILENCE_S:g} s")
                ready = [key for key, _ in selector.select(WAKE_S)] if selector.get_map() else []
                for key in sorted(ready, key=lambda key: key.fileobj is process.stdout):
                    data = os.read(key.fd, 65536)
                    if not data:
                        selector.unregister(key.fileobj)
                    *whole, unfinished[key.fileobj] = (unfinished[key.fileobj][-MAX_LINE_BYTES:] + data).split(b"\n")
                    for line in (each.decode(errors="replace") for each in whole):
                        if key.fileobj is process.stderr:
                            complaint = line.strip() or complaint
                            on_stderr(line)
                        else:
                            heard_s = time.monotonic()
                            yield line
        if process.returncode:
            said = unfinished[process.stderr].decode(errors="replace").strip() or complaint
            said = said[-MAX_COMPLAINT_LETTERS:] or f"exit status {process.returncode}"
            raise ProgramError(f"{self._name} failed: {said}")
