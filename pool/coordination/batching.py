"""Callers that arrive while a batch is being done share the next one, and so share its wait for the disk."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class Batcher(Generic[Item, Result]):
    """The first caller to find nobody at work does the batch. A lone caller therefore waits for nothing."""

    def __init__(self, do_all: Callable[[Sequence[Item]], Sequence[Result]]) -> None:
        self._do_all = do_all
        self._changed = threading.Condition()
        self._waiting: list[tuple[Item, Future[Result]]] = []
        self._busy = False

    def do(self, item: Item) -> Result:
        outcome = Future[Result]()
        with self._changed:
            self._waiting.append((item, outcome))
            self._changed.wait_for(lambda: outcome.done() or not self._busy)
            if outcome.done():
                return outcome.result()
            batch, self._waiting, self._busy = self._waiting, [], True
        try:
            for (_, each), result in zip(batch, self._do_all([item for item, _ in batch]), strict=True):
                each.set_result(result)
        except BaseException as error:
            for _, each in batch:
                if not each.done():
                    each.set_exception(error)
        with self._changed:
            self._busy = False
            self._changed.notify_all()
        return outcome.result()
