"""What a dispatch delivered, once what was reported missing is taken off.

Without ties, all recipients share a supplier's loss. With ties, a report curtails the schedules that it is about,
in proportion: those of the supplier, or those that cross the tie.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import pairwise

from msgspec import UNSET

from rules.apportion import apportion
from rules.messages.computed import Dispatch, Flows, Schedule
from rules.messages.operation import Delivery
from rules.record import Direction, Record


class Delivered(Record, frozen=True):
    received_kw: dict[str, int]
    supplied_kw: dict[str, int]
    # By supplier: the firm energy that it failed to deliver.
    failed_firm_kw: dict[str, int]
    # With ties, by supplier: the recipients of the schedules that it failed on. Without, that is all of them.
    let_down: dict[str, list[str]] = {}


class Subject(Record, frozen=True):
    """The energy that a delivery report is about, in one block."""

    # Under which the dispatch lists it.
    direction: Direction
    dispatched_kw: int
    supplied_kw: Mapping[str, int]
    received_kw: Mapping[str, int]
    # Those who could see whether it flowed, and so may report on it.
    witnesses: frozenset[str]
    # With ties.
    schedules: tuple[Schedule, ...] = ()
    is_a_tie: bool = False

    def opposing_kw(self, author: str) -> dict[str, int]:
        """Those who should answer this author's report, each with its stake."""
        stakes_kw = {**self.supplied_kw, **self.received_kw}
        if self.is_a_tie:
            return {name: kw for name, kw in stakes_kw.items() if name != author}
        return dict(self.received_kw if author in self.supplied_kw else self.supplied_kw)


def subject_of(dispatch: Dispatch, report: Delivery) -> Subject | None:
    """None if nothing of the kind was dispatched."""
    supplier, direction = report.supplier, report.direction
    if not dispatch.ties_kw:
        flows = dispatch.flows.get(direction)
        if flows is None or report.to is not UNSET or not (power_kw := flows.supplied_kw(supplier)):
            return None
        received_kw = {name: flows.received_kw(name) for name in flows.recipients()}
        witnesses = frozenset((supplier, *(name for name, kw in received_kw.items() if kw)))
        return Subject(direction, power_kw, {supplier: power_kw}, received_kw, witnesses)
    listed = next(each for each, flows in dispatch.flows.items() if flows.suppliers())
    if report.to is UNSET:
        about = [
            each for each in dispatch.schedules if (listed, _ends(each, listed)[0]) == (direction, supplier)
        ]
        witnesses = frozenset(name for each in about for name in each.path)
    else:
        about = [each for each in dispatch.schedules if (supplier, report.to) in pairwise(each.path)]
        witnesses = frozenset((supplier, report.to))
    if not about:
        return None
    supplied_kw, received_kw = _by_ends({each: each.power_kw for each in about}, listed)
    is_a_tie = report.to is not UNSET
    return Subject(listed, supplied_kw.total(), supplied_kw, received_kw, witnesses, tuple(about), is_a_tie)


def delivered_under(dispatch: Dispatch, reports: Iterable[Delivery]) -> dict[Direction, Delivered]:
    """Where reports differ, the lowest holds."""
    lowest_last = sorted(reports, key=lambda each: -each.power_kw)
    return {
        direction: _curtailed(dispatch, direction, lowest_last)
        if dispatch.ties_kw and lowest_last and flows.suppliers()
        else delivered(
            flows, {each.supplier: each.power_kw for each in lowest_last if each.direction == direction}
        )
        for direction, flows in dispatch.flows.items()
    }


def delivered(flows: Flows, reported_kw: Mapping[str, int]) -> Delivered:
    """A supplier's non-firm energy is lost first. Recipients of each class share its loss in proportion."""
    supplied_kw = {name: flows.supplied_kw(name) for name in flows.suppliers()}
    received_kw = {name: flows.received_kw(name) for name in flows.recipients()}
    lost_kw = {
        name: kw - reported_kw[name] for name, kw in supplied_kw.items() if reported_kw.get(name, kw) < kw
    }
    if not lost_kw:
        return Delivered(received_kw, supplied_kw, {})
    failed_kw = _failed_firm_kw(flows, lost_kw)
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


def _curtailed(dispatch: Dispatch, direction: Direction, reports: Iterable[Delivery]) -> Delivered:
    """Ties come first, since a supplier cannot deliver over one that has failed.

    Of a tie's loss, only a supplier at one of its ends answers for its own part.
    """
    flows, flowed_kw = dispatch.flows[direction], {each: each.power_kw for each in dispatch.schedules}
    lost_kw: Counter[str] = Counter()
    let_down: dict[str, set[str]] = {}
    for report in sorted(
        reports, key=lambda each: (each.to is UNSET, each.supplier, each.to or "", each.power_kw)
    ):
        subject = subject_of(dispatch, report)
        about = {"\n".join(each.path): each for each in (subject.schedules if subject else ())}
        left_kw = {key: flowed_kw[each] for key, each in about.items()}
        for key, kw in apportion(max(0, sum(left_kw.values()) - report.power_kw), left_kw).items():
            flowed_kw[about[key]] -= kw
            supplier, recipient = _ends(about[key], direction)
            if kw and supplier in (report.supplier, report.to):
                lost_kw[supplier] += kw
                let_down.setdefault(supplier, set()).add(recipient)
    supplied_kw, received_kw = _by_ends(flowed_kw, direction)
    return Delivered(
        {name: received_kw[name] for name in flows.recipients()},
        {name: supplied_kw[name] for name in flows.suppliers()},
        _failed_firm_kw(flows, lost_kw),
        {name: sorted(each) for name, each in let_down.items()},
    )


def _failed_firm_kw(flows: Flows, lost_kw: Mapping[str, int]) -> dict[str, int]:
    return {
        name: firm_kw
        for name, kw in lost_kw.items()
        if (firm_kw := kw - flows.supplied_non_firm_kw.get(name, 0)) > 0
    }


def _by_ends(power_kw: Mapping[Schedule, int], direction: Direction) -> tuple[Counter[str], Counter[str]]:
    supplied_kw: Counter[str] = Counter()
    received_kw: Counter[str] = Counter()
    for schedule, kw in power_kw.items():
        supplier, recipient = _ends(schedule, direction)
        supplied_kw[supplier] += kw
        received_kw[recipient] += kw
    return supplied_kw, received_kw


def _ends(schedule: Schedule, direction: Direction) -> tuple[str, str]:
    """Its supplier and its recipient. Downward, the supplier is the one that takes the energy."""
    source, sink = schedule.path[0], schedule.path[-1]
    return (source, sink) if direction == "up" else (sink, source)
