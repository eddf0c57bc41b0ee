"""Computed entries as flat rows in people's units, for tables and CSV."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from participants.protocol.replies import Advisory
from rules.calendar import hour_starts
from rules.messages.computed import Allocation, Dispatch, Flows
from rules.record import SIGNS, Direction
from rules.units import mw
from rules.zones import Zone


class AllocationRow(NamedTuple):
    time: datetime
    product: str
    direction: str
    member: str
    forecast_mw: Decimal
    standalone_mw: Decimal
    requirement_mw: Decimal
    entitlement_mw: Decimal
    max_obligation_mw: Decimal
    # The requirement, with what was bought or sold where reserve is held anywhere.
    held_mw: Decimal
    substitute: int


class DeploymentRow(NamedTuple):
    """Received and supplied are as dispatched. Delivered is what of that flowed, if it is known.

    Requested is by hand, or the need that telemetry expects. What is received beyond it is margin.
    """

    time: datetime
    direction: str
    member: str
    requested_mw: Decimal
    received_mw: Decimal
    supplied_mw: Decimal
    firm_mw: Decimal
    unserved_mw: Decimal
    delivered_mw: Decimal | None
    missed: int
    # The member's net import in the block, over both directions. Where it has two rows, both give it.
    interchange_mw: Decimal


def allocation_rows(allocation: Allocation, zone: Zone, only: str | None = None) -> Iterator[AllocationRow]:
    members = [member for member in allocation.forecast_kw if only in (None, member)]
    for hour, start in enumerate(hour_starts(allocation.day, zone)):
        for product in allocation.products:
            for member in members:
                yield AllocationRow(
                    start,
                    product.product,
                    product.direction,
                    member,
                    mw(allocation.forecast_kw[member][hour]),
                    mw(product.standalone_kw[member][hour]),
                    mw(product.requirement_kw[member][hour]),
                    mw(product.entitlement_kw[member][hour]),
                    mw(product.obligation_kw[member][hour]),
                    mw(product.held_kw(member, hour)),
                    int(member in allocation.substitutes),
                )


def advisory_rows(advisory: Advisory, member: str, zone: Zone) -> Iterator[AllocationRow]:
    for hour, start in enumerate(hour_starts(advisory.day, zone)):
        for each in advisory.products:
            hourly_kw = (
                advisory.forecast_kw,
                each.standalone_kw,
                each.requirement_kw,
                each.entitlement_kw,
                each.obligation_kw,
            )
            forecast, alone, required, entitled, obliged = (mw(kw[hour]) for kw in hourly_kw)
            yield AllocationRow(
                start,
                each.product,
                each.direction,
                member,
                forecast,
                alone,
                required,
                entitled,
                obliged,
                required,
                int(advisory.substitute),
            )


def deployment_rows(
    dispatch: Dispatch, delivered_kw: Mapping[Direction, Mapping[str, int]] | None, only: str | None = None
) -> Iterator[DeploymentRow]:
    for direction, flows in dispatch.flows.items():
        for member in flows.members():
            if only in (None, member):
                yield DeploymentRow(
                    dispatch.start,
                    direction,
                    member,
                    mw(flows.requested_kw.get(member, 0)),
                    mw(flows.received_kw(member)),
                    mw(flows.supplied_kw(member)),
                    mw(flows.firm_kw.get(member, 0) + flows.supplied_firm_kw.get(member, 0)),
                    mw(flows.unserved_kw.get(member, 0)),
                    None if delivered_kw is None else mw(delivered_kw[direction][member]),
                    int(dispatch.missed),
                    mw(dispatch.interchange_kw(member)),
                )


def own_rows(dispatch: Dispatch, member: str, *, at_least_one: bool) -> list[DeploymentRow]:
    """`at_least_one` gives a row of zeros to a member that neither requests, receives nor supplies."""
    rows = list(deployment_rows(dispatch, None, member))
    if rows or not at_least_one:
        return rows
    nothing = Flows({member: 0}, {}, {}, {}, {}, {})
    return list(deployment_rows(Dispatch(dispatch.start, dispatch.missed, {"up": nothing}), None))


def firm_interchange_kw(dispatch: Dispatch, member: str) -> int:
    return sum(
        SIGNS[direction] * (flows.firm_kw.get(member, 0) - flows.supplied_firm_kw.get(member, 0))
        for direction, flows in dispatch.flows.items()
    )


def margin_kw(flows: Flows) -> int:
    """What members receive beyond their needs."""
    return sum(
        max(0, flows.received_kw(name) - flows.requested_kw.get(name, 0)) for name in flows.recipients()
    )
