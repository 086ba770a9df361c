"""Progress bars. One that nobody asked for appears only where someone is waiting."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from operator import length_hint
from typing import TypeVar

from tqdm import tqdm

from wfmor import checks

Item = TypeVar("Item")

#: A bar that nobody asked for appears after so many seconds, and only on a terminal.
PATIENCE = 5


def progress_bar(what: str, total: int | None, unit: str, progress: bool | None) -> tqdm:
    """Make a bar that is shown or not. With ``None``, it is shown where someone is waiting."""
    if progress is None:
        return tqdm(desc=what, total=total, unit=unit, disable=None, delay=PATIENCE, leave=False)
    return tqdm(desc=what, total=total, unit=unit, disable=not checks.flag("progress", progress))


def progress_over(
    items: Iterable[Item], what: str, unit: str, progress: bool | None
) -> Iterator[Item]:
    """Iterate over some ``items``, with a bar that counts them."""
    with progress_bar(what, length_hint(items) or None, unit, progress) as bar:
        for item in items:
            yield item
            bar.update()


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
