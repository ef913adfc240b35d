"""Puts a second core to work on a sequence, with results in the same order and only a few of them in memory."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

_Item = TypeVar("_Item")
_Output = TypeVar("_Output")
THREADS = 2


def prefetch(items: Iterable[_Item]) -> Iterator[_Item]:
    """Yields the items in order, and makes each one ahead of its use. No item may be None."""
    iterator = iter(items)
    with ThreadPoolExecutor(1) as pool:
        next_item = pool.submit(next, iterator, None)
        while (item := next_item.result()) is not None:
            next_item = pool.submit(next, iterator, None)
            yield item


def map_in_threads(function: Callable[[_Item], _Output], items: Iterable[_Item]) -> Iterator[_Output]:
    """Yields the function's output for each item, in order. This pays only if NumPy or Arrow does most of the work."""
    running: deque[Future[_Output]] = deque()
    with ThreadPoolExecutor(THREADS) as pool:
        for item in items:
            running.append(pool.submit(function, item))
            if len(running) > THREADS:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
