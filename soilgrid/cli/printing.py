"""Progress bars and tables on the terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    import pandas as pd


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """A bar on a terminal; a line for each step in a log."""
    console, steps = Console(stderr=True, highlight=False), set()
    columns = TimeElapsedColumn(), BarColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=1)

        def report(step: str, share: float) -> None:
            bar.update(task, description=step, completed=share)
            if not console.is_terminal and step not in steps:
                console.print(f"{share:4.0%} {step}", markup=False)
            steps.add(step)

        yield report


def print_table(frame: "pd.DataFrame") -> None:
    from soilgrid.outputs.reports.document import Listing

    listing, table, console = Listing("", frame), Table(box=box.SIMPLE_HEAD, pad_edge=False), Console(highlight=False)
    for header, numeric in zip(listing.headers, listing.numeric, strict=True):
        table.add_column(Text(header), justify="right" if numeric else "left", overflow="fold")
    for row in listing.rows:
        table.add_row(*map(Text, row))
    (console if console.is_terminal else Console(width=160)).print(table)
