"""How long work tells a front end about its progress."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

# Called with a description and a total; inside the block, the function that it gives is told of each amount done.
Progress = Callable[[str, int], AbstractContextManager[Callable[[int], None]]]


@contextmanager
def unseen(description: str, total: int) -> Iterator[Callable[[int], None]]:
    yield lambda amount: None
