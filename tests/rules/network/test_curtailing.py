"""What delivery reports take off a block's schedules."""

from collections import Counter
from itertools import pairwise
from random import Random

import pytest

from rules.deployment import clear, flows_of
from rules.messages.computed import Dispatch, Flows, Schedule
from rules.messages.operation import Delivery
from rules.network.paths import schedules_for
from rules.network.routing import least_flows_kw
from rules.settlement.delivery import delivered_under
from tests.rules.book.stories import TEN
from tests.rules.network.test_clearing import random_block


def dispatch_of(**schedules_kw):
    """`abc=20` is firm energy from a through b to c."""
    schedules = tuple(Schedule(tuple(path), kw) for path, kw in schedules_kw.items())
    supplied_kw, received_kw = Counter(), Counter()
    for path, kw in schedules_kw.items():
        supplied_kw[path[0]] += kw
        received_kw[path[-1]] += kw
    return scheduled({"up": Flows(received_kw, received_kw, {}, {}, supplied_kw, {})}, schedules)


def scheduled(flows, schedules):
    ties_kw = {}
    for each in schedules:
        for sender, taker in pairwise(each.path):
            ties_kw.setdefault(sender, Counter())[taker] += each.power_kw
    return Dispatch(TEN, False, flows, ties_kw=ties_kw, schedules=schedules)


def on(subject, power_kw):
    """A supplier, or the two ends of a tie."""
    return Delivery(TEN, 1, "up", subject[0], power_kw, *subject[1:])


@pytest.mark.parametrize(
    ("reported_kw", "supplied_kw", "at_fault_kw"),
    [
        ({"bc": 20}, {"a": 20, "b": 0}, {"b": 20}),
        ({"bc": 20, "ab": 0}, {"a": 0, "b": 20}, {"a": 20}),
        ({"bc": 20, "a": 0}, {"a": 0, "b": 20}, {"a": 20}),
        # The far tie failed, and both schedules were halved.
        ({"bc": 20, "ab": 10}, {"a": 10, "b": 10}, {"b": 10}),
        ({"bc": 20, "a": 8}, {"a": 8, "b": 12}, {"a": 4, "b": 8}),
        ({"bc": 0, "a": 0}, {"a": 0, "b": 0}, {"b": 20}),
        ({"bc": 20, "b": 10}, {"a": 20, "b": 0}, {"b": 20}),
    ],
)
def test_a_loss_counts_once_and_against_the_supplier_that_caused_it(reported_kw, supplied_kw, at_fault_kw):
    flowed = delivered_under(dispatch_of(abc=20, bc=20), [on(*each) for each in reported_kw.items()])["up"]
    assert (flowed.supplied_kw, flowed.failed_firm_kw) == (supplied_kw, at_fault_kw)


def test_a_suppliers_true_total_spares_the_recipient_whose_tie_did_not_fail():
    flowed = delivered_under(dispatch_of(abc=20, abd=20), [on("a", 20), on("bc", 0)])["up"]
    assert flowed.received_kw == {"c": 0, "d": 20} and not flowed.failed_firm_kw


def test_true_reports_of_one_failure_from_every_border_come_to_what_flowed():
    tried = 0
    for seed in range(400):
        _, stances, room = random_block(seed, ("up",))
        cleared, random = clear(stances, room, non_firm=True), Random(seed)
        flows_kw = least_flows_kw(room.network, cleared.interchange_kw)
        if schedules := schedules_for(cleared.interchange_kw, flows_kw, ()):
            failed = random.choice(schedules).path[0]
            dispatch = scheduled(flows_of(stances, cleared), schedules)
            crossed_kw = Counter(dict.fromkeys(flows_kw, 0))
            for each in schedules:
                crossed_kw.update(
                    dict.fromkeys(pairwise(each.path), each.power_kw * (each.path[0] != failed))
                )
            reports = [on([failed], 0), *(on(*each) for each in crossed_kw.items())]
            random.shuffle(reports)
            flowed = delivered_under(dispatch, reports)["up"]
            exports_kw = {name: -kw for name, kw in cleared.interchange_kw.items() if kw < 0}
            assert flowed.supplied_kw == exports_kw | {failed: 0} and flowed.lost_kw.keys() <= {failed}
            tried += len(exports_kw) > 1
    assert tried > 50
