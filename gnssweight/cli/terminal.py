"""Progress and warnings, on standard error."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from gnssweight.core.progress import Progress, silent
from gnssweight.formats.text import printable


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar that vanishes when the work is done; nothing where no one is watching."""
    if not sys.stderr.isatty():
        yield silent
        return
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), progress.TextColumn("{task.description}", markup=False)
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=1)
        yield lambda share, step: bar.update(task, completed=share, description=step)


def warn(warnings: Iterable[str]) -> None:
    for text in warnings:
        print(f"warning: {printable(text)}", file=sys.stderr)
