"""Do a few transfers at a time, in threads that never hold up a stopped fetch."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.pool import ThreadPool
from typing import TypeVar

from aotflow.files.transfer import CONNECTIONS

Item = TypeVar("Item")
Result = TypeVar("Result")

_NEWS_SECONDS = 0.5
_GRACE_SECONDS = 2  # for transfers to notice a stop and remove their drafts


class _AbandonedError(Exception):
    """Ends a thread's work, once the fetch has stopped."""


class Threads:
    """Threads for one fetch. A `ThreadPoolExecutor` would wait for stalled ones at exit."""

    def __init__(self, while_waiting: Callable[[], None]) -> None:
        self._while_waiting = while_waiting
        self._stopped = threading.Event()

    def raise_if_stopped(self) -> None:
        """For long work to call now and then."""
        if self._stopped.is_set():
            raise _AbandonedError

    def map(self, work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """The results of `work`, in order. An error in any stops all."""

        def begin(item: Item) -> Result:
            self.raise_if_stopped()
            return work(item)

        with ThreadPool(CONNECTIONS) as pool:
            results = [pool.apply_async(begin, [item]) for item in items]
            try:
                for result in results:
                    while not result.ready():
                        self._while_waiting()
                        result.wait(_NEWS_SECONDS)
                    yield result.get()
            except BaseException:  # Ctrl-C, a full disk or a failed login
                self._stopped.set()
                deadline = time.monotonic() + _GRACE_SECONDS
                for result in results:
                    result.wait(max(deadline - time.monotonic(), 0))
                raise
