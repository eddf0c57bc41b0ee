"""A real primary and its synchronous standby. Nothing signed may leave for an entry that the standby lacks."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

from ledger.errors import StoreError
from participants.agent.verifying import verify
from pool.coordination.witnessing import answer_for
from pool.doctor.checkup import examine
from rules.messages.series import Forecast
from tests.harness import MONDAY, SmallPool
from tests.postgres import running_server
from tests.processes import eventually

SYNCHRONOUS = ("-c", "synchronous_standby_names=*")
WAITING = "FROM pg_stat_activity WHERE wait_event = 'SyncRep'"


class Cluster:
    def __init__(self, folder, stack):
        self._threads = stack.enter_context(ThreadPoolExecutor())
        self.primary = stack.enter_context(running_server(*SYNCHRONOUS))
        self.standby = stack.enter_context(running_server(standby_of=self.primary))
        # The last option would hide the server's warning that a wait was cancelled.
        url = (
            f"postgresql://tester@{self.primary.host},{self.standby.host}/postgres"
            "?target_session_attrs=read-write&options=-cclient_min_messages%3Derror"
        )
        self.pool = stack.enter_context(closing(SmallPool(folder, members=("ash", "birch"), database=url)))
        self.second = stack.enter_context(self.pool.home.coordinator(str, self.pool.clock))
        self.second.tick()
        self.forecast = self.pool.signed("ash", Forecast(MONDAY, {"wind": (1,) * 24}))
        self.size = self.pool.book.size

    def held_up(self, work, *arguments):
        """Start the work, which must come to wait for the standby."""
        outcome = self._threads.submit(work, *arguments)
        eventually(lambda: outcome.done() or self.primary.ask(f"SELECT pid {WAITING}"))
        assert not outcome.done(), outcome.result()
        return outcome

    def interrupt(self, outcome, how="cancel"):
        if how == "restart":
            self.primary.crash()
            self.primary.start(*SYNCHRONOUS)
        else:
            self.primary.ask(f"SELECT pg_{how}_backend(pid) {WAITING}")
        with pytest.raises(StoreError):
            outcome.result()

    def strand_the_forecast(self, how):
        self.standby.crash()
        self.interrupt(self.held_up(self.pool.coordinator.submit, self.forecast), how)
        assert self.primary.ask("SELECT count(*) FROM ledger_entries") == [(self.size + 1,)]

    def fail_over(self):
        self.primary.crash()
        self.standby.crash()
        self.standby.start()
        assert self.standby.ask("SELECT pg_promote()") == [(True,)]


@pytest.fixture
def cluster(tmp_path):
    with ExitStack() as stack:
        yield Cluster(tmp_path, stack)


@pytest.mark.parametrize("how", ["restart", "cancel", "terminate"])
def test_an_entry_that_only_the_primary_has_is_shown_to_nobody_and_lost_without_harm(cluster, how):
    pool = cluster.pool
    cluster.strand_the_forecast(how)
    for coordinator in (pool.coordinator, cluster.second):
        cluster.interrupt(cluster.held_up(coordinator.submit, cluster.forecast))
        cluster.interrupt(cluster.held_up(answer_for, coordinator, 0, "", "nonce"))
        cluster.interrupt(cluster.held_up(pool.home.note_progress, coordinator))
    cluster.interrupt(cluster.held_up(pool.export))
    cluster.fail_over()
    assert pool.forecast("birch").index == cluster.size
    assert cluster.second.submit(cluster.forecast).index == cluster.size + 1
    pool.restart()
    pool.witness()
    assert verify(pool["birch"])[0].findings == []


def test_a_retry_gets_its_receipt_once_the_standby_has_the_entry(cluster):
    cluster.strand_the_forecast("restart")
    retry = cluster.held_up(cluster.pool.coordinator.submit, cluster.forecast)
    cluster.standby.start()
    receipt = retry.result(30)
    cluster.fail_over()
    assert cluster.pool.forecast("birch").index == receipt.index + 1
    assert cluster.second.submit(cluster.forecast) == receipt


def test_the_doctor_names_a_missing_standby_without_waiting_for_it(cluster):
    def store_check():
        pool = cluster.pool
        return next(each for each in examine(pool.home, str, pool.clock) if each.area == "store")

    assert store_check().verdict == "ok"
    cluster.strand_the_forecast("restart")
    assert store_check().verdict == "fault" and "none is connected" in store_check().detail
    cluster.primary.crash()
    cluster.primary.start()
    cluster.standby.start()
    eventually(lambda: cluster.primary.ask("SELECT pid FROM pg_stat_replication"))
    assert store_check().verdict == "warning" and "asynchronous" in store_check().detail
