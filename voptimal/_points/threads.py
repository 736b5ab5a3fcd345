"""Work spread over the cores.

Threads are made per call, and by hand: a pool would hang after a fork, and `concurrent.futures`
refuses work once the main thread has returned.
"""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future, wait
from typing import TypeVar

import numpy as np

from voptimal._arrays import Flags
from voptimal._errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")


class _Local(threading.local):
    halt: Flags = np.zeros(1, np.bool_)  # This one is never raised.
    is_worker = False


_local = _Local()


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
    check_halt()
    threads = min(len(items), thread_count()) if worthwhile else 1
    if threads < 2 or _local.is_worker:
        return [work(item) for item in items]
    results: dict[int, Result] = {}
    failures: dict[int, Exception] = {}
    places, is_over = iter(range(len(items))), threading.Event()

    def take_items() -> None:
        while not is_over.is_set() and (place := next(places, None)) is not None:
            try:
                results[place] = work(items[place])
            except Exception as error:
                failures[place] = error
                is_over.set()

    futures: list[Future[None]] = []
    try:
        futures += (_in_thread(take_items, halt_flag(), True) for _ in range(threads - 1))
        _local.is_worker = True  # This thread is running already, and its cache is warm.
        take_items()
        for future in futures:
            future.result()
    finally:
        _local.is_worker = False
        is_over.set()
        wait(futures)
    if failures:
        raise failures[min(failures)]  # Items start in order, so one thread would meet this first.
    return [results[place] for place in range(len(items))]


def _in_thread(work: Callable[[], Result], halt: Flags, is_worker: bool) -> Future[Result]:
    """Starts `work` in a new thread, or does it in this one if no other can start."""
    future: Future[Result] = Future()

    def run() -> None:
        before = halt_flag(), _local.is_worker
        _local.halt, _local.is_worker = halt, is_worker
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)
        finally:
            _local.halt, _local.is_worker = before

    try:
        threading.Thread(target=run).start()
    except RuntimeError:  # Python is shutting down, or the system has no thread left.
        run()
    return future


def interruptibly(
    work: Callable[[], Result], may_be_long: bool = True, cancel: Callable[[], None] | None = None
) -> Result:
    """Runs `work` beside the main thread, which alone hears Ctrl-C, and cannot inside a kernel.

    Work that does not watch `halt_flag` is told to `cancel` until it has ended.
    """
    if not may_be_long or threading.current_thread() is not threading.main_thread():
        return work()
    halt = np.zeros(1, np.bool_)
    future = _in_thread(work, halt, False)
    try:
        while not wait([future], timeout=0.2).done:  # On Windows only a timed wait hears it.
            pass
        return future.result()
    except BaseException:
        halt[0] = True
        while cancel is not None and not future.done():
            cancel()
            wait([future], timeout=0.05)
        raise


def halt_flag() -> Flags:
    """One flag, raised once nobody waits for this thread's work. Long kernels then return early."""
    return _local.halt


def check_halt() -> None:
    """Ends work that nobody waits for, before it reads what a halted kernel left unwritten."""
    if halt_flag()[0]:
        raise CancelledError
