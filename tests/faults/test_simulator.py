from collections import Counter
from contextlib import ExitStack, contextmanager, suppress

import pytest

from ledger.errors import StoreError
from ledger.store import Store
from participants.agent import agent
from tests.faults.injection import FAULTS_AT
from tests.faults.simulator import run_seed, sweep
from tests.faults.world import ViolationError

SEEDS = range(1, 5)


@pytest.mark.long
def test_a_few_seeds_lose_and_double_nothing_under_many_kinds_of_fault(tmp_path):
    results = [run_seed(seed, tmp_path / str(seed)) for seed in SEEDS]
    faults, entries = (sum(counts, Counter()) for counts in zip(*results, strict=True))
    assert {"crash", "disk full", "database away", "clock ahead", "store lost, restored"} <= faults.keys()
    assert {
        "request",
        "dispatch",
        "adjustment",
        "statement",
        "key-change",
        "telemetry",
        "outage",
        "delegate-revocation",
    } <= entries.keys()
    assert run_seed(SEEDS[0], tmp_path / "again") == results[0]


def test_a_sample_of_the_sweep_over_every_write(tmp_path):
    assert sweep(tmp_path, every=37).keys() == {fault for faults in FAULTS_AT.values() for fault in faults}


def forget_what_was_sent(monkeypatch):
    monkeypatch.setattr(agent, "_kept_message", lambda slot: None)


def answer_although_the_commit_failed(monkeypatch):
    writing = Store.writing

    @contextmanager
    def careless(store):
        with ExitStack() as stack:
            size = (writer := stack.enter_context(writing(store))).size()
            yield writer
            if writer.size() > size:
                with suppress(StoreError):
                    stack.close()

    monkeypatch.setattr(Store, "writing", careless)


def trust_whatever_the_primary_shows(monkeypatch):
    monkeypatch.setattr(Store, "_is_unconfirmed", lambda store, reader: False)


@pytest.mark.parametrize(
    ("plant", "place", "fault", "caught"),
    [
        (forget_what_was_sent, "after rename", "crash", "twice"),
        (answer_although_the_commit_failed, "before commit", "disk full", "stopped|stuck"),
        (trust_whatever_the_primary_shows, "before commit", "failover", "stopped|stuck|lost"),
    ],
)
def test_a_planted_bug_is_caught(tmp_path, monkeypatch, plant, place, fault, caught):
    plant(monkeypatch)
    with pytest.raises(ViolationError, match=caught):
        sweep(tmp_path, only={place: [fault]})
