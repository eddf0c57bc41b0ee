"""What a dispatch delivered, once what was reported missing is taken off.

Without ties, all recipients share a supplier's loss. With ties, a report curtails the schedules that it is about:
those of the supplier, or those that cross the tie.

1. One failure shows at every border beyond it, and must count once. So the report of the deepest loss comes first,
   and a later one takes off only what is still missing.
2. That falls first on the schedules of a supplier at the tie's end, since what it was to pass on reached it unless
   another report says not. Then it falls on those that no report has curtailed, and last on the rest.
3. A supplier answers for a loss on itself or on a tie of its own, but not for what a tie further on could not
   have carried anyway.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from msgspec import UNSET

from rules.apportion import apportion
from rules.messages.computed import Dispatch, Flows, Schedule
from rules.messages.operation import Delivery
from rules.record import Direction, Record


class Loss(Record, frozen=True):
    """A share of what was missing: a recipient's in one class of energy, or with ties a schedule's."""

    members: tuple[str, ...]
    power_kw: int
    missing_kw: int
    part_kw: int
    whole_kw: int
    is_firm: bool = False
    path: tuple[str, ...] = ()
    # With ties: all that the report is about, before it and by it. `missing_kw` is the part that falls on this class.
    scheduled_kw: int = 0
    reported_kw: int = 0


class Delivered(Record, frozen=True):
    received_kw: dict[str, int]
    supplied_kw: dict[str, int]
    # By supplier: the firm energy that it failed to deliver.
    failed_firm_kw: dict[str, int]
    # With ties, by supplier: the recipients of the schedules that it failed on. Without, that is all of them.
    let_down: dict[str, list[str]] = {}
    # By supplier: all that it answers for, firm or not.
    lost_kw: Mapping[str, int] = {}
    losses: tuple[Loss, ...] = ()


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

    def answering(self, author: str) -> list[str]:
        """The other end of a tie may have no stake, but only it can see what crossed."""
        return sorted({*self.opposing_kw(author), *(self.witnesses - {author} if self.is_a_tie else ())})

    def opposing_kw(self, author: str) -> dict[str, int]:
        """Those whom this author's report would wrong, each with its stake."""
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
            each for each in dispatch.schedules if (listed, each.ends(listed)[0]) == (direction, supplier)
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
    losses = []
    for is_firm, missing_kw, parts_kw in (
        (True, lost_firm_kw, flows.firm_kw),
        (False, all_lost_kw - lost_firm_kw, flows.non_firm_kw),
    ):
        whole_kw = sum(parts_kw.values())
        for name, kw in apportion(missing_kw, parts_kw).items():
            received_kw[name] -= kw
            losses.append(Loss((name,), kw, missing_kw, parts_kw[name], whole_kw, is_firm))
    supplied_kw = {name: kw - lost_kw.get(name, 0) for name, kw in supplied_kw.items()}
    return Delivered(received_kw, supplied_kw, failed_kw, lost_kw=lost_kw, losses=tuple(losses))


class _Said(NamedTuple):
    """The lowest report on one supplier or tie."""

    power_kw: int
    schedules: tuple[Schedule, ...]
    # Those of them whose supplier is the report's own, or an end of its tie.
    own: frozenset[Schedule]

    def share(self) -> Fraction:
        """Of what was only passed on, if any was."""
        passing = [each for each in self.schedules if each not in self.own] or self.schedules
        return Fraction(self.power_kw, sum(each.power_kw for each in passing))


def _curtailed(dispatch: Dispatch, direction: Direction, lowest_last: Iterable[Delivery]) -> Delivered:
    flows, flowed_kw = dispatch.flows[direction], {each: each.power_kw for each in dispatch.schedules}
    said = _deepest_first(dispatch, direction, lowest_last)
    failed_kw: Counter[Schedule] = Counter()
    losses = []
    for each in said:
        for schedule, loss in _losses(each, flowed_kw, direction):
            flowed_kw[schedule] -= loss.power_kw
            failed_kw[schedule] += loss.power_kw * (schedule in each.own)
            losses.append(loss)
    for each in said:
        # The tie could carry as great a share of any schedule as it did of the whole, or of the best served.
        share = max(
            Fraction(each.power_kw, sum(one.power_kw for one in each.schedules)),
            *(Fraction(flowed_kw[one], one.power_kw) for one in each.schedules),
        )
        for one in each.schedules:
            if one not in each.own:
                failed_kw[one] = min(failed_kw[one], int(share * one.power_kw) - flowed_kw[one])
    lost_kw: Counter[str] = Counter()
    let_down: dict[str, set[str]] = {}
    for schedule, kw in (+failed_kw).items():
        supplier, recipient = schedule.ends(direction)
        lost_kw[supplier] += kw
        let_down.setdefault(supplier, set()).add(recipient)
    supplied_kw, received_kw = _by_ends(flowed_kw, direction)
    return Delivered(
        {name: received_kw[name] for name in flows.recipients()},
        {name: supplied_kw[name] for name in flows.suppliers()},
        _failed_firm_kw(flows, lost_kw),
        {name: sorted(each) for name, each in let_down.items()},
        lost_kw,
        tuple(losses),
    )


def _deepest_first(dispatch: Dispatch, direction: Direction, lowest_last: Iterable[Delivery]) -> list[_Said]:
    """Among equals, by name."""
    lowest = {(each.supplier, each.to or "", each.direction): each for each in lowest_last}
    said = [
        _Said(
            report.power_kw,
            subject.schedules,
            frozenset(each for each in subject.schedules if each.ends(direction)[0] in key[:2]),
        )
        for key, report in sorted(lowest.items())
        if (subject := subject_of(dispatch, report))
    ]
    return sorted(said, key=_Said.share)


def _losses(
    said: _Said, flowed_kw: Mapping[Schedule, int], direction: Direction
) -> list[tuple[Schedule, Loss]]:
    classes: dict[tuple[bool, bool], dict[str, Schedule]] = {}
    for each in said.schedules:
        is_passing = each not in said.own
        is_curtailed = flowed_kw[each] < each.power_kw
        classes.setdefault((is_passing, is_curtailed), {})["\n".join(each.path)] = each
    losses, scheduled_kw = [], sum(flowed_kw[each] for each in said.schedules)
    left_kw = max(0, scheduled_kw - said.power_kw)
    for _, schedules in sorted(classes.items()):
        parts_kw = {key: flowed_kw[each] for key, each in schedules.items()}
        missing_kw = min(left_kw, whole_kw := sum(parts_kw.values()))
        left_kw -= missing_kw
        for key, kw in apportion(missing_kw, parts_kw).items():
            each = schedules[key]
            figures_kw = kw, missing_kw, parts_kw[key], whole_kw
            loss = Loss(each.ends(direction), *figures_kw, False, each.path, scheduled_kw, said.power_kw)
            losses.append((each, loss))
    return losses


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
        supplier, recipient = schedule.ends(direction)
        supplied_kw[supplier] += kw
        received_kw[recipient] += kw
    return supplied_kw, received_kw
