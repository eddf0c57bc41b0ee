"""Any entry's body in one line, for people."""

from collections.abc import Callable
from typing import Any

import msgspec

from participants.output.declarations import mw_text
from participants.output.rows import DeploymentRow, margin_kw
from rules.calendar import BLOCK, utc_text
from rules.codes import CODE_NAMES, codes_in
from rules.messages import computed, governance, money, operation, series, service
from rules.messages.governance import Terms
from rules.record import Direction, Record
from rules.units import amount


def describe(body: Record) -> str:
    return _DESCRIPTIONS[type(body)](body)


def terms_text(terms: Terms) -> str:
    powers = _powers(
        solar=terms.solar_kw,
        wind=terms.wind_kw,
        import_limit=terms.import_limit_kw,
        export_limit=terms.export_limit_kw,
        largest_loss=terms.largest_loss_kw or None,
    )
    return ", ".join((powers, *(f"{CODE_NAMES[field]} {code}" for field, code in codes_in(terms).items())))


def claim_text(dispute: money.Dispute) -> str:
    match dispute.claim:
        case money.Waiver(charge=charge, hour=hour):
            return f"waive {charge} {f'in the hour from {utc_text(hour)}' if hour else 'all day'}"
        case money.Strike(entry=entry):
            return f"strike entry {entry}"
        case money.Compensation(against=against, amount_cents=amount_cents):
            return f"{amount(amount_cents):,} from {against}"
    return "none"


def fields_text(body: Record) -> dict[str, str]:
    """Each field that it has, as JSON."""
    return {
        name: msgspec.json.format(msgspec.json.encode(value).decode(), indent=0)
        for name, value in msgspec.structs.asdict(body).items()
        if value is not msgspec.UNSET
    }


def dispatch_text(row: DeploymentRow) -> str:
    """A need reads the same whether it was requested by hand or expected from telemetry."""
    unserved = f"{row.unserved_mw:,} MW {row.direction} is unserved"
    if row.missed:
        return f"the block is MISSED, so {unserved}"
    if not (row.supplied_mw or row.received_mw):
        return unserved
    way = "an import" if bool(row.received_mw) == (row.direction == "up") else "an export"
    if row.supplied_mw:
        return f"supply {row.supplied_mw:,} MW {row.direction} ({way}), {row.firm_mw:,} of it firm"
    receive, margin_mw = (
        f"receive {row.received_mw:,} MW {row.direction} ({way})",
        row.received_mw - row.requested_mw,
    )
    if margin_mw < 0:
        return f"{receive}, of {row.requested_mw:,} needed"
    if not margin_mw:
        return f"{receive}, as needed"
    if not row.requested_mw:
        return f"{receive}, all of it as margin"
    return f"{receive}: {row.requested_mw:,} needed and {margin_mw:,} as margin"


def _powers(**named_kw: int | None) -> str:
    return ", ".join(
        f"{name.replace('_', ' ')} {mw_text(kw)}" for name, kw in named_kw.items() if kw is not None
    )


def _run(run: operation.Run) -> str:
    return f"from {utc_text(run.start)} to {utc_text(run.start + run.blocks * BLOCK)}"


def _tie_cut(cut: operation.TieCut) -> str:
    told = []
    for way, limits_kw in (("import", cut.import_limits_kw), ("export", cut.export_limits_kw)):
        if stated_kw := sorted({kw for kw in limits_kw if kw is not None}):
            told.append(
                f"{way} limit {f'{mw_text(stated_kw[0])} to ' * (len(stated_kw) > 1)}{mw_text(stated_kw[-1])}"
            )
    return f"the tie to {cut.neighbour}, {', '.join(told) or 'restored'} {_run(cut)}: {cut.reason}"


def _telemetry(telemetry: series.Telemetry) -> str:
    read = f"{', '.join(telemetry.power_kw)} from {utc_text(telemetry.start)} to {utc_text(telemetry.end)}"
    acknowledged = f"has taken in the dispatches up to entry {telemetry.acknowledged}"
    return "; ".join([read] * bool(telemetry.power_kw) + [acknowledged] * bool(telemetry.acknowledged))


def _dispatch(dispatch: computed.Dispatch) -> str:
    flowed = [_flows(direction, flows) for direction, flows in dispatch.flows.items()] or ["no energy moves"]
    amiss = [
        f"telemetry of {name} {each.state}"
        for name, each in dispatch.outlooks.items()
        if each.state != "fresh"
    ]
    amiss += [f"{name} left out, as its key is revoked" for name in dispatch.excluded]
    return f"block at {utc_text(dispatch.start)}{', missed' * dispatch.missed}: {'; '.join(flowed + amiss)}"


def _flows(direction: Direction, flows: computed.Flows) -> str:
    margin = f"{mw_text(kw)} more as margin, " if (kw := margin_kw(flows)) else ""
    return (
        f"{mw_text(sum(flows.requested_kw.values()))} requested {direction}, "
        f"{margin}{mw_text(sum(flows.unserved_kw.values()))} unserved"
    )


