"""A progress bar that any part of a solver can advance, without an argument at every level."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tqdm import tqdm

_bar: ContextVar[tqdm | None] = ContextVar("bar", default=None)


@contextmanager
def progress_bar(shown: bool) -> Iterator[None]:
    """Count the calls of `advance` inside the block, if `shown`."""
    if not shown:
        yield
        return
    with tqdm(unit=" iterations", miniters=1) as bar:
        token = _bar.set(bar)
        try:
            yield
        finally:
            _bar.reset(token)


def announce(method: str) -> None:
    """Name the method that is now running."""
    if (bar := _bar.get()) is not None:
        bar.set_description(method)


def advance() -> None:
    """Count one iteration."""
    if (bar := _bar.get()) is not None:
        bar.update()
