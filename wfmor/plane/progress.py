"""The progress bar of a solve in two dimensions."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

#: A bar that nobody asked for appears after so many seconds, and only on a terminal.
PATIENCE = 5


@contextmanager
def progress_bar(end: float, progress: bool | None) -> Iterator[Callable[[float], object]]:
    """Show a bar up to the time ``end``, and yield the function that moves it to a time."""
    total = round(end)
    is_hidden = None if progress is None else not progress
    delay = PATIENCE if progress is None else 0
    with tqdm(total=total, desc="full model", unit="s", disable=is_hidden, delay=delay) as bar:

        def move_to(time: float) -> None:
            bar.update(min(round(time), total) - bar.n)

        yield move_to
        move_to(end)
