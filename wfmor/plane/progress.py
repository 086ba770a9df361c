"""The progress bars of solves in two dimensions, and of ensembles."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

#: A bar that nobody asked for appears after so many seconds, and only on a terminal.
PATIENCE = 5


def progress_bar(what: str, total: int, unit: str, progress: bool | None) -> tqdm:
    """Make a bar that is shown or not. With ``None``, it is shown where someone is waiting."""
    if progress is None:
        return tqdm(desc=what, total=total, unit=unit, disable=None, delay=PATIENCE)
    return tqdm(desc=what, total=total, unit=unit, disable=not progress)


@contextmanager
def time_bar(
    end: float, progress: bool | None, what: str = "full model"
) -> Iterator[Callable[[float], object]]:
    """Show a bar up to the time ``end``, and yield the function that moves it to a time."""
    total = round(end)
    with progress_bar(what, total, "s", progress) as bar:

        def move_to(time: float) -> None:
            bar.update(min(round(time), total) - bar.n)

        yield move_to
        move_to(end)
