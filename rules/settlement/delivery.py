"""What a dispatch delivered, once suppliers' failures are taken off."""

from collections.abc import Mapping

from rules.apportion import apportion
from rules.messages.computed import Flows
from rules.record import Record


class Delivered(Record, frozen=True):
    received_kw: dict[str, int]
    supplied_kw: dict[str, int]
    # By supplier: the firm energy that it failed to deliver.
    failed_firm_kw: dict[str, int]


def delivered(flows: Flows, reported_kw: Mapping[str, int]) -> Delivered:
    """A supplier's non-firm energy is lost first. Recipients of each class share its loss in proportion."""
    supplied_kw = {name: flows.supplied_kw(name) for name in flows.suppliers()}
    received_kw = {name: flows.received_kw(name) for name in flows.recipients()}
    lost_kw = {
        name: kw - reported_kw[name] for name, kw in supplied_kw.items() if reported_kw.get(name, kw) < kw
    }
    if not lost_kw:
        return Delivered(received_kw, supplied_kw, {})
    failed_kw = {
        name: firm_kw
        for name, kw in lost_kw.items()
        if (firm_kw := kw - flows.supplied_non_firm_kw.get(name, 0)) > 0
    }
    # Levelling may relieve a firm supplier with non-firm energy, so a class can lose more than it received.
    all_lost_kw = sum(lost_kw.values())
    lost_firm_kw = max(sum(failed_kw.values()), all_lost_kw - sum(flows.non_firm_kw.values()))
    lost_firm_kw = min(lost_firm_kw, sum(flows.firm_kw.values()))
    short_firm_kw = apportion(lost_firm_kw, flows.firm_kw)
    short_non_firm_kw = apportion(all_lost_kw - lost_firm_kw, flows.non_firm_kw)
    return Delivered(
        {
            name: kw - short_firm_kw.get(name, 0) - short_non_firm_kw.get(name, 0)
            for name, kw in received_kw.items()
        },
        {name: kw - lost_kw.get(name, 0) for name, kw in supplied_kw.items()},
        failed_kw,
    )
