"""Work spread over the cores.

The helper threads are kept by hand, since `concurrent.futures` refuses work once the main thread
has returned, and hangs after a fork. Starting one for each pass would add a tenth to a short fit.
"""

import contextlib
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future, wait
from functools import partial
from queue import SimpleQueue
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


class _Helpers:
    """Threads that all calls share. A caller never waits for an offer that none has taken up."""

    def __init__(self) -> None:
        self._offers: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._count, self._lock = 0, threading.Lock()

    def offer(self, work: Callable[[], None], times: int, futures: list[Future[None]]) -> None:
        """Offers `work` to so many helpers, or to all that can start, and notes it in `futures`."""
        with self._lock, contextlib.suppress(RuntimeError):  # At exit, or with no thread left.
            while self._count < times:
                threading.Thread(target=self._serve, name="voptimal", daemon=True).start()
                self._count += 1
        for _ in range(min(times, self._count)):
            futures.append(Future())
            self._offers.put(partial(_run, work, halt_flag(), futures[-1]))

    def _serve(self) -> None:
        _local.is_worker = True
        while True:
            self._offers.get()()


_helpers = _Helpers()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.__init__)  # type: ignore[misc]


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
        _helpers.offer(take_items, threads - 1, futures)
        _local.is_worker = True  # This thread is running already, and its cache is warm.
        take_items()
        for future in futures:
            if not future.cancel():
                future.result()
    finally:
        _local.is_worker = False
        is_over.set()
        wait([future for future in futures if not future.cancel()])
    if failures:
        raise failures[min(failures)]  # Items start in order, so one thread would meet this first.
    return [results[place] for place in range(len(items))]


def _run(work: Callable[[], Result], halt: Flags, future: Future[Result]) -> None:
    before, _local.halt = halt_flag(), halt
    try:
        if future.set_running_or_notify_cancel():
            future.set_result(work())
    except BaseException as error:
        future.set_exception(error)
    finally:
        _local.halt = before


def interruptibly(
    work: Callable[[], Result], may_be_long: bool = True, cancel: Callable[[], None] | None = None
) -> Result:
    """Runs `work` beside the main thread, which alone hears Ctrl-C, and cannot inside a kernel.

    Work that does not watch `halt_flag` is told to `cancel` until it has ended.
    """
    if not may_be_long or threading.current_thread() is not threading.main_thread():
        return work()
    halt = np.zeros(1, np.bool_)
    future: Future[Result] = Future()
    try:  # Not a helper: it may outlive a Ctrl-C, and Python must then wait for it at exit.
        threading.Thread(target=_run, args=[work, halt, future]).start()
    except RuntimeError:
        _run(work, halt, future)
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
