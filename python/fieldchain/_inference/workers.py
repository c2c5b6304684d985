"""Runs chains side by side, so that Ctrl-C and errors stop them all."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any

from fieldchain import _core
from fieldchain._checks import as_threads
from fieldchain._inference.problem import Problem

# Raises, once the work should end.
Check = Callable[[], None]
# A native call returns after about this long, for progress and checkpoints.
SLICE_SECONDS = 0.2


class _Stopped(BaseException):
    pass


def share_threads(problem: Problem, threads: int | None, tasks: int) -> tuple[int, int]:
    """How many tasks run at once, and how many threads each of them has.

    A function in Python may not be safe to call from two threads, so that has to be asked for.
    """
    total = _core.thread_count(as_threads(threads))
    is_safe = threads is not None or (problem._is_native and not problem.model._is_python)
    workers = max(min(total, tasks), 1) if is_safe else 1
    return workers, total // workers


def run_tasks(task: Callable[[int, Check | None], object], count: int, workers: int) -> None:
    """Calls ``task(number, check)`` for each number. None of them runs on after this has ended."""
    if workers == 1:
        for number in range(count):
            task(number, None)
        return
    stop, numbers = threading.Event(), iter(range(count))

    def check() -> None:
        if stop.is_set():
            raise _Stopped

    def work() -> None:
        for number in numbers:
            check()
            task(number, check)

    with ThreadPoolExecutor(workers) as pool:
        try:
            futures = [pool.submit(work) for _ in range(workers)]
            for future in wait(futures, return_when=FIRST_EXCEPTION).done:
                future.result()
        finally:
            stop.set()


class Progress:
    """A bar on standard error, if it is wanted. Any thread may advance it."""

    def __init__(self, is_shown: bool, total: int | None, unit: str) -> None:
        self._bar: Any = None
        self._lock = threading.Lock()
        if is_shown:
            from tqdm import tqdm

            interval = 0.1 if sys.stderr.isatty() else 30
            self._bar = tqdm(
                total=total, unit=f" {unit}", file=sys.stderr, mininterval=interval, miniters=0
            )

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def move_to(self, count: int, total: int | None = None) -> None:
        if self._bar is not None:
            self._bar.total = total or self._bar.total
            self.advance(count - self._bar.n)

    def advance(self, count: int, note: str | None = None) -> None:
        if self._bar is None:
            return
        with self._lock:
            if note is not None:
                self._bar.set_postfix_str(note, refresh=False)
            self._bar.update(count)
