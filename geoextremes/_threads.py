"""Spread compiled kernels, which release the GIL, over the cores."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")


def core_count() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_map(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """Like ``map``, on all cores. Plain threads are safe inside dask workers; numba's are not."""
    if len(items) < 2:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(core_count())
    try:
        # Matrix products that each started their own threads would fight for the same cores.
        alone = threading.current_thread() is threading.main_thread()
        with _libraries().limit(limits=1, user_api="blas") if alone else nullcontext():
            yield from pool.map(function, items)
    finally:
        pool.shutdown(cancel_futures=True)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def slices(total: int, size: int) -> list[slice]:
    """Cut ``range(total)`` into consecutive slices of at most ``size``."""
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]