def _award(decision: money.Decision) -> str:
    payer = f" from {decision.against}" if decision.against else ""
    return f", for {amount(decision.amount_cents):,}{payer}" if decision.amount_cents else ""


def _adoption(adoption: governance.Adoption) -> str:
    version = adoption.rulebook.version
    return f"rulebook of {adoption.rulebook.name} from {adoption.first_day}" + (
        f", under version {version} of the rules" if version > 1 else ""
    )


_DESCRIPTIONS: dict[type, Callable[[Any], str]] = {
    governance.Charter: lambda body: f"a pool is founded, in format {body.format}",
    governance.Adoption: _adoption,
    governance.Enrolment: lambda body: f"{body.name} from {body.first_day}: {terms_text(body.terms)}",
    governance.TermsChange: lambda body: f"{body.member} from {body.first_day}: {terms_text(body.terms)}",
    governance.Departure: lambda body: f"{body.member} after {body.last_day}: {body.reason}",
    governance.ZoneChange: lambda body: f"new offsets for {body.offsets} from {body.first_day}",
    governance.Postponement: lambda body: f"gate for {body.day} to {utc_text(body.gate)}: {body.reason}",
    governance.Approval: lambda body: f"of the motion in entry {body.motion}",
    governance.Objection: lambda body: f"to entry {body.motion}: {body.reason}",
    governance.Withdrawal: lambda body: f"of entry {body.motion}",
    governance.RollCall: lambda body: f"on {body.member}: {body.reason}",
    governance.AuditorEnrolment: lambda body: f"{body.name} may read the ledger",
    governance.KeyChange: lambda body: f"a new key for {body.party}",
    governance.Revocation: lambda body: f"the key of {body.party}: {body.reason}",
    governance.Delegation: lambda body: (
        f"{body.name} may {', '.join(body.scopes)}{f', until {utc_text(body.expires)}' if body.expires else ''}"
    ),
    governance.DelegateRevocation: lambda body: f"of {body.name}: {body.reason}",
    governance.Succession: lambda body: f"by consent of {', '.join(body.consents)}: {body.nomination.reason}",
    series.History: lambda body: f"{len(body.forecasts)} days of forecasts, {len(body.actuals)} of actuals",
    series.Forecast: lambda body: f"{', '.join(body.power_kw)} for {body.day}",
    series.Actuals: lambda body: (
        f"{', '.join(body.power_kw)} for {body.day}, every {body.step_minutes} minutes"
    ),
    series.Telemetry: _telemetry,
    operation.Request: lambda body: (
        f"{f'{mw_text(body.power_kw)} {body.direction}' if body.power_kw else 'withdrawn'} {_run(body)}"
    ),
    operation.OwnUse: lambda body: f"{mw_text(body.power_kw)} {body.direction} {_run(body)}",
    operation.Decline: lambda body: (
        f"non-firm {body.direction} {'declined' if body.declined else 'offered'} {_run(body)}"
    ),
    operation.LimitCut: lambda body: (
        f"{_powers(import_limit=body.import_limit_kw, export_limit=body.export_limit_kw) or 'restored'} "
        f"{_run(body)}: {body.reason}"
    ),
    operation.TieCut: _tie_cut,
    operation.Delivery: lambda body: (
        f"{mw_text(body.power_kw)} on the tie from {body.supplier} to {body.to} {_run(body)}"
        if body.to
        else f"{mw_text(body.power_kw)} {body.direction} by {body.supplier} {_run(body)}"
    ),
    money.Prices: lambda body: f"for {body.day}, every {body.step_minutes} minutes",
    money.Dispute: lambda body: f"about {body.day}, claim: {claim_text(body)}: {body.reason}",
    money.Decision: lambda body: (
        f"dispute {body.dispute} {'upheld' if body.upheld else 'rejected'}{_award(body)}: {body.reason}"
    ),
    money.Details: lambda body: (
        f"for invoices: {body.legal_name or 'no legal name'}, account {body.account or 'not given'}"
    ),
    money.Payment: lambda body: (
        f"{f'reverses entry {body.reverses}, ' if body.reverses else ''}"
        f"{amount(body.amount_cents):,} {'to' if body.paid_out else 'from'} {body.member}, "
        f"on the statement from {body.first_day}: {body.reference}"
    ),
    service.Outage: lambda body: (
        f"since {utc_text(body.since)}{', and the daemon is still down' * body.ongoing}"
    ),
    service.Failure: lambda body: f"the {body.task} is set aside: {body.reason}",
    computed.Allocation: lambda body: (
        f"of {body.day}: {len(body.forecast_kw)} members, {len(body.substitutes)} substitutes"
    ),
    computed.Dispatch: _dispatch,
    computed.Settlement: lambda body: f"of {body.day}: {len(body.transactions)} transactions",
    computed.Adjustment: lambda body: (
        f"of {body.day}: corrects entry {body.corrects}, after entry {body.cause}"
        + ", and changes no amount" * (not body.transactions)
    ),
    computed.Statement: lambda body: (
        f"{body.status}, for {body.member}, {body.first_day} to {body.last_day}: {amount(body.total_cents):,}"
    ),
}
