import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from pool.coordination.batching import Batcher
from rules.book import fold
from rules.errors import RefusalError
from rules.messages.series import Forecast
from tests.harness import MONDAY
from tests.processes import eventually


def test_callers_that_wait_share_one_batch_and_each_gets_its_own_result():
    batches, release = [], threading.Event()

    def doubled(items):
        batches.append(sorted(items))
        release.wait()
        return [2 * each for each in items]

    batcher = Batcher(doubled)
    with ThreadPoolExecutor(4) as threads:
        results = [threads.submit(batcher.do, 0)]
        eventually(lambda: batches)
        results += [threads.submit(batcher.do, each) for each in (1, 2, 3)]
        eventually(lambda: len(batcher._waiting) == 3)
        release.set()
    assert ([each.result() for each in results], batches) == ([0, 2, 4, 6], [[0], [1, 2, 3]])


def test_a_failed_batch_fails_its_callers_and_not_the_next():
    batcher = Batcher(lambda items: [1 / each for each in items])
    with pytest.raises(ZeroDivisionError):
        batcher.do(0)
    assert batcher.do(2) == 0.5


def test_neither_a_refusal_nor_a_fault_takes_the_rest_of_a_batch_with_it(pool, monkeypatch):
    def admit(book, message, time, real=fold.admit):
        real(book, message, time)
        if message.author == "birch":
            raise KeyError

    hours = {"ash": 24, "birch": 24, "cedar": 23}
    batch = [
        pool.coordinator.verify(pool.signed(name, Forecast(MONDAY, {"wind": (1,) * count})))
        for name, count in hours.items()
    ]
    with monkeypatch.context() as patch:
        patch.setattr(fold, "admit", admit)
        receipt, fault, refusal = pool.coordinator._record_all(batch)
    assert (receipt.index, type(fault), type(refusal)) == (5, KeyError, RefusalError)
    assert list(pool.book.days[MONDAY].forecasts) == ["ash"]
