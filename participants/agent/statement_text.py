"""The sentences of a statement, which its page and the command line share."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from participants.agent.statements import Explained, Line, Subtotal
from participants.protocol.papers import Addressee, Unpaid
from participants.working.figures import in_ascii_signs
from rules.calendar import local_text
from rules.messages.message import ADMINISTRATOR, signer_text
from rules.zones import Zone

ROUNDING = (
    "Each sum is rounded to the kW, Wh or cent, and shares are split so that they add up. No tax is included."
)
_MOST_OVERDUE_NAMED = 5
_MOST_ENTRIES_NAMED = 4
# The other kinds are known by their own names.
_KIND_NAMES = {
    "actuals": "meter readings",
    "own-use": "notice of own use",
    "decline": "notice to decline",
    "limit-cut": "cut",
    "tie-cut": "cut of a tie",
    "delivery": "delivery report",
}


def signed_lines(line: Line) -> list[str]:
    """One for each key that signed a message on which the amount rests."""
    by_signer = defaultdict[str, list[str]](list)
    for each in line.signed:
        what = f"{_KIND_NAMES.get(each.kind, each.kind)} in {_entries_text(each.entries)}"
        by_signer[signer_text(each.member, each.delegate)].append(what)
    return [f"Signed by {signer}: {', '.join(messages)}" for signer, messages in by_signer.items()]


def _entries_text(entries: Sequence[int]) -> str:
    *earlier, last = entries
    if len(entries) > _MOST_ENTRIES_NAMED:
        return f"{len(entries):,} entries from {earlier[0]} to {last}"
    return f"entries {', '.join(map(str, earlier))} and {last}" if earlier else f"entry {last}"


def steps_in_one_line(steps: Sequence[str]) -> str:
    """For a cell, or a field of a journal."""
    return in_ascii_signs("; ".join(steps).replace(":; ", ": "))


def subtotal_text(subtotal: Subtotal) -> str:
    return subtotal.heading + ", adjusted for earlier periods" * subtotal.is_earlier


def address_lines(party: Addressee) -> list[str]:
    details = party.details
    role = "Administrator of the pool" if party.name == ADMINISTRATOR else f"Member {party.name}"
    if details is None:
        return [role]
    tax_id = details.tax_id and f"Tax ID {details.tax_id}"
    lines = [each for each in (details.legal_name, *details.address, tax_id, details.contact, role) if each]
    return (
        lines
        if party.entry
        else [*lines, "These details were added to this copy, and are not in the ledger."]
    )


def payee_of(statement: Explained) -> Addressee:
    return statement.recipient if statement.total > 0 else statement.issuer


def remittance(statement: Explained) -> Iterator[tuple[str, str]]:
    """Of a final statement with something to pay."""
    invoice, payee = statement.invoice, payee_of(statement)
    if invoice is None or not statement.total:
        return
    yield "Amount", f"{abs(statement.total):,} {statement.currency}"
    yield (
        "Due",
        f"{invoice.due}" + ", unless the pool's agreement sets another term" * (not invoice.is_term_agreed),
    )
    if statement.member == ADMINISTRATOR:
        ends = "the pool's clearing account", "the administrator's own account"
        yield "Transfer", "from {} to {}".format(*ends[:: 1 if statement.total > 0 else -1])
    else:
        details, whose = payee.details, "clearing account" if payee.name == ADMINISTRATOR else "account"
        yield (
            "Payee",
            (details and details.legal_name) or payee.name.replace(ADMINISTRATOR, "the administrator"),
        )
        if details and details.account:
            yield from [("Bank", details.bank)] * bool(details.bank)
            signed = f"signed by {payee.name} in entry {payee.entry}" if payee.entry else "not signed"
            yield "Account", f"{details.account} ({signed})"
        else:
            yield "Account", f"the {whose} that it has named under the pool's agreement"
    yield "Reference", invoice.number


def account_warning(statement: Explained) -> str:
    payee = payee_of(statement)
    if (
        not (statement.invoice and statement.total and payee.is_new_account)
        or statement.member == ADMINISTRATOR
    ):
        return ""
    return (
        f"This account is new since the last {statement.invoice.kind}. Confirm it by a channel that you know."
    )


def deadline_lines(statement: Explained, zone: Zone) -> Iterator[str]:
    if statement.dispute_by:
        yield f"Dispute it by {local_text(statement.dispute_by, zone)}. Do not pay yet: the final statement follows."
    for day, time in statement.other_deadlines.items():
        yield f"The amounts of {day} have their own deadline for disputes: {local_text(time, zone)}."


def alerts(statement: Explained) -> Iterator[str]:
    """What has happened since, and so has no place on the invoice itself."""
    payee = payee_of(statement).name
    if statement.unpaid and (now := statement.later_accounts.get(payee)) and now.details:
        yield (
            f"Since this was issued, {payee} has signed another account in entry {now.entry}: "
            f"{now.details.account or 'none'}. Ask it which to pay, by a channel that you know."
        )
    yield from (_overdue_text(each, statement.currency) for each in statement.overdue[:_MOST_OVERDUE_NAMED])
    if more := statement.overdue[_MOST_OVERDUE_NAMED:]:
        yield f"Later statements that are overdue too: {len(more):,}."


def _overdue_text(unpaid: Unpaid, currency: str) -> str:
    payer, payee = (unpaid.member, "the pool")[:: 1 if unpaid.unpaid < 0 else -1]
    days = f"{unpaid.days_overdue:,} day{'s' * (unpaid.days_overdue > 1)}"
    owed = f"{abs(unpaid.unpaid):,} {currency}"
    return f"OVERDUE by {days}: {payer} owes {payee} {owed} on {unpaid.number}, due {unpaid.due}."
