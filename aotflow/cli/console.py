"""Messages and progress bars. Results go to standard output; faults and progress do not."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def complain(message: str, prefix: str = "Error: ") -> None:
    """Print a message as one line of standard error."""
    print(prefix + " ".join(message.split()), file=sys.stderr)


def tell(line: str) -> None:
    """Say what the command is doing or waiting for."""
    complain(line, "")


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float, str], None]]:
    """A bar, as a function that takes the fraction done and a note. A log gets a line every 10%."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    console = Console(stderr=True)
    logged = 0  # tenths
    columns = (
        title,
        BarColumn(24),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        "{task.description}",
    )
    with Progress(
        *columns,
        console=console,
        disable=not console.is_terminal,
        refresh_per_second=2,
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task = bar.add_task("", total=1)

        def show(fraction: float, note: str = "") -> None:
            nonlocal logged
            bar.update(task, completed=fraction, description=note)
            if not console.is_terminal and logged < int(10 * fraction) < 10:
                logged = int(10 * fraction)
                print(f"{title} {fraction:.0%} {note}".rstrip(), file=sys.stderr)

        yield show
