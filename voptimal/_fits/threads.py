"""Work spread over the cores. Threads are made per call: a pool would hang after a fork."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from voptimal._errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

_local = threading.local()


def thread_count() -> int:
    """How many threads a fit may use."""
    if setting := os.environ.get("VOPTIMAL_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise InputError(f"VOPTIMAL_THREADS is {setting!r}. Set it to 1 or more, or unset it.")
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_parallel(
    work: Callable[[Item], Result], items: Sequence[Item], worthwhile: bool = True
) -> list[Result]:
    """The results for `items`, in order. Callers pick the items without regard to the cores."""
    threads = min(len(items), thread_count()) if worthwhile else 1
    if threads < 2 or getattr(_local, "is_worker", False):
        return [work(item) for item in items]
    with ThreadPoolExecutor(
        threads, initializer=lambda: setattr(_local, "is_worker", True)
    ) as pool:
        return list(pool.map(work, items))
