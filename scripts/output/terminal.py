"""Results and progress on a terminal."""

import io
import sys
import textwrap
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.live import Live
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from porewise.flowsheets import Result

LOG_SECONDS = 6


def show(result: "Result", as_json: bool) -> None:
    from porewise.flowsheets.results.answer import answer
    from porewise.flowsheets.results.readable import readable

    if as_json:
        sys.stdout.writelines(result._json_pieces())
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A solute's name may not fit the terminal's encoding.
    console = Console(width=None if sys.stdout.isatty() else 200, highlight=False)
    console.print(Text(answer(result), style="bold"), "\n", soft_wrap=not sys.stdout.isatty(), sep="")
    for short in readable(result):
        table, columns = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False), short.columns()
        for name, cells in columns.items():
            heading = name.replace(" (", "\n(", 1)
            if name in short.numeric:  # Rich would strip the spaces that line up the decimal points.
                lines = [
                    line for part in heading.split("\n") for line in textwrap.wrap(part, 12, break_long_words=False)
                ]
                width = max(map(len, [*lines, *cells]))
                columns[name] = [cell.rjust(width) for cell in cells]
                table.add_column(Text("\n".join(line.rjust(width) for line in lines)), no_wrap=True, min_width=width)
            else:
                table.add_column(Text(heading), overflow="fold")
        for row in zip(*columns.values()):
            table.add_row(*map(Text, row))
        console.print(table, Text(short.footer + "\n" * bool(short.footer)), crop=False)
    for warning in result.get("warnings", []):
        print(f"Warning: {warning}", file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """A terminal shows a bar, and a log gets a line now and then. It has no thread, since workers may be forked."""
    if not sys.stderr.isatty():
        with progress_line() as log:
            yield lambda done, total: log(f"Tried {done} of {total}")
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), auto_refresh=False, transient=True) as bar:
        task, drawn = bar.add_task("Solving", total=None), 0.0

        def advance(done: int, total: int) -> None:
            nonlocal drawn
            if time.monotonic() - drawn > 0.1:
                bar.update(task, completed=done, total=total, refresh=True)
                drawn = time.monotonic()

        yield advance


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """A line of progress for work of unknown length.

    A terminal shows one line that changes; a log gets one now and then.
    """
    console, started = Console(stderr=True, highlight=False), time.monotonic()
    is_terminal = sys.stderr.isatty()
    interval = 0.2 if is_terminal else LOG_SECONDS
    with Live(console=console, auto_refresh=False, transient=True) if is_terminal else nullcontext() as line:
        drawn = started

        def advance(words: str) -> None:
            nonlocal drawn
            if time.monotonic() - drawn > interval:
                drawn = time.monotonic()
                text = f"{words}, after {drawn - started:.0f} s"
                if line is None:
                    print(text, file=sys.stderr, flush=True)
                else:
                    line.update(Text(text), refresh=True)

        yield advance
