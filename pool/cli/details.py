"""`member details` and `admin details`"""

from collections.abc import Callable, Mapping
from typing import Annotated

import typer

from pool.cli.invocation import Invocation
from rules.errors import RefusalError
from rules.messages.message import ADMINISTRATOR
from rules.messages.money import Details

EXAMPLE = 'details --legal-name "Ash Power Ltd" --address "1 Mill Lane" --address Leeds --account 12345678'

LegalName = Annotated[str | None, typer.Option(metavar="TEXT", help="The name under which you are invoiced.")]
Address = Annotated[
    list[str] | None, typer.Option(metavar="LINE", help="A line of your address; repeatable.")
]
TaxId = Annotated[str | None, typer.Option(metavar="TEXT", help="Your VAT or tax number.")]
Contact = Annotated[str | None, typer.Option(metavar="TEXT", help="Where questions about invoices go.")]
Bank = Annotated[str | None, typer.Option(metavar="TEXT", help="Your bank, with its BIC or routing number.")]
Account = Annotated[
    str | None, typer.Option(metavar="TEXT", help="The IBAN or number of the account to pay.")
]


def member_details(
    call: Invocation,
    legal_name: LegalName = None,
    address: Address = None,
    tax_id: TaxId = None,
    contact: Contact = None,
    bank: Bank = None,
    account: Account = None,
) -> None:
    """Show or sign your address and bank account for invoices.

    What you leave out stays, and "" clears it. Every party can read them. Issued invoices never change.
    """
    from participants.agent.lookups import sent

    changes = _changes(legal_name, address, tax_id, contact, bank, account)
    with call.agent() as agent:
        signed = [each.body for each in sent(agent, Details) if each.author == agent.name]
        # The same words after a change are a new message, not a retry.
        agent.forget_sent(Details)
        _show_or_sign(call, signed[-1] if signed else Details(), changes, lambda body: agent.send(body).index)


def administrator_details(
    call: Invocation,
    legal_name: LegalName = None,
    address: Address = None,
    tax_id: TaxId = None,
    contact: Contact = None,
    bank: Bank = None,
    account: Account = None,
) -> None:
    """Show or sign your address and the pool's clearing account for invoices.

    What you leave out stays, and "" clears it. Every party can read them. Issued invoices never change.
    """
    from pool.coordination.records import recorded

    changes = _changes(legal_name, address, tax_id, contact, bank, account)
    with call.administrator() as administrator:
        signed = recorded(administrator.coordinator.store, Details, author=ADMINISTRATOR, latest=1)
        _show_or_sign(call, signed[0].body if signed else Details(), changes, administrator.send)


def _changes(legal_name: str | None, address: list[str] | None, *others: str | None) -> dict[str, object]:
    lines = [each for each in address if each] if address else None
    return dict(zip(Details.__struct_fields__, (legal_name, lines, *others), strict=True))


def _show_or_sign(
    call: Invocation, signed: Details, changes: Mapping[str, object], send: Callable[[Details], int]
) -> None:
    from participants.agent.details import changed_details

    details, index = changed_details(signed, changes), None
    if details != signed:
        try:
            index = send(details)
        except RefusalError as refusal:
            if refusal.code == "needs-version-2":
                raise RefusalError(
                    refusal.code, f"{refusal}. Until then, draw statements with --details FILE"
                ) from None
            raise
    shown = {
        "Legal name": details.legal_name,
        "Address": ", ".join(details.address),
        "Tax ID": details.tax_id,
        "Contact": details.contact,
        "Bank": details.bank,
        "Account": details.account,
    }
    done = [f"Signed in entry {index}. They go on every invoice and credit note from now on."] * bool(index)
    call.report(
        [*(f"{label}: {text or 'none'}" for label, text in shown.items()), *done],
        details=details,
        entry=index,
    )
