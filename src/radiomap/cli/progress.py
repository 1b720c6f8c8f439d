"""Progress on stderr: a bar on a terminal, an occasional line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

LINE_EVERY_S = 5.0


@contextmanager
def progress(title: str, total: int) -> Iterator[Callable[[float, str], None]]:
    """Yield a function that takes the amount done and a note."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress, TextColumn

        note_column = TextColumn("{task.fields[note]}", markup=False)
        with Progress(*Progress.get_default_columns(), note_column, console=Console(stderr=True)) as bar:
            task = bar.add_task(title, total=total, note="")
            yield lambda done, note: bar.update(task, completed=done, note=note)
        return

    last_s = -LINE_EVERY_S

    def line(done: float, note: str) -> None:
        nonlocal last_s
        if done >= total or time.monotonic() - last_s >= LINE_EVERY_S:
            last_s = time.monotonic()
            print(f"{title} {done:.0f}/{total} {note}", file=sys.stderr, flush=True)

    yield line
