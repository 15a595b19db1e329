"""When to search the whole map, and in which thread."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from niching_mcl.integrity import constants
from niching_mcl.strategies.multi_hypothesis.global_search import SearchResult

_MOST_A_VIEW = 4.0  # patches. Where all is new all the time, as in a crowd, searches still grow rare.


class SearchSchedule:
    """While doubt lasts, each search waits for more new patches: the same view would find the same."""

    def __init__(self, in_background: bool) -> None:
        self._thread = ThreadPoolExecutor(1, "niching_mcl_search") if in_background else None
        self.pending: Future[SearchResult] | None = None
        self.seconds = 0.0
        """Of processor time that searches have taken in the caller's thread."""
        self._interval = self._remaining = 0.0

    def is_due(self, novelty: float) -> bool:
        """Told what each doubtful view adds."""
        self._remaining -= min(novelty, _MOST_A_VIEW)
        return self._remaining <= 0 and not self.pending

    def search_soon(self) -> None:
        """The next doubt is a new one."""
        self._interval = self._remaining = 0.0

    def begin(self, search: Callable[[], SearchResult]) -> None:
        longer = max(1.5 * self._interval, constants.FIRST_WAIT)
        self._interval = self._remaining = min(longer, constants.LONGEST_WAIT)
        if self._thread:
            self.pending = self._thread.submit(search)
        else:
            done: Future[SearchResult] = Future()
            began = time.thread_time()
            done.set_result(search())
            self.seconds += time.thread_time() - began
            self.pending = done

    @property
    def has_result(self) -> bool:
        return self.pending is not None and self.pending.done()

    def take_result(self) -> SearchResult:
        """A search that has failed raises here, once."""
        assert self.pending
        search, self.pending = self.pending, None
        if search.exception():
            self.search_soon()
        return search.result()

    def cancel(self) -> None:
        if self.pending:
            self.pending.cancel()
        self.pending = None
        self.search_soon()

    def close(self) -> None:
        if self._thread:
            self._thread.shutdown(wait=False, cancel_futures=True)
        self._thread = self.pending = None
